"""Penalty paths, with cross-validation."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import check_choice, check_count, check_number, refuse_formula
from .._base.warnings import ConvergenceWarning, warn
from .._engine.fitting import prepare
from .._engine.options import Options
from .._engine.outcomes import warn_about
from .._engine.progress import ProgressBar
from .._engine.results import finish
from .._inputs import is_streamed, read_vector
from .._inputs.reader import Reader
from .._sources.opening import open_source
from ..families import Family
from ..families._builtin import resolve_family
from .result import Fit, as_fit

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_MOST_FITS = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Path:
    """One fit on all rows for each penalty, from the largest to the smallest.

    Its constructor is not part of the API: get a Path from `path`.

    Attributes:
        alphas: The penalties, shape (m,).
        fits: A Fit for each.
        cv_deviance: Each fold's weighted mean held-out deviance, shape (cv, m); None without `cv`.
    """

    alphas: NDArray[np.float64]
    fits: list[Fit]
    cv_deviance: NDArray[np.float64] | None

    @property
    def coefs(self) -> NDArray[np.float64]:
        """Shape (m, p); for multinomial, (m, K, p)."""
        return np.array([fit.coef for fit in self.fits])

    @property
    def intercepts(self) -> NDArray[np.float64]:
        """Shape (m,); for multinomial, (m, K)."""
        return np.array([fit.intercept for fit in self.fits])

    @property
    def best(self) -> Fit | None:
        """The fit with the least held-out deviance, averaged over the folds; None without `cv`."""
        if self.cv_deviance is None:
            return None
        return self.fits[int(np.nanargmin(self.cv_deviance.mean(axis=0)))]

    @property
    def best_alpha(self) -> float | None:
        """The penalty of `best`."""
        return None if self.best is None else self.best._alpha

    def __repr__(self) -> str:
        first = self.fits[0]
        text = f"{len(self.fits)} alphas from {self.alphas[0]:.3g} to {self.alphas[-1]:.3g}"
        if self.cv_deviance is not None:
            text += f", best {self.best_alpha:.3g} by {len(self.cv_deviance)} folds"
        return f"<Path {first.family.name} by {first.method!r}: {text}>"


def path(
    X: Any,
    y: Any,
    family: str | Family,
    *,
    l1_ratio: float = 1.0,
    alphas: ArrayLike | None = None,
    n_alphas: int | None = None,
    min_alpha_ratio: float | None = None,
    cv: int | None = None,
    method: str = "auto",
    fit_intercept: bool = True,
    sample_weight: Any = None,
    offset: Any = None,
    exposure: Any = None,
    missing: str = "error",
    tol: float = 0.01,
    max_iter: int | None = None,
    subsample: int | str = "auto",
    scale_rule: str | None = None,
    drop_first: bool = True,
    random_state: int = 0,
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Path:
    """Fit a ridge, lasso or elastic-net path to data in memory. Other arguments are as for `fit`.

    The penalty is in X's own units, so scale the columns first if they should be treated alike.

    Args:
        l1_ratio: 1 for the lasso, 0 for ridge.
        alphas: The penalties, in any order. By default, `n_alphas` (100) spaced geometrically
            from the smallest that keeps every coefficient 0 down to `min_alpha_ratio`
            (1e-4·l1_ratio) of it. For this grid, an `l1_ratio` below 0.001 counts as 0.001.
        cv: The number of folds. They are drawn from `random_state`, and do not copy X.
        method: "auto" makes each point exact, starting from the one before. "sls" gives the SLS
            estimates, which all share one Gram matrix.
    """
    refuse_formula("path", X)
    options = Options(
        l1_ratio=l1_ratio,
        method=check_choice("A path's method", method, ("auto", "sls")),
        fit_intercept=fit_intercept,
        tol=tol,
        max_iter=max_iter,
        subsample=subsample,
        scale_rule=scale_rule,
        drop_first=drop_first,
        missing=missing,
        random_state=random_state,
        n_threads=n_threads,
        progress=progress,
    )
    grid = _grid(alphas, n_alphas, min_alpha_ratio, options.l1_ratio)
    folds = 0 if cv is None else check_count("cv", cv, 2, _MOST_FITS)
    if is_streamed(X):
        raise TypeError("path needs X in memory. For larger data, fit each alpha on its own.")
    family = resolve_family(family)
    vectors = {"y": y, "sample_weight": sample_weight, "offset": offset, "exposure": exposure}
    table, setup = prepare(
        open_source(X, vectors, Reader(missing=missing), options.n_threads), family, options
    )
    assert isinstance(table, _core.Table)
    native_family = setup.native_family()
    native = options.native()
    with ProgressBar(options.progress, "fit") as native.progress:
        found = _core.path(table, native_family, native, *grid, folds)
        if native.progress is not None:  # The core reports by the clock, so it misses the end.
            native.progress(len(found.alphas) * (folds + 1), 1.0)
    results = found.fits
    fits = [
        as_fit(
            finish(
                result, setup, native_family, dataclasses.replace(options, alpha=alpha), warn=False
            )
        )
        for alpha, result in zip(found.alphas, results, strict=True)
    ]
    _warn_once(fits, options, any(result.no_root for result in results))
    return Path(np.array(found.alphas), fits, np.array(found.held_out) if folds else None)


def _grid(
    alphas: object, count: object, ratio: object, l1_ratio: float
) -> tuple[list[float], int, float]:
    """The core's `alphas`, `n_alphas` and `min_ratio`."""
    if alphas is not None and (count is not None or ratio is not None):
        raise ValueError("n_alphas and min_alpha_ratio make a grid, so they cannot go with alphas.")
    n_alphas = 100 if count is None else check_count("n_alphas", count, 1, _MOST_FITS)
    # The grid's top grows as 1/l1_ratio. This keeps its end in place, close to no penalty.
    usual = 1e-4 * (l1_ratio if 1e-3 < l1_ratio <= 1 else 1e-3)
    min_ratio = usual if ratio is None else check_number("min_alpha_ratio", ratio)
    if not 0 < min_ratio < 1:
        raise ValueError(f"min_alpha_ratio must lie between 0 and 1, not {min_ratio}.")
    if alphas is None:
        return [], n_alphas, min_ratio
    if isinstance(alphas, (int, float, np.number)):
        raise TypeError("alphas must be a sequence of penalties. For a count, use n_alphas.")
    values = np.unique(read_vector("alphas", alphas).astype(np.float64))
    if not (values.size and np.isfinite(values).all() and values[0] >= 0):
        raise ValueError("alphas must hold one or more finite penalties, none negative.")
    return values[::-1].tolist(), n_alphas, min_ratio


def _warn_once(fits: list[Fit], options: Options, no_root: bool) -> None:
    """One warning of each kind for the whole path."""
    together = dataclasses.replace(
        fits[-1],
        aliased=sorted({index for fit in fits for index in fit.aliased}),
        separated=sorted({index for fit in fits for index in fit.separated}),
        _intercept_separated=any(fit._intercept_separated for fit in fits),
        converged=True,
    )
    warn_about(together, options, no_root)
    if failed := [fit._alpha for fit in fits if not (fit.converged or fit._is_separated)]:
        warn(
            f"{len(failed)} of the path's {len(fits)} fits did not converge, the first at alpha "
            f"{failed[0]:.3g}; each one's `converged` says which. Raise max_iter, or end the path "
            "at a larger alpha.",
            ConvergenceWarning,
        )
