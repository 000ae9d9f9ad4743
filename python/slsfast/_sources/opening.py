"""Opens X as the kind of source that it is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from numbers import Real
from typing import Any

from .._inputs import is_dask, is_streamed
from .._inputs.absorbed import in_memory_error
from .._inputs.named import holds_for_any_rows, split_tables
from .._inputs.reader import Reader
from .._inputs.records import read_frame
from .._inputs.streamed import is_path
from .memory import InMemory
from .parquet import ParquetFiles, ParquetSource
from .source import Sequential, Source, naming, numbered


def open_source(X: Any, vectors: dict[str, Any], reader: Reader, n_threads: int | None) -> Source:
    """`vectors` are the arguments that were passed beside X, by their names in a batch."""
    source: Source
    if not is_streamed(X):
        if reader.lacks_y and vectors["y"] is None:
            raise TypeError("y is needed, unless X is a source of batches.")
        source = InMemory({"X": X, **vectors}, reader, n_threads or 0)
    elif vectors.get("absorb") is not None or reader.absorbed is not None:
        raise in_memory_error()
    elif is_dask(X):
        from .partitions import Partitions

        if reader.lacks_y and vectors["y"] is None:
            raise TypeError("y is needed beside a Dask collection.")
        source = Partitions(_narrow(X, vectors, reader), *_share(vectors, reader), n_threads)
    elif is_path(X):
        formula = reader.transformer is not None
        names = dict(split_tables(vectors))
        if names.get("exposure") is None:
            names["exposure"] = reader.exposure
        elif isinstance(names["exposure"], Real):
            reader = replace(reader, shared={"exposure": names.pop("exposure")})
        names = {role: name for role, name in names.items() if name is not None or not formula}
        response = getattr(reader.transformer, "response_column", None)
        files = ParquetFiles(X, _columns_read(vectors, reader), names, formula, response)
        source = ParquetSource(files, reader, n_threads or 0)
    else:
        return open_batches(X, vectors, reader, n_threads)
    source.exposure = _exposure_column(vectors)
    return source


def open_batches(
    batches: Any, vectors: dict[str, Any], reader: Reader, n_threads: int | None
) -> Source:
    if vectors.get("absorb") is not None:
        raise in_memory_error()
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


def column_names(X: Any) -> list[str]:
    """Those of a stream of frames."""
    if is_path(X):
        return ParquetFiles(X, None, {}, as_frames=True).columns
    if is_dask(X) and hasattr(X, "columns"):
        return list(read_frame("data", X._meta).names)
    with closing(numbered([X] if is_dask(X) else X)()) as items:
        for name, item in items:
            with naming(name):
                frame = item.get("X", item) if isinstance(item, Mapping) else item
                return list(read_frame("data", frame).names)
    raise ValueError("data has no rows.")


def _columns_read(vectors: dict[str, Any], reader: Reader) -> Sequence[str] | None:
    if reader.transformer is None:
        return reader.columns
    return reader.transformer.needed(reader.needs_y and vectors["y"] is None)


def _narrow(X: Any, vectors: dict[str, Any], reader: Reader) -> Any:
    """Of a Dask frame, only the columns that a formula reads, so that Dask loads no others."""
    given = [part for part in split_tables(vectors).values() if part is not None]
    if reader.transformer is None or not all(isinstance(part, (str, Real)) for part in given):
        return X
    wanted = {*(_columns_read(vectors, reader) or ()), *given, reader.exposure}
    return X[[key for key in X.columns if str(key) in wanted]] if hasattr(X, "columns") else X


def _share(vectors: dict[str, Any], reader: Reader) -> tuple[dict[str, Any], Reader]:
    """The vectors that have one value a row, and a reader that applies the others to each batch."""
    parts = split_tables(vectors)
    shared = {name: part for name, part in parts.items() if holds_for_any_rows(name, part)}
    beside = {name: part for name, part in parts.items() if name not in shared}
    return beside, replace(reader, shared=shared)


def _exposure_column(vectors: dict[str, Any]) -> str | None:
    exposure = vectors.get("exposure")
    return exposure if isinstance(exposure, str) else None
