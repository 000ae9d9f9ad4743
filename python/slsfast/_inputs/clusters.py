"""Cluster labels as the numbers that the core reads."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import DatesError, as_array, is_missing
from .column_types import Coded, Numbers, as_coded
from .columns import read_column


def read_clusters(clusters: object) -> Numbers | Coded:
    """Cluster labels, which unlike other columns may be dates."""
    try:
        return read_column("clusters", clusters)
    except DatesError:
        values = as_array("clusters", clusters).ravel()
    if values.dtype.kind == "O":
        missing = np.vectorize(is_missing, otypes=[bool])(values)
    else:
        missing = np.isnat(values)
    codes = np.full(len(values), -1)
    labels, codes[~missing] = np.unique(values[~missing], return_inverse=True)
    return Coded("clusters", [codes], labels.astype(str))


def encode_clusters(clusters: object) -> NDArray[Any]:
    """Each row's cluster, numbered from 0 without gaps."""
    coded = as_coded(read_clusters(clusters))
    return (np.cumsum(coded.used, dtype=np.float64) - 1).take(coded.codes)


def cluster_ids(column: Numbers | Coded) -> NDArray[Any]:
    """The identifiers that have rows, in the order in which `encode_clusters` numbers them."""
    coded = as_coded(column)
    ids: NDArray[Any] = np.array(coded.labels)[coded.used]
    return ids


def number_clusters(column: Numbers | Coded, known: NDArray[Any]) -> NDArray[Any]:
    """Each row's position among `known`, the sorted identifiers of all of a stream's clusters."""
    return np.searchsorted(known, cluster_ids(column)).take(encode_clusters(column).astype(np.intp))
