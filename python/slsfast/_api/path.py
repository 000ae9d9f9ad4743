"""Penalty paths, with cross-validation."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import check_choice, refuse_formula
from .._base.keywords import check_keywords, explain_keywords
from .._engine.options import Options
from .._engine.paths import fit_path, make_grid
from .._inputs import is_streamed
from .._inputs.reader import Reader
from .._model import Model
from .._model.cross_validation import best_index, within_one_error
from .._sources.opening import open_source
from ..families import Family
from ..families._builtin import resolve_family
from .formula import begin_formula
from .result import Fit, as_fit

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_METHODS = ("auto", "sls")


@dataclass(frozen=True, eq=False, repr=False)
class Path:
    """One fit on all rows for each penalty, from the largest to the smallest.

    Its constructor is not part of the API: get a Path from `path` or `path_formula`.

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
        return self.fits[best_index(self.cv_deviance)]

    @property
    def best_alpha(self) -> float | None:
        """The penalty of `best`."""
        return None if self.best is None else self.best._alpha

    @property
    def best_1se(self) -> Fit | None:
        """The fit with the largest penalty whose held-out deviance is within one standard error
        of the least; None without `cv`."""
        if self.cv_deviance is None:
            return None
        return self.fits[int(within_one_error(self.cv_deviance).argmax())]

    @property
    def best_alpha_1se(self) -> float | None:
        """The penalty of `best_1se`."""
        return None if self.best_1se is None else self.best_1se._alpha

    def __repr__(self) -> str:
        first = self.fits[0]
        text = f"{len(self.fits)} alphas from {self.alphas[0]:.3g} to {self.alphas[-1]:.3g}"
        if self.cv_deviance is not None:
            text += f", best {self.best_alpha:.3g} by {len(self.cv_deviance)} folds"
        return f"<Path {first.family.name} by {first.method!r}: {text}>"


@explain_keywords
def path(
    X: Any,
    y: Any,
    family: str | Family,
    *,
    l1_ratio: float = 1.0,
    alphas: ArrayLike | None = None,
    n_alphas: int | None = None,
    min_alpha_ratio: float | None = None,
    cv: Any = None,
    standardize: bool = False,
    penalty_weights: Any = None,
    penalty_groups: Any = False,
    bounds: Any = None,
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

    The penalty is in X's own units, so pass `standardize=True` to treat the columns alike.

    Args:
        l1_ratio: 1 for the lasso, 0 for ridge.
        alphas: The penalties, in any order. By default, `n_alphas` (100) spaced geometrically
            from the smallest that keeps every penalised coefficient 0 down to `min_alpha_ratio`
            (1e-4·l1_ratio) of it. For this grid, an `l1_ratio` below 0.001 counts as 0.001.
        cv: A number of folds, drawn from `random_state` and stratified by class; one fold label a
            row; a scikit-learn splitter; or pairs of training and test indices. X is not copied.
        method: "auto" makes each point exact. "sls" gives the SLS estimates, which all share one
            Gram matrix.
    """
    refuse_formula("path", X)
    options = Options(
        l1_ratio=l1_ratio,
        standardize=standardize,
        penalty_weights=penalty_weights,
        penalty_groups=penalty_groups,
        bounds=bounds,
        method=check_choice("A path's method", method, _METHODS),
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
    grid = make_grid(alphas, n_alphas, min_alpha_ratio, options.l1_ratio)
    if is_streamed(X):
        raise TypeError("path needs X in memory. For larger data, fit each alpha on its own.")
    family = resolve_family(family)
    vectors = {"y": y, "sample_weight": sample_weight, "offset": offset, "exposure": exposure}
    source = open_source(X, vectors, Reader(missing=missing), options.n_threads)
    return _as_path(*fit_path(source, family, options, grid, cv, X))


def path_formula(formula: str, data: Any, family: str | Family, **options: Any) -> Path:
    """Fit a path of the model that a formula describes, to a data frame in memory.

    Knots, means and levels are learnt once, from all the rows, and the folds share them.

    Args:
        formula, data: As for `fit_formula`.
        options: The keywords of `path`, less `fit_intercept` and `drop_first`. `sample_weight`,
            `offset` and `exposure` may name columns, which `.` then leaves out.
    """
    scope = begin_formula("path_formula", options)
    from .._engine.formulas import open_formula

    defaults = dict(inspect.unwrap(path).__kwdefaults__)
    check_keywords("path_formula", options, defaults)
    options = defaults | options
    vectors = {name: options.pop(name) for name in ("sample_weight", "offset", "exposure")}
    alphas, count, ratio, cv = map(options.pop, ("alphas", "n_alphas", "min_alpha_ratio", "cv"))
    check_choice("A path's method", options["method"], _METHODS)
    resolved, checked = resolve_family(family), Options(**options)
    grid = make_grid(alphas, count, ratio, checked.l1_ratio)
    if is_streamed(data):
        raise TypeError("path_formula needs data in memory. Otherwise fit each alpha on its own.")
    source, checked = open_formula(formula, data, scope, vectors, grid.at_end(checked))
    return _as_path(*fit_path(source, resolved, checked, grid, cv, data))


def _as_path(models: list[Model], held_out: NDArray[np.float64] | None) -> Path:
    return Path(np.array([each._alpha for each in models]), list(map(as_fit, models)), held_out)
