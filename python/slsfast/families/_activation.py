"""The square loss `(y − f(η))²` of an activation f, put in the form Ψ(η) − yη."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sized

import numpy as np

from .. import _core
from .._base.arguments import check_choice
from ._base import REAL_LINE, Floats, PythonFamily, Terms, check_finite
from ._calculus import PROBES, Function, antiderivative, differentiate, evaluate, limits, probe


class _Activation(ABC):
    limits = REAL_LINE

    @abstractmethod
    def derivatives(self, eta: Floats, count: int) -> list[Floats]:
        """f, f', f'' and so on: the first `count` of them, which is at most 5."""

    @abstractmethod
    def matching_loss(self, eta: Floats, y: Floats) -> Floats:
        """∫(f − y) dη, starting if possible from where f = y."""


class _Sigmoid(_Activation):
    limits = (0.0, 1.0)

    def derivatives(self, eta: Floats, count: int) -> list[Floats]:
        value, complement = 1 / (1 + np.exp(-eta)), 1 / (1 + np.exp(eta))
        slope = value * complement
        bend = slope * (complement - value)
        return [value, slope, bend, slope * (1 - 6 * slope), bend * (1 - 12 * slope)][:count]

    def matching_loss(self, eta: Floats, y: Floats) -> Floats:
        from scipy.special import entr

        share = np.clip(y, 0.0, 1.0)
        linear_part = np.where(eta < 0, y, 1 - y) * np.abs(eta)
        loss: Floats = np.log1p(np.exp(-np.abs(eta))) + linear_part - entr(share) - entr(1 - share)
        return loss


class _Tanh(_Sigmoid):
    """tanh η = 2σ(2η) − 1."""

    limits = (-1.0, 1.0)

    def derivatives(self, eta: Floats, count: int) -> list[Floats]:
        sigmoid = super().derivatives(2 * eta, count)
        return [np.tanh(eta), *(2 ** (order + 1) * sigmoid[order] for order in range(1, count))]

    def matching_loss(self, eta: Floats, y: Floats) -> Floats:
        return super().matching_loss(2 * eta, (1 + y) / 2)


class _Softplus(_Activation):
    limits = (0.0, math.inf)

    def derivatives(self, eta: Floats, count: int) -> list[Floats]:
        return [np.logaddexp(0.0, eta), *_Sigmoid().derivatives(eta, count - 1)]

    def matching_loss(self, eta: Floats, y: Floats) -> Floats:
        best = y + np.log(-np.expm1(-y))
        saturated = np.where(y > 0, self._integral(best) - y * best, 0.0)
        loss: Floats = self._integral(eta) - y * eta - saturated
        return loss

    @staticmethod
    def _integral(eta: Floats) -> Floats:
        """−Li₂(−exp η). For η ≤ 0 it is Σ Bₙ·(−1)ⁿ·fⁿ⁺¹/(n + 1)!, with Bernoulli numbers Bₙ."""
        from scipy.special import bernoulli, factorial

        f = np.log1p(np.exp(-np.abs(eta)))
        even_terms = bernoulli(16)[::2] / factorial(np.arange(1, 18, 2))
        left = f * np.polyval(even_terms[::-1], f * f) + f * f / 4
        return np.asarray(np.where(eta < 0, left, math.pi**2 / 6 + eta * eta / 2 - left))


class _Numerical(_Activation):
    """An activation of which only the values are known."""

    def __init__(self, function: Function) -> None:
        values = probe("activation", function, PROBES)
        if values[-1] <= values[0] or (np.diff(values) < 0).any():
            raise ValueError("activation must be an increasing function.")
        self._function = function
        self.limits = limits(function)

    def derivatives(self, eta: Floats, count: int) -> list[Floats]:
        slope = np.maximum(differentiate(self._function, eta, 1), 0.0)
        higher = (differentiate(self._function, eta, order) for order in range(2, count))
        return [evaluate(self._function, eta), slope, *higher]

    def matching_loss(self, eta: Floats, y: Floats) -> Floats:
        return antiderivative(self._function, eta) - y * eta


_BUILT_IN: dict[str, _Activation] = {
    "sigmoid": _Sigmoid(),
    "tanh": _Tanh(),
    "softplus": _Softplus(),
}


class ActivationLoss(PythonFamily):
    """A canonical stand-in for the square loss `(y − f(η))²`. Predictions are `f(η)`.

    `activation` is `"sigmoid"`, `"tanh"`, `"softplus"` or an increasing function of a NumPy array.
    y may be any number, since noise can take it beyond the range of f.

    With `form="matching"`, Ψ' = f, and the loss is convex. `form="taylor"` is the paper's
    `Ψ = f²/(2f'(theta))`. It holds only while η stays near `theta`, and need not have a minimum,
    so it goes only with `method="sls"`.
    """

    name = "activation"

    def __init__(
        self, activation: str | Function, form: str = "matching", theta: float = 0.0
    ) -> None:
        self._activation = activation
        self._form = check_choice("form", form, ("matching", "taylor"))
        self._theta = check_finite("theta", theta)
        if isinstance(activation, str):
            self._f = _BUILT_IN[check_choice("activation", activation, tuple(_BUILT_IN))]
        else:
            self._f = _Numerical(activation)

        self._convex = form == "matching"
        self._has_deviance = self._convex and isinstance(activation, str)
        if self._convex:
            if theta != 0:
                raise ValueError("theta is the point of expansion of form='taylor' only.")
            self._mean_range = self._f.limits
            return
        with np.errstate(all="ignore"):
            self._slope = float(self._f.derivatives(np.array([self._theta]), 2)[1][0])
        if not 1e-12 < self._slope < math.inf:
            raise ValueError(
                f"The activation's slope at theta={theta} is {self._slope:.3g}. "
                "Choose a theta at which it rises."
            )

    @property
    def activation(self) -> str | Function:
        return self._activation

    @property
    def form(self) -> str:
        return self._form

    @property
    def theta(self) -> float:
        return self._theta

    def _parameters(self) -> dict[str, object]:
        expansion = {"theta": self.theta} if self.form == "taylor" else {}
        return {"activation": self.activation, "form": self.form, **expansion}

    def _predictor(self, classes: Sized | None = None) -> _core.Family:
        matching = self if self.form == "matching" else ActivationLoss(self.activation)
        return matching._native()

    def _loss(self, eta: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        if self.form == "matching":
            f, f1 = self._f.derivatives(eta, 2)
            return self._f.matching_loss(eta, y), f - y, f1
        f, f1, f2 = self._f.derivatives(eta, 3)
        scale = 1 / self._slope
        return scale * f * f / 2 - y * eta, scale * f * f1 - y, scale * (f1 * f1 + f * f2)

    def _mean(self, eta: Floats) -> Terms:
        if self.form == "matching":
            f, f1, f2, f3 = self._f.derivatives(eta, 4)
            return f, f1, f2, f3
        f, f1, f2, f3, f4 = self._f.derivatives(eta, 5)
        scale = 1 / self._slope
        return (
            scale * f * f1,
            scale * (f1 * f1 + f * f2),
            scale * (3 * f1 * f2 + f * f3),
            scale * (3 * f2 * f2 + 4 * f1 * f3 + f * f4),
        )

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        return self._predictor().mean(eta)[0] + 0.1 * rng.standard_normal(len(eta))
