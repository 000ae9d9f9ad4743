"""Reads the labels of clusters and of absorbed factors, which may be of any type."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .arrays import DatesError, as_array, is_missing
from .column_types import Coded, Numbers
from .columns import read_column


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
