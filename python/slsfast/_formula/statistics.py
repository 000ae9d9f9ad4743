"""Small summaries of a column, which add across batches."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
#: A stream's quantiles are exact up to this many distinct values, which take a megabyte.
MOST_DISTINCT = 1 << 16
# A polynomial whose norm falls by this factor in one degree is rounding error: the points are
# used up. It is the square of a few hundred roundings.
_EXHAUSTED = 1e-26


@dataclass(frozen=True)
class Distribution:
    """The sorted distinct values, and how many rows have each."""

    values: _Floats
    counts: NDArray[Any]

    @staticmethod
    def of(x: _Floats) -> Distribution:
        return Distribution(*np.unique(x, return_counts=True))

    def __add__(self, other: Distribution) -> Distribution:
        values, index = np.unique(np.concatenate([self.values, other.values]), return_inverse=True)
        counts = np.bincount(index, np.concatenate([self.counts, other.counts]))
        return Distribution(values, counts).small()

    def small(self) -> Distribution:
        """Values at evenly spaced ranks stand in for their neighbours. The extremes stay."""
        if len(self.values) <= MOST_DISTINCT:
            return self
        ends = np.cumsum(self.counts[1:-1])
        share = ends[-1] / (MOST_DISTINCT - 2)
        middles = (np.arange(MOST_DISTINCT - 2) + 0.5) * share
        kept, shares = np.unique(np.searchsorted(ends, middles), return_counts=True)
        counts = np.concatenate([self.counts[:1], shares * share, self.counts[-1:]])
        return Distribution(self.values[np.concatenate([[0], kept + 1, [-1]])], counts)

    def within(self, low: float, high: float) -> Distribution:
        inside = (low <= self.values) & (self.values <= high)
        return Distribution(self.values[inside], self.counts[inside])

    def quantiles(self, shares: _Floats) -> _Floats:
        """As `np.quantile` of the rows."""
        ends = np.cumsum(self.counts)
        ranks = shares * (ends[-1] - 1)
        below = np.floor(ranks)
        low, high = (
            self.values.take(np.searchsorted(ends, rank, "right"), mode="clip")
            for rank in (below, below + 1)
        )
        return np.asarray(low + (high - low) * (ranks - below))


@dataclass(frozen=True)
class Moments:
    """Weighted points, `center + offsets`, with the column's moments up to twice `degree`."""

    degree: int
    center: float
    offsets: _Floats
    weights: _Floats

    @staticmethod
    def of(x: _Floats, degree: int) -> Moments:
        center = float(x.mean())
        return Moments(degree, center, x - center, np.broadcast_to(1.0, x.shape))

    def __add__(self, other: Moments) -> Moments:
        offsets = np.concatenate([self.offsets, other.offsets + (other.center - self.center)])
        weights = np.concatenate([self.weights, other.weights])
        return Moments(self.degree, self.center, offsets, weights).small()

    def small(self) -> Moments:
        """Gauss quadrature keeps those moments in `degree + 1` points."""
        means, norms = self.recurrence()
        beside = np.sqrt(np.divide(norms[1:], norms[:-1]))
        nodes, vectors = np.linalg.eigh(np.diag(means) + np.diag(beside, -1))
        return Moments(self.degree, self.center, nodes, norms[0] * vectors[0] ** 2)

    def recurrence(self) -> tuple[list[float], list[float]]:
        """For each monic orthogonal polynomial P, Σ w·offset·P² / Σ w·P², and Σ w·P².

        The lists end early if there are no more distinct points than `degree`.
        """
        x, means, norms = self.offsets, list[float](), list[float]()
        before, current = np.zeros(1), np.ones(1)
        reach = float(np.abs(x).max()) ** 2
        while True:
            squares = self.weights * current**2
            norm = float(squares.sum())
            if norms and norm <= _EXHAUSTED * reach * norms[-1]:
                break
            means.append(float((squares * x).sum()) / norm)
            norms.append(norm)
            if len(norms) > self.degree:
                break
            ratio = norm / norms[-2] if len(norms) > 1 else 0.0
            before, current = current, (x - means[-1]) * current - ratio * before
        return means, norms


@dataclass(frozen=True)
class Totals:
    """The sums of some columns, over `rows` rows."""

    rows: int
    sums: _Floats

    def __add__(self, other: Totals) -> Totals:
        return Totals(self.rows + other.rows, self.sums + other.sums)

    def small(self) -> Totals:
        return self
