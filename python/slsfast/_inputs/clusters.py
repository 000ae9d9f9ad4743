"""Cluster labels as the numbers that the core reads."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import DatesError, as_array, is_missing
from .column_types import Coded, Numbers, as_coded
from .columns import read_column
from .identifiers import comparable, exact_array


def read_clusters(clusters: object, name: str = "clusters") -> Numbers | Coded:
    """Cluster labels, which unlike other columns may be dates, bytes or Arrow's extension types."""
    try:
        return read_column(name, _coded_if_opaque(clusters))
    except DatesError:
        values = as_array(name, clusters).ravel()
    if values.dtype.kind == "O":
        missing = np.vectorize(is_missing, otypes=[bool])(values)
    else:
        missing = np.isnat(values)
    codes = np.full(len(values), -1)
    labels, codes[~missing] = np.unique(values[~missing], return_inverse=True)
    if labels.dtype.kind == "M":  # A moment has one label, whichever unit a batch counts it in.
        labels = np.datetime_as_string(labels, unit="auto")
    return Coded(name, [codes], labels.astype(str))


def _coded_if_opaque(values: Any) -> Any:
    arrow = sys.modules.get("pyarrow")
    if arrow and isinstance(values, (arrow.Array, arrow.ChunkedArray)):
        kind = getattr(values.type, "storage_type", values.type)
        is_bytes = str(kind).startswith(("binary", "large_binary", "fixed_size_binary"))
        if is_bytes or kind != values.type:
            return values.cast(kind).dictionary_encode()
    return values


def encode_clusters(clusters: object) -> NDArray[Any]:
    """Each row's cluster, numbered from 0 without gaps."""
    coded = as_coded(read_clusters(clusters))
    return (np.cumsum(coded.used, dtype=np.float64) - 1).take(coded.codes)


def cluster_ids(column: Numbers | Coded) -> NDArray[Any]:
    """The identifiers that have rows, in the order in which `encode_clusters` numbers them."""
    coded = as_coded(column)
    ids: NDArray[Any] = exact_array(coded.labels)[coded.used]
    return ids


def number_clusters(column: Numbers | Coded, known: NDArray[Any]) -> NDArray[Any]:
    """Each row's position among `known`, the sorted identifiers of all of a stream's clusters."""
    positions = np.searchsorted(*comparable(known, cluster_ids(column)))
    return positions.take(encode_clusters(column).astype(np.intp))
