"""Cluster labels, in one to three ways, as the numbers that the core reads.

The core sums over cells, which are the combinations of labels that occur.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .column_types import Coded, Numbers, missing_error
from .groupings import Grouping, LevelTable, cross, group, group_array, group_stacked
from .identifiers import comparable, exact_array
from .label_tables import names_columns, split_table

#: The parts of a batch that hold each way's labels.
WAYS = ("clusters", "clusters_2", "clusters_3")
#: For those who name a combination of columns as a way, as `absorb` allows.
COMBINATION_ADVICE = " To cluster by a combination of columns, first make a column of its labels."


def way_name(role: str) -> str:
    """How messages call a way of clustering."""
    return role if role == WAYS[0] else f"clusters' column {WAYS.index(role) + 1}"


def split_clusters(parts: Mapping[str, Any]) -> Mapping[str, Any]:
    """The parts, with each column of `clusters`, or each name in it, as a part of its own."""
    clusters, X = parts.get("clusters"), parts.get("X")
    if clusters is None or isinstance(clusters, (str, Numbers, Coded)):
        return parts
    if names_columns(clusters, X) and (len(clusters) <= len(WAYS) or _are_distinct(clusters)):
        if not all(isinstance(name, str) for name in clusters) or not _are_distinct(clusters):
            advice = COMBINATION_ADVICE * any(isinstance(name, tuple) for name in clusters)
            raise ValueError(f"clusters must name distinct columns, but is {clusters!r}.{advice}")
        ways = list(clusters)
    else:
        ways = [column for _, column in split_table("clusters", clusters, X)]
    if not 1 <= len(ways) <= len(WAYS):
        raise ValueError(
            f"clusters takes one label a row, or up to {len(WAYS)} columns of them, but has "
            f"{len(ways):,} columns or names."
        )
    return {**parts, **dict(zip(WAYS, ways, strict=False))}


def _are_distinct(names: Sequence[Any]) -> bool:
    return len(set(names)) == len(names)


def group_clusters(column: Numbers | Coded) -> Grouping:
    """Its labels are in an array that NumPy can search, and none may be missing."""
    codes, (ids,) = group(column)
    if column.has_gaps:
        raise missing_error(column.name, codes < 0)
    return Grouping(codes, (exact_array(ids.tolist()) if ids.dtype == object else ids,))


def cell_ids(ways: Sequence[Numbers | Coded]) -> LevelTable:
    """The cells that these rows have."""
    return cross(list(map(group_clusters, ways))).levels


def unite(first: LevelTable, second: LevelTable) -> LevelTable:
    for ours, theirs in zip(first, second, strict=True):
        if (ours.dtype.kind == "U") != (theirs.dtype.kind == "U"):
            raise ValueError("clusters has numbers in some batches and text in others.")
    return group_stacked(first, second).levels


class Clustering:
    """Numbers the cells of all the rows, so that any batch of them can be given its numbers."""

    def __init__(self, cells: LevelTable) -> None:
        ways = [group_array(ids) for ids in cells]
        self._ids = [way.levels[0] for way in ways]
        # For each way after the first, the sorted keys of its combinations with the earlier ones.
        self._keys: list[NDArray[np.int64]] = []
        numbers = ways[0].codes
        for way in ways[1:]:
            numbers, (keys,) = group_array(numbers * np.int64(way.size) + way.codes)
            self._keys.append(keys)
        order = np.argsort(numbers)
        #: For the core: in each of several ways, each cell's cluster.
        self.ways = [way.codes[order] for way in ways] if len(ways) > 1 else []

    def number(self, ways: Sequence[Numbers | Coded]) -> NDArray[Any]:
        """Each row's cell."""
        numbers = _positions(ways[0], self._ids[0])
        for column, ids, keys in zip(ways[1:], self._ids[1:], self._keys, strict=True):
            numbers = np.searchsorted(keys, numbers * len(ids) + _positions(column, ids))
        return numbers


def _positions(column: Numbers | Coded, known: NDArray[Any]) -> NDArray[Any]:
    codes, (ids,) = group_clusters(column)
    return np.searchsorted(*comparable(known, ids)).take(codes)
