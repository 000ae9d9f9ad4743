"""Standard errors, tests, intervals and AIC.

Arrays here have the intercept first: shape (p + 1,), or (K, p + 1) for multinomial.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import check_number

if TYPE_CHECKING:
    from . import _core
    from ._result import Fit
    from .families import Family

_Floats = NDArray[np.float64]


def estimates(fit: Fit) -> _Floats:
    return np.concatenate([np.asarray(fit.intercept)[..., None], fit.coef], axis=-1)


def standard_errors(fit: Fit) -> _Floats:
    """NaN where a coefficient is not estimated, as in the first class of a multinomial fit."""
    if fit.cov is None:
        raise ValueError(
            "This fit has no standard errors. They need a converged, unpenalised fit with "
            "cov='classical', 'HC0', 'HC1' or 'cluster'."
        )
    errors: _Floats = np.sqrt(np.maximum(np.diagonal(fit.cov), 0.0))
    if fit.coef.ndim == 1:
        return errors
    width = fit.coef.shape[1] + 1
    return np.concatenate([np.full(width, np.nan), errors]).reshape(-1, width)


def uses_t(fit: Fit) -> bool:
    """Whether the statistics follow Student's t, rather than the normal distribution."""
    return fit._cov_type == "classical" and fit._estimates_dispersion


def statistics(fit: Fit) -> _Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return estimates(fit) / standard_errors(fit)


def p_values(fit: Fit) -> _Floats:
    from scipy import special

    lower = -np.abs(statistics(fit))
    tail = special.stdtr(fit._df_residual, lower) if uses_t(fit) else special.ndtr(lower)
    return np.asarray(2.0 * tail)


def intervals(fit: Fit, level: float) -> _Floats:
    """Wald intervals, with the two ends on a last axis."""
    from scipy import special

    if not 0.0 < check_number("level", level) < 1.0:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level}.")
    upper = (1.0 + level) / 2.0
    quantile = special.stdtrit(fit._df_residual, upper) if uses_t(fit) else special.ndtri(upper)
    centre, half = estimates(fit), float(quantile) * standard_errors(fit)
    return np.stack([centre - half, centre + half], axis=-1)


def log_likelihood(
    result: _core.Result,
    family: Family,
    estimates_dispersion: bool,
    weight_type: str,
    rows: tuple[NDArray[Any], NDArray[Any]] | None,
) -> float | None:
    """As statsmodels defines it, or None where there is no closed form.

    A dispersion with variance weights needs `rows`, which is y and those weights.
    """
    deviance, saturated, dispersion = result.deviance, result.saturated, result.dispersion
    if deviance is None or not family._likelihood:
        return None
    if not estimates_dispersion:
        return None if saturated is None else saturated - deviance / 2
    if weight_type == "variance" and rows is None:
        return None
    if rows is not None:
        kept = rows[1] > 0
        y, weights = (np.asarray(vector[kept], dtype=np.float64) for vector in rows)
    if family.name == "gaussian":
        if deviance <= 0:
            return math.inf
        count = result.sum_weight if rows is None else result.n_obs
        value = -count / 2 * (1 + math.log(2 * math.pi * deviance / count))
        return value if rows is None else value + float(np.log(weights).sum()) / 2
    is_gamma = family.name == "gamma" or getattr(family, "power", None) == 2
    if not is_gamma or saturated is None or dispersion is None or not 0 < dispersion < math.inf:
        return None
    # At μ = y, a gamma density of shape a is a·log a − a − log Γ(a) − log y.
    if rows is None:
        shape = 1 / dispersion
        constant = shape * math.log(shape) - shape - math.lgamma(shape)
        peak = result.sum_weight * (constant + 1) + saturated
    else:
        from scipy.special import gammaln

        shapes = weights / dispersion
        peak = float(np.sum(shapes * np.log(shapes) - shapes - gammaln(shapes) - np.log(y)))
    return peak - deviance / (2 * dispersion)
