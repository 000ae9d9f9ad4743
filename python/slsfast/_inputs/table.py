"""Joins X and the vectors beside it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import _core
from .columns import read_vector
from .design import STRICT, Leniency, make_design

if TYPE_CHECKING:
    from collections.abc import Sequence

    from numpy.typing import NDArray

    from .layout import Layout


def make_table(
    X: object,
    layout: Layout,
    y: NDArray[Any] | None = None,
    sample_weight: object = None,
    offset: object = None,
    clusters: NDArray[Any] | None = None,
    leniency: Leniency = STRICT,
    absorb: Sequence[NDArray[Any]] = (),
) -> _core.Table:
    """The rows for the core. `y`, `clusters` and `absorb` are already encoded."""
    return _core.Table(
        make_design(X, layout, leniency),
        y,
        None if sample_weight is None else read_vector("sample_weight", sample_weight),
        None if offset is None else read_vector("offset", offset),
        clusters,
        layout.feature_names if layout.named else None,
        absorb,
    )
