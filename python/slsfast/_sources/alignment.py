"""Splits y, weights and offsets at the same rows as a Dask X."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _inputs
from .._base.optional import require
from .._inputs import is_dask


def is_frame(collection: object) -> bool:
    """Whether a Dask collection is a data frame or a series, rather than an array."""
    return hasattr(type(collection), "map_partitions")


def known_rows(X: Any) -> int | None:
    return None if is_frame(X) or math.isnan(X.shape[0]) else int(X.shape[0])


def align(X: Any, vectors: dict[str, Any]) -> dict[str, Any]:
    """X and the vectors that are given, as collections whose partitions hold the same rows."""
    if getattr(X, "ndim", None) != 2:
        raise ValueError("X must be a Dask data frame, or a Dask array of rows and columns.")
    if not is_frame(X):
        X = _whole_rows("X", X)
    given = {name: values for name, values in vectors.items() if values is not None}
    return {"X": X} | {name: _aligned(name, values, X) for name, values in given.items()}


def _whole_rows(name: str, array: Any) -> Any:
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have one value a row, but its shape is {array.shape}.")
    return array.rechunk({1: -1}) if array.numblocks[1:] > (1,) else array


def _aligned(name: str, values: Any, X: Any) -> Any:
    rows = known_rows(X)
    if not is_dask(values):
        if rows is None:
            raise TypeError(
                f"The lengths of X's partitions are not known, so {name} must be a Dask "
                f"collection with the same partitions, not a {type(values).__name__}."
            )
        values = _from_memory(name, values, X.chunks[0], rows)
    elif not is_frame(values):
        values = _whole_rows(name, values)
    if rows is not None and (length := known_rows(values)) is not None:
        _check_length(name, length, rows)
        return values.rechunk({0: X.chunks[0]})
    if values.npartitions != X.npartitions:
        raise ValueError(
            f"X has {X.npartitions:,} partitions, but {name} has {values.npartitions:,}. Take both "
            "from one data frame, or make both arrays with known chunk sizes."
        )
    return values


def _from_memory(name: str, values: Any, chunks: tuple[int, ...], rows: int) -> Any:
    column = _inputs.read_column(name, values)
    _check_length(name, sum(map(len, column.chunks)), rows)
    if isinstance(column, _inputs.Numbers):
        return require("dask.array", "dask").from_array(column.values, (chunks,), name=False)
    # Labels keep their declared order, which an array would lose.
    dask = require("dask", "dask")
    pieces = [
        _inputs.Coded(name, [codes], column.labels, declared=column.declared)
        for codes in np.split(column.codes, np.cumsum(chunks)[:-1])
    ]
    token = (
        f"slsfast-{name}-{dask.base.tokenize(column.codes, column.labels, column.declared, chunks)}"
    )
    graph = {(token, number): piece for number, piece in enumerate(pieces)}
    return require("dask.array", "dask").Array(graph, token, (chunks,), dtype=object)


def _check_length(name: str, length: int, rows: int) -> None:
    if length != rows:
        raise ValueError(f"X has {rows:,} rows, but {name} has {length:,}.")
