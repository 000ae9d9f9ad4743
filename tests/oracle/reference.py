"""A slow, careful maximum-likelihood fit in NumPy that shares no code with slsfast.

Newton's method runs in an orthonormal basis of X's columns, so that their scale, shift and
collinearity do not matter. A linear program, not the iteration, decides whether the optimum is
finite.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from . import separation
from .losses import LINKS, dispersion, row_terms
from .model import LOG_LINK, Floats, Optimum, Problem, gram, linear_predictor, orthonormal_basis


def solve(problem: Problem) -> Optimum:
    """The optimum of a problem that has a finite one. Raises if Newton's method stalls."""
    basis, to_coefficients = orthonormal_basis(problem)
    coef = (to_coefficients @ minimise(problem, basis)).T
    intercept = np.zeros(len(coef))
    if problem.fit_intercept:
        intercept, coef = coef[:, 0] - coef[:, 1:] @ problem.centre, coef[:, 1:]
    if problem.family == "multinomial":
        return Optimum(np.append(0.0, intercept), np.vstack([np.zeros(coef.shape[1]), coef]))
    return Optimum(intercept[0], coef[0])


@np.errstate(over="ignore", invalid="ignore")  # a trial step may overflow, and is then halved
def minimise(problem: Problem, basis: Floats, start: Floats | None = None) -> Floats:
    """The optimum's coefficients on an orthonormal basis. `start` is an η, and only saves time."""
    weights, offset = problem.weights, problem.offsets
    theta = basis.T @ (_constant_start(problem) if start is None else start - offset) / len(basis)

    def evaluate(at: Floats) -> tuple[Floats, Floats, Floats]:
        return row_terms(problem, basis @ at + offset)

    value, gradient, curvature = evaluate(theta)
    # Where the optimum is at the end of a link's range, more steps only creep up to it.
    steps, most_halvings = (40, 12) if problem.link else (500, 80)
    for _ in range(steps):
        if not np.isfinite(curvature).all() or not np.isfinite(value).all():
            raise ArithmeticError("The reference left the range of the mean.")
        score = basis.T @ (weights[:, None] * gradient)
        step = _newton_step(basis, weights[:, None, None] * curvature, score)
        decrease, loss = -np.sum(step * score), float(weights @ value)
        # In units of the mean loss, so that small weights or a small y do not loosen the fit.
        if decrease <= 1e-20 * min(loss, 1e4):
            break
        for halvings in range(most_halvings):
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
    return theta


def distance(problem: Problem, optimum: Optimum, intercept: ArrayLike, coef: ArrayLike) -> float:
    """How many standard errors a model lies from the optimum.

    This is the larger of √(δᵀHδ) and √(2·excess loss), over √dispersion. Close to the optimum the
    two agree, and bound every coefficient's error in units of its own standard error.
    """
    best = linear_predictor(problem, optimum.intercept, optimum.coef)
    # From the coefficients' difference: two sums of large terms would each round their own way.
    errors = np.subtract(intercept, optimum.intercept), np.subtract(coef, optimum.coef)
    given = best + linear_predictor(replace(problem, offset=None), *errors)
    return eta_distance(problem, best, given)


@np.errstate(all="ignore")
def eta_distance(problem: Problem, best: Floats, given: Floats) -> float:
    """`distance`, from the two models' linear predictors."""
    weights, (value, _, curvature) = problem.weights, row_terms(problem, best)
    quadratic = weights @ np.einsum("ij,ijk,ik->i", given - best, curvature, given - best)
    excess = weights @ (row_terms(problem, given)[0] - value) - 1e-13 * (weights @ value)
    scale = dispersion(problem, best, np.count_nonzero(weights) - problem.X.shape[1] - 1)
    squared = np.max([quadratic, 2.0 * excess, 0.0]) / scale  # A curvature may be negative.
    return float(np.sqrt(squared)) if np.isfinite(squared) else np.inf


def has_finite_optimum(problem: Problem) -> bool:
    return separation.find(problem, orthonormal_basis(problem)[0]) is None


def _constant_start(problem: Problem) -> Floats:
    level = 0.0
    if problem.link:
        level = LINKS[problem.link][1](np.average(problem.y, weights=problem.weights))
    elif problem.family in LOG_LINK:
        exposure = np.exp(problem.offsets[:, 0])
        level = float(np.log(problem.weights @ problem.y / (problem.weights @ exposure)))
    return np.full((len(problem.y), problem.predictors), level)


def _newton_step(basis: Floats, curvature: Floats, score: Floats) -> Floats:
    values, vectors = np.linalg.eigh(gram(basis, curvature))
    values = np.maximum(np.abs(values), 1e-16 * values.max())
    step: Floats = -vectors @ (vectors.T @ score.T.ravel() / values)
    return step.reshape(score.shape[1], -1).T
