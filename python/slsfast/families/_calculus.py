"""Values, derivatives, integrals and limits of a function that the user wrote."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._base import Floats, Interval

Function: TypeAlias = Callable[[Floats], ArrayLike]

#: Where functions are checked. The points avoid round numbers, at which they may have kinks.
PROBES = np.linspace(-3.0, 3.0, 25) + 0.0371

# For each order: the step, and the weights of a central difference whose error is O(step⁴).
_STENCILS = {
    1: (2.0**-11, np.array([1, -8, 0, 8, -1]) / 12),
    2: (2.0**-8, np.array([-1, 16, -30, 16, -1]) / 12),
    3: (2.0**-7, np.array([1, -8, 13, 0, -13, 8, -1]) / 8),
    4: (2.0**-6, np.array([-1, 12, -39, 56, -39, 12, -1]) / 6),
}
_PANELS = np.sinh(np.arange(2049) / 64)  # 1/64 wide near 0, then growing by 1/64 each


def evaluate(function: Function, x: Floats) -> Floats:
    """One value for each of `x`. The function gets a copy, and may return a constant."""
    values = np.asarray(function(x.copy()), dtype=np.float64)
    if values.shape == x.shape:
        return values
    if values.ndim == 0:
        return np.full(x.shape, values)
    raise ValueError(
        f"A family's function returned shape {values.shape} for an array of shape {x.shape}. "
        "It must return one value for each element."
    )


def probe(name: str, function: Function, x: Floats, variable: str = "η") -> Floats:
    """`evaluate`, with errors that say what is wrong with the function."""
    if not callable(function):
        raise TypeError(f"{name} must be a function, not {function!r}.")
    with np.errstate(all="ignore"):
        try:
            values = evaluate(function, x)
        except (TypeError, ValueError) as error:
            evaluate(function, x[0])  # if it fails on one number too, that is the error to show
            raise TypeError(
                f"{name} must take a NumPy array and return one value for each element. "
                "Write it with np.exp, np.where and the like."
            ) from error
    if not np.isfinite(values).all():
        at = np.argmin(np.isfinite(values))
        raise ValueError(
            f"{name} must be finite, but is {values[at]} at {variable} = {x[at]:.12g}."
        )
    return values


def differentiate(function: Function, x: Floats, order: int, shrink: float = 1.0) -> Floats:
    """A derivative by finite differences, with the usual step divided by `shrink`."""
    step, weights = _STENCILS[order]
    # The step grows far out, so that it is never lost in the rounding of x.
    steps = step / shrink * np.maximum(1.0, np.abs(x) / 32)
    total = np.zeros_like(x)
    for shift, weight in enumerate(weights, start=-(len(weights) // 2)):
        if weight:
            total += weight * evaluate(function, x + shift * steps)
    return total / steps**order


def integrate(function: Callable[[Floats], Floats], start: Floats, end: Floats) -> Floats:
    """The integrals over short intervals, by four-point Gauss-Legendre quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    middle, half = (start + end) / 2, (end - start) / 2
    total = np.zeros_like(half)
    for node, weight in zip(nodes, weights, strict=True):
        total += weight * function(middle + node * half)
    return total * half


def antiderivative(function: Function, x: Floats) -> Floats:
    """The integral from 0 to each of `x`."""

    def values(points: Floats) -> Floats:
        return evaluate(function, points)

    panel = np.searchsorted(_PANELS, np.abs(x), side="right") - 1
    rising, falling = (
        np.append(0.0, np.cumsum(integrate(values, edges[:-1], edges[1:])))
        for edges in (_PANELS, -_PANELS)
    )
    whole_panels = np.where(x < 0, falling[panel], rising[panel])
    return whole_panels + integrate(values, np.copysign(_PANELS[panel], x), x)


def limits(function: Function) -> Interval:
    """The limits of an increasing function at ∓∞; infinite where it does not level off."""

    def limit(sign: float) -> float:
        with np.errstate(all="ignore"):
            values = evaluate(function, sign * 2.0 ** np.arange(61))
        # A plain formula such as exp(η)/(1 + exp(η)) levels off, and only later overflows.
        values = values[np.logical_and.accumulate(np.isfinite(values))]
        if len(values) < 2 or not math.isclose(*values[-2:], rel_tol=1e-12, abs_tol=1e-12):
            return sign * math.inf
        last = float(values[-1])
        return float(round(last)) if abs(last - round(last)) < 1e-12 else last

    return limit(-1.0), limit(1.0)
