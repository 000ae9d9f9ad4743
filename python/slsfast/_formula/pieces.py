"""A spline or polynomial basis as piecewise polynomials, which the core evaluates row by row.

formulaic stays the judge of what the basis is: it is evaluated at a few points of each piece, and
the polynomials through those values are kept.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from .. import _core
from .calls import Call

_Floats: TypeAlias = NDArray[np.float64]
_Range: TypeAlias = tuple[float, float]
# Interpolation is good to about 1e-14 of a function's largest coefficient on a piece, so what is
# below this share of it is a 0. Exact zeros let the solver see a column that has no rows.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Pieces:
    """`edges`, `frames` and `coefficients` are as in `_core.Basis`."""

    edges: _Floats
    frames: _Floats
    coefficients: _Floats
    #: The first and last knot; whether x is refused outside them; whether it wraps round them.
    span: _Range | None = None
    bounded: bool = False
    periodic: bool = False

    def power_form(self) -> tuple[_Floats, _Floats, _Floats]:
        """Each piece's origin and scale, and the coefficients of u's powers, with v = 1 - u."""
        degree = self.coefficients.shape[1] - 1
        change = np.zeros((degree + 1, degree + 1))
        for j in range(degree + 1):
            change[j:, j] = polynomial.polypow([1, -1], degree - j)
        has_end = np.isfinite(self.frames[:, 1, None, None])
        powers = np.where(has_end, change @ self.coefficients, self.coefficients)
        return self.frames[:, 0], self.frames[:, 2], powers

    def wrap(self, x: NDArray[Any]) -> NDArray[Any]:
        if not (self.periodic and self.span):
            return x
        low, high = self.span
        x = x.astype(np.float64)
        x[x > high] = low + (x[x > high] - high) % (high - low)
        x[x < low] = high - (low - x[x < low]) % (high - low)
        return x

    def total(self, x: _Floats) -> _Floats:
        """The sum of each function over x."""
        x = self.wrap(x)
        origins, scales, powers = self.power_form()
        piece = np.searchsorted(self.edges, x, "right")
        u = (x - origins[piece]) * scales[piece]
        moments = [np.bincount(piece, u**j, len(origins)) for j in range(powers.shape[1])]
        return np.asarray(np.einsum("ji,ijk->k", moments, powers))


def pieces_of(call: Call, state: dict[str, Any], **changed: Any) -> Pieces | None:
    """None for the rare basis that has to be held as columns."""
    degree = call.options.get("degree", 1 if call.name == "poly" else 3)
    if degree > _core.Basis.MAX_DEGREE:
        return None
    if call.name == "poly":
        return _polynomials(degree, None if call.options.get("raw") else state)
    knots = np.array(state["knots"], dtype=np.float64)
    if (np.diff(knots) < 0).any():
        return None
    return _splines(call, state, np.unique(knots).tolist(), degree, changed)


def _polynomials(degree: int, state: dict[str, Any] | None) -> Pieces:
    """One piece, in powers of the standardised x."""
    if state is None:
        return Pieces(np.empty(0), np.array([[0, np.inf, 1]]), np.eye(degree + 1)[None, :, 1:])
    alpha, norms = state["alpha"], state["norms2"]
    spread = math.sqrt(norms[1] / norms[0])
    powers = np.zeros((degree + 1, degree + 1))
    powers[0, 0] = 1
    for k in range(degree):
        powers[:, k + 1] = spread * np.roll(powers[:, k], 1) + (alpha[0] - alpha[k]) * powers[:, k]
        if k:
            powers[:, k + 1] -= norms[k] / norms[k - 1] * powers[:, k - 1]
    powers /= np.sqrt([norms[k] for k in range(degree + 1)])
    return Pieces(np.empty(0), np.array([[alpha[0], np.inf, 1 / spread]]), powers[None, :, 1:])


def _splines(
    call: Call, state: dict[str, Any], knots: list[float], degree: int, changed: dict[str, Any]
) -> Pieces:
    extrapolation = changed.get("extrapolation", call.extrapolation)
    low, high = knots[0], knots[-1]
    bounded = extrapolation in ("raise", "na")
    periodic = extrapolation == "extend" and bool(state.get("cyclic"))
    shares = (1 - np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))) / 2  # Chebyshev's

    # Each piece as its first x, its frame, and the points that fix it.
    pieces = [
        (a, (a, b, 1 / (b - a)), np.clip(a + (b - a) * shares, a, np.nextafter(b, a)))
        for a, b in pairwise(knots)
    ]
    # The last knot is a piece of its own, since a spline with repeated knots jumps there.
    pieces.append((high, (high, np.inf, 0.0), np.array([high])))
    if not (bounded or periodic):
        # Beyond the knots a B-spline goes on as a polynomial, and a natural spline as a line.
        count = 1 if extrapolation != "extend" else degree + 1 if call.name == "bs" else 2
        gaps, steps = np.diff(knots) if len(knots) > 1 else [1.0], np.arange(1, count + 1) / count
        pieces.insert(0, (-np.inf, (low, np.inf, 1 / gaps[0]), low - gaps[0] * steps))
        above = np.nextafter(high, np.inf)
        pieces.append((above, (high, np.inf, 1 / gaps[-1]), high + gaps[-1] * steps))

    columns = call.apply(np.concatenate([x for *_, x in pieces]), dict(state), **changed)
    values = np.column_stack(list(columns.values()))
    coefficients = np.zeros((len(pieces), degree + 1, values.shape[1]))
    for found, (_, (origin, end, scale), x) in zip(coefficients, pieces, strict=True):
        u = ((x - origin) * scale)[:, None]
        v = ((end - x) * scale)[:, None] if math.isfinite(end) else 1.0
        j = np.arange(len(x))
        own, values = np.split(values, [len(x)])
        found[: len(x)] = np.linalg.lstsq(u**j * v ** (degree - j), own)[0]
        found[np.abs(found) < _ROUNDING * np.abs(found).max(axis=0)] = 0
    edges = np.array([first for first, *_ in pieces[1:]])
    frames = np.array([frame for _, frame, _ in pieces])
    return Pieces(edges, frames, coefficients, (low, high), bounded, periodic)
