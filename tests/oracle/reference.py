"""A slow, careful maximum-likelihood fit in NumPy that shares no code with slsfast.

Newton's method runs in an orthonormal basis of X's columns, so that their scale, shift and
collinearity do not matter. A linear program, not the iteration, decides whether the optimum is
finite.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, optimize, special

Floats = NDArray[np.float64]

BINARY = ("logistic", "probit", "cloglog", "boosting", "brier")
LOG_LINK = ("poisson", "gamma", "tweedie", "negative_binomial")
ESTIMATES_DISPERSION = ("gaussian", "gamma", "tweedie")


@dataclass(frozen=True)
class Problem:
    """An unpenalised model. `parameter` is Tweedie's power or the negative binomial's size."""

    X: Floats
    y: Floats
    family: str
    parameter: float = 0.0
    sample_weight: Floats | None = None
    offset: Floats | None = None
    fit_intercept: bool = True

    @property
    def weights(self) -> Floats:
        return np.ones(len(self.y)) if self.sample_weight is None else self.sample_weight

    @property
    def predictors(self) -> int:
        return int(self.y.max()) if self.family == "multinomial" else 1

    @property
    def centre(self) -> Floats:
        return self.X.mean(axis=0) if self.fit_intercept else np.zeros(self.X.shape[1])


@dataclass(frozen=True)
class Optimum:
    """Shaped as in slsfast: a multinomial model has one row a class, the first of them zero."""

    intercept: Floats
    coef: Floats


@np.errstate(over="ignore", invalid="ignore")  # a trial step may overflow, and is then halved
def solve(problem: Problem) -> Optimum:
    """The optimum of a problem that has a finite one. Raises if Newton's method stalls."""
    basis, to_coefficients = _orthonormal_basis(problem)
    weights, offset = problem.weights, _offset(problem)
    theta = basis.T @ _constant_start(problem) / len(basis)

    def evaluate(at: Floats) -> tuple[Floats, Floats, Floats]:
        return _terms(problem, basis @ at + offset)

    value, gradient, curvature = evaluate(theta)
    for _ in range(500):
        score = basis.T @ (weights[:, None] * gradient)
        step = _newton_step(basis, weights[:, None, None] * curvature, score)
        decrease, loss = -np.sum(step * score), float(weights @ value)
        # In units of the mean loss, so that small weights or a small y do not loosen the fit.
        if decrease <= 1e-20 * min(loss, 1e4):
            break
        for halvings in range(80):
            trial = evaluate(theta + 0.5**halvings * step)
            if weights @ (trial[0] - value) <= 1e-13 * loss - 1e-4 * 0.5**halvings * decrease:
                break
        else:
            raise ArithmeticError("The reference's line search failed.")
        theta = theta + 0.5**halvings * step
        value, gradient, curvature = trial
        if decrease <= 1e-14 * loss:  # one more step would be lost in rounding
            break
    else:
        raise ArithmeticError("The reference did not converge.")

    coef = (to_coefficients @ theta).T
    intercept = np.zeros(len(coef))
    if problem.fit_intercept:
        intercept, coef = coef[:, 0] - coef[:, 1:] @ problem.centre, coef[:, 1:]
    if problem.family == "multinomial":
        return Optimum(np.append(0.0, intercept), np.vstack([np.zeros(coef.shape[1]), coef]))
    return Optimum(intercept[0], coef[0])


@np.errstate(all="ignore")
def distance(problem: Problem, optimum: Optimum, intercept: ArrayLike, coef: ArrayLike) -> float:
    """How many standard errors a model lies from the optimum.

    This is the larger of √(δᵀHδ) and √(2·excess loss), over √dispersion. Close to the optimum the
    two agree, and bound every coefficient's error in units of its own standard error.
    """
    weights = problem.weights
    best = _linear_predictor(problem, optimum.intercept, optimum.coef)
    # From the coefficients' difference: two sums of large terms would each round their own way.
    errors = np.subtract(intercept, optimum.intercept), np.subtract(coef, optimum.coef)
    given = best + _linear_predictor(replace(problem, offset=None), *errors)
    value, gradient, curvature = _terms(problem, best)
    quadratic = np.einsum("i,ij,ijk,ik->", weights, given - best, curvature, given - best)
    excess = weights @ (_terms(problem, given)[0] - value) - 1e-13 * (weights @ value)
    dispersion = 1.0
    if problem.family in ESTIMATES_DISPERSION:
        power = {"gaussian": 2.0, "gamma": 2.0}.get(problem.family, problem.parameter)
        # In logs, since one factor can underflow where the other overflows.
        pearson = weights @ np.exp(2.0 * np.log(np.abs(gradient)) + (power - 2.0) * best)[:, 0]
        dispersion = pearson / (np.count_nonzero(weights) - problem.X.shape[1] - 1)
    squared = np.maximum(quadratic, 2.0 * excess) / dispersion
    return float(np.sqrt(squared)) if np.isfinite(squared) else np.inf


def has_finite_optimum(problem: Problem) -> bool:
    """Whether no direction lowers some rows' loss for ever without raising any other row's."""
    basis, _ = _orthonormal_basis(problem)
    basis, y = basis[problem.weights > 0], problem.y[problem.weights > 0]
    if problem.family == "multinomial":
        # Each row's own class must gain on each of the others.
        classes = np.eye(problem.predictors + 1)[:, 1:]
        gains = [(classes[y.astype(int)] - classes[k], y != k) for k in range(len(classes))]
        margins = np.vstack([(g[:, :, None] * basis[:, None, :])[rows] for g, rows in gains])
        return not _has_ray(margins.reshape(len(margins), -1))
    side = np.zeros(len(y))
    if problem.family not in ("gaussian", "brier"):
        side[y == 0] = -1.0
        side[(y == 1) & (problem.family in BINARY)] = 1.0
    # A row inside the mean's range loses both ways, so the direction must leave it as it is.
    free = np.eye(basis.shape[1])
    if np.any(side == 0):
        free = linalg.null_space(np.linalg.qr(basis[side == 0], mode="r"), rcond=1e-9)
    return not (free.size and _has_ray((side[:, None] * basis)[side != 0] @ free))


def _has_ray(margins: Floats) -> bool:
    """Whether some d has margins·d ≥ 0 and not all 0. Rows join the program as they are broken."""
    lengths = np.linalg.norm(margins, axis=1)
    margins = margins[lengths > 1e-8] / lengths[lengths > 1e-8, None]
    active = np.arange(0, len(margins), 1 + len(margins) // (6 * margins.shape[1] + 30))
    while True:
        program = optimize.linprog(
            -margins.sum(axis=0), -margins[active], np.zeros(len(active)), bounds=(-1, 1)
        )
        if not program.success:
            raise ArithmeticError(f"The reference's linear program failed: {program.message}")
        reached = margins @ program.x
        if reached.max() < 1e-5:
            return False
        reached[active] = 0.0
        worst = np.argsort(reached)[:50]
        if reached[worst[0]] > -1e-9:
            return True
        active = np.union1d(active, worst)


def _orthonormal_basis(problem: Problem) -> tuple[Floats, Floats]:
    """Columns of unit mean square, and the map from their coefficients to the centred X's."""
    design = problem.X - problem.centre
    if problem.fit_intercept:
        design = np.column_stack([np.ones(len(design)), design])
    scale = np.sqrt(np.mean(design**2, axis=0))
    triangle = np.linalg.qr(design / scale, mode="r") / np.sqrt(len(design))
    if not np.abs(np.diag(triangle)).min() > 1e-10:
        raise ArithmeticError("The reference needs independent columns.")
    to_coefficients = linalg.solve_triangular(triangle, np.eye(len(scale))) / scale[:, None]
    return design @ to_coefficients, to_coefficients


def _constant_start(problem: Problem) -> Floats:
    level = 0.0
    if problem.family in LOG_LINK:
        exposure = np.exp(_offset(problem)[:, 0])
        level = float(np.log(problem.weights @ problem.y / (problem.weights @ exposure)))
    return np.full((len(problem.y), problem.predictors), level)


def _offset(problem: Problem) -> Floats:
    return np.zeros((len(problem.y), 1)) if problem.offset is None else problem.offset[:, None]


def _newton_step(basis: Floats, curvature: Floats, score: Floats) -> Floats:
    each = range(score.shape[1])
    hessian = np.block([[basis.T @ (curvature[:, j, k, None] * basis) for k in each] for j in each])
    values, vectors = np.linalg.eigh(hessian)
    values = np.maximum(np.abs(values), 1e-16 * values.max())
    step: Floats = -vectors @ (vectors.T @ score.T.ravel() / values)
    return step.reshape(len(each), -1).T


def _linear_predictor(problem: Problem, intercept: ArrayLike, coef: ArrayLike) -> Floats:
    rows, levels, centre = np.atleast_2d(coef), np.atleast_1d(intercept), problem.centre
    # The intercept cancels against large column means, so this one sum gets extra digits.
    level = (levels + rows.astype(np.longdouble) @ centre).astype(np.float64)
    eta: Floats = (problem.X - centre) @ rows.T + level + _offset(problem)
    return eta[:, 1:] - eta[:, :1] if problem.family == "multinomial" else eta


@np.errstate(all="ignore")
def _terms(problem: Problem, eta: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's loss, gradient (n, m) and curvature (n, m, m), for m linear predictors."""
    if problem.family == "multinomial":
        logs = special.log_softmax(np.column_stack([np.zeros(len(eta)), eta]), axis=1)
        labels, shares = problem.y.astype(int), np.exp(logs[:, 1:])
        curvature = shares[:, :, None] * (np.eye(eta.shape[1]) - shares[:, None, :])
        observed = np.eye(logs.shape[1])[labels, 1:]
        return -logs[np.arange(len(eta)), labels], shares - observed, curvature
    value, gradient, curvature = _scalar_terms(problem, eta[:, 0])
    return value, gradient[:, None], curvature[:, None, None]


def _scalar_terms(problem: Problem, z: Floats) -> tuple[Any, Any, Any]:
    y, family, parameter = problem.y, problem.family, problem.parameter
    if family == "gaussian":
        return (z - y) ** 2 / 2, z - y, np.ones_like(z)
    if family in BINARY and family != "cloglog" and np.all((y == 0) | (y == 1)):
        value, gradient, curvature = _success_terms(family, (2 * y - 1) * z)  # by symmetry
        return value, (2 * y - 1) * gradient, curvature
    if family in BINARY:
        success, failure = _success_terms(family, z), _failure_terms(family, z)
        value, gradient, curvature = (
            np.where(y > 0, y * a, 0.0) + np.where(y < 1, (1 - y) * b, 0.0)
            for a, b in zip(success, failure, strict=True)
        )
        return value, gradient, curvature
    mu, ratio = np.exp(z), z - np.log(np.where(y > 0, y, 1.0))  # ratio = log(μ/y)
    if family == "poisson":
        return np.where(y > 0, y * (np.expm1(ratio) - ratio), mu), mu - y, mu
    if family == "gamma":
        return np.expm1(-ratio) + ratio, -np.expm1(-ratio), np.exp(-ratio)
    if family == "tweedie":
        a, b = 1 - parameter, 2 - parameter
        fitted, observed = np.exp(b * z), np.where(y > 0, y * np.exp(a * z), 0.0)
        value = y**b * (np.expm1(b * ratio) / b - np.expm1(a * ratio) / a)
        return np.where(y > 0, value, fitted / b), fitted - observed, b * fitted - a * observed
    logit = z - np.log(parameter)  # the negative binomial is a binomial in μ/(μ + size)
    share, rest = special.expit(logit), special.expit(-logit)
    value = y * np.logaddexp(0, -logit) + parameter * np.logaddexp(0, logit)
    return value, parameter * share - y * rest, (y + parameter) * share * rest


def _success_terms(family: str, z: Floats) -> tuple[Any, Any, Any]:
    """The loss of y = 1, with two derivatives."""
    if family == "logistic":
        return np.logaddexp(0, -z), -special.expit(-z), special.expit(z) * special.expit(-z)
    if family == "probit":
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
        return -special.log_ndtr(z), -hazard, hazard * (hazard + z)
    if family == "cloglog":
        t = np.exp(np.clip(z, -700, 6.5))
        hazard = t / np.expm1(t)
        value = np.where(z < -700, -z, -np.log(-np.expm1(-t)))
        return value, -hazard, hazard * np.where(t < 1e-6, t / 2, hazard + t - 1)
    if family == "boosting":
        angle = np.arcsinh(z / 2)
        return np.exp(-angle), -special.expit(-2 * angle), 0.25 / np.cosh(angle) ** 3
    return (1 - z) ** 2 / 4, (z - 1) / 2, np.full_like(z, 0.5)


def _failure_terms(family: str, z: Floats) -> tuple[Any, Any, Any]:
    if family == "cloglog":
        return np.exp(z), np.exp(z), np.exp(z)
    value, gradient, curvature = _success_terms(family, -z)
    return value, -gradient, curvature
