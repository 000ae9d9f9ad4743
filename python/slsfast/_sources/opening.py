"""Opens X as the kind of source that it is."""

from __future__ import annotations

import os
from dataclasses import replace
from numbers import Real
from typing import Any

from .._inputs import is_dask, is_streamed
from .._inputs.named import holds_for_any_rows, split_response
from .._inputs.reader import Reader
from .memory import InMemory
from .parquet import ParquetFiles
from .source import Sequential, Source, numbered


def open_source(X: Any, vectors: dict[str, Any], reader: Reader, n_threads: int | None) -> Source:
    """`vectors` are the arguments that were passed beside X, by their names in a batch."""
    source: Source
    if not is_streamed(X):
        if reader.needs_y and vectors["y"] is None:
            raise TypeError("y is needed, unless X is a source of batches.")
        source = InMemory({"X": X, **vectors}, reader, n_threads or 0)
    elif is_dask(X):
        from .partitions import Partitions

        if reader.needs_y and vectors["y"] is None:
            raise TypeError("y is needed beside a Dask collection.")
        source = Partitions(X, *_share(vectors, reader), n_threads)
    elif isinstance(X, (str, os.PathLike)):
        formula = reader.transformer is not None
        names = dict(split_response(vectors))
        if names.get("exposure") is None:
            names["exposure"] = reader.exposure
        elif isinstance(names["exposure"], Real):
            reader = replace(reader, shared={"exposure": names.pop("exposure")})
        files = ParquetFiles(X, None if formula else reader.columns, names, as_frames=formula)
        source = Sequential(files.items, reader, n_threads or 0)
    else:
        return open_batches(X, vectors, reader, n_threads)
    source.exposure = _exposure_column(vectors)
    return source


def open_batches(
    batches: Any, vectors: dict[str, Any], reader: Reader, n_threads: int | None
) -> Source:
    items = numbered(batches)
    beside, reader = _share(vectors, reader)
    for name, values in beside.items():
        if values is not None:
            raise TypeError(
                f"With a source of batches, {name} goes in each batch: yield dicts such as "
                f"{{'X': ..., {name!r}: ...}}. Or give the name of a column that they all have."
            )
    source = Sequential(items, reader, n_threads or 0)
    source.exposure = _exposure_column(vectors)
    return source


def _share(vectors: dict[str, Any], reader: Reader) -> tuple[dict[str, Any], Reader]:
    """The vectors that have one value a row, and a reader that applies the others to each batch."""
    parts = split_response(vectors)
    shared = {name: part for name, part in parts.items() if holds_for_any_rows(name, part)}
    beside = {name: part for name, part in parts.items() if name not in shared}
    return beside, replace(reader, shared=shared)


def _exposure_column(vectors: dict[str, Any]) -> str | None:
    exposure = vectors.get("exposure")
    return exposure if isinstance(exposure, str) else None
