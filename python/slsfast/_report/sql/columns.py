"""The linear predictor of a fit with no formula, as SQL."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ..._inputs import Layout
from . import syntax
from .inputs import Inputs, by_level

_Floats = NDArray[np.float64]


def column_terms(layout: Layout, coef: _Floats, inputs: Inputs) -> Iterator[str]:
    """One term a column of X."""
    start = 0
    for name in layout.columns:
        factor, gappy = layout.factors.get(name), name in layout.gaps
        # Where values may be missing, a column's last coefficient is for them.
        width = 1 + gappy if factor is None else len(factor.levels) - factor.drop_first
        values = list(map(syntax.number, coef[start : start + width]))
        start += width
        if factor is None:
            value = inputs.number(name, may_be_missing=gappy)
            term, missing = f"{values[0]} * {value}", syntax.is_nan(value)
        else:
            column, seen = inputs.column(name), len(factor.levels) - gappy
            values = [syntax.number(0.0)] * factor.drop_first + values
            term, missing = (
                by_level(column, factor.levels[:seen], values[:seen]),
                f"{column} IS NULL",
            )
        yield syntax.case([(missing, values[-1])], term) if gappy else term
