"""How a fit's penalty treats each coefficient."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _core


@dataclass(frozen=True, eq=False)
class Penalty:
    """All of a penalty but `alpha` and `l1_ratio`, so that the fits of a path can share one.

    Each array has one entry a feature, and is None where the keyword was not given. Groups are
    numbered from 0, and a bound that is absent is infinite.
    """

    standardize: bool = False
    weights: NDArray[np.float64] | None = None
    groups: NDArray[np.int64] | None = None
    lower: NDArray[np.float64] | None = None
    upper: NDArray[np.float64] | None = None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Penalty):
            return NotImplemented
        return all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def __hash__(self) -> int:
        return hash(self.standardize)

    def only_bounds(self) -> Penalty:
        return Penalty(lower=self.lower, upper=self.upper)

    def write_to(self, options: _core.Options) -> None:
        if self.standardize:
            options.standardize = True
        if self.weights is not None:
            options.penalty_weights = self.weights
        if self.groups is not None:
            options.penalty_groups = self.groups
        if self.lower is not None:
            options.lower = self.lower
        if self.upper is not None:
            options.upper = self.upper

    def at_bound(self, coef: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Which of these coefficients sit on one of their bounds."""
        held = np.zeros(coef.shape, dtype=bool)
        for bound in (self.lower, self.upper):
            if bound is not None:
                held |= coef == bound
        return held
