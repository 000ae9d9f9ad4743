"""Penalised fits: every penalty on awkward matrices, and wide sparse ones."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

import slsfast
from tests.oracle import losses, problems
from tests.oracle.containers import family_of, hold
from tests.oracle.model import Problem
from tests.oracle.penalised import Objective, Penalty
from tests.oracle.reference import has_finite_optimum

from ..grading import MARGIN
from ..outcome import SEPARATED, VERDICTS, Attempt, Outcome, attempt
from .case import Case


def run(case: Case) -> Outcome:
    problem, traits = problems.draw(case.number)
    case.traits |= traits
    return _fit_and_grade(case, problem, 10.0 ** -case.pick("digits", 1, 2, 3, 5))


def run_path(case: Case) -> Outcome:
    """A path long enough for its points to share passes, judged by the worst of four of them."""
    problem, traits = problems.draw(case.number)
    case.traits |= {name: value for name, value in traits.items() if name != "rows"}
    penalty = _draw_penalty(case, problem, 0.0)
    options = _keywords(penalty) | case.options | {"n_alphas": 30}
    options |= {
        name: getattr(problem, name) for name in ("sample_weight", "offset", "fit_intercept")
    }
    del options["alpha"]
    X = hold(problem.X, case.container)
    tried = attempt(lambda: slsfast.path(X, problem.y, family_of(problem), **options))
    path = tried.fit
    outcomes = [
        _grade(
            case, problem, replace(penalty, alpha=path.alphas[k]), replace(tried, fit=path.fits[k])
        )
        for k in case.rng.integers(len(path.alphas), size=4)
    ]
    return max(outcomes, key=lambda each: (VERDICTS.index(each.verdict), each.distance))


def run_wide(case: Case) -> Outcome:
    """Hashed fields or nested factors, often with more columns than a dense Hessian may have."""
    rng, rows, columns = (
        case.rng,
        case.count("rows", 300, 4000),
        case.count("columns", 3000, 60_000),
    )
    sizes = np.geomspace(3, columns, case.pick("fields", 4, 12)).astype(int)
    shape = case.pick("shape", "power law", "uniform", "nested")
    finest = rng.integers(columns, size=rows)
    draws = {
        "power law": lambda size: rng.zipf(1.2, rows) % size,
        "uniform": lambda size: rng.integers(size, size=rows),
        "nested": lambda size: finest * size // columns,
    }
    cells = np.column_stack(
        [rng.integers(columns, size=size)[draws[shape](size)] for size in sizes]
    )
    values = rng.lognormal(0, 1, cells.size) if case.chance("valued", 0.3) else np.ones(cells.size)
    X = sparse.csr_array(
        (values, (np.repeat(np.arange(rows), len(sizes)), cells.ravel())), (rows, columns)
    )
    if case.chance("duplicates", 0.3):
        X = sparse.hstack([X, X[:, np.unique(cells[:5])]], format="csr")
    family, parameter = case.family(
        "logistic", "logistic", "logistic", "poisson", "probit", "gaussian", "tweedie"
    )
    eta = np.clip(X @ rng.normal(0, 0.3, X.shape[1]), -3, 3) - 1
    problem = Problem(
        X,
        problems.draw_response(rng, family, parameter, eta),
        family,
        parameter,
        case.weights(rows),
    )
    case.container = case.pick("container", "csr", "csr", "csc")
    return _fit_and_grade(case, problem, case.pick("strength", 0.05, 1.0, 5.0) / rows)


def _draw_penalty(case: Case, problem: Problem, alpha: float) -> Penalty:
    rng, columns = case.rng, problem.X.shape[1]
    penalty = Penalty(alpha, case.pick("l1_ratio", 0.0, 0.5, 1.0), case.chance("standardize", 0.4))
    one_predictor, labels = problem.family != "multinomial", np.arange(columns)
    if one_predictor and penalty.l1_ratio and case.chance("groups", 0.3):
        labels = rng.integers(max(columns // 3, 1), size=columns)
        penalty = replace(penalty, penalty_groups=labels)
    elif one_predictor and case.chance("bounds", 0.3):
        reach = 0.1 if sparse.issparse(problem.X) else 0.1 / problem.X.std(axis=0)
        lower = rng.choice([-np.inf, -np.inf, -1.0, 0.0], columns) * reach
        penalty = replace(
            penalty, bounds=(lower, rng.choice([np.inf, np.inf, 1.0], columns) * reach)
        )
    if case.chance("penalty_weights", 0.3):
        factors = rng.choice([0.2, 1.0, 5.0], columns)
        factors[0] *= sparse.issparse(problem.X)  # A dense problem's first group is free.
        penalty = replace(penalty, penalty_weights=factors[labels])
    return penalty


def _keywords(penalty: Penalty) -> dict[str, Any]:
    return {k: v for k, v in vars(penalty).items() if v is not None and v is not False}


def _fit_and_grade(case: Case, problem: Problem, alpha: float) -> Outcome:
    penalty = _draw_penalty(case, problem, alpha)
    return _grade(case, problem, penalty, case.fit(problem, **_keywords(penalty)))


def _grade(case: Case, problem: Problem, penalty: Penalty, tried: Attempt) -> Outcome:
    fit, objective = tried.fit, Objective(problem, penalty)
    if "SeparationWarning" in tried.said and _free_columns_separate(problem, penalty):
        return tried.outcome(SEPARATED)
    point, faults = objective.point(fit.intercept, fit.coef), []
    if penalty.bounds and np.any((fit.coef < penalty.bounds[0]) | (fit.coef > penalty.bounds[1])):
        faults.append("coef: out of bounds")
    distance = objective.distance(point, case.tol)
    if not distance <= MARGIN * case.tol:
        faults.append(f"coef: a point {distance:.3g} standard errors better exists")
    deviance = losses.deviance(problem, objective.eta(point))
    if not abs(fit.deviance - deviance) <= 0.01 + 1e-5 * deviance:
        faults.append(f"deviance: {fit.deviance:.9g}, not {deviance:.9g}")
    return tried.graded(faults, distance)


def _free_columns_separate(problem: Problem, penalty: Penalty) -> bool:
    if penalty.penalty_weights is None or penalty.penalty_weights.all():
        return False
    return not has_finite_optimum(replace(problem, X=problem.X[:, penalty.penalty_weights == 0]))
