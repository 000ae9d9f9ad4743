"""`fit`, and the steps before and after the core that it shares with paths and streams."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from . import _core, _inputs
from ._inference import log_likelihood
from ._options import Options
from ._progress import ProgressBar
from ._result import Fit, is_streamed, unpack
from ._warnings import warn_about
from .families import Family, resolve_family

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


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
        if self.classes is not None and self.family.name == "multinomial":
            return self.family._native(len(self.classes))
        return self.family._native()


def fit(
    X: Any,
    y: Any,
    family: str | Family,
    *,
    method: str = "auto",
    fit_intercept: bool = True,
    sample_weight: Any = None,
    offset: Any = None,
    alpha: float = 0.0,
    l1_ratio: float = 0.0,
    tol: float = 0.01,
    max_iter: int | None = None,
    subsample: int | str = "auto",
    root: str = "halley",
    scale_rule: str | None = None,
    init: str | ArrayLike | Fit | None = None,
    drop_first: bool = True,
    cov: str | None = None,
    clusters: Any = None,
    weight_type: str = "frequency",
    random_state: int = 0,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit a generalized linear model. An option that the method cannot honour is an error.

    Args:
        X: An array, a pandas, Polars or Arrow frame, a SciPy sparse matrix or a Dask collection,
            with no column for the intercept. Categorical and text columns become factors.
        y: One value a row. Binary families take two labels, of which the later is the positive
            one, or proportions; multinomial takes any labels.
        family: A name such as "gaussian", "logistic" or "poisson", or one of `slsfast.families`.
        method: "auto" is scaled least squares (SLS) refined to the optimum, and "sls" the SLS
            estimate alone. The baselines are "newton", "newton-stein", "bfgs", "lbfgs", "gd"
            and "agd".
        fit_intercept: Whether to fit an intercept, which is never penalised.
        sample_weight: One weight a row, none negative.
        offset: One value a row, added to the linear predictor.
        alpha: Adds `alpha·(l1_ratio·‖β‖₁ + (1 − l1_ratio)·‖β‖²/2)` to the weighted mean loss,
            in X's own units.
        l1_ratio: 0 for ridge, 1 for the lasso.
        tol: The distance to the optimum at which to stop, in standard errors.
        max_iter: The most iterations; by default chosen by the method.
        subsample: Rows for the Gram matrix: "auto", "all" or a count.
        root: How the SLS scale is found: "halley" or "newton".
        scale_rule: "stein", the default for "sls", or "likelihood".
        init: "sls", "ols", "random", "zeros", an array of coefficients or an earlier Fit.
        drop_first: Whether to leave out each categorical column's first level.
        cov: "classical", "HC0", "HC1" or "cluster", for standard errors. It costs one more pass.
        clusters: One label a row, for `cov="cluster"`.
        weight_type: "frequency" if a weight counts rows, "variance" if it is a precision.
        random_state: Seeds the subsample. The same call gives the same bits.
        n_threads: By default, all that the process may use.
        progress: By default a bar appears on a terminal or in a notebook once a fit is slow.
    """
    options = Options(
        method=method,
        fit_intercept=fit_intercept,
        alpha=alpha,
        l1_ratio=l1_ratio,
        tol=tol,
        max_iter=max_iter,
        subsample=subsample,
        root=root,
        scale_rule=scale_rule,
        init=init,
        drop_first=drop_first,
        cov=cov,
        weight_type=weight_type,
        random_state=random_state,
        n_threads=n_threads,
        progress=progress,
    )
    family = resolve_family(family)
    if is_streamed(X):
        from . import _streams

        return _streams.fit(
            X, y, family, options, sample_weight=sample_weight, offset=offset, clusters=clusters
        )
    table, model = prepare(X, y, family, options, sample_weight, offset, clusters)
    native_family = model.native_family()
    native = options.native(model.layout, model.classes)
    with ProgressBar(options.progress) as native.progress:
        result = _core.fit(table, native_family, native)
    return finish(result, model, native_family, options)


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
    rank = predictors * (coef.shape[-1] - len(aliased) + options.fit_intercept)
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
        separated=result.separated,
        cov=cov,
        dispersion=result.dispersion,
        aic=None if likelihood is None else 2 * (rank - likelihood),
        _layout=model.layout,
        _fit_intercept=options.fit_intercept,
        _alpha=options.alpha,
        _l1_ratio=options.l1_ratio,
        _has_offset=model.has_offset,
        _cov_type=None if cov is None else options.cov,
        _estimates_dispersion=estimates_dispersion,
        _df_residual=count - rank,
        _trace=result,
    )
    if warn:
        warn_about(fitted, options, result.no_root)
    return fitted
