"""Finds missing values, for `missing="drop"` and `missing="level"`. X itself is never changed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .arrays import is_sparse
from .column_types import Coded, Numbers
from .identifiers import Rounded

Mask: TypeAlias = NDArray[np.bool_]

MODES = ("error", "drop", "level")
#: The label of the level that stands for a missing category, and of a number's indicator.
MISSING = "missing"
# A matrix is searched in blocks of this many values, whose flags stay in cache.
_BLOCK_VALUES = 1 << 18


def find_gaps(parts: Iterable[Any], found: Mask | None = None) -> Mask | None:
    """The rows in which any of these columns, vectors or matrices lacks a value, if any do.

    They are added to those that have been `found` elsewhere.
    """
    for part in parts:
        if (gaps := _gaps_in(part)) is not None:
            found = gaps if found is None else np.logical_or(found, gaps, out=found)
    return found


def columns_with_gaps(matrix: Any) -> list[int]:
    if is_sparse(matrix):
        return sorted(set(_sparse_gaps(matrix)[1].tolist()))
    if matrix.dtype.kind != "f" or not matrix.size:
        return []
    return np.flatnonzero(np.isnan(matrix.min(axis=0))).tolist()


def has_gaps_in(matrix: NDArray[Any], rows: Mask) -> bool:
    """Whether these rows of a dense matrix hold a NaN."""
    chosen = np.flatnonzero(rows)
    return any(np.isnan(matrix[chosen[block]]).any() for block in _blocks(len(chosen), matrix))


def is_blank(column: Numbers | Coded) -> bool:
    """Whether every value is missing. The type of such a column says nothing about the data."""
    if not column.has_gaps:
        return False
    if isinstance(column, Coded):
        return not column.ignoring_gaps().used.any()
    return all(np.isnan(np.fmin.reduce(chunk)) for chunk in column.chunks if chunk.size)


def fill(vector: Any, rows: Mask) -> Any:
    """A copy with the value of the first other row in `rows`, which adds no class or cluster."""
    first = int(rows.argmin())
    if isinstance(vector, Coded):
        codes = fill(vector.codes, rows)
        return Coded(vector.name, [codes], vector.labels, declared=vector.declared)
    if isinstance(vector, Rounded):
        return vector.rearranged(lambda values: fill(values, rows))
    if isinstance(vector, Numbers):
        return Numbers(vector.name, [fill(vector.values, rows)])
    return np.where(rows, vector[first], vector)


def clash_error(label: str) -> ValueError:
    return ValueError(
        f"{label} has a real level {MISSING!r}, which is the name that missing='level' gives to "
        "its missing values. Rename that level, or mark its rows as missing too."
    )


def new_gaps_error(label: str, otherwise: str = "") -> ValueError:
    return ValueError(
        f"{label} has missing values, but had none when the model was fitted, so no coefficient "
        f"stands for them. Drop or fill them{otherwise}."
    )


def _gaps_in(part: Any) -> Mask | None:
    if isinstance(part, Coded):
        return part.gaps if part.has_gaps else None
    if isinstance(part, Numbers):
        return np.concatenate([np.isnan(each) for each in part.chunks]) if part.has_gaps else None
    if part is None or part.dtype.kind != "f":
        return None
    gaps = np.zeros(part.shape[0], dtype=np.bool_)
    if is_sparse(part):
        gaps[_sparse_gaps(part)[0]] = True
    elif part.ndim == 1:
        np.isnan(part, out=gaps)
    else:
        for block in _blocks(len(part), part):
            if (flags := np.isnan(part[block])).any():
                flags.any(axis=1, out=gaps[block])
    return gaps if gaps.any() else None


def _blocks(rows: int, matrix: NDArray[Any]) -> Iterator[slice]:
    step = _BLOCK_VALUES // (matrix.shape[1] + 1) + 1
    return (slice(start, start + step) for start in range(0, rows, step))


def _sparse_gaps(matrix: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """The row and the column of each NaN in a CSR or CSC matrix."""
    at = np.flatnonzero(np.isnan(matrix.data[: matrix.indptr[-1]]))
    lines, others = np.searchsorted(matrix.indptr, at, side="right") - 1, matrix.indices[at]
    return (lines, others) if matrix.format == "csr" else (others, lines)
