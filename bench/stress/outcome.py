"""How one problem came out."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

RIGHT = "Right, with no warning that it might not be"
SEPARATED = "No finite or interior optimum, and a warning that says so"
WARNED = "Warned, though there is an answer"
MISLED = "Warned, but with a wrong number or list"
WRONG = "Silently wrong"
RAISED, CRASHED, HUNG = "Raised an exception", "Crashed", "Hung"
UNJUDGED = "The reference could not decide"
VERDICTS = (RIGHT, SEPARATED, WARNED, MISLED, WRONG, RAISED, CRASHED, HUNG, UNJUDGED)
FAULTS = (MISLED, WRONG, RAISED, CRASHED, HUNG)


@dataclass
class Outcome:
    verdict: str
    detail: str = ""
    distance: float = 0.0  # From the optimum, in standard errors.
    passes: int = 0


@dataclass(frozen=True)
class Attempt:
    """A fit, and the messages of its warnings by their class's name."""

    fit: Any
    said: dict[str, str]

    @property
    def doubts(self) -> str:
        """The warnings that excuse an answer. That a column is aliased excuses nothing."""
        return "; ".join(f"{k}: {v[:160]}" for k, v in self.said.items() if k != "AliasWarning")

    def outcome(self, verdict: str, detail: str = "", distance: float = 0.0) -> Outcome:
        return Outcome(verdict, detail, distance, self.fit.n_passes)

    def graded(self, faults: list[str], distance: float = 0.0) -> Outcome:
        """The outcome where there is an optimum, given what is wrong with the numbers."""
        if not self.fit.converged:
            faults = [] if self.doubts else ["not converged, and no warning"]
        if faults:
            return self.outcome(MISLED if self.doubts else WRONG, "; ".join(faults), distance)
        return self.outcome(WARNED if self.doubts else RIGHT, self.doubts, distance)


class FitFailed(Exception):
    """The library under test raised, and not the reference."""


def attempt(call: Callable[[], Any]) -> Attempt:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for notice in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", notice)
        try:
            fit = call()
        except Exception as error:
            raise FitFailed(repr(error)[:300]) from error
    return Attempt(fit, {each.category.__name__: str(each.message) for each in caught})
