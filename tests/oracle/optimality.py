"""The conditions that a penalised optimum must meet, in NumPy and from the definitions alone.

This judges tight fits of well-scaled problems. `penalised` measures a distance in standard errors,
which suits any scale, but it cannot see a gain below the rounding of the objective.
"""

import numpy as np

from .losses import row_terms
from .model import Problem


def _slopes(problem, eta):
    """Each row's derivative of the loss in η. A multinomial one has a row for each class."""
    if problem.family != "multinomial":
        return row_terms(problem, eta[:, None])[1][:, 0]
    later = row_terms(problem, eta[:, 1:] - eta[:, :1])[1].T
    return np.vstack([-later.sum(axis=0), later])


def deviations(X, weights=None):
    centred = X - np.average(X, axis=0, weights=weights)
    return np.sqrt(np.average(centred**2, axis=0, weights=weights))


def violation(
    fit,
    X,
    y,
    family,
    *,
    alpha=0.0,
    l1_ratio=0.0,
    standardize=False,
    penalty_weights=1.0,
    penalty_groups=None,
    bounds=(-np.inf, np.inf),
    sample_weight=None,
    offset=0.0,
    fit_intercept=True,
):
    """How far one proximal gradient step moves the standardised coefficients: 0 at the optimum."""
    weights = np.ones(len(y)) if sample_weight is None else sample_weight
    eta = X @ fit.coef.T + fit.intercept + offset
    slopes = _slopes(Problem(X, y, family), eta) * weights / weights.sum()
    spread = deviations(X, weights)
    scale = spread if standardize else np.ones(X.shape[1])
    coef = fit.coef * scale
    gradient = slopes @ X / scale + alpha * (1 - l1_ratio) * penalty_weights * coef
    moved, threshold = coef - gradient, alpha * l1_ratio * penalty_weights
    if penalty_groups is None:
        sizes = np.abs(moved)
    else:
        same = np.equal.outer(penalty_groups, penalty_groups)
        sizes, threshold = np.sqrt(same @ moved**2), threshold * np.sqrt(same.sum(axis=1))
    shrunk = moved * np.maximum(0, 1 - threshold / np.maximum(sizes, 1e-300))
    step = np.clip(shrunk, bounds[0] * scale, bounds[1] * scale) - coef
    return max(np.abs(step).max(), np.abs(slopes.sum(axis=-1)).max() * fit_intercept)
