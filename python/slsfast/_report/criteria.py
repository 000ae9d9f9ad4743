"""The log-likelihood and the BIC. Both follow from the AIC, which every model file holds."""

from __future__ import annotations

import math

from .._model import Model


def loglik(fit: Model) -> float | None:
    return None if fit.aic is None else _parameters(fit) - fit.aic / 2


def bic(fit: Model) -> float | None:
    if fit.aic is None or not fit._observations > 0:
        return None
    return fit.aic + _parameters(fit) * (math.log(fit._observations) - 2)


def _parameters(fit: Model) -> int:
    """An estimated size counts, as in MASS. A dispersion does not, as in statsmodels."""
    return fit._rank + fit._estimated_size
