"""The effects of absorbed factors, and their values for new rows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import list_some
from .._inputs.absorbed import AbsorbedLabels, Wanted, factor_name
from .._inputs.groupings import Grouping, LevelTable, locate
from .._inputs.retyped import refuse_retyped

_Floats = NDArray[np.float64]


def _keys(levels: LevelTable, chosen: NDArray[Any]) -> list[Any]:
    """A label for each chosen level, or a tuple of them if the factor has several columns."""
    columns = [labels[chosen].tolist() for labels in levels]
    return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))


class Effects(Mapping[Any, float]):
    """One factor's effect for each level that has rows in the fit.

    The levels may be millions, so they stay in arrays until one is looked up.
    """

    def __init__(self, columns: tuple[str, ...], levels: LevelTable, estimates: _Floats) -> None:
        self.columns = columns
        self.levels = levels
        #: One a level, and NaN for a level whose rows were all dropped.
        self.estimates = estimates

    @property
    def name(self) -> str:
        return factor_name(self.columns)

    @cached_property
    def _by_level(self) -> dict[Any, float]:
        kept = ~np.isnan(self.estimates)
        return dict(zip(_keys(self.levels, kept), self.estimates[kept].tolist(), strict=True))

    def __getitem__(self, level: Any) -> float:
        return self._by_level[level]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._by_level)

    def __len__(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.estimates)))

    def __reduce__(self) -> tuple[Any, ...]:
        return Effects, (self.columns, self.levels, self.estimates)

    def __repr__(self) -> str:
        return f"<Effects of {self.name!r}: {len(self):,} levels>"

    def of(self, rows: Grouping, unseen: str, ignored: NDArray[np.bool_] | None) -> _Floats:
        """The effect of each level of these rows, and then NaN for those with a missing label."""
        positions = locate(rows.levels, self.levels)
        for column, given, fitted in zip(self.columns, rows.levels, self.levels, strict=True):
            if given.dtype != fitted.dtype and (positions < 0).any():
                known = set(fitted.tolist())
                refuse_retyped(f"The absorbed column {column!r}", {*given.tolist()} - known, known)
        found = np.append(self.estimates, np.nan).take(positions)
        if unseen == "baseline":
            found[np.isnan(found)] = np.nanmean(self.estimates)
        elif (positions < 0).any():
            is_new = np.append(positions < 0, False).take(rows.codes)
            if ignored is not None:
                is_new &= ~ignored
            if is_new.any():
                raise ValueError(
                    f"The absorbed factor {self.name!r} has levels that the fit has not seen: "
                    f"{list_some(_keys(rows.levels, np.unique(rows.codes[is_new])))}, as at row "
                    f"{is_new.argmax()}. To predict them with the factor's mean effect, pass "
                    "unseen='baseline'."
                )
        return np.append(found, np.nan)


class Absorbed(NamedTuple):
    """All that a fit knows of its absorbed factors."""

    factors: tuple[Effects, ...]
    #: Whether the factors' columns can be looked for in a frame.
    named: bool
    #: Whether weights counted repeated rows, in which case a row of weight 2 was not alone.
    repeats: bool
    #: The number of free effects.
    rank: int
    # The rows that were dropped, by the reason.
    singletons: int
    at_limit: int
    separated: int

    @property
    def n_dropped(self) -> int:
        return self.singletons + self.at_limit + self.separated

    @property
    def wanted(self) -> Wanted:
        return Wanted(tuple(factor.columns for factor in self.factors), self.named)

    def effects_of(
        self, labels: AbsorbedLabels, unseen: str, ignored: NDArray[np.bool_] | None
    ) -> list[_Floats]:
        """The effects as the core wants them: in the order of these rows' own codes."""
        pairs = zip(self.factors, labels.groupings, strict=True)
        return [factor.of(rows, unseen, ignored) for factor, rows in pairs]
