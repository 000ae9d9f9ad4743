"""Residuals, from the linear predictor and the family's loss."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._inputs import read_bounded
from .._inputs.batch import Batch
from .._model import Model

if TYPE_CHECKING:
    from ..families import Family

_Floats = NDArray[np.float64]
KINDS = ("deviance", "pearson", "response")


def residuals(fit: Model, batch: Batch, kind: str) -> _Floats:
    """Deviance and Pearson residuals are scaled by √weight, so their squares sum to the total."""
    predictors = batch._replace(y=None, failures=None, sample_weight=None)
    eta = fit._predict_batch(predictors, "link")
    y, weights, _, idle = fit._setup().vectors(batch)
    response = read_bounded("y", y, len(eta), *fit._native_family().traits.response)
    unknown = batch.dropped
    if batch.absorb is not None:  # The rows of a dropped level have no prediction.
        unknown = np.isnan(eta)
        idle = unknown if idle is None else idle | unknown
    active = slice(None) if idle is None else ~idle
    if eta.ndim == 2:
        values = _multinomial(eta[active], response[active].astype(np.intp), kind)
    else:
        values = _one_predictor(fit.family, eta[active], response[active], kind)
    if weights is not None:
        roots = np.sqrt(read_bounded("sample_weight", weights, len(eta), lower=0.0))[active]
        if kind != "response":
            values *= roots if values.ndim == 1 else roots[:, None]
    if idle is None:
        return values
    every_row = np.zeros((len(eta), *values.shape[1:]))
    every_row[active] = values
    if unknown is not None:
        every_row[unknown] = np.nan
    return every_row


def _one_predictor(family: Family, eta: _Floats, y: _Floats, kind: str) -> _Floats:
    if kind != "deviance" and not family._has_mean:
        raise ValueError(f"The {family.name} loss has no mean, so it has no {kind} residuals.")
    if kind == "response":
        return y - family._predictor().mean(eta)[0]
    native = family._native()
    loss, gradient, _, information = native.loss(eta, y)
    low, high = native.traits.domain
    gradient[(eta <= low) | (eta >= high)] = np.nan  # The mean has no variance there.
    if native.traits.decreasing:
        gradient = -gradient
    if kind == "pearson":
        # The gradient is −(y − μ)·μ'/V and the information μ'²/V, which leaves (y − μ)/√V.
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(gradient == 0, 0.0, -gradient / np.sqrt(information))
    if not family._has_deviance or (loss < -1e-8).any():
        raise ValueError(
            f"The {family.name} loss is not a deviance for this y, so there are no deviance "
            "residuals. Use kind='pearson' or 'response'."
        )
    sizes = np.sqrt(2 * np.maximum(loss, 0.0))
    return np.asarray(np.where(np.isnan(gradient), np.nan, np.copysign(sizes, -gradient)))


def _multinomial(eta: _Floats, y: NDArray[np.intp], kind: str) -> _Floats:
    from scipy.special import log_softmax

    log_probabilities = log_softmax(eta, axis=1)
    observed = np.arange(len(y)), y
    if kind == "deviance":
        return np.asarray(np.sqrt(-2 * log_probabilities[observed]))
    values: _Floats = -np.exp(log_probabilities / (2 if kind == "pearson" else 1))
    values[observed] += np.exp(-log_probabilities[observed] / 2) if kind == "pearson" else 1.0
    return values
