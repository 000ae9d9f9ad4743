"""A model's predictions as one SQL expression over its input columns."""

from __future__ import annotations

from collections.abc import Iterator

from ..._base.arguments import check_choice
from ..._model import Model
from . import syntax
from .columns import column_terms
from .effects import absorbed_terms
from .inputs import Inputs
from .means import mean_template


def to_sql(fit: Model, kind: str) -> str:
    check_choice("kind", kind, ("mean", "link"))
    if fit.coef.ndim == 2:
        raise ValueError("to_sql gives one number a row, and a multinomial fit has one a class.")
    template = mean_template(fit.family) if kind == "mean" else "{0}"
    inputs = Inputs()
    summands = syntax.bounded(_summands(fit, inputs))
    if fit._exposure is not None:
        exposure = inputs.number(fit._exposure)
        inputs.require(f"{exposure} >= 0e0")
        if kind == "link":
            logarithm = syntax.restricted("LN", exposure, "> 0e0")
            summands.append(f"COALESCE({logarithm}, {syntax.number(-float('inf'))})")
    value = template.format(syntax.chain("+", summands))
    if fit._exposure is not None and kind == "mean":
        value = f"({exposure} * {value})"
    sql = syntax.bounded([inputs.guard(value)])[0]
    fit._expect_offset(None)
    return sql


def _summands(fit: Model, inputs: Inputs) -> Iterator[str]:
    yield syntax.number(float(fit.intercept))
    if fit._transformer is None:
        yield from column_terms(fit._layout, fit.coef, inputs)
    else:
        from .terms import formula_terms  # It needs formulaic.

        yield from formula_terms(fit._transformer, fit.coef, inputs)
    if fit._absorbed is not None:
        yield from absorbed_terms(fit._absorbed, fit._missing, inputs)
