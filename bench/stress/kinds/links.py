"""Every pair of a variance and a link, and the negative binomial's size."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from tests.oracle import losses, problems, statistics
from tests.oracle.model import Floats, Problem, linear_predictor

from ..grading import draw_inference, grade
from ..outcome import MISLED, SEPARATED, WRONG, Outcome
from .case import Case
from .plain import fit_and_grade


def run(case: Case) -> Outcome:
    rng = case.rng
    family, parameter = case.family(
        "gaussian", "poisson", "gamma", "tweedie", "negative_binomial", "logistic", "logistic"
    )
    X, score = _columns(case)
    # η is linear in X, between the values at which the mean reaches these two ends.
    if family == "logistic":
        link = case.pick("link", "loglog", "cauchit", "log", "identity")
        ends = np.array(case.pick("means", (0.2, 0.6), (0.02, 0.3), (0.01, 0.99)))
    else:
        link = case.pick("link", "identity", "log", "inverse", "sqrt", "inverse_squared")
        ends = np.array(case.pick("means", (3.0, 10.0), (0.2, 5.0), (100.0, 5000.0)))
    mean_of, eta_of = losses.LINKS[link]
    mean = mean_of(np.interp(score, [score.min(), score.max()], eta_of(ends)))[0]
    if family == "gaussian":
        y = mean + 0.2 * ends[0] * rng.standard_normal(len(X))
    else:
        y = problems.draw_response(
            rng, family, parameter, (special.logit if family == "logistic" else np.log)(mean)
        )
    y[np.argmax(mean)] = y[np.argmax(mean)] or 1.0  # A y that is 0 throughout has no fit.
    X = X * 10.0 ** rng.uniform(-3, 3, X.shape[1]) if case.chance("scaled", 0.3) else X
    problem = Problem(X, y, family, parameter, case.weights(len(X)))
    own = "identity" if family == "gaussian" else None if family == "logistic" else "log"
    return fit_and_grade(case, problem if link == own else replace(problem, link=link))


def run_size(case: Case) -> Outcome:
    """The coefficients must be the optimum at the fitted size, and the size at the coefficients."""
    X, score = _columns(case)
    eta = case.pick("level", -1.0, 1.0, 5.0) + np.clip(0.5 * score, -3, 3)
    y = problems.draw_response(
        case.rng, "negative_binomial", case.pick("size", 0.1, 1, 20, 1e9), eta
    )
    y[0] += not y.any()
    problem = Problem(X, y, "negative_binomial", 0.0, case.weights(len(X)))
    asked = replace(draw_inference(case.rng, problem), cov=None, clusters=None)
    tried = case.fit(problem, family="negative_binomial", **vars(asked))
    size, eta = (
        tried.fit.family.size,
        linear_predictor(problem, tried.fit.intercept, tried.fit.coef),
    )

    def loglik(size: float) -> float:
        at = (
            replace(problem, parameter=size)
            if size < np.inf
            else replace(problem, family="poisson")
        )
        return statistics.log_likelihood(at, losses.deviance(at, eta), 1.0, asked)

    nearby = (
        size * np.exp([-1, -0.1, -0.01, -0.001, 0.001, 0.01, 0.1, 1])
        if size < np.inf
        else 10.0 ** np.arange(6)
    )
    gain = max(map(loglik, nearby)) - loglik(size)
    if tried.fit.converged and not gain <= 1e-3:
        return tried.outcome(
            MISLED if tried.doubts else WRONG, f"size: {size:.6g} loses {gain:.3g}"
        )
    if size == np.inf:
        return tried.outcome(SEPARATED if tried.doubts else WRONG, "the Poisson limit")
    return grade(replace(problem, parameter=size), tried, asked, case.tol, extra=1)


def _columns(case: Case) -> tuple[Floats, Floats]:
    """A matrix, and a standardised combination of its columns."""
    rows = (
        case.count("rows", 20_000, 30_000)
        if case.chance("large", 0.08)
        else case.count("rows", 100, 5000)
    )
    shape, rng = (rows, case.count("columns", 1, min(rows // 20, 16))), case.rng
    X = rng.lognormal(0, 0.7, shape) if case.chance("skewed", 0.3) else rng.uniform(-1, 1, shape)
    if case.chance("dummy", 0.3):
        X[:, -1] = rng.permutation(rows) < rows // 5
    score = X @ rng.standard_normal(shape[1])
    return X, (score - score.mean()) / score.std()
