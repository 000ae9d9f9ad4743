"""`fit`, `fit_batches` and `fit_parquet`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

from .._base.arguments import refuse_formula
from .._base.keywords import check_keywords, explain_keywords
from .._engine import fitting
from .._engine.options import KEYWORDS, Options
from .._inputs import is_dask, is_streamed
from .._inputs.absorbed import in_memory_error
from .._inputs.batch import VECTORS
from .._inputs.named import split_tables
from .._inputs.reader import Reader
from .._inputs.streamed import is_path
from .._sources.opening import open_batches, open_source
from .._sources.parquet import ParquetFiles, ParquetSource
from .._sources.parquet_listing import Paths
from ..families import Family
from ..families._builtin import resolve_family
from .result import Fit, as_fit

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@explain_keywords
def fit(
    X: Any,
    y: Any,
    family: str | Family,
    *,
    method: str = "auto",
    fit_intercept: bool = True,
    sample_weight: Any = None,
    offset: Any = None,
    exposure: Any = None,
    absorb: Any = None,
    missing: str = "error",
    alpha: float = 0.0,
    l1_ratio: float = 0.0,
    standardize: bool = False,
    penalty_weights: Any = None,
    penalty_groups: Any = False,
    bounds: Any = None,
    tol: float = 0.01,
    max_iter: int | None = None,
    subsample: int | str = "auto",
    root: str = "halley",
    scale_rule: str | None = None,
    init: str | ArrayLike | Fit | None = None,
    drop_first: bool = True,
    cov: str | None = None,
    clusters: Any = None,
    weight_type: str | None = None,
    random_state: int = 0,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Fit a generalized linear model. An option that the method cannot honour is an error.

    Args:
        X: An array, a pandas, Polars or Arrow frame, a SciPy sparse matrix or a Dask collection,
            with no column for the intercept. Categorical and text columns become factors.
        y: One value a row. Binary families take two labels, of which the later is the positive
            one, or proportions; multinomial takes any labels. Two columns are successes and
            failures. With a frame, this and the other vectors may be the names of its columns,
            which are then not predictors.
        family: A name such as "gaussian", "logistic" or "poisson", or one of `slsfast.families`.
        method: "auto" is scaled least squares (SLS) refined to the optimum, and "sls" the SLS
            estimate alone. The baselines are "newton", "newton-stein", "bfgs", "lbfgs", "gd"
            and "agd".
        fit_intercept: Whether to fit an intercept, which is never penalised.
        sample_weight: One weight a row, none negative.
        offset: One value a row, added to the linear predictor.
        exposure: One value a row, by which the mean is multiplied. It needs a log link.
        absorb: Factors with one effect a level, which go in `effects` and have no standard error:
            column names, or a table of labels. A tuple of names has a level for each combination.
        missing: "error" refuses missing values, and "drop" leaves out their rows. "level" gives a
            predictor's missing values a coefficient of their own, such as `age[missing]`.
        alpha: Adds `alpha·(l1_ratio·‖β‖₁ + (1 − l1_ratio)·‖β‖²/2)` to the weighted mean loss,
            in X's own units unless `standardize` is set.
        l1_ratio: 0 for ridge, 1 for the lasso.
        standardize: Whether to penalise each coefficient times its column's weighted standard
            deviation. `coef` stays in X's units.
        penalty_weights: A factor on each coefficient's penalty, where 0 leaves it free: an array,
            or a dict from the names of features, columns or terms, with 1 for the rest.
        penalty_groups: True makes the lasso keep or drop each categorical column or term as a
            whole. Or one group label a coefficient.
        bounds: `(lower, upper)`, as numbers or arrays, or a dict from names to such pairs. None
            is no bound.
        tol: The distance to the optimum at which to stop, in standard errors.
        max_iter: The most iterations; by default chosen by the method.
        subsample: Rows for the Gram matrix: "auto", "all" or a count.
        root: How the SLS scale is found: "halley" or "newton".
        scale_rule: "stein", the default for "sls", or "likelihood".
        init: "sls", "ols", "random", "zeros", an array of coefficients or an earlier Fit.
        drop_first: Whether to leave out each categorical column's first level.
        cov: "classical", "HC0", "HC1" or "cluster", for standard errors. It costs one more pass.
        clusters: One label a row, for `cov="cluster"`. Two or three names, or a table of that many
            columns, cluster in several ways.
        weight_type: "frequency" if a weight counts rows, "variance" if it is a precision.
        random_state: Seeds the subsample. The same call gives the same bits.
        n_threads: By default, all that the process may use.
        progress: By default a bar appears on a terminal or in a notebook once a fit is slow.
    """
    refuse_formula("fit", X)
    options = Options(
        method=method,
        fit_intercept=fit_intercept,
        alpha=alpha,
        l1_ratio=l1_ratio,
        standardize=standardize,
        penalty_weights=penalty_weights,
        penalty_groups=penalty_groups,
        bounds=bounds,
        tol=tol,
        max_iter=max_iter,
        subsample=subsample,
        root=root,
        scale_rule=scale_rule,
        init=init,
        drop_first=drop_first,
        cov=cov,
        weight_type=weight_type,
        missing=missing,
        random_state=random_state,
        n_threads=n_threads,
        progress=progress,
    )
    family = resolve_family(family)
    if is_streamed(X) and not is_dask(X):
        raise TypeError(
            f"fit takes X in memory or as a Dask collection, but this {type(X).__name__} looks "
            "like batches or a path. Use fit_batches for batches, and fit_parquet for Parquet."
        )
    vectors = {
        "y": y,
        "sample_weight": sample_weight,
        "offset": offset,
        "exposure": exposure,
        "clusters": clusters,
        "absorb": absorb,
    }
    source = open_source(X, vectors, Reader(missing=options.missing), options.n_threads)
    return as_fit(fitting.fit(source, family, options))


def fit_batches(
    batches: Callable[[], Iterable[Any]] | Iterable[Any], family: str | Family, **options: Any
) -> Fit:
    """Fit a model to rows that come in batches, holding one batch at a time.

    Args:
        batches: A function that yields the same batches at every call, or a collection of them.
            A batch is a pair `(X, y)`, or a dict of `X`, `y` and any of `sample_weight`, `offset`,
            `exposure` and `clusters`. X is an array, a data frame or a sparse matrix.
        family: As for `slsfast.fit`.
        options: The keywords of `slsfast.fit`. The vectors, `y` among them, can only be the names
            of columns. With `y` named, a batch may be a bare frame.
    """
    refuse_formula("fit_batches", batches)
    if is_dask(batches) or is_path(batches):
        raise TypeError("Use slsfast.fit for a Dask collection, and fit_parquet for a path.")
    if hasattr(type(batches), "columns"):
        raise TypeError(
            f"batches is one {type(batches).__name__}. Pass a function that yields its parts, or "
            "use slsfast.fit for a frame in memory."
        )
    vectors = {name: options.pop(name, None) for name in VECTORS}
    check_keywords("fit_batches", options, (*KEYWORDS, *vectors))
    resolved, checked = resolve_family(family), Options(**options)
    source = open_batches(batches, vectors, Reader(missing=checked.missing), checked.n_threads)
    return as_fit(fitting.fit(source, resolved, checked))


def fit_parquet(
    path: Paths,
    family: str | Family,
    *,
    response: str | Sequence[str],
    columns: Sequence[str] | None = None,
    sample_weight: str | None = None,
    offset: str | None = None,
    exposure: str | None = None,
    clusters: str | Sequence[str] | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to Parquet files without loading them.

    Args:
        path: A file, a folder, a pattern such as `"sales/*.parquet"`, or a list of them.
            Subfolders named `key=value` add a categorical column.
        family: As for `slsfast.fit`.
        response, sample_weight, offset, exposure, clusters: The names of the columns that hold
            them. Two names as the response are successes and failures.
        columns: The predictors; by default all other columns. Only those named are read.
        options: The other keywords of `slsfast.fit`.
    """
    refuse_formula("fit_parquet", path)
    if options.pop("absorb", None) is not None:
        raise in_memory_error()
    vectors = {
        "y": response,
        "sample_weight": sample_weight,
        "offset": offset,
        "exposure": exposure,
        "clusters": clusters,
    }
    check_keywords("fit_parquet", options, (*KEYWORDS, *vectors.keys() - {"y"}))
    resolved, checked = resolve_family(family), Options(**options)
    files = ParquetFiles(path, columns, dict(split_tables(vectors)), keys_are_levels=True)
    source = ParquetSource(files, Reader(missing=checked.missing), checked.n_threads or 0)
    source.exposure = exposure
    return as_fit(fitting.fit(source, resolved, checked))
