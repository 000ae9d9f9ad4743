"""`fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from . import _core
from ._inputs import is_dask, is_streamed
from ._model import finish, prepare
from ._options import Options
from ._progress import ProgressBar
from ._result import Fit
from .families import Family
from .families._builtin import resolve_family

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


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
    if is_dask(X):
        from . import _streams

        return _streams.fit(
            X, y, family, options, sample_weight=sample_weight, offset=offset, clusters=clusters
        )
    if is_streamed(X):
        raise TypeError(
            f"fit takes X in memory or as a Dask collection, but this {type(X).__name__} looks "
            "like batches or a path. Use fit_batches for batches, and fit_parquet for Parquet."
        )
    table, model = prepare(X, y, family, options, sample_weight, offset, clusters)
    native_family = model.native_family()
    native = options.native(model.layout, model.classes)
    with ProgressBar(options.progress) as native.progress:
        result = _core.fit(table, native_family, native)
    return finish(result, model, native_family, options)
