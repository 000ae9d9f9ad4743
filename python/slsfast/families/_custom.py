"""A family from its cumulant function Ψ."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ._base import Floats, PythonFamily, Terms
from ._calculus import PROBES, Function, differentiate, evaluate, limits, probe


class Custom(PythonFamily):
    """The loss `Ψ(η) − y·η`, whose mean is Ψ'.

    `psi` is a convex function on the whole real line, and `derivatives` lists its first two,
    three or four derivatives. All take and return NumPy arrays. They are checked against finite
    differences, which also supply those that are left out.

    y must lie between the limits of Ψ', and may be two labels if those are 0 and 1. A fit's
    `deviance` is twice the summed loss, so only differences between deviances have a meaning.
    """

    name = "custom"
    _has_deviance = False

    def __init__(self, psi: Function, derivatives: Sequence[Function]) -> None:
        if isinstance(derivatives, str) or not isinstance(derivatives, Sequence):
            raise TypeError("derivatives must be a list of functions, starting with [Ψ', Ψ''].")
        if not 2 <= len(derivatives) <= 4:
            raise ValueError(
                f"derivatives must list psi's first two to four, but has {len(derivatives)}."
            )
        self._functions = (psi, *derivatives)
        _check_derivatives(self._functions)
        self._response_range = self._mean_range = limits(derivatives[0])
        self._binary = self._mean_range == (0.0, 1.0)

    def _parameters(self) -> dict[str, object]:
        return {"psi": self._functions[0], "derivatives": self._functions[1:]}

    def _derivative(self, order: int, eta: Floats) -> Floats:
        given = len(self._functions) - 1
        if order <= given:
            return evaluate(self._functions[order], eta)
        return differentiate(self._functions[given], eta, order - given)

    def _loss(self, eta: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        psi, mean, curvature = (self._derivative(order, eta) for order in range(3))
        return psi - y * eta, mean - y, curvature

    def _mean(self, eta: Floats) -> Terms:
        mean, first, second, third = (self._derivative(order, eta) for order in range(1, 5))
        return mean, first, second, third

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        if not self._binary and np.isfinite(self._response_range).any():
            raise ValueError(
                "A Custom family does not say how y is distributed, so y can be drawn only if "
                "its mean is a probability or is unbounded."
            )
        return super()._draw(rng, eta)


def _check_derivatives(functions: Sequence[Function]) -> None:
    """Refuse a derivative that is not the slope of the function before it, and a concave Ψ."""
    names = ["psi", *(f"derivatives[{index}]" for index in range(len(functions) - 1))]
    values = [probe(name, f, PROBES) for name, f in zip(names, functions, strict=True)]
    for order in range(1, len(functions)):
        given = values[order]
        # Agreement at either step will do: a sharp bend needs the shorter one.
        slopes = [differentiate(functions[order - 1], PROBES, 1, shrink) for shrink in (1, 64)]
        error = np.minimum(np.abs(given - slopes[0]), np.abs(given - slopes[1]))
        rounding = 1e-9 * np.abs(given).max() + 1e-10 * np.abs(values[order - 1])
        agrees = error <= 1e-6 * np.abs(given) + rounding
        if not agrees.all():
            at = np.argmax(np.where(agrees, 0.0, error))
            raise ValueError(
                f"{names[order]} is not the derivative of {names[order - 1]}: at η = "
                f"{PROBES[at]:.4f} it is {given[at]:.8g}, but finite differences give "
                f"{slopes[0][at]:.8g}."
            )
    curvature = values[2]
    if curvature.max() <= 0 or curvature.min() < -1e-12 * curvature.max():
        at = np.argmin(curvature)
        raise ValueError(
            f"psi must be convex and not a straight line, but its second derivative is "
            f"{curvature[at]:.6g} at η = {PROBES[at]:.4f}."
        )
