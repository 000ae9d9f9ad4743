"""The core's result as a Model."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._model import Model, Setup, count_slopes, unpack
from .likelihood import log_likelihood
from .options import Options
from .outcomes import warn_about, warn_about_statistics


def finish(
    result: _core.Result,
    setup: Setup,
    native_family: _core.Family,
    options: Options,
    *,
    warn: bool = True,
) -> Model:
    """Turn the core's result into a Model, and issue its warnings."""
    intercept, coef = unpack(result)
    # Each read of the result is a call into the core, so none is made twice.
    aliased, separated, size = result.aliased, result.separated, result.size
    n_obs, deviance = result.n_obs, result.deviance
    predictors = len(coef) - 1 if coef.ndim == 2 else 1
    # Absorbed effects take the intercept's place.
    fit_intercept = options.fit_intercept and setup.absorbed is None
    rank = count_slopes(coef, aliased) + predictors * fit_intercept + result.n_effects
    weight_type = (setup.has_weights and options.weight_type) or "frequency"
    count = n_obs if options.weight_type == "variance" else result.sum_weight
    estimates_dispersion = native_family.traits.estimates_dispersion
    likelihood = None
    if not options.alpha:
        likelihood = log_likelihood(
            result, setup.family, estimates_dispersion, weight_type, setup.rows
        )
    if setup.trials is not None:
        count = setup.trials.observations
        likelihood = None if likelihood is None else likelihood + setup.trials.log_choices
    elif weight_type == "variance" and likelihood is not None:
        likelihood += result.log_choices
    cov = None
    if options.cov is not None and result.cov.size:
        cov = np.array(result.cov).reshape(-1, predictors * (coef.shape[-1] + 1))
    if setup.terms is not None:
        setup.terms.forget_code_in_response()
    fitted = Model(
        family=setup.family if size is None else setup.family._with_size(size),  # type: ignore[attr-defined]
        method=options.method,
        coef=coef,
        intercept=intercept,
        classes=setup.classes,
        n_obs=round(n_obs),
        deviance=deviance,
        null_deviance=result.null_deviance,
        scale=result.scale,
        converged=result.converged,
        n_iter=result.n_iter,
        n_passes=result.n_passes,
        mle_distance=result.mle_distance,
        aliased=aliased,
        separated=[index for index in separated if index >= 0],
        cov=cov,
        dispersion=result.dispersion,
        aic=None if likelihood is None else 2 * (rank + (size is not None) - likelihood),
        n_dropped=setup.n_dropped,
        _missing=setup.missing,
        _has_exposure=setup.has_exposure,
        _exposure=setup.exposure,
        _layout=setup.layout,
        _fit_intercept=fit_intercept,
        _absorbed=setup.absorbed,
        _alpha=options.alpha,
        _l1_ratio=options.l1_ratio,
        _penalty=setup.penalty,
        _has_offset=setup.has_offset,
        _has_weights=setup.has_weights,
        _intercept_separated=-1 in separated,
        _cov_type=None if cov is None else options.cov,
        _df_residual=count - rank,
        _estimated_size=size is not None,
        _response_sum=None if deviance is None else result.sum_response,
        _trace=result,
        _transformer=setup.terms,
    )
    if warn:
        warn_about(fitted, options, result.no_root, result.on_boundary)
        warn_about_statistics(fitted, options, result)
    return fitted
