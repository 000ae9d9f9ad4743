"""Standard errors, tests and intervals.

Arrays here have the intercept first: shape (p + 1,), or (K, p + 1) for multinomial.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import check_number
from .._model import Model

_Floats = NDArray[np.float64]


def estimates(fit: Model) -> _Floats:
    return np.concatenate([np.asarray(fit.intercept)[..., None], fit.coef], axis=-1)


def standard_errors(fit: Model) -> _Floats:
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


def uses_t(fit: Model) -> bool:
    """Whether the statistics follow Student's t, rather than the normal distribution."""
    return fit._cov_type == "classical" and fit._estimates_dispersion


def statistics(fit: Model) -> _Floats:
    with np.errstate(divide="ignore", invalid="ignore"):
        return estimates(fit) / standard_errors(fit)


def p_values(fit: Model) -> _Floats:
    from scipy import special

    lower = -np.abs(statistics(fit))
    tail = special.stdtr(fit._df_residual, lower) if uses_t(fit) else special.ndtr(lower)
    return np.asarray(2.0 * tail)


def intervals(fit: Model, level: float) -> _Floats:
    """Wald intervals, with the two ends on a last axis."""
    from scipy import special

    if not 0.0 < check_number("level", level) < 1.0:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level}.")
    upper = (1.0 + level) / 2.0
    quantile = special.stdtrit(fit._df_residual, upper) if uses_t(fit) else special.ndtri(upper)
    centre, half = estimates(fit), float(quantile) * standard_errors(fit)
    return np.stack([centre - half, centre + half], axis=-1)
