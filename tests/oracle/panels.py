"""Small tables with factors to absorb, and what a fit with all their dummies gives."""

import numpy as np
import pandas as pd
from scipy import linalg, optimize, special

DESIGNS = ("one", "unbalanced", "nested", "disconnected", "chained", "five")


def make_panel(design, family="poisson", rows=600, seed=0):
    """A frame with x1, x2, y, two kinds of clusters and the factors, and the factors' names."""
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    row = np.arange(rows)
    a = (rows // 12 * rng.random(rows) ** 2).astype(int)  # Some levels are large, and some alone.
    factors = {
        "one": lambda: [a],
        "unbalanced": lambda: [rng.integers(4, size=rows), a, rng.integers(11, size=rows)],
        "nested": lambda: [a // 5, a],
        "disconnected": lambda: [a, a % 3 * 4 + rng.integers(4, size=rows)],
        "chained": lambda: [row // 8, (row + 4) // 8],
        "five": lambda: [a, *(rng.integers(size, size=rows) for size in (2, 3, 5, 7))],
    }[design]()
    effect = sum(rng.normal(0, 0.4, codes.max() + 1)[codes] for codes in factors)
    x1, x2 = rng.normal(size=rows) + effect, 100 + 5 * rng.normal(size=rows)
    eta = 0.3 * x1 - 0.04 * (x2 - 100) + effect
    y = {
        "gaussian": lambda: eta + rng.normal(size=rows),
        "poisson": lambda: rng.poisson(np.exp(eta)),
        "counts": lambda: rng.poisson(np.exp(eta + 1) * rng.gamma(2, 0.5, rows)),
        "binary": lambda: rng.random(rows) < special.expit(eta),
        "positive": lambda: np.exp(eta / 3) * rng.gamma(20, 0.05, rows),
    }[family]()
    names = list("abcde"[: len(factors)])
    frame = pd.DataFrame({"x1": x1, "x2": x2, "y": y.astype(float)})
    frame = frame.assign(**dict(zip(names, factors, strict=True)))
    return frame.assign(g=rng.integers(25, size=rows), h=row // 20), names


def kept_rows(frame, factors, limits=(), repeats=None):
    """The rows left once singletons, and levels whose y are all at one limit, are dropped."""
    kept = pd.Series(True, index=frame.index) if repeats is None else repeats > 0
    weights = pd.Series(1, index=frame.index) if repeats is None else repeats
    while True:
        before = kept.sum()
        for name in factors:
            rows = frame[kept]
            doomed = weights[kept].groupby(rows[name]).transform("sum") < 2
            for limit in limits:
                doomed |= (rows.y == limit).groupby(rows[name]).transform("all")
            kept[doomed.index[doomed]] = False
        if kept.sum() == before:
            return kept.to_numpy()


def with_dummies(frame, columns, factors):
    """The columns, and then as many of the factors' dummies as are independent."""
    dummies = np.hstack([pd.get_dummies(frame[name]).to_numpy(float) for name in factors])
    _, triangle, order = linalg.qr(dummies, mode="economic", pivoting=True)
    independent = order[: np.count_nonzero(np.abs(np.diag(triangle)) > 1e-8)]
    return np.hstack([frame[columns].to_numpy(float), dummies[:, independent]])


def separated_zeros(design, y):
    """The zeros whose mean some direction takes to 0, by a linear program."""
    zero, width = y == 0, design.shape[1]
    count = zero.sum()
    # Each zero earns up to 1 for being moved down, and the other rows must stay.
    solution = optimize.linprog(
        np.r_[np.zeros(width), -np.ones(count)],
        A_ub=np.hstack([design[zero], np.eye(count)]),
        b_ub=np.zeros(count),
        A_eq=np.hstack([design[~zero], np.zeros((len(y) - count, count))]),
        b_eq=np.zeros(len(y) - count),
        bounds=[(None, None)] * width + [(0, 1)] * count,
    )
    separated = zero.copy()
    separated[zero] = solution.x[width:] > 0.5
    return separated
