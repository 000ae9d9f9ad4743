"""The linear predictor of a formula, as SQL."""

from __future__ import annotations

import ast
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._formula.parts import Curve, Indicator, Levels
from ..._inputs import Label
from . import syntax
from .expressions import Translator
from .inputs import Inputs, by_level

_Floats = NDArray[np.float64]
_ZERO = syntax.number(0.0)


def formula_terms(terms: Any, coef: _Floats, inputs: Inputs) -> Iterator[str]:
    """One term a block of the formula, and one an offset."""
    writer = _BlockWriter(terms, inputs)
    for block in terms.blocks:
        # A block's first part varies fastest. Factors go outermost, so that every row checks them.
        shape = [part.width for part in block.parts]
        tensor = block.scale * coef[block.start : block.stop].reshape(shape, order="F")
        order = sorted(range(len(shape)), key=lambda at: not isinstance(block.parts[at], Levels))
        yield writer.product([block.parts[at] for at in order], tensor.transpose(order))
    for offset in terms.offsets:
        yield writer.number(offset)[0]


class _BlockWriter:
    """Writes Σ tensor[i, j, …]·aᵢ·bⱼ·… for the parts a, b, …, by taking off one part at a time."""

    def __init__(self, terms: Any, inputs: Inputs) -> None:
        self._terms, self._inputs = terms, inputs
        self._numbers: dict[int, tuple[str, str | None]] = {}

    def product(self, parts: Sequence[Any], tensor: _Floats) -> str:
        if not parts:
            return syntax.number(float(tensor))
        part, rest = parts[0], parts[1:]
        if isinstance(part, Levels):
            return self._levels(part, rest, tensor)
        if isinstance(part, Indicator):
            reader = self._translator(part.expression)
            reader.label(ast.Name(part.column))
            missing = str(self._read(reader, [part.column]))
            return syntax.case([(missing, self.product(rest, tensor[0]))], _ZERO)
        value, missing_or_none = self.number(part.expression)
        if isinstance(part, Curve):
            term = self._curve(part, value, missing_or_none, rest, tensor)
        elif part.width == 1:
            term = f"({self.product(rest, tensor[0])} * {value})"
        else:
            raise ValueError(f"to_sql cannot write {part.name!r}, which has several columns.")
        return term if missing_or_none is None else syntax.case([(missing_or_none, _ZERO)], term)

    def number(self, expression: Any) -> tuple[str, str | None]:
        """The expression's value, and the condition that it reads a number that may be missing."""
        if id(expression) not in self._numbers:
            reader = self._translator(expression)
            value = reader.number(expression.tree)
            missing = self._read(reader, self._terms.gaps)
            if expression.column is None:
                self._require(syntax.is_finite(value), unless=missing)
            self._numbers[id(expression)] = value, missing
        return self._numbers[id(expression)]

    def _levels(self, part: Levels, rest: Sequence[Any], tensor: _Floats) -> str:
        coded = part.matrix() @ tensor.reshape(part.width, -1)
        effects = coded.reshape(len(part.levels), *tensor.shape[1:])
        seen = [at for at in range(len(part.levels)) if at != part.missing]
        levels: list[Label] = [part.levels[at] for at in seen]
        reader = self._translator(part.expression)
        value = reader.label(part.expression.tree)
        missing = self._read(reader, [] if part.missing is None else self._terms.gaps)
        results = (self.product(rest, effects[at]) for at in seen)
        term = by_level(value, levels, results, reader.is_text(part.expression.tree))
        if missing is None or part.missing is None:
            return term
        return syntax.case([(missing, self.product(rest, effects[part.missing]))], term)

    def _curve(
        self, part: Curve, x: str, missing: str | None, rest: Sequence[Any], tensor: _Floats
    ) -> str:
        """A polynomial in x between each pair of knots."""
        if part.bounds is not None:
            low, high = map(syntax.number, part.bounds)
            self._require(f"{x} BETWEEN {low} AND {high}", unless=missing)
        if part.period is not None:
            low, width = syntax.number(part.period[0]), syntax.number(np.ptp(part.period))
            x = f"({x} - {width} * FLOOR(({x} - {low}) / {width}))"

        def piece(origin: float, scale: float, powers: _Floats) -> str:
            t = f"(({x} - {syntax.number(origin)}) * {syntax.number(scale)})"
            factors = np.tensordot(powers, tensor, axes=1)
            used = [k for k in range(len(powers)) if k == 0 or factors[k].any()]
            monomials = {k: f" * POWER({t}, {k})" if k > 1 else f" * {t}" * k for k in used}
            return syntax.chain("+", (self.product(rest, factors[k]) + monomials[k] for k in used))

        *inner, last = syntax.bounded(map(piece, *part.power_form()))
        below = (f"{x} < {syntax.number(edge)}" for edge in part.edges)
        return syntax.case(zip(below, inner, strict=True), last)

    def _translator(self, expression: Any) -> Translator:
        if expression.obstacle is not None:
            raise ValueError(
                f"to_sql cannot write {expression.obstacle!r}, which is Python code. Compute it as "
                "a column of the data, and fit the model to that column."
            )
        return Translator(self._terms.state, self._terms.types)

    def _read(self, reader: Translator, gaps: Sequence[str]) -> str | None:
        """Require the columns that were read. Gives the condition that one of `gaps` is missing."""
        missing = []
        for name in reader.numbers:
            value = self._inputs.number(name, may_be_missing=name in gaps)
            missing += [syntax.is_nan(value)] * (name in gaps)
        for name in reader.labels:
            column = self._inputs.column(name)
            if name in gaps:
                missing.append(f"{column} IS NULL")
            else:
                self._inputs.require(f"{column} IS NOT NULL")
        return syntax.chain("OR", missing) if missing else None

    def _require(self, condition: str, unless: str | None) -> None:
        self._inputs.require(condition if unless is None else f"({unless} OR {condition})")
