"""The other libraries, each set up to solve a Problem to a given tolerance."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

from .problem import Model, Problem

Solve = Callable[[], Model]
_MAX_ITER = 100_000  # The time cap is the real limit.


@dataclass(frozen=True)
class Peer:
    library: str  # As pip knows it.
    solver: str
    module: str
    prepare: Callable[[Any, Problem, float, int], Solve]  # From the module, tolerance and threads.
    handles: Callable[[Problem], bool]
    second_order: bool
    seeded: bool = False  # It races on all rows, however it did on the sample.

    @property
    def name(self) -> str:
        return f"{self.library} {self.solver}"

    @property
    def step(self) -> float:
        """The factor between the tolerances that are tried."""
        return 10 if self.second_order else 10**0.5


@cache
def load(module: str) -> Any | None:
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def _fit_estimator(
    estimator: Any, problem: Problem, standardize: bool, y: Any = None, **weights: Any
) -> Solve:
    """First-order solvers stall on raw columns, so they standardise them, within their time."""

    def solve() -> Model:
        X, center, spread = problem.X, 0.0, 1.0
        if standardize and problem.raw:
            center = X.mean(axis=0)
            X = X - center
            spread = np.sqrt(np.einsum("ij,ij->j", X, X) / len(X))
            X /= spread
        estimator.fit(X, problem.y if y is None else y, **weights)
        coef = estimator.coef_.reshape(-1, X.shape[1]) / spread
        return Model.of(coef, estimator.intercept_ - (coef * center).sum(axis=1))

    return solve


def _scikit_learn(solver: str, module: Any, problem: Problem, tol: float, threads: int) -> Solve:
    settings = {"solver": solver, "tol": tol, "max_iter": _MAX_ITER}
    standardize = solver != "newton-cholesky"
    if problem.family != "poisson":
        strength = 1 / (problem.ridge * len(problem.y)) if problem.ridge else np.inf
        if module.__name__.startswith("sklearnex"):
            settings["n_jobs"] = threads
        return _fit_estimator(
            module.LogisticRegression(C=strength, **settings), problem, standardize
        )
    estimator = module.PoissonRegressor(alpha=problem.ridge, **settings)
    if problem.offset is None:
        return _fit_estimator(estimator, problem, standardize)
    # It takes no offset, but rates weighted by exposure have the same likelihood.
    exposure = np.exp(problem.offset)
    return _fit_estimator(
        estimator, problem, standardize, y=problem.y / exposure, sample_weight=exposure
    )


def _glum(solver: str, module: Any, problem: Problem, tol: float, threads: int) -> Solve:
    penalty: dict[str, Any] = {"alpha": problem.ridge}
    if problem.lasso_path is not None:
        penalty = {"alpha": list(problem.lasso_path), "l1_ratio": 1, "alpha_search": True}
    estimator = module.GeneralizedLinearRegressor(
        family={"logistic": "binomial"}.get(problem.family, problem.family),
        solver="auto" if solver == "irls" else solver,
        gradient_tol=tol,
        max_iter=_MAX_ITER,
        drop_first=True,
        **penalty,
    )
    X = problem.X.tocsc() if problem.storage == "sparse" else problem.X

    def solve() -> Model:
        estimator.fit(X, problem.y, offset=problem.offset)
        if estimator.alpha_search:
            return Model.of(estimator.coef_path_, estimator.intercept_path_)
        return Model.of(estimator.coef_, estimator.intercept_)

    return solve


def _statsmodels(module: Any, problem: Problem, tol: float, threads: int) -> Solve:
    """Its discrete models, which are much faster than its GLM."""
    kind = module.Logit if problem.family == "logistic" else module.Poisson
    X = np.column_stack([np.ones(len(problem.y)), problem.X])

    def solve() -> Model:
        model = kind(problem.y, X, offset=problem.offset, check_rank=False, hasconst=True)
        coef = model.fit(method="newton", tol=tol, maxiter=200, disp=False).params
        return Model.of(coef[1:], coef[0])

    return solve


def _snap_ml(module: Any, problem: Problem, tol: float, threads: int) -> Solve:
    """It needs some penalty, and its dual solver a large one, so this is the primal."""
    estimator = module.LogisticRegression(
        regularizer=1e-3, dual=False, fit_intercept=True, tol=tol, n_jobs=threads
    )
    return _fit_estimator(estimator, problem, standardize=True)


def _single(*families: str, storage: tuple[str, ...] = ("dense",)) -> Callable[[Problem], bool]:
    return lambda problem: (
        problem.lasso_path is None and problem.family in families and problem.storage in storage
    )


def _scikit_peer(solver: str, *families: str) -> Peer:
    return Peer(
        "scikit-learn",
        solver,
        "sklearn.linear_model",
        partial(_scikit_learn, solver),
        _single(*families, storage=("dense", "sparse")),
        second_order=solver == "newton-cholesky",
        seeded=solver == "newton-cholesky",
    )


PEERS = (
    _scikit_peer("newton-cholesky", "logistic", "poisson", "multinomial"),
    Peer(
        "glum",
        "irls",
        "glum",
        partial(_glum, "irls"),
        lambda problem: problem.family != "multinomial",
        second_order=True,
        seeded=True,
    ),
    _scikit_peer("lbfgs", "logistic", "poisson", "multinomial"),
    _scikit_peer("newton-cg", "logistic", "multinomial"),
    _scikit_peer("saga", "multinomial"),
    Peer(
        "glum",
        "lbfgs",
        "glum",
        partial(_glum, "lbfgs"),
        _single("logistic", "poisson", storage=("dense", "sparse", "frame")),
        second_order=False,
    ),
    Peer(
        "scikit-learn-intelex",
        "lbfgs",
        "sklearnex.linear_model",
        partial(_scikit_learn, "lbfgs"),
        _single("logistic"),
        second_order=False,
    ),
    Peer(
        "statsmodels",
        "newton",
        "statsmodels.discrete.discrete_model",
        _statsmodels,
        _single("logistic", "poisson"),
        second_order=True,
    ),
    Peer("snapml", "primal", "snapml", _snap_ml, _single("logistic"), second_order=True),
)
