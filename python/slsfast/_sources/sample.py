"""A uniform random sample of bounded size, gathered in one pass over batches of any sizes.

Each row draws a key from U(0, 1), and is in the sample while its key is below the rate: the
sample's size over the number of rows so far. The rate only falls, so no row is missed.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs import Coded, Label, Numbers, as_coded
from .._inputs.arrays import is_sparse
from .._inputs.batch import Batch, Columns
from .source import Place

_MOST_BYTES = 1 << 27
_FEWEST_ROWS = 1000
_MOST_PIECES = 1000
# Partitions of unknown lengths give a whole sample while none is over this many times the mean.
_UNEVENNESS = 4


@dataclass(frozen=True)
class Sample:
    """About `size` of `rows` rows, or all of them if they are fewer. Samples add."""

    size: float
    rows: int
    rate: float
    pieces: tuple[tuple[NDArray[np.float64], Batch], ...]
    held: int

    def __add__(self, other: Sample) -> Sample:
        size, rows = min(self.size, other.size), self.rows + other.rows
        rate = min(self.rate, other.rate, size / rows)
        both = Sample(size, rows, rate, self.pieces + other.pieces, self.held + other.held)
        if both.held <= 1.5 * size and len(both.pieces) <= _MOST_PIECES:
            return both
        keys = np.concatenate([keys[keys < rate] for keys, _ in both.pieces])
        return Sample(size, rows, rate, ((keys, both.batch()),), len(keys))

    def batch(self) -> Batch:
        """The sampled rows, in the source's order."""
        kept = [
            piece if (keys < self.rate).all() else _take(piece, np.flatnonzero(keys < self.rate))
            for keys, piece in self.pieces
        ]
        return Batch(*map(_join, zip(*kept, strict=True)))


def draw(batch: Batch, place: Place, seed: int, size: int, at_least: int = 0) -> Sample:
    """This batch's share of a sample of about `size` rows, or of fewer if they are wide.

    `at_least` overrides the limit on bytes. The sample falls short of it with a chance below 1e-9.
    """
    wanted = min(size, max(_MOST_BYTES / _row_bytes(batch), _FEWEST_ROWS))
    rows = batch.rows + place.other_rows
    if at_least:
        rate = (wanted := max(wanted, at_least + 7 * math.sqrt(at_least) + 30)) / rows
    else:
        share = max(wanted * _UNEVENNESS / place.batches, _FEWEST_ROWS)
        rate = min(wanted, share) / rows
    keys = np.random.default_rng([seed, place.number]).random(batch.rows)
    chosen = np.flatnonzero(keys < rate)
    piece = (keys[chosen], _take(batch, chosen))
    return Sample(wanted, batch.rows, min(rate, 1.0), (piece,), len(chosen))


def _row_bytes(batch: Batch) -> float:
    if isinstance(batch.X, Columns):
        width = len(batch.X.names)
    else:
        width = 1.5 * batch.X.nnz / batch.rows if is_sparse(batch.X) else batch.X.shape[1]
    return 8.0 * (width + len(batch))


def _take(batch: Batch, rows: NDArray[np.intp]) -> Batch:
    """A copy of some rows, since a source may write its next batch over this one."""

    def take(part: Any) -> Any:
        if isinstance(part, Columns):
            return part.like(len(rows), {name: take(part[name]) for name in part.names})
        if isinstance(part, Numbers):
            return Numbers(part.name, [part.values[rows]])
        if isinstance(part, Coded):
            used, codes = np.unique(part.codes[rows], return_inverse=True)
            known = (used >= 0) & (used < len(part.labels))
            codes = np.where(known, np.cumsum(known) - 1, -1)[codes]
            return Coded(part.name, [codes], [part.labels[code] for code in used[known].tolist()])
        return None if part is None else part[rows]

    return Batch(*map(take, batch))


def _join(parts: Sequence[Any]) -> Any:
    """The same part of several batches, end to end."""
    first = parts[0]
    if first is None or len(parts) == 1:
        return first
    if isinstance(first, Columns):
        columns = {name: _join([part[name] for part in parts]) for name in first.names}
        return first.like(sum(part.rows for part in parts), columns)
    if all(isinstance(part, Numbers) for part in parts):
        return Numbers(first.name, [np.concatenate([part.values for part in parts])])
    if isinstance(first, (Numbers, Coded)):  # A piece whose labels are all missing is numbers.
        index: dict[Label, int] = {}
        codes = []
        for part in map(as_coded, parts):
            recoded = [index.setdefault(label, len(index)) for label in part.labels]
            codes.append(np.array([*recoded, -1], dtype=np.int32)[part.codes])
        return Coded(first.name, [np.concatenate(codes)], index)
    if any(map(is_sparse, parts)):
        from scipy import sparse

        return sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")
    return np.concatenate(parts)
