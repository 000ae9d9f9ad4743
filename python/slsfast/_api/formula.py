"""`fit_formula`."""

from __future__ import annotations

import sys
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

from .._base.keywords import check_keywords
from .._base.optional import require
from .._engine import fitting
from .._engine.options import KEYWORDS, Options
from .._inputs.batch import VECTORS
from ..families import Family
from ..families._builtin import resolve_family
from .result import Fit, as_fit

_SET_BY_THE_FORMULA = {
    "fit_intercept": "Write '- 1' in the formula to leave out the intercept.",
    "drop_first": "Choose a baseline with C(column, Treatment('level')).",
}


def fit_formula(formula: str, data: Any, family: str | Family, **options: Any) -> Fit:
    """Fit a model such as `"claims ~ bs(age, df=4) + region * log(power)"` to data frames.

    The Fit predicts on new frames, with the types, knots, means and levels that it learnt here. A
    formula is Python code: do not take one from someone you do not trust.

    Args:
        formula: In formulaic's grammar, with `offset(...)`, `cut(x, edges)`, a response
            `cbind(successes, failures)`, and factors to absorb after `|`. A name is a column of
            `data`, else a built-in transform, else a variable of the caller. `Fit.save` refuses
            formulas that use the caller's variables or call methods, since a model file cannot
            hold code.
        data: A pandas, Polars or Arrow frame, or a dict of columns; or, read one batch at a time,
            a Parquet path, a Dask frame, or a source of frames as for `fit_batches`.
        family: As for `fit`.
        options: The keywords of `fit`, less `fit_intercept` and `drop_first`. `sample_weight`,
            `offset`, `exposure` and `clusters` may name columns, which `.` then leaves out.
    """
    scope = begin_formula("fit_formula", options)
    from .._engine.formulas import open_formula

    vectors = {name: options.pop(name, None) for name in VECTORS if name != "y"}
    check_keywords("fit_formula", options, (*KEYWORDS, *vectors))
    resolved, checked = resolve_family(family), Options(**options)
    source, checked = open_formula(formula, data, scope, vectors, checked)
    return as_fit(fitting.fit(source, resolved, checked))


def begin_formula(function: str, options: Mapping[str, Any]) -> Mapping[str, Any]:
    """Check what every function of a formula checks, and give the names of its caller."""
    require("formulaic", "formula")
    for name, advice in _SET_BY_THE_FORMULA.items():
        if name in options:
            raise TypeError(f"{function} does not take {name}. {advice}")
    caller = sys._getframe(2)
    return ChainMap(caller.f_locals, caller.f_globals)
