"""Each library, set up to solve a problem to a tolerance.

Setting up is not timed. It returns the call that is, and a function from that call's result to the
answer: a row of intercept and coefficients for each class or penalty, or a formula's deviance.
Libraries are imported only here, so that a process loads its own alone.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

Entry = tuple[Callable[[], Any], Callable[[Any], Any]]
_MAX_ITER = 100_000  # The time cap is the real limit.


@dataclass(frozen=True)
class Contestant:
    library: str  # As pip or R knows it.
    set_up: Callable[[Any, float, int], Entry] | None  # None for those in child.R.
    loosest: float = 0.0  # The loosest tolerance worth trying; 0 for one that runs at its default.
    step: float = 10.0  # The factor between the tolerances that are tried.


def _rows(intercept: Any, coef: Any) -> Any:
    return np.column_stack([np.atleast_1d(intercept), np.atleast_2d(coef)])


def _slsfast(data: Any, tol: float, threads: int, hold: Any = None, **options: Any) -> Entry:
    from ..problem import FormulaProblem, Problem

    options = {"n_threads": threads, **({"tol": tol} if tol else {}), **options}
    if hasattr(data, "formula"):
        return partial(FormulaProblem(**vars(data)).fit, **options), lambda fit: fit.deviance
    problem = Problem(**vars(data))
    problem = replace(problem, X=hold(problem.X)) if hold else problem
    return partial(problem.solve, **options), lambda model: _rows(model.intercept, model.coef)


def _frame(X: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(np.asfortranarray(X), copy=False).add_prefix("x")


def _read(data: Any, tol: float, threads: int) -> Entry:
    return partial(np.matmul, data.X, np.ones(data.X.shape[1])), lambda _: np.nan


def _scikit_learn(solver: str, data: Any, tol: float, threads: int) -> Entry:
    from sklearn import linear_model

    settings, alpha = {"solver": solver, "tol": tol, "max_iter": _MAX_ITER}, data.ridge + data.lasso
    if data.family == "poisson":
        model = linear_model.PoissonRegressor(alpha=alpha, **settings)
    else:
        if solver == "liblinear":  # It penalises the intercept, less so the larger its column is.
            settings["intercept_scaling"] = 1000.0 if data.lasso else 10.0
        strength = 1 / (alpha * len(data.y)) if alpha else np.inf
        model = linear_model.LogisticRegression(
            C=strength, l1_ratio=float(data.lasso > 0), **settings
        )

    def solve() -> Any:
        if solver == "newton-cholesky" or not data.raw:
            return _rows(model.fit(data.X, data.y).intercept_, model.coef_)
        # First-order solvers stall on raw columns, so they standardise them, within their time.
        centre = data.X.mean(axis=0)
        X = data.X - centre
        spread = np.sqrt(np.einsum("ij,ij->j", X, X) / len(X))
        X /= spread
        coef = model.fit(X, data.y).coef_ / spread
        return _rows(model.intercept_ - coef @ centre, coef)

    return solve, np.asarray


def _glum(data: Any, tol: float, threads: int) -> Entry:
    import glum

    family = {"logistic": "binomial"}.get(data.family, data.family)
    make = partial(
        glum.GeneralizedLinearRegressor,
        family=family,
        gradient_tol=tol,
        max_iter=_MAX_ITER,
        drop_first=True,
    )
    if hasattr(data, "formula"):
        frame, offset = data.frame, data.frame[data.offset].to_numpy()
        y = frame[data.formula.partition("~")[0].strip()].to_numpy(np.float64)
        return (
            # Empty cells make the Hessian singular, which glum survives only with some ridge.
            lambda: make(alpha=1e-10, formula=data.formula).fit(frame, offset=offset),
            lambda model: model.family_instance.deviance(y, model.predict(frame, offset=offset)),
        )
    if data.lasso_path is not None:
        path = partial(make, alpha=list(data.lasso_path), l1_ratio=1, alpha_search=True)
        return lambda: path().fit(data.X, data.y), lambda m: _rows(m.intercept_path_, m.coef_path_)
    X = data.X.tocsc() if hasattr(data.X, "tocsc") else data.X
    return (
        lambda: make(alpha=data.ridge).fit(X, data.y, offset=data.offset),
        lambda model: _rows(model.intercept_, model.coef_),
    )


def _statsmodels(data: Any, tol: float, threads: int) -> Entry:
    """Its discrete models, which are much faster than its GLM."""
    from statsmodels.discrete.discrete_model import Logit, Poisson

    kind, X = Logit if data.family == "logistic" else Poisson, np.c_[np.ones(len(data.y)), data.X]

    def solve() -> Any:
        model = kind(data.y, X, offset=data.offset, check_rank=False, hasconst=True)
        return model.fit(method="newton", tol=tol, maxiter=200, disp=False).params

    return solve, np.asarray


def _fixed_effects(library: str, data: Any, tol: float, threads: int) -> Entry:
    """fereg and pyfixest take the same arguments."""
    module = importlib.import_module(library)
    fit = module.fepois if data.family == "poisson" else partial(module.feglm, family="logit")
    options = {
        "vcov": {"CRV1": data.cluster},
        "iwls_tol": tol,
        "copy_data": False,
        "store_data": False,
    }
    return partial(fit, data.formula, data.frame, **options), lambda model: model.deviance


def _adelie(data: Any, tol: float, threads: int) -> Entry:
    import adelie

    X, y = np.asfortranarray(data.X), np.array(data.y)
    options = {"lmda_path": data.lasso_path, "early_exit": False, "progress_bar": False}
    return (
        lambda: adelie.grpnet(X, adelie.glm.binomial(y), tol=tol, n_threads=threads, **options),
        lambda state: _rows(state.intercepts, state.betas.toarray()),
    )


def _ours(**options: Any) -> Contestant:
    return Contestant("slsfast", partial(_slsfast, **options))


def _scikit(solver: str, loosest: float, step: float = 10**0.5) -> Contestant:
    return Contestant("scikit-learn", partial(_scikit_learn, solver), loosest, step)


CONTESTANTS = {
    "slsfast": _ours(),
    "slsfast sls": _ours(method="sls"),
    "slsfast Fortran order": _ours(hold=np.asfortranarray),
    "slsfast pandas frame": _ours(hold=_frame),
    "slsfast float32": _ours(hold=lambda X: X.astype(np.float32)),
    "slsfast one thread": _ours(n_threads=1),
    "read": Contestant("numpy", _read),
    "scikit-learn newton-cholesky": _scikit("newton-cholesky", 0.1, 10),
    "scikit-learn newton-cg": _scikit("newton-cg", 1e-3),
    "scikit-learn lbfgs": _scikit("lbfgs", 1e-3),
    "scikit-learn liblinear": _scikit("liblinear", 1e-2, 10),
    "scikit-learn saga": _scikit("saga", 1e-2),
    "glum irls": Contestant("glum", _glum, 0.1),
    "statsmodels": Contestant("statsmodels", _statsmodels, 1.0),
    "fereg": Contestant("fereg", partial(_fixed_effects, "fereg"), 1e-2),
    "pyfixest": Contestant("pyfixest", partial(_fixed_effects, "pyfixest"), 1e-2),
    "adelie": Contestant("adelie", _adelie, 1e-7),
    "fixest": Contestant("fixest", None, 1e-2),
    "glmnet": Contestant("glmnet", None, 1e-7),
}
