"""The steps before and after the core, which fits, paths, conversions and streams share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _core, _inputs
from ._inference import count_slopes
from ._likelihood import log_likelihood
from ._result import Fit, unpack
from ._warnings import warn_about

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ._options import Options
    from .families import Family


class Model(NamedTuple):
    """What is being fitted, as learnt from the arguments before the core runs."""

    family: Family
    layout: _inputs.Layout
    classes: NDArray[Any] | None
    has_offset: bool
    has_weights: bool = False
    # y and the weights, where the AIC needs more of them than the core's sums.
    rows: tuple[NDArray[Any], NDArray[Any]] | None = None

    def native_family(self) -> _core.Family:
        return self.family._native_for(self.classes)


def prepare(
    X: Any,
    y: Any,
    family: Family,
    options: Options,
    sample_weight: Any = None,
    offset: Any = None,
    clusters: Any = None,
) -> tuple[_core.Table, Model]:
    """Learn the layout and the classes from data in memory, and make the core's view of them."""
    options.check_against(family, clusters is not None)
    _inputs.check_indexes(X=X, y=y, sample_weight=sample_weight, offset=offset, clusters=clusters)
    X = _inputs.read_predictors(X)
    layout = _inputs.learn_layout(X, options.drop_first)
    y = _inputs.read_column("y", y)
    classes = _inputs.learn_classes(y, family)
    y = _inputs.encode_response(y, family, classes)
    rows = None
    if sample_weight is not None:
        sample_weight = _inputs.read_vector("sample_weight", sample_weight)
        rows = (y, sample_weight) if options.weight_type == "variance" else None
    if clusters is not None:
        clusters = _inputs.encode_clusters(clusters)
    table = _inputs.make_table(X, layout, y, sample_weight, offset, clusters)
    return table, Model(
        family, layout, classes, offset is not None, sample_weight is not None, rows
    )


def finish(
    result: _core.Result,
    model: Model,
    native_family: _core.Family,
    options: Options,
    *,
    warn: bool = True,
) -> Fit:
    """Turn the core's result into a Fit, and issue its warnings."""
    intercept, coef = unpack(result)
    aliased = result.aliased
    predictors = len(coef) - 1 if coef.ndim == 2 else 1
    rank = count_slopes(coef, aliased) + predictors * options.fit_intercept
    weight_type = options.weight_type if model.has_weights else "frequency"
    count = result.n_obs if options.weight_type == "variance" else result.sum_weight
    estimates_dispersion = native_family.traits.estimates_dispersion
    likelihood = None
    if not options.alpha:
        likelihood = log_likelihood(
            result, model.family, estimates_dispersion, weight_type, model.rows
        )
    cov = None
    if options.cov is not None and result.cov.size:
        cov = np.array(result.cov).reshape(-1, predictors * (coef.shape[-1] + 1))
    fitted = Fit(
        family=model.family,
        method=options.method,
        coef=coef,
        intercept=intercept,
        classes=model.classes,
        n_obs=round(result.n_obs),
        deviance=result.deviance,
        null_deviance=result.null_deviance,
        scale=result.scale,
        converged=result.converged,
        n_iter=result.n_iter,
        n_passes=result.n_passes,
        mle_distance=result.mle_distance,
        aliased=aliased,
        separated=[index for index in result.separated if index >= 0],
        cov=cov,
        dispersion=result.dispersion,
        aic=None if likelihood is None else 2 * (rank - likelihood),
        _layout=model.layout,
        _fit_intercept=options.fit_intercept,
        _alpha=options.alpha,
        _l1_ratio=options.l1_ratio,
        _has_offset=model.has_offset,
        _has_weights=model.has_weights,
        _intercept_separated=-1 in result.separated,
        _cov_type=None if cov is None else options.cov,
        _df_residual=count - rank,
        _trace=result,
    )
    if warn:
        warn_about(fitted, options, result.no_root)
    return fitted
