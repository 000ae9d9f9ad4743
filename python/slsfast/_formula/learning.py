"""Terms learn their types, levels and transforms' state, from rows in memory or in batches.

Each round is one pass. A transform can learn in a round if those inside its argument have learnt,
and a factor's levels are taken once all of its transforms have. Most formulas take one round.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _core
from .._inputs import Levels
from .._inputs.gaps import MISSING, clash_error
from .._inputs.text import check_text
from .calls import Call
from .expression import Expression, column_of
from .factors import Factor, Shape, split
from .labels import Marked
from .lessons import Summary, conclude, is_learnt, summarize
from .row_dependence import depends_on_other_rows
from .rows import Rows, Selection
from .terms import Terms
from .variables import ColumnType

_T = TypeVar("_T")
#: Applies a function to the rows of each batch, and adds up the results.
Pass = Callable[[Callable[[Rows], "Findings"]], "Findings"]


class _Seen(NamedTuple):
    """What a factor's value showed."""

    shape: Shape
    levels: Levels | None
    #: The `C(...)` that gave its levels, less the rows.
    marked: Marked | None
    reads_other_rows: bool


@dataclass
class Findings:
    """What some batches showed in one round. Findings add."""

    rows: int = 0
    types: dict[str, ColumnType] = field(default_factory=dict)
    gaps: set[str] = field(default_factory=set)
    summaries: dict[str, Summary] = field(default_factory=dict)
    seen: dict[str, _Seen] = field(default_factory=dict)

    def __add__(self, other: Findings) -> Findings:
        return Findings(
            self.rows + other.rows,
            _merge(self.types, other.types, _common_type),
            self.gaps | other.gaps,
            _merge(self.summaries, other.summaries, lambda _, a, b: operator.add(a, b)),
            _merge(self.seen, other.seen, _seen_together),
        )


def learn(terms: Terms, add_up: Pass, in_memory: bool, most_coefficients: int) -> None:
    unseen, is_first = _all_factors(terms), True
    while (lessons := _lessons(terms, in_memory)) or unseen:
        ready = [k for k, each in unseen.items() if in_memory or _is_ready(each.expression, terms)]
        found = add_up(partial(_look, terms, ready, in_memory, most_coefficients))
        if not found.rows:
            raise ValueError(
                "Each row has a missing value, so missing='drop' leaves none. Leave out the "
                "emptiest columns, or use missing='level'."
            )
        if is_first:
            terms.types = found.types
            terms.gaps = [name for name in terms.columns if name in found.gaps]
        for key, (factor, call) in lessons.items():
            _require(factor, key in found.summaries)
            with factor.evaluating():
                conclude(call, terms.state, found.summaries[key])
        for key in ready:
            _keep(terms, key, unseen.pop(key), found, in_memory)
        is_first = False
    if terms.blocks and terms.blocks[-1].stop > most_coefficients:  # Before each gets a name.
        widest = max(terms.blocks, key=lambda block: block.stop - block.start)
        raise _too_wide(f"{terms.blocks[-1].stop:,}", most_coefficients, widest.term)


def may_have_gaps(terms: Terms) -> list[str]:
    """The columns whose missing values can be a level: not those of the response or an offset."""
    others = (*terms.offset_factors, *terms.response_factors)
    barred = {name for factor in others for name in factor.whole.columns}
    return [name for name in terms.columns if name not in barred and terms.missing == "level"]


def _all_factors(terms: Terms) -> dict[Any, Factor]:
    """The factors by their names, and the offsets and the response by numbers."""
    return {**terms.factors, **dict(enumerate((*terms.offset_factors, *terms.response_factors)))}


def _is_ready(expression: Expression, terms: Terms) -> bool:
    """Code counts as ready, and refuses to be evaluated if it holds a transform that is not."""
    return all(is_learnt(call, terms.state) for call in _calls(expression))


def _calls(expression: Expression) -> list[Call]:
    if expression.obstacle is not None:
        return []
    calls = []
    for node in expression.stateful_calls():
        if (call := Call.of(node, expression)) is None:
            raise ValueError(
                f"The formula's {ast.unparse(node)!r} cannot be learnt from a stream. Check its "
                "options, which must be constants."
            )
        calls.append(call)
    return calls


def _lessons(terms: Terms, in_memory: bool) -> dict[str, tuple[Factor, Call]]:
    """The calls that can learn now. In memory, all but curves learn as they are evaluated."""
    found = {}
    for factor in _all_factors(terms).values():
        inner = [] if in_memory else _calls(factor.expression)
        for call in (*inner, *filter(None, [factor.curve])):
            if not is_learnt(call, terms.state) and (in_memory or _is_ready(call.argument, terms)):
                found[call.key] = (factor, call)
    return found


def _look(terms: Terms, ready: list[Any], in_memory: bool, limit: int, rows: Rows) -> Findings:
    def value_of(factor: Factor, expression: Expression, selection: Selection) -> Any:
        if expression.text in rows.values:
            return rows.values[expression.text]
        with factor.evaluating():
            value = (expression.learn if in_memory else expression.evaluate)(selection, terms.state)
        if in_memory and not (expression.column and selection.absent is not None):
            rows.values[expression.text] = value
        return value

    factors = _all_factors(terms)
    found = Findings(rows.select(()).rows, gaps=set(rows.gaps if terms.missing == "level" else ()))
    computed = {name for factor in factors.values() for name in _computed_from(factor.whole)}
    counted = {name for factor in factors.values() for name in _counted_times(factor, rows)}
    for name in terms.columns:
        if (kind := rows.variables[name].summary(name in computed, name in counted)) is not None:
            found.types[name] = kind
    for key, (factor, call) in _lessons(terms, in_memory).items():
        selection = rows.select(factor.expression.columns)
        if selection.rows:
            value = value_of(factor, call.argument, selection)
            with factor.evaluating():
                x = np.asarray(value, dtype=np.float64)
            x = factor.numbers(x, selection)
            with factor.evaluating():
                summary = summarize(call, terms.state, x)
            found.summaries[key] = summary if in_memory else summary.small()
    for key in ready:
        factor = factors[key]
        if (selection := rows.select(factor.expression.columns)).rows:
            value = value_of(factor, factor.expression, selection)
            found.seen[key] = _see(terms, factor, value, selection, key in terms.factors)
            if (levels := found.seen[key].levels) and len(levels.seen) > limit + 1:
                raise _too_wide(f"over {limit:,}", limit, factor.name)
    return found


def _computed_from(expression: Expression) -> tuple[str, ...]:
    """Its columns, unless it only takes one as it is, or as levels."""
    match expression.tree:
        case ast.Call(ast.Name("C"), [first, *_]) if expression.obstacle is None:
            expression = expression.part(first)
    return () if expression.column else expression.columns


def _counted_times(factor: Factor, rows: Rows) -> list[str]:
    """Its dates and durations that may be read as numbers, which count each column's own unit."""
    whole = factor.whole
    units = {name: rows.variables[name].type.unit for name in whole.columns}
    if not any(units.values()):
        return []
    labels = {whole.tree}
    for node in ast.walk(whole.tree):
        match node:
            case ast.Call(ast.Name("C"), [first, *_]):
                labels.add(first)
            case ast.Compare(left, _, others):
                labels.update([left, *others])
    read = {column_of(node) for node in ast.walk(whole.tree) if node not in labels}
    counted = {name: unit for name, unit in units.items() if unit and name in read}
    # Python code gets pandas' own columns, whose arithmetic minds the units.
    if whole.obstacle is None and len(set(counted.values())) > 1:
        listed = " and ".join(f"{name!r} in {unit}" for name, unit in counted.items())
        raise ValueError(
            f"{factor.label} mixes times that are counted in different units: {listed}. Compute "
            "it as a column of numbers, such as (end - start).dt.days."
        )
    return list(counted)


def _see(terms: Terms, factor: Factor, value: Any, selection: Selection, is_term: bool) -> _Seen:
    def on(rows: Any) -> Any:
        return factor.expression.evaluate(selection.narrow(rows), terms.state)

    # Plain operations never read other rows.
    reads_others = factor.expression.obstacle is not None and depends_on_other_rows(value, on)
    levels = None
    if is_term and not factor.curve and factor.has_levels(value):
        levels = Levels.of(factor.levels(value, selection))
    marked = replace(value, data=None) if isinstance(value, Marked) else None
    return _Seen(split(value)[0], levels, marked, reads_others)


def _keep(terms: Terms, key: Any, factor: Factor, found: Findings, in_memory: bool) -> None:
    _require(factor, key in found.seen)
    shape, levels, marked, reads_other_rows = found.seen[key]
    if reads_other_rows and not in_memory:
        raise ValueError(
            f"{factor.label} depends on other rows than its own, so it cannot be learnt from a "
            "stream. Use center(), scale(), poly() or cut(), or write the constants in the formula."
        )
    if reads_other_rows and factor not in terms.response_factors:
        terms.row_dependent.append(factor.name)
    if key in terms.factors and not factor.curve:
        terms.shapes[key] = shape
    if levels is None:
        return
    if marked is None and levels.text:
        check_text(factor.name, levels.seen, found.rows)
    order = (marked or Marked(None)).order(factor.label, levels.ordered())
    if not found.gaps.isdisjoint(factor.expression.columns):
        if MISSING in levels.seen:
            raise clash_error(factor.label)
        order.append(MISSING)
    terms.levels[key] = order


def _require(factor: Factor, has_values: bool) -> None:
    if not has_values:
        raise ValueError(f"{factor.label} is missing in every row.")


def _too_wide(width: str, limit: int, term: str) -> ValueError:
    advice = " With a penalty (alpha=) and no cov, the limit is far higher."
    return ValueError(
        f"The formula has {width} coefficients, and the limit is {limit:,}. Its widest term is "
        f"{term!r}.{advice * (limit == _core.MAX_COEFFICIENTS)}"
    )


def _merge(a: dict[Any, _T], b: dict[Any, _T], join: Callable[[Any, _T, _T], _T]) -> dict[Any, _T]:
    return {**a, **b, **{key: join(key, a[key], b[key]) for key in a.keys() & b.keys()}}


def _common_type(name: str, first: ColumnType, second: ColumnType) -> ColumnType:
    if first.family != second.family:
        raise ValueError(
            f"The column {name!r} holds {first.family} in some batches, and {second.family} in "
            "others."
        )
    if first.unit != second.unit:
        raise ValueError(
            f"The column {name!r} counts time in {first.unit} in some batches, and in "
            f"{second.unit} in others. Give it one unit, or turn it into numbers."
        )
    if first.kind == second.kind == "number" and first.holds != second.holds:
        return replace(first, holds="float")
    return max(first, second, key=lambda kind: len(kind.order or ()))


def _seen_together(name: Any, first: _Seen, second: _Seen) -> _Seen:
    if (first.levels is None) != (second.levels is None) or first.shape[1:] != second.shape[1:]:
        raise ValueError(
            f"The formula's {name!r} has other columns in some batches than in others, so it "
            "cannot be learnt from a stream."
        )
    levels = first.levels + second.levels if first.levels and second.levels else None
    reads_other_rows = first.reads_other_rows or second.reads_other_rows
    return first._replace(levels=levels, reads_other_rows=reads_other_rows)
