"""What a model is a model of, which is known before it is fitted."""

from __future__ import annotations

from typing import Any, NamedTuple

from numpy.typing import NDArray

from .. import _core, _inputs
from .._inputs.batch import Batch
from ..families import Family
from .penalty import Penalty


class Setup(NamedTuple):
    """The family, columns and classes, with which any batch of rows becomes the core's table."""

    family: Family
    layout: _inputs.Layout
    classes: NDArray[Any] | None
    has_offset: bool = False
    has_weights: bool = False
    #: y and the weights, where the AIC needs more of them than the core's sums.
    rows: tuple[NDArray[Any], NDArray[Any]] | None = None
    #: The sorted identifiers of a stream's clusters. Without them, a batch numbers its own.
    clusters: NDArray[Any] | None = None
    penalty: Penalty = Penalty()

    def native_family(self) -> _core.Family:
        return self.family._native_for(self.classes)

    def response(self, batch: Batch) -> NDArray[Any]:
        return _inputs.encode_response(batch.y, self.family, self.classes)

    def table(self, batch: Batch, unseen: str = "error") -> _core.Table:
        y = None if batch.y is None else self.response(batch)
        if batch.clusters is None:
            clusters = None
        elif self.clusters is None:
            clusters = _inputs.encode_clusters(batch.clusters)
        else:
            clusters = _inputs.number_clusters(batch.clusters, self.clusters)
        return _inputs.make_table(
            batch.X, self.layout, y, batch.sample_weight, batch.offset, clusters, unseen
        )
