"""Rows in groups by their labels, which may be millions, and so are held in arrays."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .column_types import Coded, Numbers, as_coded, sort_labels
from .identifiers import comparable

Codes: TypeAlias = NDArray[np.int32]
#: One array for each column of labels, with one entry a level.
LevelTable: TypeAlias = tuple[NDArray[Any], ...]


class Grouping(NamedTuple):
    """Row i is in the level `codes[i]`, or has a missing label if that is -1."""

    codes: Codes
    levels: LevelTable

    @property
    def size(self) -> int:
        return len(self.levels[0])


def group(column: Numbers | Coded) -> Grouping:
    """The labels that have rows, in their declared order, else sorted."""
    if type(column) is Numbers and not column.has_gaps:
        return group_array(column.values)
    coded = as_coded(column).ignoring_gaps()
    present = coded.present
    positions = np.array([*coded.positions(present)[0], -1], dtype=np.int32)
    codes = np.where(coded.gaps, -1, coded.codes.astype(np.intp)) if coded.has_gaps else coded.codes
    return Grouping(positions.take(codes), (label_array(present),))


def group_array(values: NDArray[Any]) -> Grouping:
    """The sorted levels of an array that has no missing value."""
    if values.dtype.kind in "OU":
        labels = values.tolist()
        index = {label: code for code, label in enumerate(sort_labels(set(labels)))}
        codes = np.fromiter(map(index.__getitem__, labels), np.int32, len(labels))
        return Grouping(codes, (np.array(list(index), dtype=values.dtype),))
    with np.errstate(invalid="ignore"):
        whole = values.astype(np.int64, copy=False)
    if not (np.can_cast(values.dtype, np.int64) or (whole == values).all()):
        distinct, inverse = np.unique(values, return_inverse=True)
        return Grouping(inverse.astype(np.int32), (distinct,))
    codes, distinct = _core.number_values(whole)
    return Grouping(codes, (distinct.astype(values.dtype, copy=False),))


def cross(groupings: Sequence[Grouping]) -> Grouping:
    """One level for each combination that occurs, sorted by the first grouping first."""
    crossed, *others = groupings
    for other in others:
        keys = crossed.codes * np.int64(other.size) + other.codes
        keys[(crossed.codes < 0) | (other.codes < 0)] = -1
        codes, distinct = _core.number_values(keys)
        if distinct.size and distinct[0] < 0:
            codes, distinct = codes - 1, distinct[1:]
        first, second = np.divmod(distinct, max(other.size, 1))
        levels = [each[first] for each in crossed.levels] + [each[second] for each in other.levels]
        crossed = Grouping(codes, tuple(levels))
    return crossed


def group_stacked(first: LevelTable, second: LevelTable) -> Grouping:
    """The levels of both tables together, with the codes of the first and then of the second."""
    return cross([group_array(_stack(*pair)) for pair in zip(first, second, strict=True)])


def locate(levels: LevelTable, known: LevelTable) -> NDArray[np.intp]:
    """Each level's position among the `known`, or -1."""
    together, count = group_stacked(known, levels), len(known[0])
    positions = np.full(together.size, -1)
    positions[together.codes[:count]] = np.arange(count)
    return positions.take(together.codes[count:])


def label_array(labels: Sequence[Any]) -> NDArray[Any]:
    """An array of numbers if the labels are all of one such type, and otherwise of objects."""
    kinds = set(map(type, labels))
    if kinds in ({int}, {float}, {bool}):
        array = np.array(labels)
        if kinds != {int} or array.dtype.kind != "f":
            return array
    return np.array(labels, dtype=object)


def _stack(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    if (first.dtype.kind == "U") != (second.dtype.kind == "U"):
        first, second = first.astype(object), second.astype(object)
    return np.concatenate(comparable(first, second))
