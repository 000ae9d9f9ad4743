"""Checksums that tell whether a batch is the same in every pass."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._inputs import Coded, Numbers
from .._inputs.arrays import is_sparse
from .batch import Batch, Columns

_SPOT_ROWS = 64


class Fingerprint(NamedTuple):
    rows: int
    checksum: int


def fingerprint(batch: Batch | None, thorough: bool) -> Fingerprint:
    """A CRC of evenly spaced rows, which shows their order, and if `thorough` a sum of all bits.

    The sum runs at the speed of memory, which a CRC of everything would not.
    """
    if batch is None:
        return Fingerprint(0, 0)
    checksum = 0
    for array in _arrays(batch):
        checksum = zlib.crc32(array[:: len(array) // _SPOT_ROWS + 1].tobytes(), checksum)
        if thorough:
            bits = array.view(f"u{array.itemsize}")
            checksum = zlib.crc32(bits.sum(dtype=bits.dtype).tobytes(), checksum)
    return Fingerprint(batch.rows, checksum)


def check_unchanged(found: Fingerprint, expected: Fingerprint) -> None:
    if found.rows != expected.rows:
        raise changed_error(f"it has {found.rows:,} rows here, and had {expected.rows:,}")
    if found != expected:
        raise changed_error("it has other values here than before")


def changed_error(how: str) -> ValueError:
    return ValueError(
        f"The source changed between passes: {how}. It must give the same batches in the same "
        "order each time, so start it afresh at each call, and seed anything random."
    )


def _arrays(batch: Batch) -> Iterator[NDArray[Any]]:
    predictors = batch.X.columns.values() if isinstance(batch.X, Columns) else [batch.X]
    parts: list[Any] = [*predictors, *batch[1:]]
    for part in parts:
        if isinstance(part, Coded):
            yield part.codes
            yield np.array([zlib.crc32(ascii(part.labels).encode())])
        elif isinstance(part, Numbers):
            yield from part.chunks
        elif is_sparse(part):
            yield from (part.data, part.indices, part.indptr)
        elif part is not None:
            yield part
