"""From a formula's text to its response and its terms."""

from __future__ import annotations

import builtins
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from formulaic import Formula
from formulaic.errors import FormulaicError

from .._base.arguments import suggest
from .._inputs import Coded, Numbers, as_coded, read_column
from .expression import BUILT_IN, Expression, Marked, quote
from .terms import Terms
from .variables import Variables


def parse(
    formula: str, variables: Variables, scope: Mapping[str, Any], reserved: set[str]
) -> tuple[Numbers | Coded, Terms]:
    """y, and terms that have yet to learn from the data. `.` leaves out `reserved` columns."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text, such as 'y ~ x', not a {type(formula).__name__}.")
    available = [name for name in variables.names if name not in reserved]
    try:
        parsed = Formula.from_spec(
            formula, context={"__formulaic_variables_available__": available}
        )
    except (FormulaicError, SyntaxError) as error:
        plain = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # formulaic adds terminal colours.
        raise ValueError(f"The formula cannot be parsed: {plain}") from None
    left, right = getattr(parsed, "lhs", None), getattr(parsed, "rhs", None)
    if left is None or isinstance(left, tuple) or isinstance(right, tuple):
        raise ValueError(f"formula must have the form 'response ~ terms', not {formula!r}.")
    response = _terms(formula, left, variables, scope)
    if len(response.sources) != 1:
        raise ValueError(
            f"The formula must have one response, not '{left}'. Write arithmetic inside I(). For "
            "successes out of trials, give their ratio, and the trials as sample_weight."
        )
    [(name, y)] = response.evaluate(variables, response.state).items()
    column = _response(f"The response {name!r}", y)
    return column, _terms(formula, right, variables, scope)


def _response(label: str, value: Any) -> Numbers | Coded:
    if not isinstance(value, Marked):
        return read_column(label, value)
    if value.contrasts is not None:
        raise ValueError(
            f"{label} cannot have contrasts. Order its classes with C(y, levels=[...]): the first "
            "is the baseline, and of two the later is the positive one."
        )
    column = as_coded(read_column(label, value.data))
    levels = value.order(label, column.present)
    codes = np.array(column.positions(levels)[0], dtype=np.int32).take(column.codes)
    return Coded(label, [codes], levels, declared=True)


def _terms(formula: str, side: Any, variables: Variables, scope: Mapping[str, Any]) -> Terms:
    sources = {
        factor.expr: quote(factor.expr) if factor.eval_method.value == "lookup" else factor.expr
        for term in side
        for factor in term.factors
        if factor.eval_method.value != "literal"
    }
    columns: dict[str, None] = {}
    context: dict[str, Any] = {}
    for source in sources.values():
        for name, role in Expression(source).names():
            if role != "function" and name in variables.names:
                columns[name] = None
            elif role != "column" and name in BUILT_IN:
                continue
            elif role != "column" and name in scope:
                context[name] = _borrowed(name, scope[name], variables.rows)
            elif role == "column" or not hasattr(builtins, name):
                raise _unknown(name, role, variables)
    products = [[factor.expr for factor in term.factors] for term in side]
    return Terms(formula, products, sources, list(columns), context)


def _borrowed(name: str, value: Any, rows: int) -> Any:
    if getattr(value, "shape", ())[:1] == (rows,):
        raise ValueError(
            f"The formula uses the variable {name!r}, which has one value a row. Make it a column "
            "of data, so that the fit can predict on other rows."
        )
    return value


def _unknown(name: str, role: str, variables: Variables) -> ValueError:
    if role == "function":
        advice = " Pass the offset as offset=." if name == "offset" else ""
        return ValueError(f"The formula calls {name!r}, which is not defined.{advice}")
    advice = suggest(name, variables.names)
    return ValueError(f"The formula uses {name!r}, which is not a column of data.{advice}")
