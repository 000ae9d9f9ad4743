"""The generated problems."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse, special

from slsfast.datasets import make_glm

from .problem import Floats, FormulaProblem, Problem


def title(design: str, family: str) -> str:
    return f"{design.capitalize()}, {family.replace('poisson', 'Poisson')}"


def dense(n: int, p: int, family: str = "logistic", design: str = "exponential") -> Problem:
    X, y, _ = make_glm(n, p, family, design)
    return Problem(X, y, family)


def lasso_path(n: int, p: int) -> Problem:
    """100 penalties, from the smallest that keeps every coefficient 0 down to 1e-4 of it."""
    problem = dense(n, p)
    X = problem.X
    X -= X.mean(axis=0)
    X /= X.std(axis=0)
    largest = np.abs((problem.y - problem.y.mean()) @ problem.X).max() / n
    return replace(problem, lasso_path=np.geomspace(largest, largest / 10_000, 100))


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


def delays(n: int = 400_000, seed: int = 0) -> Problem:
    """One strong, skewed predictor, four normal ones, and the dummies of a factor with rare levels.

    The factor has no effect. A level that no row drew has no column.
    """
    rng = np.random.default_rng([3, seed])
    skewed = np.where(rng.random(n) < 0.35, rng.lognormal(3, 1.5, n), rng.normal(-4, 3, n))
    normal = rng.standard_normal((n, 4))
    shares = 1 / np.arange(1, 26) ** 3
    level = rng.choice(25, n, p=shares / shares.sum())
    X = np.column_stack([skewed, normal, level[:, None] == np.unique(level)[1:]])
    return Problem(X, _labels(rng, -2.5 + 0.12 * skewed + 0.3 * normal[:, 0]), "logistic", raw=True)


def clicks(n: int = 1_000_000, bits: int = 20, lasso: bool = False) -> Problem:
    """24 fields whose values follow a power law, hashed into 2**bits columns of a CSR matrix.

    The penalty is a ridge of 1/n, or a lasso of 5/n. Two fields that collide in a row give a 2.
    """
    rng = np.random.default_rng(4)
    sizes = np.geomspace(4, 2_000_000, 24).round().astype(np.int64)
    columns = np.empty((n, len(sizes)), np.int32)
    for field, size in enumerate(sizes):
        columns[:, field] = rng.integers(2**bits, size=size)[rng.zipf(1.2, n) % size]
    starts = np.arange(0, columns.size + 1, len(sizes), dtype=np.int32)
    X = sparse.csr_matrix((np.ones(columns.size), columns.ravel(), starts), shape=(n, 2**bits))
    X.sum_duplicates()
    eta = X @ rng.normal(0, 0.3, 2**bits)
    penalty = {"lasso": 5 / n} if lasso else {"ridge": 1 / n}
    return Problem(X, _labels(rng, eta - eta.mean() - 2), "logistic", **penalty)


def panel(n: int = 1_000_000, family: str = "poisson", chained: bool = False) -> FormulaProblem:
    """People seen for ten years each, with an effect for each person, firm and year.

    There is a firm for every 230 rows. If `chained`, rows take the firms in turn, so that only one
    long ring of people links them.
    """
    rng = np.random.default_rng(5)
    row, firms = np.arange(n), n // 230
    firm = row % firms if chained else rng.integers(firms, size=n)
    factors = {"person": row // 10, "firm": firm, "year": row % 10}
    effect = sum(rng.standard_normal(codes.max() + 1)[codes] for codes in factors.values()) / 2
    x1, x2 = rng.standard_normal(n) + 0.3 * effect, rng.standard_normal(n)
    eta = 0.3 * x1 - 0.1 * x2 + effect
    y = _labels(rng, eta) if family == "logistic" else rng.poisson(np.exp(eta)).astype(np.float64)
    frame = pd.DataFrame({"y": y, "x1": x1, "x2": x2, **factors})
    return FormulaProblem(frame, "y ~ x1 + x2 | person + firm + year", family, cluster="firm")


def _labels(rng: np.random.Generator, eta: Floats) -> Floats:
    return np.asarray(rng.random(len(eta)) < special.expit(eta), dtype=np.float64)
