"""What every family offers the rest of the package, and the base of those written in Python."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sized
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import check_number

Floats: TypeAlias = NDArray[np.float64]
Terms: TypeAlias = tuple[Floats, Floats, Floats, Floats]
Interval: TypeAlias = tuple[float, float]

REAL_LINE: Interval = (-math.inf, math.inf)
_BATCH_ROWS = 32768


class Family(ABC):
    """The base of all families. To define your own, use `Custom` or `ScoringRule`."""

    name: ClassVar[str]
    #: y may be given as two labels.
    _binary = False
    #: The loss is a negative log-likelihood, so classical standard errors hold.
    _likelihood = False
    #: A row's loss is half a unit deviance: never negative, and 0 where the mean equals y.
    _has_deviance = True
    #: A prediction estimates the mean of y. Otherwise it is η.
    _has_mean = True

    @abstractmethod
    def _native(self, n_classes: int = 0) -> _core.Family:
        """The core's family, made anew so that it follows the current choice of kernels."""

    def _native_for(self, classes: Sized | None) -> _core.Family:
        """The core's family for a y with these labels. Only multinomial depends on them."""
        return self._native(0 if classes is None else len(classes))

    def _predictor(self, classes: Sized | None = None) -> _core.Family:
        """The core's family whose mean is the prediction."""
        return self._native_for(classes)

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        """Random responses with the family's mean: 0 or 1 if binary, else with normal noise."""
        mean = self._predictor().mean(eta)[0]
        if self._binary:
            return (rng.random(len(eta)) < mean).astype(np.float64)
        return mean + rng.standard_normal(len(eta))

    def _parameters(self) -> dict[str, object]:
        """The constructor's arguments."""
        return {}

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Family):
            return NotImplemented
        return type(self) is type(other) and self._parameters() == other._parameters()

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        arguments = ", ".join(f"{key}={describe(v)}" for key, v in self._parameters().items())
        return f"{type(self).__name__}({arguments})"


class PythonFamily(Family):
    """The loss Ψ(η) − yη, computed by NumPy on large batches of rows."""

    _response_range = REAL_LINE
    _mean_range = REAL_LINE
    _convex = True

    @abstractmethod
    def _loss(self, eta: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The loss and its first two derivatives in η."""

    @abstractmethod
    def _mean(self, eta: Floats) -> Terms:
        """Ψ's first four derivatives."""

    def _native(self, n_classes: int = 0) -> _core.Family:
        traits = _core.Traits()
        traits.name = self.name
        traits.response = self._response_range
        traits.mean = self._mean_range
        traits.convex = traits.has_minimum = self._convex
        traits.batch_rows = _BATCH_ROWS

        # A trial step may overflow; the solvers then take a shorter one.
        def loss(eta: Floats, y: Floats) -> Terms:
            with np.errstate(all="ignore"):
                value, gradient, curvature = self._loss(eta, y)
            return value, gradient, curvature, curvature

        def mean(eta: Floats) -> Terms:
            with np.errstate(all="ignore"):
                return self._mean(eta)

        return _core.python_family(traits, loss, mean)


def describe(value: object) -> str:
    """`repr`, but a function is shown by its name rather than its address."""
    if isinstance(value, tuple):
        return f"[{', '.join(map(describe, value))}]"
    return str(getattr(value, "__name__", repr(value)))


def check_finite(name: str, value: object) -> float:
    number = check_number(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}.")
    return number
