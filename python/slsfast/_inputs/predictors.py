"""A data frame of any library, as named columns."""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any

from .._base.arguments import list_some
from .column_types import Coded, Numbers
from .columns import as_frame, read_column


class Frame:
    """A data frame whose columns are read when first asked for, and only once."""

    def __init__(self, frame: Any, argument: str = "X") -> None:
        # The library's own indexing is several times as fast as narwhals'.
        self._native = frame.to_native() if hasattr(type(frame), "to_native") else frame
        self._argument = argument
        keys = list(frame.columns)
        self._keys = {str(key): key for key in keys}
        self._read: dict[str, Numbers | Coded] = {}
        self.rows: int = len(frame)
        self.names = tuple(map(str, keys))
        if len(self._keys) < len(self.names):
            repeated = [name for name, count in Counter(self.names).items() if count > 1]
            raise ValueError(f"{argument} has duplicate column names: {list_some(repeated)}.")

    def __getitem__(self, name: str) -> Numbers | Coded:
        if name not in self._read:
            self._read[name] = read_column(self.label(name), self.native(name))
        return self._read[name]

    def native(self, name: str) -> Any:
        """The column in its own library's type."""
        return self._native[self._keys[name]]

    def label(self, name: str) -> str:
        """How messages call the column."""
        return f"{self._argument}'s column {name!r}"


def open_frame(X: object, argument: str = "X") -> Frame | None:
    """X as a Frame, or None if it is not one."""
    # Wrapping a frame takes narwhals as long as a small fit, and these have all that Frame needs.
    for library in map(sys.modules.get, ("pandas", "polars")):
        if library and type(X) is library.DataFrame:
            return Frame(X, argument)
    frame = as_frame(argument, X)
    return None if frame is None else Frame(frame, argument)
