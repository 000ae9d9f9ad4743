"""Tells rows in memory from rows that must be streamed."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence, Set

import numpy as np


def is_dask(X: object) -> bool:
    return type(X).__module__.partition(".")[0] == "dask" and hasattr(X, "__dask_graph__")


def is_path(X: object) -> bool:
    """Whether X is a path, or a list of paths rather than a column of text."""
    if isinstance(X, (list, tuple)) and X:
        first = X[0]
        if isinstance(first, str):
            return first.endswith(".parquet") or "://" in first or os.path.exists(first)
        return isinstance(first, os.PathLike)
    return isinstance(X, (str, os.PathLike))


def is_streamed(X: object) -> bool:
    """Whether X is a Dask collection, the path of Parquet data or a source of batches."""
    if isinstance(X, np.ndarray):
        return False
    for name in ("shape", "columns", "__array__", "tocsr"):  # Any of these marks a table.
        if hasattr(type(X), name):
            return is_dask(X)
    if is_path(X) or callable(X):
        return True
    if isinstance(X, Sequence):  # Rows of numbers, unless the first entry is a batch.
        first = X[0] if X else None
        if isinstance(first, Mapping):
            return "X" in first
        if isinstance(first, (tuple, list)) and len(first) == 2:
            first = first[0]
        return len(getattr(first, "shape", ())) == 2
    return isinstance(X, Iterable) and not isinstance(X, (Mapping, Set))
