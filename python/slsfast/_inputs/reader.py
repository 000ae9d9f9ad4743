"""Makes a Batch of the containers in which rows arrive."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arguments import list_some
from .arrays import as_matrix, check_indexes
from .batch import Batch, Columns
from .clusters import read_clusters
from .column_types import Coded, Numbers
from .columns import as_frame, read_column, read_vector
from .predictors import Frame


@dataclass(slots=True)
class Reader:
    """Makes Batches. Of a frame it reads `columns`, or all, after a formula's `transformer`."""

    needs_y: bool = True
    columns: tuple[str, ...] | None = None
    transformer: Callable[[Any, str], Any] | None = None
    unseen: str = "error"

    def __call__(self, item: object) -> Batch | None:
        """The batch that a stream's item holds, or None if it has no rows."""
        parts = self._parts(item)
        if _is_empty(parts["X"]):
            for name in list(parts.keys() - {"X"}):
                _check_length(name, _read_vector(name, parts[name]), rows=0)
            return None
        batch = self.read(parts)
        for name in batch.given[1:]:  # A stream's rows are sampled before the core checks them.
            _check_length(name, getattr(batch, name), batch.rows)
        return batch

    def read(self, parts: Mapping[str, Any]) -> Batch:
        """The batch of X and the vectors beside it, of which those that are None are left out."""
        check_indexes(**parts)
        X = self._predictors(parts["X"])
        vectors = {
            name: _read_vector(name, values)
            for name, values in parts.items()
            if values is not None and name != "X"
        }
        return Batch(X, **vectors)

    def _parts(self, item: object) -> dict[str, Any]:
        if isinstance(item, Mapping):
            if unknown := [key for key in item if key not in Batch._fields]:
                raise ValueError(
                    f"A batch's keys must be among {list_some(Batch._fields)}, but it has "
                    f"{list_some(unknown)}."
                )
            parts = dict(item)
        elif isinstance(item, (tuple, list)) and len(item) == 2:
            parts = {"X": item[0], "y": item[1]}
        elif self.needs_y or isinstance(item, tuple):
            size = f" of length {len(item)}" if isinstance(item, (tuple, list)) else ""
            raise TypeError(
                "A batch must be a pair (X, y), or a dict of X, y, sample_weight, offset and "
                f"clusters, but this is a {type(item).__name__}{size}."
            )
        else:
            parts = {"X": item}
        if not self.needs_y:
            parts.pop("y", None)
        for name in ("X", "y") if self.needs_y else ("X",):
            if parts.get(name) is None:
                raise ValueError(f"The batch has no {name}.")
        return {name: values for name, values in parts.items() if values is not None}

    def _predictors(self, X: Any) -> Any:
        """X in one of a Batch's forms."""
        if self.transformer is not None:
            X = self.transformer(X, self.unseen)
        if not isinstance(X, np.ndarray) and (frame := as_frame("X", X)) is not None:
            X = Frame(frame)
        if not isinstance(X, Frame):
            return as_matrix(X)
        wanted = set(X.names if self.columns is None else self.columns)
        return Columns(X.rows, {name: X[name] for name in X.names if name in wanted})


def _is_empty(X: Any) -> bool:
    if isinstance(X, Frame):
        return not X.rows
    if shape := getattr(X, "shape", None):
        return isinstance(shape[0], int) and not shape[0]
    return isinstance(X, Sized) and not len(X)


def _read_vector(name: str, values: object) -> Any:
    """y and clusters may hold labels, and the others only numbers."""
    if name == "clusters":
        return read_clusters(values)
    return read_column(name, values) if name == "y" else read_vector(name, values)


def _check_length(name: str, vector: Any, rows: int) -> None:
    chunks = vector.chunks if isinstance(vector, (Numbers, Coded)) else [vector]
    if (length := sum(map(len, chunks))) != rows:
        raise ValueError(f"X has {rows:,} rows, but {name} has {length:,}.")
