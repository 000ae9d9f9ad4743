"""`fit_formula`."""

from __future__ import annotations

import dataclasses
import sys
from collections import ChainMap
from typing import TYPE_CHECKING, Any

from .._base.arguments import check_keywords
from .._base.optional import require
from .._engine.options import KEYWORDS
from .._inputs import check_indexes, read_column
from ..families import Family
from .fitting import fit
from .result import Fit

if TYPE_CHECKING:
    from .._formula.variables import Variables

_SET_BY_THE_FORMULA = {
    "fit_intercept": "Write '- 1' in the formula to leave out the intercept.",
    "drop_first": "Choose a baseline with C(column, Treatment('level')).",
}


def fit_formula(formula: str, data: Any, family: str | Family, **options: Any) -> Fit:
    """Fit a model such as `"claims ~ bs(age, df=4) + region * log(power)"` to a data frame.

    The Fit predicts on new frames, with the knots, means and levels that it learnt here. Missing
    values are an error. A formula is Python code: do not take one from someone you do not trust.

    Args:
        formula: In formulaic's grammar. A name is a column of `data`, else a built-in transform,
            else a variable of the caller. `Fit.save` refuses formulas that use the caller's
            variables or call methods, since a model file cannot hold code.
        data: A pandas, Polars or Arrow frame.
        family: As for `fit`.
        options: The keywords of `fit`, less `fit_intercept` and `drop_first`. `sample_weight`,
            `offset`, `exposure` and `clusters` may name columns, which `.` then leaves out.
    """
    require("formulaic", "formula")
    from .._formula.parsing import parse
    from .._formula.variables import Variables

    for name, advice in _SET_BY_THE_FORMULA.items():
        if name in options:
            raise TypeError(f"fit_formula does not take {name}. {advice}")
    variables = Variables(data)
    if not variables.rows:
        raise ValueError("data has no rows.")
    vectors = {
        name: options.get(name) for name in ("sample_weight", "offset", "exposure", "clusters")
    }
    check_keywords("fit_formula", options, (*KEYWORDS, *vectors))
    check_indexes(data=data, **vectors)
    named = {name: column for name, column in vectors.items() if isinstance(column, str)}
    for name, value in vectors.items():
        options[name] = _vector(name, value, variables)
    caller = sys._getframe(1)
    scope = ChainMap(caller.f_locals, caller.f_globals)
    y, terms = parse(formula, variables, scope, reserved=set(named.values()))
    X = terms.learn(variables)
    fitted = fit(X, y, family, fit_intercept=terms.has_intercept, **options)
    return dataclasses.replace(fitted, _transformer=terms, _exposure=named.get("exposure"))


def _vector(name: str, value: Any, variables: Variables) -> Any:
    """The column that `value` names, or `value` without its index, as the model frame has none."""
    if isinstance(value, str):
        if value not in variables.names:
            raise ValueError(f"{name} names the column {value!r}, which data does not have.")
        value = variables.native(value)
    return None if value is None else read_column(name, value)
