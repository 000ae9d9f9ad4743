"""Opens X as the kind of source that it is."""

from __future__ import annotations

import os
from typing import Any

from .._inputs import is_dask, is_streamed
from .._inputs.reader import Reader
from .memory import InMemory
from .parquet import ParquetFiles
from .source import Sequential, Source, numbered


def open_source(X: Any, vectors: dict[str, Any], reader: Reader, n_threads: int | None) -> Source:
    """`vectors` are the arguments that were passed beside X, by their names in a batch."""
    if not is_streamed(X):
        if reader.needs_y and vectors["y"] is None:
            raise TypeError("y is needed, unless X is a source of batches.")
        return InMemory({"X": X, **vectors}, reader, n_threads or 0)
    if is_dask(X):
        from .partitions import Partitions

        if reader.needs_y and vectors["y"] is None:
            raise TypeError("y is needed beside a Dask collection.")
        return Partitions(X, vectors, reader, n_threads)
    if isinstance(X, (str, os.PathLike)):
        formula = reader.transformer is not None
        files = ParquetFiles(X, None if formula else reader.columns, vectors, as_frames=formula)
        return Sequential(files.items, reader, n_threads or 0)
    return open_batches(X, vectors, reader, n_threads)


def open_batches(
    batches: Any, vectors: dict[str, Any], reader: Reader, n_threads: int | None
) -> Source:
    items = numbered(batches)
    for name, values in vectors.items():
        if values is not None:
            raise TypeError(
                f"With a source of batches, {name} goes in each batch: yield dicts such as "
                f"{{'X': ..., {name!r}: ...}}."
            )
    return Sequential(items, reader, n_threads or 0)
