"""Grade every number that an unpenalised fit reports."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from tests.oracle import losses, reference, separation, statistics
from tests.oracle.model import Floats, Problem, gram, linear_predictor, orthonormal_basis
from tests.oracle.statistics import Inference

from .outcome import MISLED, SEPARATED, WRONG, Attempt, Outcome

MARGIN = 2  # A fit is right within this many times its tolerance, which is itself an estimate.
# The relative error that each statistic may have. Deviances may also be off by 0.01.
ALLOWED = {
    "deviance": 1e-7,
    "null_deviance": 1e-6,
    "aic": 1e-6,
    "dispersion": 0.01,
    "std_errors": 0.01,
}


def draw_inference(rng: np.random.Generator, problem: Problem) -> Inference:
    kinds = [None, "HC0", "HC1", "cluster"] + 2 * ["classical"] * (
        problem.family not in ("boosting", "brier")
    )
    cov = kinds[rng.integers(len(kinds))]
    clusters = rng.integers(rng.choice([10, 40]), size=len(problem.y)) if cov == "cluster" else None
    return Inference(cov, str(rng.choice(["frequency", "variance"])), clusters)


def grade(whole: Problem, tried: Attempt, asked: Inference, tol: float, extra: int = 0) -> Outcome:
    """`extra` counts the parameters, beside the coefficients, that the AIC pays for."""
    fit = tried.fit
    faults = statistics.alias_faults(whole, list(fit.aliased))
    if bool(fit.aliased) != ("AliasWarning" in tried.said):
        faults.append("aliased: the list and the warning disagree")
    kept = np.setdiff1d(np.arange(whole.X.shape[1]), fit.aliased)
    problem = replace(whole, X=whole.X[:, kept]) if fit.aliased else whole
    try:
        basis, to_coefficients = orthonormal_basis(problem)
    except ArithmeticError:
        return tried.outcome(WRONG, f"aliased: {fit.aliased} leaves dependent columns")
    eta = linear_predictor(problem, fit.intercept, fit.coef[..., kept])

    found = optimum(problem, basis, eta, fit.converged)
    if isinstance(found, separation.Separation):
        if "SeparationWarning" not in tried.said:
            return tried.outcome(
                MISLED if tried.doubts else WRONG, f"separation missed {tried.doubts}"
            )
        faults += _list_faults(problem, found, to_coefficients, kept, fit.separated)
        distance = _distance_on_the_rest(problem, basis, found, eta)
        if not distance <= 5 * MARGIN * tol:
            faults.append(f"the rows that are not separated are {distance:.3g} from their fit")
        return tried.outcome(MISLED if faults else SEPARATED, "; ".join(faults))
    if found is None:
        return tried.outcome(SEPARATED if tried.doubts else WRONG, "no optimum inside the range")
    if "SeparationWarning" in tried.said:
        return tried.outcome(MISLED, f"separated: {fit.separated}, but the optimum is finite")

    distance = reference.eta_distance(problem, found, eta)
    if not distance <= MARGIN * tol:
        faults.append(f"coef: {distance:.3g} standard errors off")
    elif fit.converged:
        ours = {name: getattr(fit, name) for name in ALLOWED}
        if ours["aic"] is not None:
            ours["aic"] -= 2 * extra
        if fit.std_errors is not None:
            errors = np.c_[fit.intercept_std_error, np.atleast_2d(fit.std_errors)[:, kept]]
            ours["std_errors"] = errors[-problem.predictors :, 1 - problem.fit_intercept :].ravel()
        # Without an intercept, the null model of a link may lie outside the mean's range.
        null = (
            {}
            if problem.link and not problem.fit_intercept
            else {"null_deviance": statistics.null_deviance(problem)}
        )
        faults += number_faults(
            ours,
            lambda at: statistics.reported(problem, basis, to_coefficients, at, asked) | null,
            (eta, found),
            bool(tried.doubts),
        )
    return tried.graded(faults, distance)


def optimum(problem: Problem, basis: Floats, eta: Floats, converged: bool) -> Any:
    """η at the optimum; or the separation; or None if the loss is least at the end of a range."""
    bounded = problem.link not in (None, "loglog", "cauchit")
    for start in (eta, None) if converged or bounded else ():
        try:
            best = basis @ reference.minimise(problem, basis, start) + problem.offsets
        except ArithmeticError:
            continue
        if _is_stationary(problem, basis, best):
            return best
    if bounded:
        return None
    found = separation.find(problem, basis)
    if found:
        return found
    try:
        return basis @ reference.minimise(problem, basis, eta) + problem.offsets
    except ArithmeticError:
        return basis @ reference.minimise(problem, basis) + problem.offsets


def number_faults(
    ours: dict[str, Any], theirs: Any, etas: tuple[Floats, Floats], warned: bool
) -> list[str]:
    """A statistic is right if it is that of the fit's own η, or of the optimum's, or in between."""
    own, best, faults = theirs(etas[0]), None, []
    for name in own.keys() & ours.keys():
        given, slack = ours[name], ALLOWED[name] * np.abs(own[name])
        if given is None:
            # A stream does not keep what some log-likelihoods need.
            faults += [] if name == "aic" or warned else [f"{name} is None"]
            continue
        if name not in ("std_errors", "dispersion"):
            slack += 0.01 * (1.0 if name == "aic" else own["dispersion"])
        error = np.abs(np.where(np.isnan(given) & warned, 0.0, given - own[name]))
        if not np.all(error <= slack):
            best = best or theirs(etas[1])
            error = np.nan_to_num(error - slack - np.abs(best[name] - own[name]), nan=np.inf)
            if np.any(error > 0):
                at = np.argmax(error / slack)
                faults.append(
                    f"{name}[{at}]: {np.ravel(given)[at]:.9g}, not {np.ravel(best[name])[at]:.9g}"
                )
    return sorted(faults)


def _is_stationary(problem: Problem, basis: Floats, eta: Floats) -> bool:
    """Whether a well-determined Newton step leaves every η in place, which saves a linear program.

    Along a separating direction each step moves some η by about 1/η or more, until the Hessian is
    singular.
    """
    weights, (_, gradient, curvature) = problem.weights, losses.row_terms(problem, eta)
    values, vectors = np.linalg.eigh(gram(basis, weights[:, None, None] * curvature))
    # Under a link, curvature can go as the sixth power of the mean, and so spans a wider range.
    least = 1e-8 if problem.link is None else 1e-12
    if not values[0] > least * max(values[-1], weights.sum() * (problem.link is None)):
        return False
    score = (basis.T @ (weights[:, None] * gradient)).T.ravel()
    step = (vectors @ (vectors.T @ score / values)).reshape(problem.predictors, -1)
    return bool(np.abs(basis @ step.T).max() < 1e-6)


def _list_faults(
    problem: Problem,
    found: separation.Separation,
    to_coefficients: Floats,
    kept: Any,
    named: list[int],
) -> list[str]:
    """A coefficient is unbounded if some separating direction moves it, for any class."""
    rows = to_coefficients[int(problem.fit_intercept) :]
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    moves = rows @ found.directions.reshape(problem.predictors, rows.shape[1], -1)
    cosines = np.sqrt(np.sum(moves**2, axis=(0, 2)))
    # Between these limits, rounding decides.
    missed = np.setdiff1d(kept[cosines > 1e-6], named).tolist()
    extra = np.intersect1d(kept[cosines < 1e-10], named).tolist()
    return [f"separated {how} {some}" for how, some in (("omits", missed), ("adds", extra)) if some]


def _distance_on_the_rest(
    problem: Problem, basis: Floats, found: separation.Separation, eta: Floats
) -> float:
    """How far a separated fit is from the optimum of the rows that are not separated."""
    rest = ~found.rows
    if problem.family == "multinomial" or rest.sum() < basis.shape[1] + 2:
        return 0.0
    left, values, _ = np.linalg.svd(basis[rest], full_matrices=False)
    smaller, part = left[:, values > 1e-8 * values[0]] * np.sqrt(rest.sum()), problem.take(rest)
    if not smaller.size:
        return 0.0
    best = smaller @ reference.minimise(part, smaller, eta[rest]) + part.offsets
    return reference.eta_distance(part, best, eta[rest])
