"""Opens X as the kind of source that it is."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from .._inputs import is_dask
from .batch import Reader
from .parquet import ParquetFiles
from .source import Sequential, Source, numbered

if TYPE_CHECKING:
    from .._result import Fit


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
        files = ParquetFiles(X, None if formula else reader.columns, vectors, as_frames=formula)
        return Sequential(files.items, reader, n_threads or 0)
    items = numbered(X)
    for name, values in vectors.items():
        if values is not None:
            raise TypeError(
                f"With a source of batches, {name} goes in each batch: yield dicts such as "
                f"{{'X': ..., {name!r}: ...}}."
            )
    return Sequential(items, reader, n_threads or 0)
