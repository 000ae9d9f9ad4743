"""Checksums that tell whether a batch is the same in every pass."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._inputs import Coded, Numbers
from .._inputs.arrays import is_sparse
from .._inputs.batch import Batch, Columns
from .._inputs.gaps import is_blank

_SPOT_ROWS = 64
# A shuffle may add up a column of float32 in another order, and so round it otherwise.
_ROUNDING = 1e-6


class Fingerprint(NamedTuple):
    rows: int
    checksum: int
    #: Sums that must agree to rounding, where the order of the rows may vary.
    sizes: tuple[float, ...] = ()


def fingerprint(batch: Batch | None, thorough: bool) -> Fingerprint:
    """A CRC of evenly spaced rows, which shows their order, and if `thorough` a sum of all bits.

    The sum runs at the speed of memory, which a CRC of everything would not. Neither depends on
    how a column is cut into chunks or how its labels are numbered, which may vary between reads.
    """
    if batch is None:
        return Fingerprint(0, 0)
    checksum = 0
    for part in _parts(batch):
        for digest in _digests(part, thorough):
            checksum = zlib.crc32(digest.tobytes(), checksum)
    return Fingerprint(batch.rows, checksum)


def order_free_fingerprint(batch: Batch | None) -> Fingerprint:
    """The sum of each column's magnitudes, or of its labels' hashes, for rows in any order."""
    if batch is None:
        return Fingerprint(0, 0)
    checksum, sizes = 0, []
    for part in _parts(batch):
        if isinstance(part, Coded):
            checksum = zlib.crc32(_label_sum(part).tobytes(), checksum)
        elif part is not None:
            values = part.values if isinstance(part, Numbers) else part
            values = values.data if is_sparse(values) else values
            sizes.append(float(np.nansum(np.abs(values), dtype=np.float64)))
    return Fingerprint(batch.rows, checksum, tuple(sizes))


def check_unchanged(found: Fingerprint, expected: Fingerprint) -> None:
    if found.rows != expected.rows:
        raise changed_error(f"it has {found.rows:,} rows here, and had {expected.rows:,}")
    if found.checksum != expected.checksum or not all(
        math.isclose(now, before, rel_tol=_ROUNDING)
        for now, before in zip(found.sizes, expected.sizes, strict=False)
    ):
        raise changed_error("it has other values here than before")


def changed_error(how: str) -> ValueError:
    return ValueError(
        f"The source changed between passes: {how}. It must give the same batches in the same "
        "order each time, so start it afresh at each call, and seed anything random. Persist a "
        "Dask collection."
    )


def _parts(batch: Batch) -> tuple[Any, ...]:
    predictors = batch.X.columns.values() if isinstance(batch.X, Columns) else [batch.X]
    # A column without any values may be read as numbers once and, when more is known, as labels.
    return (*(part for part in predictors if not _is_blank(part)), *batch[1:])


def _is_blank(part: Any) -> bool:
    """The first value nearly always settles it, which saves a read of the column."""
    if not isinstance(part, (Numbers, Coded)):
        return False
    first = next((chunk[0] for chunk in part.chunks if len(chunk)), 0)
    is_present = 0 <= first < len(part.labels) if isinstance(part, Coded) else first == first
    return not is_present and is_blank(part)


def _label_hashes(column: Coded) -> NDArray[Any]:
    """The last entry stands for missing values."""
    return np.array([*(zlib.crc32(ascii(label).encode()) for label in column.labels), 0])


def _label_sum(column: Coded) -> NDArray[Any]:
    counts = _core.count_codes(column.chunks, len(column.labels))
    return np.asarray(_label_hashes(column) @ counts)


def _digests(part: Any, thorough: bool) -> Iterator[NDArray[Any]]:
    if isinstance(part, Coded):
        hashes = _label_hashes(part)
        for codes in _spots(part.chunks):
            yield hashes.take(np.clip(codes.astype(np.int64), -1, len(part.labels)))
        if thorough:
            yield _label_sum(part)
    elif is_sparse(part):
        for array in (part.data, part.indices, part.indptr):
            yield from _digests(array, thorough)
    elif part is not None:
        chunks = part.chunks if isinstance(part, Numbers) else [part]
        yield from _spots(chunks)
        if thorough and chunks:
            bits = np.dtype(f"u{chunks[0].itemsize}")
            yield np.sum([chunk.view(bits).sum(dtype=bits) for chunk in chunks], dtype=bits)


def _spots(chunks: Sequence[NDArray[Any]]) -> Iterator[NDArray[Any]]:
    step, start = sum(map(len, chunks)) // _SPOT_ROWS + 1, 0
    for chunk in chunks:
        yield chunk[-start % step :: step]
        start += len(chunk)
