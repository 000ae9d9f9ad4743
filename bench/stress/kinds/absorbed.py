"""Absorbed factors, judged on the same model with a dummy for each level."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg

import slsfast
from tests.oracle import problems, reference, separation, statistics
from tests.oracle.containers import family_of
from tests.oracle.model import BINARY, LOG_LINK, Problem, orthonormal_basis
from tests.oracle.statistics import Inference

from ..grading import MARGIN, number_faults, optimum
from ..outcome import MISLED, SEPARATED, WRONG, Outcome, attempt
from .case import Case


def run(case: Case) -> Outcome:
    import pandas as pd

    problem, codes = _draw(case)
    names = [f"f{k}" for k in range(codes.shape[1])]
    frame = pd.DataFrame(problem.X).add_prefix("x").assign(**dict(zip(names, codes.T, strict=True)))
    # These two need no count of the factors' parameters, for which there are several conventions.
    exact = problem.family not in ("gaussian", "gamma", "tweedie")
    asked = Inference(case.pick("cov", None, "HC0", "classical" if exact else "HC0"), "variance")
    rows = {"sample_weight": problem.sample_weight, "offset": problem.offset}
    options = {"absorb": names, **rows, **vars(asked), **case.options}
    tried = attempt(lambda: slsfast.fit(frame, problem.y, family_of(problem), **options))
    fit = tried.fit

    choices = _kept_rows(problem, codes)
    kept = next((each for each in choices if (~each).sum() == fit.n_dropped), None)
    if kept is None:
        return tried.outcome(WRONG, f"n_dropped: {fit.n_dropped}, not {(~choices[0]).sum()}")
    dummies, columns = _with_dummies(problem.take(kept), codes[kept])
    if (aliased := np.setdiff1d(np.arange(problem.X.shape[1]), columns).tolist()) != fit.aliased:
        return tried.outcome(WRONG, f"aliased: {fit.aliased}, not {aliased}")
    basis, to_coefficients = orthonormal_basis(dummies)
    offset = None if problem.offset is None else problem.offset[kept]
    eta = attempt(lambda: fit.predict(frame[kept], offset, kind="link")).fit[:, None]
    best = optimum(dummies, basis, eta, fit.converged)
    if isinstance(best, separation.Separation):
        missed = MISLED if tried.doubts else WRONG
        return tried.outcome(
            SEPARATED if "SeparationWarning" in tried.said else missed, "separation is left"
        )
    distance = reference.eta_distance(dummies, best, eta)
    if not distance <= MARGIN * case.tol:
        return tried.graded([f"coef: {distance:.3g} standard errors off"], distance)

    def theirs(at: Any) -> dict[str, Any]:
        numbers = statistics.reported(dummies, basis, to_coefficients, at, asked)
        if asked.cov:
            numbers["std_errors"] = numbers["std_errors"][basis.shape[1] - len(columns) :]
        return numbers

    ours = {
        "deviance": fit.deviance,
        "std_errors": None if fit.std_errors is None else fit.std_errors[columns],
    }
    if codes.shape[1] <= 2:  # With more factors, the count of parameters is an upper bound.
        ours |= {"dispersion": fit.dispersion, "aic": fit.aic}
    return tried.graded(number_faults(ours, theirs, (eta, best), bool(tried.doubts)), distance)


def _draw(case: Case) -> tuple[Problem, Any]:
    rng, rows = case.rng, case.count("rows", 200, 1500)
    levels = case.count("levels", 5, min(rows // 8, 60))
    chances = 1 / np.arange(1, levels + 1) ** case.pick("decay", 0, 1.5)
    first = rng.choice(levels, rows, p=chances / chances.sum())
    others = {
        "crossed": lambda: rng.integers(rng.integers(2, 12), size=rows),
        "nested": lambda: first // 4,
        "disconnected": lambda: 4 * (first % 3) + rng.integers(4, size=rows),
        "chained": lambda: (first + rng.integers(2, size=rows)) // 2,
    }
    count = case.pick("factors", 1, 2, 2, 3, 4)
    codes = np.column_stack(
        [first, *(others[case.pick(f"f{k}", *others)]() for k in range(1, count))]
    )
    effect = sum(rng.normal(0, 0.5, each.max() + 1)[each] for each in codes.T)
    X = rng.standard_normal((rows, case.pick("columns", 1, 2, 4))) + 0.5 * effect[:, None]
    offset = rng.uniform(-1, 1, rows) if case.chance("offset", 0.2) else None
    family, parameter = case.family(
        "poisson",
        "poisson",
        "logistic",
        "gaussian",
        "gamma",
        "probit",
        "tweedie",
        "negative_binomial",
    )
    eta = 0.3 * X[:, 0] + effect - case.pick("level", 0, 0, 1) + (0 if offset is None else offset)
    y = problems.draw_response(rng, family, parameter, eta)
    if case.chance("explained", 0.15):
        X = np.column_stack([X, np.cos(first) + codes[:, -1]])
    if case.chance("shifted", 0.2):
        X = X + 1000.0
    return Problem(X, y, family, parameter, case.weights(rows), offset), codes


def _kept_rows(problem: Problem, codes: Any) -> list[Any]:
    """The rows that stay; and those that do if the singletons that separation leaves go too."""
    kept = _prune(problem, codes, np.ones(len(codes), bool))
    if problem.family in LOG_LINK:
        dummies, _ = _with_dummies(problem.take(kept), codes[kept])
        if found := separation.find(dummies, orthonormal_basis(dummies)[0]):
            kept[kept] = ~found.rows
    return [kept, _prune(problem, codes, kept)]


def _prune(problem: Problem, codes: Any, kept: Any) -> Any:
    """Repeatedly drop singleton levels, and levels whose y all sit at one end of the range."""
    ends = (0, 1) if problem.family in BINARY else () if problem.family == "gaussian" else (0,)
    while True:
        before = kept
        for each in codes.T:
            kept = kept & (np.bincount(each, kept)[each] > 1)
            for end in ends:
                kept = kept & (np.bincount(each, kept & (problem.y != end))[each] > 0)
        if np.array_equal(kept, before):
            return kept


def _with_dummies(problem: Problem, codes: Any) -> tuple[Problem, list[int]]:
    """The model on a basis of the factors' dummies, and the columns of X that add to them."""
    span = linalg.orth(
        np.hstack([each[:, None] == np.unique(each) for each in codes.T]) * 1.0, 1e-9
    )
    X, columns = problem.X - problem.X.mean(axis=0), []
    for j in range(X.shape[1]):
        earlier = np.linalg.qr(np.column_stack([span, X[:, columns]]))[0] if columns else span
        if np.linalg.norm(X[:, j] - earlier @ (earlier.T @ X[:, j])) > 1e-8 * np.linalg.norm(
            X[:, j]
        ):
            columns.append(j)
    return replace(problem, X=np.column_stack([span, X[:, columns]]), fit_intercept=False), columns
