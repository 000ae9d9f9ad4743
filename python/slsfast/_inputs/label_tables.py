"""The arguments that hold several columns of labels: `absorb`, and multi-way `clusters`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .arrays import as_array
from .columns import as_frame
from .predictors import Frame, open_frame
from .streamed import is_dask


def names_columns(values: object, X: Any) -> bool:
    """Whether a list holds the names of columns, or tuples of them, and not one label a row."""
    if not isinstance(values, (list, tuple)) or not values:
        return False
    names = [name for each in values for name in (each if isinstance(each, tuple) else (each,))]
    if not all(isinstance(name, str) for name in names):
        return False
    return len(values) != count_rows(X) or set(names) <= set(column_names(X))


def split_table(argument: str, values: Any, X: Any) -> list[tuple[str | None, Any]]:
    """The columns of a table, each with its name if it has one. A lone column is a table too."""
    if isinstance(values, Mapping):
        return [(str(name), column) for name, column in values.items()]
    if is_dask(values):
        if values.ndim != 2:
            return [(None, values)]
        if hasattr(values, "columns"):
            return [(str(name), values[name]) for name in values.columns]
        return [(None, values[:, index]) for index in range(values.shape[1])]
    if (frame := as_frame(argument, values)) is not None:
        return [(str(name), frame.get_column(name).to_native()) for name in frame.columns]
    if isinstance(values, (list, tuple)) and values and _is_sequence(values[0]):
        is_rows = isinstance(values[0], (list, tuple)) and len(values) == count_rows(X)
        columns = map(list, zip(*values, strict=True)) if is_rows else values
        return [(_name_of(column), column) for column in columns]
    if len(getattr(values, "shape", ())) == 2:
        return [(None, column) for column in as_array(argument, values).T]
    return [(_name_of(values), values)]


def count_rows(X: Any) -> int | None:
    """The rows of an X in memory, and None for any other."""
    if isinstance(X, Frame):
        return X.rows
    if isinstance(X, list):
        return len(X)
    rows = None if is_dask(X) else getattr(X, "shape", (None,))[0]
    return int(rows) if isinstance(rows, (int, np.integer)) else None


def column_names(X: Any) -> tuple[str, ...]:
    """Empty unless X is a frame in memory."""
    frame = X if isinstance(X, Frame) else None if is_dask(X) else open_frame(X)
    return () if frame is None else frame.names


def _is_sequence(value: object) -> bool:
    return is_dask(value) or (hasattr(value, "__len__") and not isinstance(value, (str, bytes)))


def _name_of(column: object) -> str | None:
    name = getattr(column, "name", None)
    return name if isinstance(name, str) and name else None
