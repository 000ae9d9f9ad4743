"""Standard errors, tests and intervals.

Arrays here have the intercept first: shape (p + 1,), or (K, p + 1) for multinomial.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import check_number
from .._model import Model

_Floats = NDArray[np.float64]
INTERCEPT = "Intercept"


class Test(NamedTuple):
    """The outcome of a test. `df` is the number of coefficients that were tested."""

    statistic: float
    df: int
    p_value: float


def estimates(fit: Model) -> _Floats:
    return np.concatenate([np.asarray(fit.intercept)[..., None], fit.coef], axis=-1)


def covariance(fit: Model) -> _Floats:
    if fit.cov is None:
        raise ValueError(
            "This fit has no standard errors. They need a converged, unpenalised fit with "
            "cov='classical', 'HC0', 'HC1' or 'cluster'."
        )
    return fit.cov


def standard_errors(fit: Model) -> _Floats:
    """NaN where a coefficient is not estimated, as in the first class of a multinomial fit."""
    errors: _Floats = np.sqrt(np.maximum(np.diagonal(covariance(fit)), 0.0))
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


def upper_tail(chi_square: float, df: int, residual_df: float | None = None) -> float:
    """The p-value from the χ² distribution or, given `residual_df`, that of χ²/df from F."""
    from scipy import special

    if residual_df is None:
        return float(special.chdtrc(df, chi_square))
    return float(special.fdtrc(df, residual_df, chi_square / df))


def check_level(level: float) -> None:
    if not 0.0 < check_number("level", level) < 1.0:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level}.")


def quantile(fit: Model, level: float) -> float:
    """How many standard errors an interval reaches to each side."""
    from scipy import special

    check_level(level)
    upper = (1.0 + level) / 2.0
    return float(special.stdtrit(fit._df_residual, upper) if uses_t(fit) else special.ndtri(upper))


def intervals(fit: Model, level: float) -> _Floats:
    """Wald intervals, with the two ends on a last axis."""
    centre, half = estimates(fit), quantile(fit, level) * standard_errors(fit)
    return np.stack([centre - half, centre + half], axis=-1)
