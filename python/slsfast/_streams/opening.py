"""Tells what kind of source X is, and opens it."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import TYPE_CHECKING, Any

from .batch import Reader
from .parquet import parquet_items
from .source import Sequential, Source, numbered

if TYPE_CHECKING:
    from .._result import Fit


def is_dask(X: object) -> bool:
    return type(X).__module__.partition(".")[0] == "dask" and hasattr(X, "__dask_graph__")


def is_streamed(X: object) -> bool:
    """Whether X is a Dask collection, the path of Parquet data or a source of batches."""
    if _is_table(X):
        return is_dask(X)
    if isinstance(X, (str, os.PathLike)) or callable(X):
        return True
    if isinstance(X, Sequence):  # Rows of numbers, unless the first entry is a batch.
        first = X[0] if X else None
        if isinstance(first, Mapping):
            return "X" in first
        if isinstance(first, (tuple, list)) and len(first) == 2:
            first = first[0]
        return len(getattr(first, "shape", ())) == 2
    return isinstance(X, Iterable) and not isinstance(X, (Mapping, Set))


def _is_table(X: object) -> bool:
    return any(hasattr(type(X), name) for name in ("shape", "columns", "__array__", "tocsr"))


def reader_for(fit: Fit, needs_y: bool) -> Reader:
    """A reader of the columns that a fitted model uses."""
    return Reader(needs_y, fit._layout.columns if fit._layout.named else None, fit._transformer)


def open_source(X: Any, vectors: dict[str, Any], reader: Reader, n_threads: int | None) -> Source:
    """`vectors` are the arguments that were passed beside X, by their names in a batch."""
    if is_dask(X):
        from .partitions import Partitions

        if reader.needs_y and vectors["y"] is None:
            raise TypeError("y is needed beside a Dask collection.")
        return Partitions(X, vectors, reader, n_threads)
    if isinstance(X, (str, os.PathLike)):
        formula = reader.transformer is not None
        items = parquet_items(X, None if formula else reader.columns, vectors, as_frames=formula)
        return Sequential(items, reader, n_threads or 0)
    items = numbered(X)
    for name, values in vectors.items():
        if values is not None:
            raise TypeError(
                f"With a source of batches, {name} goes in each batch: yield dicts such as "
                f"{{'X': ..., {name!r}: ...}}, and call fit_batches to fit."
            )
    return Sequential(items, reader, n_threads or 0)
