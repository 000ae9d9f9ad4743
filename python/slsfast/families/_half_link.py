"""One half of a scoring rule's canonical link, from ½ out to 0 or to 1.

The link q is held as its tail `r = min(q, 1 − q)`, so that both ends keep their digits. With the
log-odds `s = log((1 − r)/r)` and the distance `u = |η|`, the equation `w(q)·q' = 1` becomes
`du/ds = g(s) = w·r·(1 − r)`. For the usual weights log g is nearly a straight line, so it is
sampled, joined by a spline and integrated. Beyond the samples it goes on straight, which makes w
a power of r.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ._base import Floats
from ._calculus import Function, integrate, probe

_LAST_LOG_ODDS = 24  # r = 4e-11, where 1 − q still has five digits
_KNOTS_PER_UNIT = 256
_MAX_KNOTS = 50_000


def _tail(log_odds: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(log_odds)))


def _spline(x: Floats, y: Floats) -> Callable[..., Floats]:
    from scipy.interpolate import CubicSpline

    return CubicSpline(x, y)


def sample_weight_function(weight: Function, upper: bool) -> tuple[Floats, Floats]:
    """Knots s and log g there, closer together wherever the weight bends or jumps."""

    def sample(log_odds: Floats) -> tuple[Floats, Floats]:
        q = 1 - _tail(log_odds) if upper else _tail(log_odds)
        values = probe("weight", weight, q, variable="q")
        if (values <= 0).any():
            at = np.argmax(values <= 0)
            raise ValueError(
                f"weight must be positive on (0, 1), but is {values[at]:.6g} at q = {q[at]:.12g}."
            )
        # Each knot moves to the q that the weight really got, after rounding.
        return np.abs(np.log((1 - q) / q)), np.log(values) + np.log(q * (1 - q))

    knots, log_rate = sample(np.linspace(0, _LAST_LOG_ODDS, _LAST_LOG_ODDS * _KNOTS_PER_UNIT + 1))
    while True:
        middles, actual = sample((knots[:-1] + knots[1:]) / 2)
        rounding = 1e-15 / _tail(middles)
        missed = np.abs(_spline(knots, log_rate)(middles) - actual) > 1e-10 + rounding
        steep = np.abs(np.diff(log_rate)) > 1 / 64
        split = np.flatnonzero((missed | steep) & (np.diff(knots) > 1e-10 + 10 * rounding))
        if not 0 < len(split) <= _MAX_KNOTS - len(knots):
            return knots, log_rate
        knots = np.insert(knots, split + 1, middles[split])
        log_rate = np.insert(log_rate, split + 1, actual[split])


def _hermite(x: Floats, rise: Floats, first: Floats, last: Floats) -> Floats:
    """The cubic on [0, 1] from 0 to `rise`, with the slopes `first` and `last` at its ends."""
    return x * (rise + (1 - x) * ((first - rise) * (1 - x) + (rise - last) * x))


class HalfLink:
    """The tail r as a function of the distance u, and the loss `∫ r du` of the likelier label."""

    def __init__(self, knots: Floats, log_rate: Floats) -> None:
        self._knots, self._log_rates = knots, log_rate
        self._log_rate = _spline(knots, log_rate)
        self._tails, self._rates = _tail(knots), np.exp(log_rate)

        def rate(s: Floats) -> Floats:
            return np.exp(self._log_rate(s))

        self._widths = integrate(rate, knots[:-1], knots[1:])
        self._distances = np.append(0.0, np.cumsum(self._widths))
        self._drops = integrate(lambda s: _tail(s) * rate(s), knots[:-1], knots[1:])

        # Beyond the knots g ∝ exp(power·s). Whole powers divide the kinds of tail.
        power = float(log_rate[-1] - self._log_rate(knots[-1] - 1))
        self._power = float(round(power)) if abs(power - round(power)) < 1e-4 else power
        tail, last_rate = self._tails[-1], self._rates[-1]
        if self._power <= -1:
            # The link passes r = 0 along its tangent or, if that is all but upright, its chord.
            tangent, chord = tail / last_rate, 0.5 / self._distances[-1]
            self._line = tangent if self._power == -1 and tangent < 1000 * chord else chord
            beyond = tail * tail / (2 * self._line)
        elif self._power < 1:
            beyond = tail * last_rate / (1 - self._power)

        self.bounded = self._power < 1
        if self.bounded:
            self._losses = np.cumsum(np.append(beyond, self._drops[::-1]))[::-1]
        else:  # the loss falls without bound, so it is counted from the centre
            self._losses = -np.append(0.0, np.cumsum(self._drops))
        self.central_loss = float(self._losses[0])
        self.limit = -math.inf if self._power <= -1 else 0.0

    def __reduce__(self) -> tuple[type[HalfLink], tuple[Floats, Floats]]:
        return HalfLink, (self._knots, self._log_rates)

    def fingerprint(self) -> bytes:
        return self._knots.tobytes() + self._log_rates.tobytes()

    def distance(self, tail: Floats) -> Floats:
        """The distance at which the link has this tail, to about six digits; 0 above ½."""
        return np.asarray(np.interp(np.log((1 - tail) / tail), self._knots, self._distances))

    def evaluate(self, distance: Floats, with_loss: bool) -> Floats:
        """Rows of r and −r', and then either the loss, or −r'' and −r'''."""
        terms = np.array(self._within(distance, with_loss))
        rows = np.flatnonzero(distance >= self._distances[-1])
        if len(rows):
            *link, loss = self._beyond(distance[rows] - self._distances[-1])
            terms[:, rows] = [*link[:2], loss] if with_loss else link
        return terms

    def _within(self, distance: Floats, with_loss: bool) -> list[Floats]:
        left = np.searchsorted(self._distances[1:-1], distance, side="right")
        right, width, start = left + 1, self._widths[left], self._knots[left]
        x = np.minimum((distance - self._distances[left]) / width, 1.0)
        span = self._knots[right] - start
        step = _hermite(x, span, width / self._rates[left], width / self._rates[right])
        log_odds = start + np.clip(step, 0.0, span)

        tail, rate = _tail(log_odds), np.exp(self._log_rate(log_odds))
        variance = tail * (1 - tail)
        slope = variance / rate
        if with_loss:
            ends = width * self._tails[left], width * self._tails[right]
            return [tail, slope, self._losses[left] - _hermite(x, self._drops[left], *ends)]
        growth = 2 * tail - 1 - self._log_rate(log_odds, 1)  # of log(slope), in s
        bend = growth * (2 * growth + 1 - 2 * tail) - 2 * variance - self._log_rate(log_odds, 2)
        return [tail, slope, slope * growth / rate, slope * bend / rate**2]

    def _beyond(self, excess: Floats) -> list[Floats]:
        """r, −r', −r'', −r''' and the loss, at this distance past the last knot."""
        power, last_tail, last_rate = self._power, self._tails[-1], self._rates[-1]
        if power <= -1:
            tail, zero = last_tail - self._line * excess, np.zeros_like(excess)
            return [tail, zero + self._line, zero, zero, tail * tail / (2 * self._line)]

        # With a negative power the link reaches 0 with no slope, and stays there.
        stretch = np.maximum(power * excess / last_rate, -1.0)
        step = np.log1p(stretch) / power if power else excess / last_rate
        tail = last_tail * np.exp(-step)
        per_rate = np.where(stretch > -1, 1 / (last_rate * (1 + stretch)), 0.0)
        if power < 1:
            loss = self._losses[-1] * np.exp((power - 1) * step)
        else:
            drop = np.expm1((power - 1) * step) / (power - 1) if power > 1 else step
            loss = self._losses[-1] - last_tail * last_rate * drop
        second = -(1 + power) * tail * per_rate**2
        return [tail, tail * per_rate, second, -(1 + 2 * power) * second * per_rate, loss]
