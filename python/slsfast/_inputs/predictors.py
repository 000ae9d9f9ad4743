"""X in any container, and its view for the core."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._base.arguments import list_some
from .arrays import dense_design, is_sparse, sparse_design
from .column_types import Coded, Numbers, as_coded
from .columns import as_frame, read_column

if TYPE_CHECKING:
    from .layout import Factor, Layout


class Frame:
    """A data frame whose columns are read when first asked for, and only once."""

    def __init__(self, frame: Any, argument: str = "X") -> None:
        self._native = frame.to_native()  # Its own indexing is several times as fast as narwhals'.
        self._argument = argument
        self._keys = {str(key): key for key in frame.columns}
        self._read: dict[str, Numbers | Coded] = {}
        self.rows: int = len(frame)
        self.names = tuple(map(str, frame.columns))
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


def read_predictors(X: object) -> Frame | _core.Design:
    """X in the form that `survey` and `make_design` share, so that it is read once for both."""
    if isinstance(X, np.ndarray):
        return dense_design(X)
    if isinstance(X, (Frame, _core.Design)):
        return X
    if is_sparse(X):
        return sparse_design(X)
    frame = as_frame("X", X)
    return dense_design(X) if frame is None else Frame(frame)


def make_design(X: object, layout: Layout, unseen: str = "error") -> _core.Design:
    """A view of X with the layout's features. A frame's other columns are ignored."""
    source = read_predictors(X)
    if isinstance(source, Frame) and layout.named:
        given = set(source.names)
        if absent := [name for name in layout.columns if name not in given]:
            raise ValueError(f"X lacks columns that the model uses: {list_some(absent)}.")
        names = layout.columns
    elif layout.factors:
        raise TypeError(
            f"The model has the categorical columns {list_some(layout.factors)}, so X must be a "
            "data frame."
        )
    else:
        width = len(source.names) if isinstance(source, Frame) else source.cols
        if width != len(layout.columns):
            raise ValueError(f"X has {width} columns, but the model has {len(layout.columns)}.")
        if not isinstance(source, Frame):
            return source
        names = source.names
    columns = [_view(source[name], layout.factors.get(name), unseen) for name in names]
    return _core.Design.columns(source.rows, columns)


def _view(column: Numbers | Coded, factor: Factor | None, unseen: str) -> _core.Column:
    if factor is None:
        if isinstance(column, Coded) and column.present:
            raise TypeError(
                f"{column.name} holds text or categories, but the model takes it as numbers."
            )
        return _core.Column(column.chunks)
    coded = as_coded(column)
    positions, new = coded.positions(factor.levels)
    if new and unseen == "error":
        raise coded.unseen_error(new)
    # A new level counts as the first, which has a slot unless it was dropped.
    last = len(factor.levels) - factor.drop_first - 1
    slots = [min(max(position, 0) - factor.drop_first, last) for position in positions]
    # The core takes the factor's width from its largest slot, so one unused code holds the last.
    return _core.Column(coded.chunks, [*slots, last])
