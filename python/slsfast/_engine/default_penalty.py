"""The estimators' default penalty, and a warning for when it is not as small as it looks."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core, _inputs
from .._base.warnings import warn
from .._inputs.arrays import is_sparse
from .._inputs.columns import as_frame
from .._model import Model, count_slopes
from .options import Options

if TYPE_CHECKING:
    from numpy.typing import NDArray


DEFAULT_ALPHA = 1e-6
_FEWEST_SAMPLE_ROWS = 1000
_SAMPLE_ROWS_PER_COLUMN = 5
_DOUBT = 0.2  # Standard errors. A sample would have to overstate the curvature 25 times.
_LEAST_NOISE = 1e-6  # Of the null deviance. An exact fit has standard errors of 0.


def warn_if_moved(fit: Model, X: Any, y: Any, sample_weight: Any, n_threads: int | None) -> None:
    """Warn if the penalty has moved a well-posed fit by more than a standard error.

    Each test is dearer than the one before, and the first reads only a sample of the rows.
    """
    if not (fit.converged and fit.coef.size and fit._native_family().traits.has_minimum):
        return
    weights = None if sample_weight is None else _inputs.read_vector("sample_weight", sample_weight)
    size = max(_FEWEST_SAMPLE_ROWS, _SAMPLE_ROWS_PER_COLUMN * fit.coef.shape[-1])
    rows = np.sort(np.random.default_rng(0).choice(len(y), min(size, len(y)), replace=False))
    options = Options(fit_intercept=fit._fit_intercept, n_threads=n_threads)
    sample = _take(X, rows), y[rows], None if weights is None else weights[rows]
    if _shift(fit, *sample, options, share=len(rows) / len(y)) < _DOUBT:
        return
    table, family = fit._table(X, y, weights), fit._native_family()
    try:
        distance = _core.check(table, family, fit._coefficients(), options.native())
        # That distance includes the error of SLS or of a loose tol, which the shift does not.
        if distance <= 1 or _shift(fit, X, y, weights, options) <= 1:
            return
        unpenalised = _core.fit(table, family, options.native())
    except ValueError:  # No more rows than coefficients, which is what the penalty is for.
        return
    if unpenalised.converged:
        warn(
            f"The default penalty, alpha={DEFAULT_ALPHA:g}, has moved this fit by more than a "
            "standard error, as it can when a column or y has a tiny scale or columns are nearly "
            "collinear. Pass alpha=0 for the maximum-likelihood fit, or rescale the data, or pass "
            f"alpha={DEFAULT_ALPHA:g} to keep this fit without the warning."
        )


def _take(X: Any, rows: NDArray[np.int64]) -> Any:
    if isinstance(X, np.ndarray) or is_sparse(X):
        return X[rows]
    return as_frame("X", X)[rows].to_native()


def _shift(
    fit: Model, X: Any, y: Any, weights: NDArray[Any] | None, options: Options, share: float = 1.0
) -> float:
    """√(gᵀH⁻¹g / dispersion), for the penalty's gradient g and the unpenalised Hessian H.

    H is estimated from these rows, a `share` of all. It is infinite if they cannot tell.
    """
    weights = np.ones(len(y)) if weights is None else weights
    curvature, pearson = _row_terms(fit, X, y, options.n_threads or 0)
    with np.errstate(all="ignore"):
        dispersion = np.nansum(weights * pearson) / np.count_nonzero(weights)
    # As in the stopping rule, the smaller of the family's own and the Pearson statistic per row.
    dispersion = min(dispersion, fit.dispersion or math.inf)
    total = _total_weight(fit)
    dispersion = max(dispersion, _LEAST_NOISE * (fit.null_deviance or 0.0) / max(total, fit.n_obs))
    # The covariance of a weighted least-squares fit, to any y, is its dispersion times H⁻¹.
    noise = np.random.default_rng(0).standard_normal(len(y))
    table = _inputs.make_table(
        fit._reader(False).read({"X": X}).X, fit._layout, noise, weights * curvature / share
    )
    native = replace(options, cov="classical", weight_type="variance").native()
    try:
        squares = _core.fit(table, _core.make_family("gaussian"), native)
    except ValueError:
        return math.inf
    if not (squares.cov.size and squares.dispersion and dispersion > 0):
        return math.inf
    if squares.aliased and share < 1:
        return math.inf
    side = fit.coef.shape[-1] + 1
    inverse = np.nan_to_num(squares.cov.reshape(side, side)[1:, 1:]) / squares.dispersion
    coef = np.atleast_2d(fit.coef)
    slope = (1 - fit._l1_ratio) * coef + fit._l1_ratio * np.copysign(1.0, coef)
    gradient = total * fit._alpha * slope
    return math.sqrt(abs(np.einsum("ki,ij,kj", gradient, inverse, gradient)) / dispersion)


def _total_weight(fit: Model) -> float:
    intercepts = max(len(np.atleast_2d(fit.coef)) - 1, 1) * fit._fit_intercept
    return fit._df_residual + count_slopes(fit.coef, fit.aliased) + intercepts


def _row_terms(fit: Model, X: Any, y: Any, n_threads: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Each row's curvature and squared Pearson residual, before weighting."""
    if fit.coef.ndim == 2:  # The least probability bounds the softmax's curvature from below.
        return fit._predict(X, None, "mean", "error", n_threads).min(axis=1), np.ones(len(y))
    eta = fit._predict(X, None, "link", "error", n_threads)
    response = _inputs.encode_response(y, fit.family, fit.classes).astype(np.float64)
    _, gradient, _, information = fit._native_family().loss(eta, response)
    with np.errstate(all="ignore"):
        return np.maximum(information, 0.0), gradient**2 / information
