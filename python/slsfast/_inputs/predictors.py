"""X in any container, and its view for the core."""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any

import numpy as np

from .. import _core
from .._base.arguments import list_some
from .arrays import dense_design, is_sparse, sparse_design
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
    pandas = sys.modules.get("pandas")
    # Wrapping a frame takes narwhals as long as a small fit, and pandas has all that Frame needs.
    frame = X if pandas and type(X) is pandas.DataFrame else as_frame(argument, X)
    return None if frame is None else Frame(frame, argument)


def read_predictors(X: object) -> Frame | _core.Design:
    """X in the form that `survey` and `make_design` share, so that it is read once for both."""
    if isinstance(X, np.ndarray):
        return dense_design(X)
    if isinstance(X, (Frame, _core.Design)):
        return X
    if is_sparse(X):
        return sparse_design(X)
    frame = open_frame(X)
    return dense_design(X) if frame is None else frame
