"""slsfast and its peers behind one signature. Peers keep their defaults, less any penalty."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .reference import Problem

CONTAINERS = ("array", "fortran", "frame", "csr", "csc", "batches")


@dataclass(frozen=True)
class Answer:
    intercept: Any
    coef: Any
    converged: bool = True  # the peers report a failure only by warning
    passes: int = 0


def fit_slsfast(problem: Problem, container: str = "array", **options: Any) -> Any:
    """The `slsfast.Fit` of a problem whose X is held in the named container."""
    import slsfast

    family: Any = problem.family
    if family == "tweedie":
        family = slsfast.families.Tweedie(problem.parameter)
    elif family == "negative_binomial":
        family = slsfast.families.NegativeBinomial(size=problem.parameter)
    options["fit_intercept"] = problem.fit_intercept
    vectors = {"y": problem.y, "sample_weight": problem.sample_weight, "offset": problem.offset}
    given: dict[str, Any] = {name: values for name, values in vectors.items() if values is not None}
    if container != "batches":
        return slsfast.fit(hold(problem.X, container), family=family, **given, **options)
    size = len(problem.y) // 3 + 1
    batches = [
        {name: values[start : start + size] for name, values in {"X": problem.X, **given}.items()}
        for start in range(0, len(problem.y), size)
    ]
    return slsfast.fit_batches(lambda: iter(batches), family, **options)


def hold(X: Any, container: str) -> Any:
    """X in the named container. A frame's columns are x0, x1 and so on."""
    if container == "frame":
        import pandas as pd

        return pd.DataFrame(X).add_prefix("x")
    if container in ("csr", "csc"):
        from scipy import sparse

        return sparse.csr_array(X) if container == "csr" else sparse.csc_array(X)
    return np.asfortranarray(X) if container == "fortran" else X


def answer_slsfast(problem: Problem, **options: Any) -> Answer:
    fit = fit_slsfast(problem, **options)
    return Answer(fit.intercept, fit.coef, fit.converged, fit.n_passes)


def answer_sklearn(problem: Problem) -> Answer | None:
    """None where scikit-learn has no such model."""
    from sklearn import linear_model

    model = {
        "gaussian": linear_model.LinearRegression(),
        "logistic": linear_model.LogisticRegression(C=np.inf),
        "multinomial": linear_model.LogisticRegression(C=np.inf),
        "poisson": linear_model.PoissonRegressor(alpha=0),
        "gamma": linear_model.GammaRegressor(alpha=0),
        "tweedie": linear_model.TweedieRegressor(alpha=0, power=problem.parameter, link="log"),
    }.get(problem.family)
    if model is None or problem.offset is not None:
        return None
    model.set_params(fit_intercept=problem.fit_intercept)
    model.fit(problem.X, problem.y, sample_weight=problem.sample_weight)
    return Answer(model.intercept_, model.coef_)


def answer_glum(problem: Problem) -> Answer | None:
    """None where glum has no such model."""
    import glum

    family: Any
    match problem.family:
        case "gaussian":
            family, link = "normal", "identity"
        case "logistic":
            family, link = "binomial", "logit"
        case "cloglog":
            family, link = "binomial", "cloglog"
        case "poisson" | "gamma":
            family, link = problem.family, "log"
        case "tweedie":
            family, link = glum.TweedieDistribution(problem.parameter), "log"
        case "negative_binomial":
            family, link = glum.NegativeBinomialDistribution(1 / problem.parameter), "log"
        case _:
            return None
    model = glum.GeneralizedLinearRegressor(
        family=family, link=link, alpha=0, fit_intercept=problem.fit_intercept
    )
    model.fit(problem.X, problem.y, sample_weight=problem.sample_weight, offset=problem.offset)
    return Answer(model.intercept_, model.coef_)
