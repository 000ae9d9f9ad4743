"""A problem as plain arrays, and the linear algebra of its columns."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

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
    link: str | None = None  # In place of the family's own. "logistic" then means any binomial.

    @property
    def offsets(self) -> Floats:
        return np.zeros((len(self.y), 1)) if self.offset is None else self.offset[:, None]

    @property
    def weights(self) -> Floats:
        return np.ones(len(self.y)) if self.sample_weight is None else self.sample_weight

    @property
    def predictors(self) -> int:
        return int(self.y.max()) if self.family == "multinomial" else 1

    @property
    def centre(self) -> Floats:
        return self.X.mean(axis=0) if self.fit_intercept else np.zeros(self.X.shape[1])

    def take(self, rows: Any) -> Problem:
        """The problem on some of its rows."""
        names = [n for n in ("X", "y", "sample_weight", "offset") if getattr(self, n) is not None]
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


@dataclass(frozen=True)
class Optimum:
    """Shaped as in slsfast: a multinomial model has one row a class, the first of them zero."""

    intercept: Floats
    coef: Floats


def orthonormal_basis(problem: Problem) -> tuple[Floats, Floats]:
    """Columns of unit mean square, and the map from their coefficients to the centred X's."""
    design = problem.X - problem.centre
    if problem.fit_intercept:
        design = np.column_stack([np.ones(len(design)), design])
    scale = np.sqrt(np.mean(design**2, axis=0))
    if len(design) < len(scale) or not scale.all():
        raise ArithmeticError("The reference needs independent columns.")
    triangle = np.linalg.qr(design / scale, mode="r") / np.sqrt(len(design))
    if not np.abs(np.diag(triangle)).min() > 1e-10:
        raise ArithmeticError("The reference needs independent columns.")
    to_coefficients = linalg.solve_triangular(triangle, np.eye(len(scale))) / scale[:, None]
    return design @ to_coefficients, to_coefficients


def linear_predictor(problem: Problem, intercept: ArrayLike, coef: ArrayLike) -> Floats:
    rows, levels, centre = np.atleast_2d(coef), np.atleast_1d(intercept), problem.centre
    # The intercept cancels against large column means, so this one sum gets extra digits.
    level = (levels + rows.astype(np.longdouble) @ centre).astype(np.float64)
    eta: Floats = (problem.X - centre) @ rows.T + level + problem.offsets
    return eta[:, 1:] - eta[:, :1] if problem.family == "multinomial" else eta


def gram(basis: Floats, curvature: Floats) -> Floats:
    """The Hessian from each row's curvature (n, m, m), in blocks by linear predictor."""
    each = range(curvature.shape[1])
    upper = {(j, k): basis.T @ (curvature[:, j, k, None] * basis) for j in each for k in each[j:]}
    return np.block([[upper[min(j, k), max(j, k)] for k in each] for j in each])
