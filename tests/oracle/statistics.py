"""What a fit reports beside its coefficients, computed in an orthonormal basis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, sparse, special

from . import losses
from .model import Floats, Problem, gram


@dataclass(frozen=True)
class Inference:
    """What was asked of a fit. `clusters` holds codes from 0."""

    cov: str | None = None
    weight_type: str = "frequency"
    clusters: Any = None

    def observations(self, problem: Problem) -> float:
        repeats = self.weight_type == "frequency"
        return float(problem.weights.sum() if repeats else np.count_nonzero(problem.weights))


@np.errstate(all="ignore")
def reported(
    problem: Problem, basis: Floats, to_coefficients: Floats, eta: Floats, asked: Inference
) -> dict[str, Any]:
    """The statistics of the model whose linear predictor is `eta`, by their names on a fit."""
    count, size = asked.observations(problem), basis.shape[1] * problem.predictors
    scale, deviance = losses.dispersion(problem, eta, count - size), losses.deviance(problem, eta)
    numbers = {"deviance": deviance, "dispersion": scale}
    loglik = log_likelihood(problem, deviance, scale, asked)
    if loglik is not None:
        numbers["aic"] = 2 * size - 2 * loglik
    if asked.cov:
        numbers["std_errors"] = _standard_errors(problem, basis, to_coefficients, eta, asked, scale)
    return numbers


@np.errstate(all="ignore")
def null_deviance(problem: Problem) -> float:
    """The deviance with the offset alone, and the intercept if the model has one."""
    weights, offsets = problem.weights, problem.offsets
    if not problem.fit_intercept:
        return losses.deviance(problem, offsets + np.zeros(problem.predictors))
    if problem.family == "multinomial":
        totals = np.bincount(problem.y.astype(int), weights)
        return float(-2 * totals @ np.log(totals / totals.sum()))
    if problem.link:
        if problem.offset is not None:
            raise ValueError("The reference has no null model for a link with an offset.")
        level = losses.LINKS[problem.link][1](np.average(problem.y, weights=weights))
        return losses.deviance(problem, offsets + level)

    def slope(level: float) -> float:
        return np.arcsinh(weights @ losses.row_terms(problem, offsets + level)[1][:, 0])

    reach = 1.0
    while not slope(-reach) < 0 < slope(reach):
        if (reach := 2 * reach) > 1e12:
            raise ArithmeticError("The reference found no null model.")
    return losses.deviance(problem, offsets + optimize.brentq(slope, -reach, reach, xtol=1e-8))


def log_likelihood(
    problem: Problem, deviance: float, scale: float, asked: Inference
) -> float | None:
    """As statsmodels defines it: that of a perfect fit, less half the scaled deviance."""
    family, size, kept = problem.family, problem.parameter, problem.weights > 0
    y, weights = problem.y[kept], problem.weights[kept]
    repeats, precisions = (weights, 1.0) if asked.weight_type == "frequency" else (1.0, weights)
    if family in ("boosting", "brier", "tweedie"):
        return None
    if family == "gaussian":
        scale = scale if problem.link else deviance / asked.observations(problem)
        peak = repeats * -0.5 * np.log(2 * np.pi * scale / precisions)
    elif family == "gamma":
        shape = precisions / scale
        peak = repeats * (shape * np.log(shape) - shape - special.gammaln(shape) - np.log(y))
    elif family == "poisson":
        peak = weights * (special.xlogy(y, y) - y - special.gammaln(y + 1))
    elif family == "negative_binomial":
        ways = -special.betaln(size, y + 1) - np.log(size + y)
        peak = weights * (ways + special.xlogy(y, y / (y + size)) - size * np.log1p(y / size))
    elif family == "multinomial":
        peak = 0.0
    else:
        ways = -special.betaln(precisions * y + 1, precisions * (1 - y) + 1) - np.log1p(precisions)
        peak = repeats * ways - weights * (special.entr(y) + special.entr(1 - y))
    return float(np.sum(peak) - deviance / (2 * scale))


def alias_faults(problem: Problem, aliased: list[int]) -> list[str]:
    """The columns that are called aliased, though they stand clear of the earlier ones."""
    kept, faults = np.setdiff1d(np.arange(problem.X.shape[1]), aliased), []
    if not aliased:
        return faults
    X = (problem.X - problem.centre)[problem.weights > 0]
    ones = np.ones((len(X), int(problem.fit_intercept)))
    orthogonal, _ = np.linalg.qr(np.hstack([ones, X[:, kept]]))
    for j in aliased:
        earlier = orthogonal[:, : ones.shape[1] + np.count_nonzero(kept < j)]
        left = np.linalg.norm(X[:, j] - earlier @ (earlier.T @ X[:, j]))
        # The normal equations cannot tell a column from the others if it is much nearer than this.
        if left > 1e-5 * np.linalg.norm(X[:, j]) + 1e-13 * np.linalg.norm(problem.X[:, j]):
            faults.append(f"aliased: {left / np.linalg.norm(X[:, j]):.2g} of column {j} is its own")
    return faults


def _standard_errors(
    problem: Problem,
    basis: Floats,
    to_coefficients: Floats,
    eta: Floats,
    asked: Inference,
    scale: float,
) -> Floats:
    """Class by class, with the intercept first. Each is a root of a sum of squares."""
    weights, (_, gradient, curvature) = problem.weights, losses.row_terms(problem, eta)
    rows = to_coefficients.copy()
    if problem.fit_intercept:
        rows[0] -= problem.centre @ rows[1:]
    rows = np.kron(np.eye(problem.predictors), rows)
    if asked.cov == "classical":
        curvature = np.nan_to_num(losses.expected_curvature(problem, eta))
    values, vectors = np.linalg.eigh(gram(basis, weights[:, None, None] * curvature))
    if not values[0] > 1e-13 * values[-1]:
        raise ArithmeticError("The reference's Hessian is singular to rounding.")
    if asked.cov == "classical":
        return np.sqrt(scale * ((rows @ vectors) ** 2 / values).sum(axis=1))

    repeated = asked.weight_type == "frequency" and asked.cov != "cluster"
    gradient = gradient * (np.sqrt(weights) if repeated else weights)[:, None]
    scores = (gradient[:, :, None] * basis[:, None, :]).reshape(len(basis), -1)
    count = asked.observations(problem)
    factor = 1.0 if asked.cov == "HC0" else count / (count - len(rows))
    if asked.cov == "cluster":
        scores = (
            sparse.csr_array((np.ones(len(basis)), (asked.clusters, np.arange(len(basis)))))
            @ scores
        )
        groups = len(np.unique(asked.clusters[weights > 0]))
        factor *= groups / (groups - 1) * (count - 1) / count
    influence = scores @ (vectors / values @ (rows @ vectors).T)
    return np.sqrt(factor * np.einsum("ij,ij->j", influence, influence))
