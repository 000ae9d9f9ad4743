"""The generated problems."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from slsfast.datasets import make_glm

from .problem import Floats, Problem


def title(design: str, family: str) -> str:
    return f"{design.capitalize()}, {family.replace('poisson', 'Poisson')}"


def dense(n: int, p: int, family: str = "logistic", design: str = "exponential") -> Problem:
    X, y, _ = make_glm(n, p, family, design)
    return Problem(X, y, family)


def lasso_path(n: int, p: int) -> Problem:
    """100 penalties, from the smallest that keeps every coefficient 0 down to 0.001 of it."""
    problem = dense(n, p)
    largest = np.abs((problem.y - problem.y.mean()) @ problem.X).max() / n
    return replace(problem, lasso_path=np.geomspace(largest, largest / 1000, 100))


def with_factor(n: int, p: int, levels: int) -> Problem:
    """A frame of `p` numeric columns and a factor whose levels are equally likely."""
    rng = np.random.default_rng(1)
    X, _, coef = make_glm(n, p)
    codes = rng.integers(levels, size=n)
    frame = pd.DataFrame(X, columns=[f"x{j}" for j in range(p)], copy=True)
    frame["factor"] = pd.Categorical(codes)
    return Problem(frame, _labels(rng, X @ coef + rng.normal(0, 0.5, levels)[codes]), "logistic")


def scattered(n: int, p: int, density: float) -> Problem:
    """A CSR matrix in which each entry is normal with probability `density`, and else 0."""
    rng = np.random.default_rng(2)
    cells = np.cumsum(rng.geometric(density, int(1.1 * n * p * density))) - 1
    rows, columns = (part.astype(np.int32) for part in np.divmod(cells[cells < n * p], p))
    X = sparse.csr_matrix((rng.standard_normal(len(rows)), (rows, columns)), shape=(n, p))
    coef = rng.standard_normal(p) / np.sqrt(p * density)
    return Problem(X, _labels(rng, np.asarray(X @ coef)), "logistic")


def _labels(rng: np.random.Generator, eta: Floats) -> Floats:
    return np.asarray(rng.random(len(eta)) < special.expit(eta), dtype=np.float64)
