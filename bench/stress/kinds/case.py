"""What every kind of problem starts from."""

from __future__ import annotations

from typing import Any

import numpy as np

from tests.oracle.containers import CONTAINERS, fit_slsfast
from tests.oracle.model import Problem

from ..outcome import Attempt, attempt


class Case:
    """A problem's random numbers, the options of the run, and a record of what was drawn."""

    def __init__(self, number: int, container: str | None = None, **options: Any) -> None:
        self.number, self.rng = number, np.random.default_rng([13, number])
        self.traits: dict[str, Any] = {}
        drawn = self.pick("container", "array", "array", "array", *CONTAINERS)
        self.container = self.traits["container"] = container or drawn
        self.options = {"n_threads": self.pick("n_threads", 1, 1, 1, 2, 3), **options}
        self.tol = options.get("tol", 0.01)

    def pick(self, name: str, *choices: Any) -> Any:
        self.traits[name] = choices[self.rng.integers(len(choices))]
        return self.traits[name]

    def chance(self, name: str, share: float) -> bool:
        self.traits[name] = bool(self.rng.random() < share)
        return self.traits[name]

    def count(self, name: str, low: int, high: int) -> int:
        """A whole number whose logarithm is uniform."""
        self.traits[name] = int(np.exp(self.rng.uniform(np.log(low), np.log(high + 1))))
        return self.traits[name]

    def fit(self, problem: Problem, **options: Any) -> Attempt:
        return attempt(lambda: fit_slsfast(problem, self.container, **self.options, **options))

    def weights(self, rows: int) -> Any:
        kind = self.pick("weights", None, None, "integer", "lognormal")
        if kind == "integer":
            return self.rng.integers(1, 6, rows).astype(np.float64)
        return self.rng.lognormal(0.0, 1.0, rows) if kind else None

    def family(self, *names: str) -> tuple[str, float]:
        """One of these families, and its power or size."""
        name = self.pick("family", *names)
        return name, {"tweedie": 1.5, "negative_binomial": 2.0}.get(name, 0.0)
