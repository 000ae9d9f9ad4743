"""Time and iterations to the minimum test error, from a random and a least-squares start."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..markdown import rounded, table
from ..problem import Floats, Model, Problem
from . import published

STARTS = {"random": "random", "ols": "OLS"}
BASELINES = tuple(method for method in published.METHODS if method != "sls")
LABELS = {**published.METHODS, "auto": "Default"}
FITS_IN_A_RACE = len(STARTS) * len(BASELINES)
_CONVERGED = 0.01


@dataclass(frozen=True)
class Curve:
    """A solver's test error after each iteration, and the seconds that it had used by then."""

    seconds: Floats
    errors: Floats
    finished: bool

    def until(self, cap: float) -> Curve:
        """Up to the iteration during which the time ran out."""
        kept = int(np.searchsorted(self.seconds, cap)) + 1
        finished = self.finished and kept >= len(self.seconds)
        return Curve(self.seconds[:kept], self.errors[:kept], finished)

    def cell(self, target: float) -> str:
        reached = np.flatnonzero(self.errors <= target)
        if len(reached) == 0:
            return f"> {rounded(self.seconds[-1], 2)}/{len(self.errors) - 1}"
        return f"{rounded(self.seconds[reached[0]], 2)}/{reached[0]}"


@dataclass(frozen=True)
class Race:
    title: str
    start: str
    curves: dict[str, Curve]

    @property
    def target(self) -> float:
        """The paper's minimum test error: the larger of SLS's and the MLE's final errors.

        A solver that converged has reached it, even if its last digits differ from the MLE's.
        """
        final = [self.curves[method].errors[-1] for method in ("sls", "auto")]
        return float(max(final + [c.errors.min() for c in self.curves.values() if c.finished]))


def run(title: str, problem: Problem, cap: float, tick: Callable[[], object]) -> Iterator[Race]:
    """Hold out the last tenth of the rows, which must be in random order."""
    split = len(problem.y) * 9 // 10
    train, test = problem.take(slice(split)), problem.take(slice(split, None))
    sls, default = train.fit(method="sls"), train.fit()
    ours = {"sls": _curve(sls, test), "auto": _curve(default, test)}
    goal = Race(title, "", ours).target
    # A solver need only be as good as SLS, and nearly always is at half its distance from the MLE.
    near_enough = max(_CONVERGED, sls.check(train.X, train.y) / 2)
    for start in STARTS:
        curves = dict(ours)
        for method in BASELINES:
            curves[method] = _chase(train, test, goal, near_enough, cap, method=method, init=start)
            tick()
        yield Race(title, start, curves)


def _chase(
    train: Problem, test: Problem, goal: float, tol: float, cap: float, **solver: str
) -> Curve:
    """Fit until the test error is at the goal, the solver ends, or `cap` seconds have passed.

    A fit takes a count of iterations and no time limit, so it is repeated with more of them.
    """
    limit = 4
    while True:
        fit = train.fit(tol=tol, max_iter=limit, **solver)
        curve = _curve(fit, test)
        if curve.seconds[-1] >= cap or curve.errors.min() <= goal:
            return curve.until(cap)
        if fit.n_iter == limit:
            pace = (curve.seconds[-1] - curve.seconds[0]) / limit
            limit += math.ceil(1.2 * (cap - curve.seconds[-1]) / pace)
        elif tol > _CONVERGED:
            tol = _CONVERGED
        else:
            return curve


def _curve(fit: Any, test: Problem) -> Curve:
    steps = Model.of([step.coef for step in fit.trace], [step.intercept for step in fit.trace])
    eta = test.linear_predictor(steps)
    with np.errstate(over="ignore"):  # A random start can predict e^η beyond any float.
        mean = special.expit(eta) if test.family == "logistic" else np.exp(eta)
        errors = np.mean((mean - test.y[:, None]) ** 2, axis=0)
    return Curve(np.array([step.seconds for step in fit.trace]), errors, fit.converged)


def time_table(races: Sequence[Race]) -> str:
    rows = []
    for race in races:
        ours = [race.curves[method].cell(race.target) for method in LABELS]
        theirs = published.RESULTS[race.title][list(STARTS).index(race.start)].split()
        rows.append([race.title, STARTS[race.start], "slsfast", *ours])
        rows.append(["", "", "*paper*", *(f"*{cell}*" for cell in theirs), ""])
    return table(["Data", "Start", "Source", *LABELS.values()], rows)


def error_table(races: Sequence[Race]) -> str:
    final = {
        race.title: [race.curves[method].errors[-1] for method in ("sls", "auto")] for race in races
    }
    return table(
        ["Data", "Test error of SLS", "Of the MLE", "Difference"],
        (
            [title, f"{sls:.5f}", f"{mle:.5f}", f"{sls / mle - 1:+.2%}"]
            for title, (sls, mle) in final.items()
        ),
    )
