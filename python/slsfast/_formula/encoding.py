"""Evaluates a formula's factors, offsets and response on the rows of one frame."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._inputs import Coded, Label, Numbers
from .._inputs.encoded import OFFSET, Encoded
from .._inputs.gaps import MISSING, clash_error
from .expression import State
from .factors import Factor, split
from .labels import Marked, find_level, recode
from .parts import column_key, gap_key
from .pieces import Pieces
from .rows import Rows, Selection
from .variables import is_time

if TYPE_CHECKING:
    from .terms import Terms


def encode(terms: Terms, rows: Rows, with_response: bool) -> Encoded:
    count = rows.frame.rows
    columns: dict[str, Numbers | Coded] = {}
    for name, factor in terms.factors.items():
        for index, column in enumerate(_factor(terms, name, factor, rows)):
            columns[column_key(factor.name, index)] = column
    for name in terms.gaps:
        columns[gap_key(name)] = Numbers(name, [rows.gaps.get(name, np.zeros(count, dtype=bool))])
    if terms.missing == "level":  # `Terms.design` decides whether new gaps are allowed.
        for name in rows.gaps.keys() - terms.gaps:
            columns[gap_key(name)] = Numbers(rows.variables[name].label, [rows.gaps[name]])
    if terms.offset_factors:
        first, *others = (_vector(each, rows, terms.state) for each in terms.offset_factors)
        columns[OFFSET] = Numbers(OFFSET, [sum(others, first)])
    encoded = Encoded(count, columns, terms)
    encoded.incomplete = rows.dropped
    if with_response and len(terms.response_factors) == 2:
        counts = [_vector(each, rows, terms.state) for each in terms.response_factors]
        encoded.response = np.column_stack(counts)
    elif with_response:
        encoded.response = _response(terms.response_factors[0], rows, terms.state)
    return encoded


def _value_of(factor: Factor, rows: Rows, state: State) -> tuple[Any, Selection]:
    """The value of the factor's expression, and the rows on which it has one."""
    expression = factor.expression
    selection = rows.select(expression.columns)
    if expression.text in rows.values:
        return rows.values[expression.text], selection
    with factor.evaluating():
        return expression.evaluate(selection, state), selection


def _factor(terms: Terms, name: str, factor: Factor, rows: Rows) -> list[Numbers | Coded]:
    given = rows.variables.get(factor.whole.column) if factor.whole.column is not None else None
    if given and isinstance(given.data, Numbers) and name not in terms.levels:
        return [given.data]  # As it lies: the core finds its infinities, and skips its gaps.
    value, selection = _value_of(factor, rows, terms.state)
    if factor.curve and is_time(value):
        value = np.asarray(value, dtype=np.float64)
    if name in terms.pieces:
        return [_argument(factor, terms.pieces[name], value, selection)]
    if factor.curve:
        x = factor.numbers(value, selection).astype(np.float64)
        with factor.evaluating():
            value = factor.curve.apply(x, dict(terms.state[factor.curve.key]))
    shape, values = split(value)
    if name in terms.levels:
        terms.shapes.setdefault(name, shape)
        column = factor.levels(value, selection)
        if set(terms.gaps).isdisjoint(factor.expression.columns):
            is_new_gap = terms.missing == "level" and selection.absent is not None
            fill = terms.baseline(name) if is_new_gap else terms.levels[name][0]
            return [_spread_codes(column, selection, fill)]
        if MISSING in column.labels and MISSING in column.present:
            raise clash_error(factor.label)
        return [_spread_codes(column, selection, MISSING)]
    if terms.shapes.setdefault(name, shape).fields != shape.fields:
        raise ValueError(f"{factor.label} has other columns on these rows than it had in the fit.")
    numbers = (selection.spread(factor.numbers(each, selection), 0) for each in values)
    return [Numbers(factor.label, [each]) for each in numbers]


def _argument(factor: Factor, pieces: Pieces, value: Any, selection: Selection) -> Numbers:
    x = factor.numbers(value, selection)
    low, high = pieces.span or (0.0, 0.0)
    is_confined = x.size and (pieces.bounded or pieces.periodic)
    if is_confined and not low <= float(x.min()) <= float(x.max()) <= high:
        x = pieces.wrap(x.astype(np.float64))
        if pieces.bounded:
            outside = (x < low) | (x > high)
            raise ValueError(
                f"{factor.label} is given {x[outside][0]:g} at row "
                f"{selection.spread(outside, False).argmax()}, beyond its bounds of {low:g} and "
                f"{high:g}. To allow that, fit it with extrapolation='clip' or 'extend'."
            )
    if selection.absent is not None:
        x = selection.spread(x.astype(np.float64, copy=False), low)
    return Numbers(factor.label, [x])


def _spread_codes(column: Coded, selection: Selection, fill: Label) -> Coded:
    if selection.absent is None:
        return column
    spread = recode(column, [selection.spread(column.codes.astype(np.int32), len(column.labels))])
    spread.labels = [*column.labels, fill]
    return spread


def _vector(factor: Factor, rows: Rows, state: State) -> NDArray[np.float64]:
    value, selection = _value_of(factor, rows, state)
    return selection.spread(factor.numbers(value, selection).astype(np.float64, copy=False), 0.0)


def _response(factor: Factor, rows: Rows, state: State) -> Numbers | Coded:
    """In the rows that are left out, it is missing."""
    value, selection = _value_of(factor, rows, state)
    if not factor.has_levels(value):
        y = factor.numbers(value, selection)
        if selection.absent is not None:
            y = selection.spread(y.astype(np.float64, copy=False), np.nan)
        return Numbers(factor.label, [y])
    column = factor.levels(value, selection)
    if isinstance(value, Marked):
        if value.contrasts is not None:
            raise ValueError(
                f"{factor.label} cannot have contrasts. Order its classes with C(y, levels=[...]): "
                "the first is the baseline, and of two the later is the positive one."
            )
        if value.levels is not None:
            present = set(value.order(factor.label, column.present))
            order = list(dict.fromkeys(find_level(level, present) for level in value.levels))
            codes = np.array(column.positions(order)[0], dtype=np.int32).take(column.codes)
            column = Coded(factor.label, [codes], order, declared=True)
    if selection.absent is None:
        return column
    return recode(column, [selection.spread(column.codes.astype(np.int32), -1)])
