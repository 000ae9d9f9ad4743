"""Unpenalised fits of awkward matrices, with every kind of standard error."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from tests.oracle import problems
from tests.oracle.model import LOG_LINK, Problem

from ..grading import draw_inference, grade
from ..outcome import Outcome
from .case import Case


def run(case: Case) -> Outcome:
    problem, traits = problems.draw(case.number)
    case.traits |= traits
    return fit_and_grade(case, _spoil(case, problem))


def run_tall(case: Case) -> Outcome:
    """Tables like real ones: skewed, mostly zero or sorted columns, rare levels and rare events."""
    rng, rows = case.rng, case.count("rows", 20_000, 100_000)
    family, parameter = case.family(
        "logistic", "logistic", "poisson", "poisson", "tweedie", "gamma", "probit"
    )
    share, skew = case.pick("share", 0.02, 0.35, 1.0), case.pick("skew", 0.5, 1.5, 2.0)
    strong = np.where(rng.random(rows) < share, rng.lognormal(3, skew, rows), 0.0)
    strong += case.pick("noise", 0, 3) * rng.standard_normal(rows)
    chances = 1 / np.arange(1, case.pick("levels", 4, 12, 25) + 1) ** case.pick("decay", 1, 3)
    level = rng.choice(len(chances), rows, p=chances / chances.sum())
    X = np.column_stack(
        [strong, rng.standard_normal((rows, 4)), level[:, None] == np.unique(level)[1:]]
    )
    effect = (
        0.3 * np.log1p(np.abs(strong))
        if family in LOG_LINK
        else 0.12 * (strong - np.median(strong))
    )
    eta = (
        case.pick("level", 0.0, -2.5, -6.0) / (2 if family == "probit" else 1)
        + effect
        + 0.3 * X[:, 1]
    )
    eta += rng.normal(0, 0.5, len(chances))[level] + case.pick(
        "overdispersion", 0, 1
    ) * rng.standard_normal(rows)
    problem = Problem(X, problems.draw_response(rng, family, parameter, eta), family, parameter)
    order = {None: slice(None), "x": np.argsort(strong), "y": np.argsort(problem.y)}
    return fit_and_grade(case, problem.take(order[case.pick("sorted", None, None, "x", "y")]))


def fit_and_grade(case: Case, problem: Problem) -> Outcome:
    asked = draw_inference(case.rng, problem)
    if case.traits.get("trials"):
        asked = replace(asked, weight_type="variance")
    case.traits |= {"cov": asked.cov, "weight_type": asked.weight_type}
    return grade(problem, case.fit(problem, **vars(asked)), asked, case.tol)


def _spoil(case: Case, problem: Problem) -> Problem:
    """Add what tests the statistics, more than the coefficients."""
    rng, X, rows = case.rng, problem.X, len(problem.y)
    spread = X.std(axis=0)
    if case.chance("wide_offset", 0.04) and problem.family != "multinomial":
        # The first coefficient can undo this offset, and the null model cannot.
        first = X[:, 0] - problem.centre[0]
        problem = replace(problem, offset=problem.offsets[:, 0] + 40 * first / np.abs(first).max())
    elif case.chance("far_twin", 0.15):
        gap = case.pick("gap", 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
        shift = (
            spread[1] * min(case.pick("shift", 5.0, 1e3, 1e5), 1e8 * gap) * problem.fit_intercept
        )
        X = np.column_stack([X, X[:, 1] + gap * spread[1] * rng.standard_normal(rows)])
        X[:, [1, -1]] += shift
    if case.chance("alias", 0.1):
        at = rng.integers(2, X.shape[1] + 1)
        column = X[:, 0] / spread[0] * rng.integers(1, 4) - X[:, 1] / spread[1] * rng.integers(2)
        X = np.insert(X, at, column + 3.0 * problem.fit_intercept, axis=1)
    if problem.family in ("logistic", "probit", "cloglog") and case.chance("trials", 0.1):
        trials = rng.integers(1, 40, rows)
        shares = rng.binomial(trials, 0.05 + 0.8 * problem.y) / trials
        problem = replace(problem, y=shares, sample_weight=trials.astype(np.float64))
    return replace(problem, X=X)
