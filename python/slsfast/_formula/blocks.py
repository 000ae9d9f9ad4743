"""Terms as blocks of coefficients. formulaic chooses a coding of full rank, on stand-in factors."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import Formula, ModelSpec
from formulaic.materializers import FactorValues
from formulaic.parser.types import Factor, Term
from scipy import sparse

from .. import _core, _inputs
from .parts import CoreParts, Levels, Part


@dataclass
class Block:
    """`scale` times each product of one column from every part. The first part's runs fastest."""

    term: str
    parts: tuple[Part, ...]
    scale: float
    start: int

    @property
    def stop(self) -> int:
        return self.start + math.prod(part.width for part in self.parts)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns of the data that it reads."""
        return tuple(dict.fromkeys(name for part in self.parts for name in part.expression.columns))

    def names(self) -> list[str]:
        names, *others = (part.names() for part in self.parts)
        for slower in others:
            names = [f"{fast}:{slow}" for slow in slower for fast in names]
        return names

    def view(self, views: Mapping[Part, CoreParts]) -> _core.Term:
        parts = [each for part in self.parts for each in views[part]]
        return _core.Term(parts, self.scale, self._coding)

    @functools.cached_property
    def _coding(self) -> _core.Coding | None:
        """The map from the products of the levels' dummies to the coefficients, if they differ."""
        coded = [part for part in self.parts if isinstance(part, Levels) and not part.is_dummies]
        if not coded:
            return None
        matrix: Any = sparse.eye_array(1)
        for part in self.parts:
            own = part.matrix() if part in coded else sparse.eye_array(part.width)
            matrix = sparse.kron(own, matrix, format="csr")
        return _core.Coding(matrix.data, matrix.indices, matrix.indptr, matrix.shape[1])


def choose_codings(
    products: Sequence[Sequence[str]], spanning: Mapping[str, bool]
) -> Iterator[tuple[Sequence[str], float, list[tuple[str, bool]]]]:
    """Each block's term and scale, and its factors with whether each is reduced.

    `spanning` says of each factor whether its columns add up to the intercept.
    """
    names = {f"f{number}": name for number, name in enumerate(spanning)}
    lookups = {name: Factor(short, eval_method="lookup") for short, name in names.items()}
    # Terms of single columns have nothing to choose, and formulaic is slow on thousands of them.
    open_terms = [each for each in products if each == ["1"] or any(map(spanning.get, each))]
    touched = {name for product in open_terms for name in product}
    asked = {
        tuple(product): Term(lookups.get(n) or Factor(n, eval_method="literal") for n in product)
        for product in products
        if not (len(product) == 1 and product[0] not in touched)
    }
    context = {
        short: FactorValues(np.zeros(1), kind="numerical", spans_intercept=spanning[name])
        for short, name in names.items()
    }
    formula = Formula(list(asked.values()), _ordering="none")
    spec = ModelSpec(formula, na_action="ignore", output="numpy")
    built = spec.get_model_matrix(pd.DataFrame(index=pd.RangeIndex(1)), context=context)
    structure: Any = built.model_spec.structure
    scoped = {product: each.scoped_terms for product, each in zip(asked, structure, strict=True)}
    for product in products:
        if tuple(product) not in scoped:
            yield product, 1.0, [(product[0], False)]
        for each in scoped.get(tuple(product), ()):
            if factors := [(names[one.factor.expr], one.reduced) for one in each.factors]:
                yield product, float(each.scale), factors


def layout_of(blocks: Collection[Block]) -> _inputs.Layout:
    """The coefficients' names. A factor's own dummies are one column, as they are in a frame."""
    columns, factors = [], {}
    for block in blocks:
        part, *others = block.parts
        if others or not (isinstance(part, Levels) and part.is_dummies):
            columns += block.names()
            continue
        columns.append(part.name)
        fields = [name[len(part.name) + 1 : -1] for name in part.names()]
        dropped = [f"T.{part.levels[part.baseline]}"] if part.reduced else []
        factors[part.name] = _inputs.Factor((*dropped, *fields), part.reduced)
    return _inputs.Layout(tuple(columns), factors)
