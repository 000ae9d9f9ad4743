"""The core's view of X, with a layout's features."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.arguments import list_some
from .arrays import is_sparse, sparse_design
from .column_types import Coded, Numbers, as_coded
from .encoded import Encoded
from .gaps import MISSING, Mask, clash_error, columns_with_gaps, has_gaps_in, new_gaps_error
from .layout import Factor, Layout
from .predictors import Frame


class Leniency(NamedTuple):
    """What to do about values for which the layout has no feature."""

    unseen: str = "error"
    missing: str = "error"
    #: Rows that have no weight, and so may hold anything.
    dropped: Mask | None = None


def make_design(X: Any, layout: Layout, leniency: Leniency) -> _core.Design:
    """A view of a batch's X with the layout's features. A frame's other columns are ignored."""
    if isinstance(X, Encoded):
        return X.terms.design(X, leniency.unseen)
    if isinstance(X, Frame) and layout.named:
        given = set(X.names)
        if absent := [name for name in layout.columns if name not in given]:
            raise ValueError(f"X lacks columns that the model uses: {list_some(absent)}.")
        names = layout.columns
    elif layout.factors:
        raise TypeError(
            f"The model has the categorical columns {list_some(layout.factors)}, so X must be a "
            "data frame."
        )
    else:
        width = len(X.names) if isinstance(X, Frame) else X.shape[1]
        if width != len(layout.columns):
            raise ValueError(f"X has {width} columns, but the model has {len(layout.columns)}.")
        if not isinstance(X, Frame):
            return _matrix_design(X, layout, leniency)
        names = X.names
    views = [
        view
        for name, own in zip(names, layout.columns, strict=True)
        for view in _views(X[name], layout.factors.get(own), own in layout.gaps, leniency)
    ]
    return _core.Design.columns(X.rows, views)


def _matrix_design(X: Any, layout: Layout, leniency: Leniency) -> _core.Design:
    if leniency.missing == "error":
        return _core.Design.dense(X) if isinstance(X, np.ndarray) else sparse_design(X)
    indicated = sorted(map(layout.columns.index, layout.gaps))
    if leniency.missing == "level" and (new := set(columns_with_gaps(X)) - set(indicated)):
        raise new_gaps_error(f"X's column {min(new)}")
    dropped = leniency.dropped
    if is_sparse(X):
        return sparse_design(X, indicated if indicated or dropped is not None else None)
    has_gaps = indicated or (dropped is not None and has_gaps_in(X, dropped))
    return _core.Design.dense(X, indicated if has_gaps else None)


def _views(
    column: Numbers | Coded, factor: Factor | None, models_gaps: bool, leniency: Leniency
) -> list[_core.Column]:
    """`models_gaps` says that the layout has a feature for this column's missing values."""
    if factor is not None:
        return [_factor_view(as_coded(column), factor, models_gaps, leniency)]
    if isinstance(column, Coded) and (column.has_gaps or column.present):
        raise TypeError(
            f"{column.name} holds text or categories, but the model takes it as numbers."
        )
    if models_gaps or (leniency.dropped is not None and column.has_gaps):
        readings = ("zero", "indicator") if models_gaps else ("zero",)
        return [_core.Column(column.chunks, gaps=reading) for reading in readings]
    if leniency.missing == "level" and column.has_gaps:
        raise new_gaps_error(column.name)
    return [_core.Column(column.chunks)]


def _factor_view(
    column: Coded, factor: Factor, models_gaps: bool, leniency: Leniency
) -> _core.Column:
    if leniency.missing != "error":
        column = column.ignoring_gaps(leniency.dropped)
    if models_gaps and MISSING in column.labels and MISSING in column.present:
        raise clash_error(column.name)
    positions, new = column.match(factor.positions)
    if leniency.unseen == "error":
        if new:
            raise column.unseen_error(new)
        if leniency.missing == "level" and column.has_gaps and not models_gaps:
            raise new_gaps_error(column.name, ", or pass unseen='baseline'")
    # A new level counts as the first, which has a slot unless it was dropped.
    last = len(factor.levels) - factor.drop_first - 1
    slots = np.minimum(
        np.maximum(np.array(positions, dtype=int), 0) - factor.drop_first, last
    ).tolist()
    # The core takes the factor's width from its largest slot, so one unused code holds the last.
    slots.append(last)
    if not column.has_gaps:
        return _core.Column(column.chunks, slots)
    return _core.Column(
        column.chunks, [*slots, last if models_gaps else -factor.drop_first], "zero"
    )
