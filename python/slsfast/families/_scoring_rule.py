"""A proper scoring rule under its canonical link, from its weight function."""

from __future__ import annotations

import numpy as np

from ._base import Floats, PythonFamily, Terms, describe
from ._calculus import Function
from ._half_link import HalfLink, sample_weight_function


class ScoringRule(PythonFamily):
    """The proper scoring rule with the weight function `weight`, for two labels or proportions.

    `weight` takes a NumPy array of probabilities in (0, 1) and returns positive numbers:
    `1/(q·(1 − q))` gives the log-loss. The link q(η) solves `weight(q)·q' = 1` from `q(0) = ½`.
    Where it reaches 0 or 1 at a finite η, it goes on in a straight line.

    The link is tabulated when the family is made, and `weight` is not called or kept after that.
    """

    name = "scoring_rule"
    _binary = True
    _response_range = (0.0, 1.0)

    def __init__(self, weight: Function) -> None:
        self._description = describe(weight)
        self._lower = HalfLink(*sample_weight_function(weight, upper=False))
        self._upper = HalfLink(*sample_weight_function(weight, upper=True))
        self._mean_range = (self._lower.limit, 1 - self._upper.limit)
        self._has_deviance = self._lower.bounded and self._upper.bounded

    def _parameters(self) -> dict[str, object]:
        return {"lower": self._lower.fingerprint(), "upper": self._upper.fingerprint()}

    def __repr__(self) -> str:
        return f"ScoringRule(weight={self._description})"

    def _halves(self, eta: Floats, with_loss: bool) -> Floats:
        """`HalfLink.evaluate` of each row's own half."""
        terms = np.empty((3 if with_loss else 4, len(eta)))
        negative = eta < 0
        for half, side in ((self._lower, negative), (self._upper, ~negative)):
            rows = np.flatnonzero(side)
            terms[:, rows] = half.evaluate(np.abs(eta[rows]), with_loss)
        return terms

    def _score(self, eta: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """`y·ℓ₁ + (1 − y)·ℓ₀` and its derivatives. The two losses differ by η and a constant."""
        tail, slope, likelier_loss = self._halves(eta, with_loss=True)
        sign = np.where(eta < 0, -1.0, 1.0)
        miss = np.where(eta < 0, y, 1 - y)
        gap = sign * (eta + self._lower.central_loss - self._upper.central_loss)
        return likelier_loss + miss * gap, sign * (miss - tail), slope

    def _loss(self, eta: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        value, gradient, curvature = self._score(eta, y)
        rows = np.flatnonzero((y > 0) & (y < 1))
        if len(rows):
            # The score is least where q = y, so a rough inverse link gives it to second order.
            share = y[rows]
            below, above = self._lower.distance(share), self._upper.distance(1 - share)
            value[rows] -= self._score(above - below, share)[0]
        return value, gradient, curvature

    def _mean(self, eta: Floats) -> Terms:
        tail, first, second, third = self._halves(eta, with_loss=False)
        return np.where(eta < 0, tail, 1 - tail), first, np.where(eta < 0, -second, second), third
