"""What a model is a model of, which is known before it is fitted."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core, _inputs
from .._inputs.batch import Batch
from .._inputs.clustering import Clustering, group_clusters
from .._inputs.design import Leniency, make_design
from .._inputs.vectors import Vectors, make_vectors
from ..families import Family
from .effects import Absorbed
from .penalty import Penalty


class Trials(NamedTuple):
    """Sums over the rows of a two-column y that have trials, which the core's weights hide."""

    #: The rows, each counted as often as its frequency weight says.
    observations: float
    #: The weighted sum of log C(trials, successes).
    log_choices: float


class Setup(NamedTuple):
    """The family, columns and classes, with which any batch of rows becomes the core's table."""

    family: Family
    layout: _inputs.Layout
    classes: NDArray[Any] | None
    has_offset: bool = False
    has_weights: bool = False
    #: y and the weights, where the AIC needs more of them than the core's sums.
    rows: tuple[NDArray[Any], NDArray[Any]] | None = None
    #: The clusters of all the rows. A lone batch needs this only if it has several ways.
    clustering: Clustering | None = None
    penalty: Penalty = Penalty()
    missing: str = "error"
    n_dropped: int = 0
    has_exposure: bool = False
    #: The column of X's frame that holds the exposure, if it was given by name.
    exposure: str | None = None
    trials: Trials | None = None
    #: A formula's `Terms`.
    terms: Any = None
    #: The absorbed factors, once they have been fitted.
    absorbed: Absorbed | None = None

    def native_family(self) -> _core.Family:
        return self.family._native_for(self.classes)

    def vectors(self, batch: Batch) -> Vectors:
        """y, the weights and the offset, as the core will see them."""
        return make_vectors(batch, self.family, self.classes)

    def table(self, batch: Batch, unseen: str = "error", with_offset: bool = True) -> _core.Table:
        """The batch's rows for the core."""
        y, weights, offset, _ = make_vectors(batch, self.family, self.classes)
        clusters = None if batch.clusters is None else self._number_clusters(batch)
        leniency = Leniency(unseen, self.missing, batch.dropped if batch.n_dropped else None)
        return _core.Table(
            make_design(batch.X, self.layout, leniency),
            y,
            weights,
            offset if with_offset else None,
            clusters,
            self.layout.feature_names if self.layout.named else None,
            () if batch.absorb is None else batch.absorb.core_codes(),
        )

    def _number_clusters(self, batch: Batch) -> NDArray[Any]:
        if batch.n_dropped == batch.rows:
            return np.zeros(batch.rows)
        if self.clustering is None:
            return group_clusters(batch.ways[0]).codes
        return self.clustering.number(batch.ways)
