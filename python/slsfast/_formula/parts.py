"""A factor as it enters a product: in its full coding, or less what the intercept spans.

Each part names its columns, and gives the core's view of the factor's encoded values.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from formulaic.transforms.contrasts import (
    Contrasts,
    CustomContrasts,
    SumContrasts,
    TreatmentContrasts,
)
from formulaic.utils.sentinels import UNSET
from numpy.typing import NDArray
from scipy import sparse

from .. import _core
from .._inputs import Coded, Label, Numbers
from .._inputs.gaps import MISSING
from .expression import Expression
from .factors import Factor, Shape
from .labels import find_level
from .pieces import Pieces

#: An encoded frame's columns, by `column_key` and `gap_key`.
Encoding: TypeAlias = Mapping[str, Any]
CoreParts: TypeAlias = list[tuple[list[_core.Column], _core.Basis | None]]


def column_key(factor: str, index: int = 0) -> str:
    return f"{index} of {factor}"


def gap_key(column: str) -> str:
    return f"gaps in {column}"


class Levels:
    """A factor with levels. `missing` is the index of the one for missing values, or None."""

    def __init__(
        self, factor: Factor, shape: Shape, levels: list[Label], reduced: bool, has_missing: bool
    ) -> None:
        self.name, self.expression = factor.name, factor.expression
        self.levels = levels
        self.reduced = reduced
        self.missing = len(levels) - 1 if has_missing else None
        self._index = {level: position for position, level in enumerate(levels)}
        self._contrasts = contrasts = _as_contrasts(shape.contrasts, self._index)
        is_treatment = isinstance(contrasts, TreatmentContrasts)
        #: The level that a new one counts as, and that treatment coding leaves out.
        self.baseline = self._index[contrasts.get_drop_field(levels, False)] if is_treatment else 0
        is_custom = isinstance(contrasts, CustomContrasts) and (len(levels) > 1 or not reduced)
        #: Whether each column is the dummy of a level.
        self.is_dummies = not is_custom and (is_treatment or not reduced or len(levels) == 1)
        self.width = contrasts.contrasts.shape[1] if is_custom else len(levels) - reduced
        self._slots = np.arange(len(levels), dtype=np.int32)
        if self.is_dummies and reduced:
            self._slots -= self._slots > self.baseline
            self._slots[self.baseline] = -1

    def names(self) -> list[str]:
        contrasts, levels = self._contrasts, self.levels
        pattern = contrasts.get_factor_format(levels, self.reduced)
        fields = contrasts.get_coding_column_names(levels, self.reduced)
        names = [pattern.format(name=self.name, field=field) for field in fields]
        if self.is_dummies and self.missing is not None and self._slots[self.missing] >= 0:
            names[self._slots[self.missing]] = f"{self.name}[{MISSING}]"  # As without a formula.
        return names

    def matrix(self) -> Any:
        """Each level's row of the part's columns, in CSR form."""
        if self.is_dummies:
            rows = np.flatnonzero(self._slots >= 0)
            entries = (np.ones(len(rows)), (rows, self._slots[rows]))
            return sparse.csr_array(entries, shape=(len(self.levels), self.width))
        is_sparse = isinstance(self._contrasts, SumContrasts)
        found = self._contrasts.get_coding_matrix(self.levels, self.reduced, sparse=is_sparse)
        return sparse.csr_array(found if is_sparse else found.to_numpy(np.float64))

    def view(self, encoding: Encoding, unseen: str) -> CoreParts:
        column: Coded = encoding[column_key(self.name)]
        positions = np.array([self._index.get(label, -1) for label in column.labels], np.int32)
        if (positions < 0).any():
            positions[:], new = column.ignoring_gaps().match(self._index)
            if unseen == "error" and new:
                raise column.unseen_error(new)
            positions[positions < 0] = self.baseline
        # The core takes the factor's width from its largest slot, so one unused code holds that.
        last = (self.width if self.is_dummies else len(self.levels)) - 1
        return [([_core.Column(column.chunks, np.append(self._slots[positions], last))], None)]


class Values:
    """One or more columns of numbers."""

    def __init__(self, factor: Factor, shape: Shape, reduced: bool) -> None:
        self.name, self.expression = factor.name, factor.whole
        self._shape = shape
        fields = (None,) if shape.fields is None else shape.fields
        self._kept = [k for k, each in enumerate(fields) if not reduced or each != shape.redundant]
        self.width = len(self._kept)

    def names(self) -> list[str]:
        if (fields := self._shape.fields) is None:
            return [self.name]
        return [self._shape.format.format(name=self.name, field=fields[k]) for k in self._kept]

    def view(self, encoding: Encoding, unseen: str) -> CoreParts:
        return [([_numbers(encoding[column_key(self.name, k)]) for k in self._kept], None)]


class Curve:
    """A spline or a polynomial of `expression`. It is 0 where one of its `gaps` is missing."""

    def __init__(
        self, factor: Factor, shape: Shape, reduced: bool, pieces: Pieces, gaps: Collection[str]
    ) -> None:
        self.name, self.expression = factor.name, factor.expression
        self._columns = Values(factor, shape, reduced)
        self._pieces = replace(pieces, coefficients=pieces.coefficients[..., self._columns._kept])
        self._gaps = [name for name in self.expression.columns if name in gaps]
        self.width = self._columns.width
        self.edges, self.span = pieces.edges, pieces.span
        self.bounds = pieces.span if pieces.bounded else None
        self.period = pieces.span if pieces.periodic else None

    def names(self) -> list[str]:
        return self._columns.names()

    def power_form(self) -> tuple[NDArray[np.float64], ...]:
        return self._pieces.power_form()

    def view(self, encoding: Encoding, unseen: str) -> CoreParts:
        parts: CoreParts = [([_core.Column(encoding[column_key(self.name)].chunks)], self._basis)]
        for name in self._gaps:  # A factor of one dummy, for the rows that have a value.
            parts.append(([_core.Column(encoding[gap_key(name)].chunks, [0, -1])], None))
        return parts

    @cached_property
    def _basis(self) -> _core.Basis:
        return _core.Basis(self._pieces.edges, self._pieces.frames, self._pieces.coefficients)


class Indicator:
    """1 where a column is missing."""

    width = 1

    def __init__(self, column: str, expression: Expression) -> None:
        self.name, self.expression = f"{column}[missing]", expression
        self.column = column

    def names(self) -> list[str]:
        return [self.name]

    def view(self, encoding: Encoding, unseen: str) -> CoreParts:
        return [([_core.Column(encoding[gap_key(self.column)].chunks)], None)]


Part: TypeAlias = Levels | Values | Curve | Indicator


def _numbers(column: Numbers) -> _core.Column:
    """A column of the frame is passed on with its gaps, and they are to read as 0."""
    return _core.Column(column.chunks, gaps="zero" if column.has_gaps else "refuse")


def _as_contrasts(given: Any, levels: Collection[Label]) -> Any:
    contrasts = TreatmentContrasts() if given is None else given
    contrasts = contrasts() if isinstance(contrasts, type) else contrasts
    if not isinstance(contrasts, Contrasts):
        contrasts = CustomContrasts(contrasts)
    if isinstance(contrasts, TreatmentContrasts) and contrasts.base is not UNSET:
        if (base := find_level(contrasts.base, levels)) not in levels:
            raise ValueError(f"the baseline {base!r} is not a level that has rows.")
        return replace(contrasts, base=base)
    return contrasts
