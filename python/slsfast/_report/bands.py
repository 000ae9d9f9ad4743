"""The uncertainty of linear combinations of the coefficients, and so of predictions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.warnings import warn
from .._inputs.batch import Batch
from .._model import Model
from . import inference
from .spectrum import Spectrum

_Floats = NDArray[np.float64]


def combination_errors(cov: _Floats, rows: int, multiply: Callable[[_Floats], _Floats]) -> _Floats:
    """√(xᵀ·cov·x) for each row x of a matrix that is known only by its products with vectors.

    It is NaN where x involves a coefficient whose variance is NaN, or rounding hides the answer.
    """
    known = ~np.isnan(np.diagonal(cov))
    spectrum = Spectrum.of(cov[np.ix_(known, known)])
    variance, length = np.zeros(rows), np.zeros(rows)
    for value, vector in zip(spectrum.values, spectrum.vectors.T, strict=True):
        direction = np.zeros(len(cov))
        direction[known] = vector * spectrum.deviations
        squares = multiply(direction) ** 2
        variance += value * squares
        length += squares
    variance[variance < spectrum.noise * length] = np.nan
    for index in np.flatnonzero(~known).tolist():
        variance[multiply(np.eye(1, len(cov), index)[0]) != 0] = np.nan
    return np.sqrt(variance)


def held_fixed(fit: Model) -> _Floats:
    """The covariance, with 0 for what the model leaves out: aliased columns, or the intercept."""
    cov = inference.covariance(fit).copy()
    absent = [index + 1 for index in fit.aliased] + [0] * (not fit._fit_intercept)
    cov[absent, :] = cov[:, absent] = 0.0
    return cov


def predict_interval(fit: Model, batch: Batch, level: float) -> _Floats:
    """The Wald interval of each row's η, carried through the link."""
    if fit.coef.ndim == 2:
        raise ValueError("predict_interval needs one linear predictor, so not a multinomial fit.")
    cov, quantile = held_fixed(fit), inference.quantile(fit, level)
    eta = fit._predict_batch(batch, "link")
    table, native = fit._setup().table(batch, with_offset=False), fit._native_family()

    def multiply(direction: _Floats) -> _Floats:
        return _core.predict(table, _core.Coefficients(direction[1:], direction[:1]), native, True)

    errors = combination_errors(cov, len(eta), multiply)
    low, high = native.traits.domain
    errors[(eta < low) | (eta > high)] = np.nan
    errors[eta == -np.inf] = 0.0  # With no exposure, the mean is certainly 0.
    if count := int(np.sum(np.isnan(errors) & ~np.isnan(eta))):
        warn(
            f"The interval is NaN for {count:,} of {len(eta):,} rows. Such a row depends on a "
            "coefficient with no standard error, has an η that the link does not allow, or loses "
            "its variance to rounding, which centring the columns would mend."
        )
    ends = np.clip(eta[:, None] + quantile * errors[:, None] * [-1.0, 1.0], low, high)
    means = fit.family._predictor().mean(ends.ravel())[0].reshape(ends.shape)
    return np.where(np.isnan(ends), np.nan, np.sort(means, axis=1))
