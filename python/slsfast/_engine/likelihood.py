"""A fit's log-likelihood, for its AIC."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from .. import _core
    from ..families import Family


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
        # statsmodels maximises over the variance only under the identity link.
        variance = deviance / count if getattr(family, "link", "") == "identity" else dispersion
        if not variance:
            return None
        value = -(deviance / variance + count * math.log(2 * math.pi * variance)) / 2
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
