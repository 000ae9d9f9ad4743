"""One batch of rows, from the forms in which a source may give it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from .. import _inputs
from .._arguments import list_some
from .._inputs import Coded, Numbers
from .._inputs.arrays import as_array, as_numbers, is_sparse
from .._inputs.columns import as_frame
from .._inputs.predictors import Frame


class Columns(Frame):
    """A frame of columns that have been read already."""

    def __init__(self, rows: int, columns: dict[str, Numbers | Coded]) -> None:
        self.rows = rows
        self.names = tuple(columns)
        self.columns = columns

    def __getitem__(self, name: str) -> Numbers | Coded:
        return self.columns[name]


class Batch(NamedTuple):
    """Rows whose parts have one length. X is `Columns`, a 2-D array or a sparse matrix."""

    X: Any
    y: Numbers | Coded | None = None
    sample_weight: NDArray[Any] | None = None
    offset: NDArray[Any] | None = None
    clusters: Numbers | Coded | None = None

    @property
    def rows(self) -> int:
        return self.X.rows if isinstance(self.X, Columns) else int(self.X.shape[0])

    @property
    def given(self) -> tuple[str, ...]:
        """The names of the parts that it has."""
        return tuple(name for name in self._fields if getattr(self, name) is not None)


@dataclass(frozen=True)
class Reader:
    """Makes Batches. Of a frame it reads `columns`, or all, after a formula's `transformer`."""

    needs_y: bool = True
    columns: tuple[str, ...] | None = None
    transformer: Callable[[Any, str], Any] | None = None

    def __call__(self, item: object) -> Batch | None:
        """The batch that a source's item holds, or None if it has no rows."""
        parts = self._parts(item)
        _inputs.check_indexes(**parts)
        X = self._predictors(parts.pop("X"))
        rows = 0 if X is None else Batch(X).rows
        vectors: dict[str, Any] = {}
        for name, values in parts.items():
            column = (
                _inputs.read_clusters(values)
                if name == "clusters"
                else _inputs.read_column(name, values)
            )
            if (length := sum(map(len, column.chunks))) != rows:
                raise ValueError(f"X has {rows:,} rows, but {name} has {length:,}.")
            labelled = name in ("y", "clusters")
            vectors[name] = column if labelled else _inputs.read_vector(name, column)
        return Batch(X, **vectors) if rows else None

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
        """X in one of a Batch's forms, or None if it has no rows."""
        if self.transformer is not None and len(X):
            X = self.transformer(X, "error")
        if (frame := as_frame("X", X)) is not None:
            X = Frame(frame)
        if isinstance(X, Frame):
            wanted = set(X.names if self.columns is None else self.columns)
            names = [name for name in X.names if name in wanted]
            return Columns(X.rows, {name: X[name] for name in names}) if X.rows else None
        if not is_sparse(X):
            X = as_array("X", X)
        if not X.shape[0]:
            return None
        if X.ndim != 2:
            raise ValueError(f"X must have rows and columns, but its shape is {X.shape}.")
        if is_sparse(X):
            return X if X.format in ("csr", "csc") else X.tocsr()
        return as_numbers("X", X)
