"""The conditions that a penalised optimum must meet, in NumPy and from the definitions alone."""

import numpy as np
from scipy.special import expit, softmax

_SLOPES = {
    "gaussian": lambda eta, y: eta - y,
    "logistic": lambda eta, y: expit(eta) - y,
    "poisson": lambda eta, y: np.exp(eta) - y,
    "gamma": lambda eta, y: 1 - y * np.exp(-eta),
    "squared_hinge": lambda eta, y: -2 * (2 * y - 1) * np.maximum(0, 1 - (2 * y - 1) * eta),
    "multinomial": lambda eta, y: softmax(eta, axis=1) - np.eye(eta.shape[1])[y.astype(int)],
}


def draw(family, eta, rng):
    """A response whose linear predictor is `eta`."""
    if family == "multinomial":
        return (np.outer(eta, [-1, 0, 1]) + rng.gumbel(size=(len(eta), 3))).argmax(axis=1)
    if family in ("logistic", "squared_hinge"):
        return (rng.random(len(eta)) < expit(eta)).astype(float)
    if family == "gamma":
        return rng.gamma(3, np.exp(eta) / 3)
    return rng.poisson(np.exp(eta)) if family == "poisson" else eta + rng.normal(size=len(eta))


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
    slopes = _SLOPES[family](X @ fit.coef.T + fit.intercept + offset, y).T * weights / weights.sum()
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
