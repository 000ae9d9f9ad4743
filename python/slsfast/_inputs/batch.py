"""One batch of rows, in the form that every source gives."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .absorbed import AbsorbedLabels
from .column_types import Coded, Numbers
from .gaps import fill
from .predictors import Frame

#: The vectors that a user may give beside X.
VECTORS = ("y", "sample_weight", "offset", "exposure", "clusters", "absorb")


class Columns(Frame):
    """A frame of columns that have been read already."""

    def __init__(self, rows: int, columns: dict[str, Numbers | Coded]) -> None:
        self.rows = rows
        self.names = tuple(columns)
        self.columns = columns

    def __getitem__(self, name: str) -> Numbers | Coded:
        return self.columns[name]

    def native(self, name: str) -> Numbers | Coded:
        return self.columns[name]

    def like(self, rows: int, columns: dict[str, Numbers | Coded]) -> Columns:
        """Other rows of the same columns."""
        return Columns(rows, columns)


class Batch(NamedTuple):
    """Rows whose parts have one length. X is `Columns`, a 2-D array or a sparse matrix."""

    X: Any
    y: Numbers | Coded | None = None
    sample_weight: NDArray[Any] | None = None
    offset: NDArray[Any] | None = None
    clusters: Numbers | Coded | None = None
    exposure: NDArray[Any] | None = None
    #: The second column of a y whose first is the successes.
    failures: NDArray[Any] | None = None
    #: With `missing="drop"`, which rows lack a value in any part.
    dropped: NDArray[np.bool_] | None = None
    #: The second and third way of clustering.
    clusters_2: Numbers | Coded | None = None
    clusters_3: Numbers | Coded | None = None
    #: Only rows in memory have absorbed factors.
    absorb: AbsorbedLabels | None = None

    @property
    def ways(self) -> list[Numbers | Coded]:
        """The labels of each way of clustering. A dropped row has those of a kept one."""
        ways = [way for way in (self.clusters, self.clusters_2, self.clusters_3) if way is not None]
        return ways if self.dropped is None else [fill(way, self.dropped) for way in ways]

    def without_clusters(self) -> Batch:
        return self._replace(clusters=None, clusters_2=None, clusters_3=None)

    @property
    def rows(self) -> int:
        return self.X.rows if isinstance(self.X, Frame) else int(self.X.shape[0])

    @property
    def n_dropped(self) -> int:
        return 0 if self.dropped is None else int(np.count_nonzero(self.dropped))

    @property
    def given(self) -> tuple[str, ...]:
        """The names of the parts that it has."""
        return tuple(
            [name for name, part in zip(self._fields, self, strict=True) if part is not None]
        )
