"""Makes a Batch of the containers in which rows arrive."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence, Sized
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._base.arguments import list_some
from .absorbed import AbsorbedLabels, Wanted, in_memory_error, read_absorbed
from .arrays import as_matrix, check_indexes
from .batch import VECTORS, Batch, Columns
from .clustering import WAYS, way_name
from .clusters import read_clusters
from .column_types import Coded, Numbers
from .columns import read_column, read_vector
from .encoded import Transformer
from .gaps import Mask, find_gaps, is_blank
from .named import holds_for_any_rows, split_response, split_tables, take_named
from .predictors import Frame, open_frame
from .records import read_frame


@dataclass(slots=True)
class Reader:
    """Makes Batches. Of a frame it reads `columns`, or all, or a formula's `transformer` does."""

    needs_y: bool = True
    columns: Sequence[str] | None = None
    transformer: Transformer | None = None
    missing: str = "error"
    #: The column that holds the exposure of any rows that come without one.
    exposure: str | None = None
    #: Arguments that hold for each batch of a stream, such as the names of columns.
    shared: Mapping[str, Any] | None = None
    #: The factors that a fitted model absorbs.
    absorbed: Wanted | None = None

    @property
    def lacks_y(self) -> bool:
        """Whether y has to be given beside X. A formula can compute its own."""
        return self.needs_y and self.transformer is None

    def __call__(self, item: object) -> Batch | None:
        """The batch that a stream's item holds, or None if it has no rows."""
        parts = self._parts(item)
        if "absorb" in parts:
            raise in_memory_error()
        if _is_empty(parts["X"]):
            for name, values in split_tables(parts).items():
                if name != "X" and not holds_for_any_rows(name, values):
                    _check_length(name, _read_vector(name, values), rows=0)
            return None
        # A stream's rows are sampled before the core can check them.
        return _with_equal_lengths(self.read(parts))

    def read(self, parts: Mapping[str, Any]) -> Batch:
        """The batch of X and the vectors beside it, of which those that are None are left out."""
        given: dict[str, Any] = {} if self.exposure is None else {"exposure": self.exposure}
        # A flat array has no index to compare, no columns to split, and names no column of X.
        all_flat = not given
        for name, part in parts.items():
            if name == "X":
                given[name] = part
            elif part is not None and name != "absorb":
                given[name] = part
                all_flat = all_flat and type(part) is np.ndarray and part.ndim == 1
        absorb, parts = parts.get("absorb"), given
        if not all_flat:
            check_indexes(**parts)
            parts = split_tables(parts)
        if self.transformer is not None:
            parts = {**parts, "X": read_frame("X", parts["X"])}
        taken: Collection[str] = ()
        if not all_flat:
            parts, taken = take_named(parts)
        if absorb is None and self.absorbed is None:
            return self._batch(parts, taken, None)
        labels, absorbed = read_absorbed(absorb, parts["X"], self.missing, self.absorbed)
        return self._batch(parts, {*taken, *absorbed}, labels)._replace(absorb=labels)

    def _batch(
        self, parts: Mapping[str, Any], taken: Collection[str], labels: AbsorbedLabels | None
    ) -> Batch:
        X = self._predictors(parts["X"], taken) if self.transformer is None else parts["X"]
        if "exposure" in parts and isinstance(parts["exposure"], Real):
            parts = {**parts, "exposure": np.full(Batch(X).rows, float(parts["exposure"]))}
        vectors = {}
        for name, part in parts.items():
            if name != "X":
                vectors[name] = _read_vector(name, part)
        batch = Batch(X, **vectors)
        unlabelled = None if labels is None else labels.gaps(batch.rows)
        if self.transformer is not None:
            return self._transformed(_with_equal_lengths(batch), self.transformer, unlabelled)
        if self.missing == "drop":
            predictors = X.columns.values() if isinstance(X, Columns) else [X]
            gaps = find_gaps([*predictors, *_with_equal_lengths(batch)[1:]], unlabelled)
            return batch._replace(dropped=np.zeros(batch.rows, np.bool_) if gaps is None else gaps)
        return batch if batch.exposure is batch.failures is None else _with_equal_lengths(batch)

    def _transformed(
        self, batch: Batch, transformer: Transformer, unlabelled: Mask | None
    ) -> Batch:
        """A formula finds the gaps in its own columns, and may give y."""
        dropped = find_gaps(batch[1:], unlabelled) if self.missing == "drop" else None
        X = transformer(batch.X, dropped, self.needs_y and batch.y is None)
        batch = batch._replace(X=X)
        if X.response is not None:
            batch = batch._replace(**split_response({"y": X.response}))
            batch = batch._replace(y=read_column("y", batch.y))
        if self.missing != "drop":
            return batch
        gaps = X.incomplete
        return batch._replace(dropped=np.zeros(batch.rows, np.bool_) if gaps is None else gaps)

    def _parts(self, item: object) -> dict[str, Any]:
        if isinstance(item, Mapping):
            if unknown := [key for key in item if key not in ("X", *VECTORS, *WAYS, "failures")]:
                raise ValueError(
                    f"A batch's keys must be among {list_some(('X', *VECTORS))}, but it has "
                    f"{list_some(unknown)}."
                )
            parts = dict(item)
        elif isinstance(item, (tuple, list)) and len(item) == 2:
            parts = {"X": item[0], "y": item[1]}
        elif isinstance(item, tuple) or (self.lacks_y and "y" not in (self.shared or ())):
            size = f" of length {len(item)}" if isinstance(item, (tuple, list)) else ""
            raise TypeError(
                "A batch must be a pair (X, y), or a dict of X, y, sample_weight, offset, "
                f"exposure and clusters, but this is a {type(item).__name__}{size}."
            )
        else:
            parts = {"X": item}
        for name, values in (self.shared or {}).items():
            if parts.get(name) is not None:
                raise ValueError(f"{name} is given twice: as a keyword, and in the batch.")
            parts[name] = values
        if not self.needs_y:
            parts.pop("y", None)
        for name in ("X", "y") if self.lacks_y else ("X",):
            if parts.get(name) is None:
                raise ValueError(f"The batch has no {name}.")
        return {name: values for name, values in parts.items() if values is not None}

    def _predictors(self, X: Any, taken: Collection[str]) -> Any:
        """X in one of a Batch's forms. The columns `taken` for vectors are not predictors."""
        if not isinstance(X, np.ndarray) and (frame := open_frame(X)) is not None:
            X = frame
        if not isinstance(X, Frame):
            return as_matrix(X)
        wanted = set(X.names).difference(taken) if self.columns is None else set(self.columns)
        columns = {name: X[name] for name in X.names if name in wanted}
        if self.missing != "error":
            for name, column in columns.items():
                if isinstance(column, Coded) and is_blank(column):
                    columns[name] = Numbers(column.name, [np.full(X.rows, np.nan)])
        return Columns(X.rows, columns)


def _is_empty(X: Any) -> bool:
    if isinstance(X, Frame):
        return not X.rows
    if shape := getattr(X, "shape", None):
        return isinstance(shape[0], int) and not shape[0]
    return isinstance(X, Sized) and not len(X)


def _read_vector(name: str, values: object) -> Any:
    """y and clusters may hold labels, and the others only numbers."""
    if name in WAYS:
        return read_clusters(values, way_name(name))
    return read_column(name, values) if name == "y" else read_vector(name, values)


def _with_equal_lengths(batch: Batch) -> Batch:
    for name in batch.given[1:]:
        _check_length(name, getattr(batch, name), batch.rows)
    return batch


def _check_length(name: str, vector: Any, rows: int) -> None:
    chunks = vector.chunks if isinstance(vector, (Numbers, Coded)) else [vector]
    if (length := sum(map(len, chunks))) != rows:
        raise ValueError(f"X has {rows:,} rows, but {name} has {length:,}.")
