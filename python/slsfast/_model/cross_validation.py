"""What held-out deviances, with a row for each fold and a column for each penalty, recommend."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]


def mean_and_error(held_out: _Floats) -> tuple[_Floats, _Floats]:
    """Each penalty's mean over the folds, and its standard error, which for one fold is 0."""
    folds = len(held_out)
    with np.errstate(invalid="ignore"):  # A held-out row outside a link's domain has no deviance.
        error = held_out.std(axis=0, ddof=int(folds > 1)) / np.sqrt(folds)
    return held_out.mean(axis=0), error


def best_index(held_out: _Floats) -> int:
    return int(np.argmin(np.nan_to_num(held_out.mean(axis=0), nan=np.inf, posinf=np.inf)))


def within_one_error(held_out: _Floats) -> NDArray[np.bool_]:
    """Which penalties are within one standard error of the best."""
    (mean, error), best = mean_and_error(held_out), best_index(held_out)
    within: NDArray[np.bool_] = mean <= mean[best] + error[best]
    within[best] = True
    return within
