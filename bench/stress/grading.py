"""Fit one problem, and grade the answer against the reference."""

from __future__ import annotations

import functools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from tests.oracle import problems, reference
from tests.oracle.reference import Optimum

from . import solvers

RIGHT = "Finite optimum: within 2 tol, no warning"
WARNED = "Finite optimum: warned"
WRONG = "Finite optimum: beyond 2 tol, no warning"
FAR = "Of those, beyond 1 standard error"
SEPARATED = "No finite optimum: warned"
MISSED = "No finite optimum: no warning"
RAISED, CRASHED, HUNG = "Raised an exception", "Crashed", "Hung"
VERDICTS = (RIGHT, WARNED, WRONG, FAR, SEPARATED, MISSED, RAISED, CRASHED, HUNG)
PEERS = {"scikit-learn": solvers.answer_sklearn, "glum": solvers.answer_glum}

draw = functools.lru_cache(maxsize=1)(problems.draw)


@dataclass(frozen=True)
class Outcome:
    verdict: str
    distance: float = np.nan
    detail: str = ""
    passes: int = 0


def find_optimum(number: int) -> dict[str, Any] | None:
    """The reference's fit as plain lists, or None if the optimum is not finite."""
    problem, _ = draw(number)
    if not reference.has_finite_optimum(problem):
        return None
    return {name: value.tolist() for name, value in vars(reference.solve(problem)).items()}


def judge(
    number: int, solver: str, optimum: dict[str, Any] | None, options: dict[str, Any]
) -> Outcome | None:
    """Fit one problem and grade the answer. None if the solver has no such model."""
    problem, _ = draw(number)
    fit = PEERS.get(solver, functools.partial(solvers.answer_slsfast, **options))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for notice in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", notice)
        try:
            answer = fit(problem)
        except ImportError:
            raise
        except Exception as error:
            return Outcome(RAISED, detail=repr(error))
    if answer is None:
        return None
    detail = "; ".join(sorted({f"{each.category.__name__}: {each.message}" for each in caught}))
    if not caught and not answer.converged:
        return Outcome(WRONG, detail="not converged, and no warning")
    if optimum is None:
        return Outcome(SEPARATED if caught else MISSED, detail=detail, passes=answer.passes)
    distance = reference.distance(problem, Optimum(**optimum), answer.intercept, answer.coef)
    verdict = WARNED if caught else RIGHT if distance <= 2 * options["tol"] else WRONG
    return Outcome(verdict, distance, detail, answer.passes)
