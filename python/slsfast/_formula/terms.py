"""A formula's terms, and what they have learnt from the fitted rows."""

from __future__ import annotations

import importlib
from contextlib import suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._inputs import Label, Layout
from .._inputs.encoded import Encoded
from .._inputs.gaps import Mask, new_gaps_error
from .._inputs.predictors import Frame
from .blocks import Block, choose_codings, layout_of
from .expression import Expression, Namespace, State, parse_source
from .factors import Factor, Shape, split
from .operations import OPERATORS, OPERATORS_OF_VERSION_1
from .parts import Curve, Indicator, Levels, Part, Values, gap_key
from .pieces import Pieces, pieces_of
from .rows import Rows, no_rows
from .variables import ColumnType

_STAND_INS = (ColumnType("text", "text"), ColumnType("number", "float"), ColumnType("date", ""))


class Response(NamedTuple):
    """The left side: one expression, or successes and failures. Its names are its own."""

    sources: dict[str, str]
    columns: list[str]
    context: dict[str, Any] | None


@dataclass
class Terms:
    """The fields are plain data, from which everything else is derived when it is first needed."""

    formula: str
    products: list[list[str]]  # Each term's factors. Those not in `sources` are numbers.
    sources: dict[str, str]  # Each factor's Python expression.
    columns: list[str]  # Those that the factors and the offsets read.
    context: dict[str, Any] | None  # The caller's variables. None, as after loading, bars `eval`.
    levels: dict[str, list[Label]] = field(default_factory=dict)
    state: State = field(default_factory=dict)
    row_dependent: list[str] = field(default_factory=list)  # Factors that cannot predict.
    # The first release had none of the following.
    offset_sources: dict[str, str] = field(default_factory=dict)
    response: Response | None = None
    types: dict[str, ColumnType] = field(default_factory=dict)
    missing: str = "error"
    gaps: list[str] = field(default_factory=list)  # The columns whose missing values are a level.
    shapes: dict[str, Shape] = field(default_factory=dict)  # Of the factors evaluated so far.
    version: int = 2

    @property
    def has_intercept(self) -> bool:
        return ["1"] in self.products

    @cached_property
    def factors(self) -> dict[str, Factor]:
        state = self.state if self.version == 1 else None
        expressions = self._expressions(self.sources, self.columns, self.context)
        return {name: Factor(self._shown(name), each, state) for name, each in expressions.items()}

    @cached_property
    def offset_factors(self) -> list[Factor]:
        expressions = self._expressions(self.offset_sources, self.columns, self.context)
        return [Factor(name, each, {}) for name, each in expressions.items()]

    @property
    def offsets(self) -> list[Expression]:
        return [factor.whole for factor in self.offset_factors]

    @cached_property
    def response_factors(self) -> list[Factor]:
        expressions = {} if self.response is None else self._expressions(*self.response)
        return [Factor(name, each, {}, "The response") for name, each in expressions.items()]

    @cached_property
    def pieces(self) -> dict[str, Pieces]:
        """The bases that the core computes, by their factors."""
        found = {}
        for name, factor in self.factors.items():
            with factor.evaluating():
                if factor.curve and (own := pieces_of(factor.curve, self.state[factor.curve.key])):
                    found[name] = own
        return found

    @cached_property
    def blocks(self) -> list[Block]:
        """The coefficients, in order."""
        shapes = {name: self._shape(name) for name in self.factors}
        spanning = {
            name: name in self.levels or shape.redundant is not None
            for name, shape in shapes.items()
        }
        parts: dict[tuple[str, bool], Part] = {}
        blocks, start = [], 0
        for product, scale, coded in choose_codings(self.products, spanning):
            for name, reduced in set(coded) - parts.keys():
                with self.factors[name].evaluating():
                    parts[name, reduced] = self._part(name, shapes[name], reduced)
            term = ":".join(self.factors[name].name for name in product if name in self.factors)
            block = Block(term, tuple(parts[each] for each in coded), scale, start)
            if block.stop > start:
                blocks.append(block)
                start = block.stop
        for place, indicator in enumerate(self._indicators(), start):
            blocks.append(Block(indicator.name, (indicator,), 1.0, place))
        return blocks

    @cached_property
    def layout(self) -> Layout:
        return layout_of(self.blocks)

    def __call__(
        self, frame: Frame, dropped: Mask | None = None, with_response: bool = False
    ) -> Encoded:
        from .encoding import encode

        if self.row_dependent:
            raise ValueError(
                f"The formula's {self.row_dependent[0]!r} depends on other rows than its own, so "
                "it would mean something else on these rows than it did in the fit. Use center(), "
                "scale() or poly(), which keep what they learnt, or write the fitted constants in "
                "the formula, or compute the term as a column."
            )
        if with_response and self.response is None:
            raise TypeError("y is needed, as this model does not keep its formula's response.")
        tolerated = [*self.gaps, *self._complete_categories]
        return encode(self, self.read(frame, dropped, with_response, tolerated), with_response)

    def baseline(self, name: str) -> Label:
        """The level of a factor that new levels count as."""
        own = (part for part in self._parts if part.name == self.factors[name].name)
        return self.levels[name][next((p.baseline for p in own if isinstance(p, Levels)), 0)]

    def needed(self, with_response: bool) -> list[str]:
        """The columns of the data that it reads."""
        left = self.response.columns if with_response and self.response else []
        return list(dict.fromkeys([*left, *self.columns]))

    def read(
        self, frame: Frame, dropped: Mask | None, with_response: bool, tolerated: list[str]
    ) -> Rows:
        names = self.needed(with_response)
        return Rows(frame, names, self.types, self.missing, set(tolerated), dropped)

    def design(self, encoded: Encoded, unseen: str) -> _core.Design:
        for name in self._complete_categories if unseen == "error" else ():
            if (gaps := encoded.columns.get(gap_key(name))) is not None:
                raise new_gaps_error(gaps.name, ", or pass unseen='baseline'")
        views = {part: part.view(encoded.columns, unseen) for part in self._parts}
        return _core.Design.terms(encoded.rows, [block.view(views) for block in self.blocks])

    def forget_code_in_response(self) -> None:
        """Only `check` and `residuals` read it again, and not at the price of a model's saving."""
        if any(factor.whole.obstacle for factor in self.response_factors):
            self.response, self.response_factors = None, []

    def to_record(self) -> dict[str, Any]:
        """These terms as JSON data, or a ValueError if they hold code."""
        from .record import to_record

        return to_record(self)

    def __getstate__(self) -> dict[str, Any]:
        state = {each.name: getattr(self, each.name) for each in fields(self)}
        state["context"] = _without_modules(self.context)
        if self.response is not None:
            context = _without_modules(self.response.context)
            state["response"] = self.response._replace(context=context)
        # Code may need real rows to show its shape. Other shapes are found again.
        state["shapes"] = {k: v for k, v in self.shapes.items() if self.factors[k].whole.obstacle}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        known = {each.name: state[each.name] for each in fields(self) if each.name in state}
        self.__dict__.update(vars(Terms(**known | {"version": known.get("version", 1)})))

    @cached_property
    def _parts(self) -> list[Part]:
        return list(dict.fromkeys(part for block in self.blocks for part in block.parts))

    @cached_property
    def _complete_categories(self) -> list[str]:
        """The columns in which a missing value is a new level: they had none, and only factors
        with levels read them.
        """
        if self.missing != "level":
            return []
        others = [factor for name, factor in self.factors.items() if name not in self.levels]
        others += [*self.offset_factors, *self.response_factors]
        excluded = {*self.gaps, *(name for factor in others for name in factor.whole.columns)}
        return [name for name in self.columns if name not in excluded]

    def _expressions(
        self, sources: dict[str, str], columns: list[str], context: dict[str, Any] | None
    ) -> dict[str, Expression]:
        operators = OPERATORS_OF_VERSION_1 if self.version == 1 else OPERATORS
        namespace = Namespace(frozenset(columns), context, operators)
        return {name: Expression(parse_source(each), namespace) for name, each in sources.items()}

    def _shown(self, name: str) -> str:
        """A column that is named like a number has backticks in `products`, to tell them apart."""
        inner = name.strip("`")
        return inner if inner.replace(".", "", 1).isnumeric() else name

    def _shape(self, name: str) -> Shape:
        if name not in self.shapes:
            factor = self.factors[name]
            with factor.evaluating():
                if factor.curve:
                    state = dict(self.state[factor.curve.key])
                    value = factor.curve.apply(np.array(state.get("knots", [0.0])[:1]), state)
                else:
                    value = self._on_no_rows(factor.whole)
                self.shapes[name] = split(value)[0]
        return self.shapes[name]

    def _on_no_rows(self, expression: Expression) -> Any:
        """The first release kept no types, so its columns are tried as each type in turn."""
        columns = expression.columns
        for stand_in in _STAND_INS if self.version == 1 else ():
            with suppress(Exception):
                nothing = no_rows(columns, dict.fromkeys(columns, stand_in))
                return expression.evaluate(nothing, self.state)
        return expression.evaluate(no_rows(columns, self.types), self.state)

    def _part(self, name: str, shape: Shape, reduced: bool) -> Part:
        factor = self.factors[name]
        if name in self.levels:
            has_missing = not set(self.gaps).isdisjoint(factor.expression.columns)
            return Levels(factor, shape, self.levels[name], reduced, has_missing)
        if name in self.pieces:
            return Curve(factor, shape, reduced, self.pieces[name], self.gaps)
        return Values(factor, shape, reduced)

    def _indicators(self) -> list[Indicator]:
        """For the gaps that numbers read as 0, unless a main effect has a level for them."""
        reads = {name: factor.expression.columns for name, factor in self.factors.items()}
        zeroed = {column for name in reads.keys() - self.levels.keys() for column in reads[name]}
        covered = {reads[name] for name in self.levels if [name] in self.products}
        sources = {name: f"Q({name!r})" for name in self.gaps}
        return [
            Indicator(name, expression)
            for name, expression in self._expressions(sources, self.columns, None).items()
            if name in zeroed and (name,) not in covered
        ]


class _Import(NamedTuple):
    """Unpickles as a module, which cannot itself be pickled."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (self.name,)


def _without_modules(context: dict[str, Any] | None) -> dict[str, Any] | None:
    return context and {
        name: _Import(value.__name__) if isinstance(value, ModuleType) else value
        for name, value in context.items()
    }
