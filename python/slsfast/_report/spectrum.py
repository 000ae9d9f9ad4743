"""A covariance matrix along its principal axes, with the limit of what rounding lets it say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
#: An eigenvalue is known to about ε times the largest. This many times that is known to 1%.
_MARGIN = 100


class Spectrum(NamedTuple):
    """V = D·Q·diag(values)·Qᵀ·D, where D holds the `deviations` and Q the `vectors`.

    Taking D out first makes the accuracy independent of the columns' units.
    """

    deviations: _Floats
    values: _Floats
    vectors: _Floats

    @staticmethod
    def of(cov: _Floats) -> Spectrum:
        deviations = np.sqrt(np.maximum(np.diagonal(cov), 0.0))
        deviations[deviations == 0] = 1.0
        return Spectrum(deviations, *np.linalg.eigh(cov / deviations / deviations[:, None]))

    @property
    def noise(self) -> float:
        """An eigenvalue below this cannot be trusted."""
        return float(_MARGIN * np.finfo(np.float64).eps * self.values.max(initial=0.0))
