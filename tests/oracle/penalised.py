"""Whether a penalised fit is at its optimum, by trying to improve on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from .losses import dispersion, row_terms
from .model import Floats, Problem

_MOST_DENSE = 400  # Beyond this many moving coefficients, conjugate gradients cost less.


@dataclass(frozen=True)
class Penalty:
    """slsfast's keywords, with an array of one value a column for each that varies by column."""

    alpha: float
    l1_ratio: float = 0.0
    standardize: bool = False
    penalty_weights: Any = None
    penalty_groups: Any = None
    bounds: Any = None


class Objective:
    """The summed loss plus the penalty. A point has a row for each class, the intercept first."""

    def __init__(self, problem: Problem, penalty: Penalty) -> None:
        X, weights, total = problem.X, problem.weights, problem.weights.sum()
        self.problem, self.centre, columns = problem, np.zeros(X.shape[1]), X.shape[1]
        means = weights @ X / total
        if sparse.issparse(X):
            spread = np.sqrt(np.maximum(weights @ X.power(2) / total - means**2, 0))
            self.design = sparse.hstack([np.ones((len(weights), 1)), X], format="csc")
        else:
            spread = np.sqrt(weights @ (X - means) ** 2 / total)
            self.centre = means * problem.fit_intercept
            self.design = np.column_stack([np.ones(len(X)), X - self.centre])
        # Points are kept in the units that the penalty sees.
        self.units = np.r_[1.0, np.where(penalty.standardize & (spread > 0), spread, 1.0)]
        self.design = self.design @ sparse.diags_array(1 / self.units)
        factors = np.ones(columns) if penalty.penalty_weights is None else penalty.penalty_weights
        labels = np.arange(columns) if penalty.penalty_groups is None else penalty.penalty_groups
        self.groups = np.r_[0, 1 + np.unique(labels, return_inverse=True)[1]]
        self.sizes = np.bincount(self.groups)[self.groups]
        strength = np.r_[0.0, total * penalty.alpha * factors]
        self.l1 = penalty.l1_ratio * strength * np.sqrt(self.sizes)
        self.l2 = (1 - penalty.l1_ratio) * strength
        lower, upper = penalty.bounds or (np.full(columns, -np.inf), np.full(columns, np.inf))
        reach = np.inf if problem.fit_intercept else 0.0
        self.lower, self.upper = np.r_[-reach, lower] * self.units, np.r_[reach, upper] * self.units
        # A multinomial loss sees each class less the first.
        m = problem.predictors
        self.contrasts = (
            np.c_[-np.ones(m), np.eye(m)] if problem.family == "multinomial" else np.eye(1)
        )

    def point(self, intercept: ArrayLike, coef: ArrayLike) -> Floats:
        rows = np.atleast_2d(coef)
        level = np.atleast_1d(intercept) + rows.astype(np.longdouble) @ self.centre
        return np.c_[level.astype(np.float64), rows] * self.units

    def eta(self, point: Floats) -> Floats:
        return self.design @ (self.contrasts @ point).T + self.problem.offsets

    @np.errstate(all="ignore")
    def distance(self, point: Floats, enough: float) -> float:
        """√(2·gain/dispersion) for the best point found nearby, which the true distance exceeds.

        The search ends when Newton's model promises less than `enough`.
        """
        rows = np.count_nonzero(self.problem.weights)
        scale = dispersion(self.problem, self.eta(point), max(rows - point.shape[1], 1))
        first = value = self._value(point)
        for _ in range(15):
            slope, steps = self._steps(point)
            if -np.sum(slope * steps[0]) <= enough**2 * scale:
                break
            better = [self._search(point, value, slope, step) for step in steps]
            reached, point = min(better, key=lambda each: each[0])
            if not reached < value:
                break
            value = reached
        gain = max(first - value - 1e-13 * abs(first), 0.0)
        return float(np.sqrt(2 * gain / scale)) if np.isfinite(first) else np.inf

    def _norms(self, values: Floats) -> Floats:
        """For each coefficient, the length of its group."""
        return np.sqrt([np.bincount(self.groups, row**2)[self.groups] for row in values])

    def _value(self, point: Floats) -> float:
        loss = self.problem.weights @ row_terms(self.problem, self.eta(point))[0]
        return loss + np.sum(self.l1 * self._norms(point) / self.sizes + self.l2 * point**2 / 2)

    def _steps(self, point: Floats) -> tuple[Floats, list[Floats]]:
        """The least subgradient, and steps against it by the Hessian and by its diagonal."""
        weights, (_, gradient, curvature) = (
            self.problem.weights,
            row_terms(self.problem, self.eta(point)),
        )
        slope = (self.design.T @ (weights[:, None] * gradient) @ self.contrasts).T + self.l2 * point
        norms = self._norms(point)
        at_zero = slope * np.nan_to_num(np.maximum(1 - self.l1 / self._norms(slope), 0))
        slope = np.where(norms > 0, slope + self.l1 * point / norms, at_zero)
        # Rescaling a coefficient can leave it a rounding error from its bound.
        low, high = (
            np.isclose(point, bound, rtol=1e-12, atol=0) for bound in (self.lower, self.upper)
        )
        held = (low & (slope >= 0)) | (high & (slope <= 0))
        slope[held] = 0.0
        classes, columns = np.nonzero(~held & ((norms > 0) | (slope != 0)))
        moving = self.design[:, columns]
        signs, curvature = self.contrasts[:, classes], weights[:, None, None] * curvature
        ridge, target = self.l2[columns], -slope[classes, columns]
        # A group's norm curves in every direction but its own.
        bend = np.where((self.sizes > 1) & (norms > 0), self.l1 / norms, 0.0)[classes, columns]
        ridge, radial = ridge + bend, np.nan_to_num(point / norms)[classes, columns] * np.sqrt(bend)
        groups, each = self.groups[columns], range(len(signs))
        if len(columns) <= _MOST_DENSE or len(signs) > 1:
            moving = moving.toarray() if sparse.issparse(moving) else moving
            hessian = np.diag(ridge) - np.outer(radial, radial) * (groups[:, None] == groups)
            for j in each:
                hessian += (moving * signs[j]).T @ (moving * (curvature[:, j] @ signs))
            diagonal = np.maximum(np.diag(hessian), 1e-300)
            root = np.sqrt(diagonal)
            balanced = hessian / np.outer(root, root) + 1e-13 * np.eye(len(root))
            newton = np.linalg.solve(balanced, target / root) / root
        else:
            rowwise, transposed = curvature[:, 0, 0], moving.T
            diagonal = np.maximum(rowwise @ (moving * moving) + ridge, 1e-300)

            def product(v: Floats) -> Floats:
                along = radial * np.bincount(groups, radial * v)[groups]
                return transposed @ (rowwise * (moving @ v)) + ridge * v - along

            operator = LinearOperator((len(target),) * 2, product)
            newton, _ = cg(
                operator, target, rtol=1e-3, maxiter=300, M=sparse.diags_array(1 / diagonal)
            )
        steps = [np.zeros_like(point), np.zeros_like(point)]
        steps[0][classes, columns], steps[1][classes, columns] = newton, target / diagonal
        return slope, steps

    def _search(
        self, point: Floats, value: float, slope: Floats, step: Floats
    ) -> tuple[float, Floats]:
        """Halve the step until it gains. A coefficient stops at a bound, or at the lasso's kink."""
        side = np.where(point != 0, point, -slope) * ((self.l1 > 0) & (self.sizes == 1))
        for shrink in 0.25 ** np.arange(10):
            trial = point + shrink * step
            trial = np.clip(np.where(trial * side < 0, 0.0, trial), self.lower, self.upper)
            if (reached := self._value(trial)) < value:
                return reached, trial
        return value, point
