"""SLS against the maximum-likelihood fit as n grows: logistic regression on a normal design."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from slsfast.datasets import make_glm

from ..markdown import duration, table
from ..problem import Problem
from ..timing import best_of

ESTIMATORS = {
    "SLS": {"method": "sls"},
    "SLS on all rows": {"method": "sls", "subsample": "all"},
    "MLE by Newton": {"method": "newton"},
    "MLE by default": {"method": "auto"},
}


@dataclass(frozen=True)
class Growth:
    p: int
    sizes: Sequence[int]
    seconds: dict[str, list[float]]
    errors: dict[str, list[float]]  # ‖estimate − β‖ / ‖β‖

    def table(self) -> str:
        def cell(name: str, index: int) -> str:
            return f"{self.errors[name][index]:.3f} in {duration(self.seconds[name][index])}"

        rows = (
            [f"{n:,}", *(cell(name, i) for name in ESTIMATORS)] for i, n in enumerate(self.sizes)
        )
        return table(["n", *ESTIMATORS], rows)


def run(sizes: Sequence[int], p: int, tick: Callable[[], object]) -> Growth:
    X, y, truth = make_glm(max(sizes), p, "logistic", "normal")
    growth = Growth(p, sizes, {name: [] for name in ESTIMATORS}, {name: [] for name in ESTIMATORS})
    for n in sizes:
        problem = Problem(X[:n], y[:n], "logistic")
        for name, options in ESTIMATORS.items():
            timing = best_of(partial(problem.fit, **options), budget=0.2)
            error = np.linalg.norm(timing.value.coef - truth) / np.linalg.norm(truth)
            growth.seconds[name].append(timing.seconds)
            growth.errors[name].append(float(error))
        tick()
    return growth
