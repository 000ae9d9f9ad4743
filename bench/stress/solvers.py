"""slsfast and its peers behind one signature. Peers keep their defaults, less any penalty."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from tests.oracle.containers import fit_slsfast
from tests.oracle.reference import Problem


@dataclass(frozen=True)
class Answer:
    intercept: Any
    coef: Any
    converged: bool = True  # the peers report a failure only by warning
    passes: int = 0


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
