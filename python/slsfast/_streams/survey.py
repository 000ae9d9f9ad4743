"""A fit's first pass: it learns the columns, levels, classes and clusters, and takes a sample."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, _inputs
from .._arguments import list_some
from .._inputs import Coded, Levels
from .._model import Model
from .._options import Options
from ..families import Family
from .batch import Batch
from .sample import Sample, draw
from .source import Place

_SAMPLE_ROWS = 100_000
_ROWS_FOR_A_ROUGH_START = 25_000
_SAMPLE_ROWS_PER_COLUMN = 20


@dataclass(frozen=True)
class Findings:
    """What some batches say about the model. Findings add."""

    given: tuple[str, ...]
    predictors: _inputs.Survey
    #: y's labels; or, if it is numbers, enough of them to tell whether they are two classes.
    response: Levels | NDArray[Any]
    clusters: NDArray[Any] | None
    sample: Sample

    def __post_init__(self) -> None:
        # Refused now, since identifiers taken for labels would fill the memory within this pass.
        if isinstance(self.response, Levels) and len(self.response.seen) > _core.MAX_CLASSES:
            raise ValueError(
                f"y has over {_core.MAX_CLASSES} classes, the limit. Is it continuous?"
            )
        for name, levels in self.predictors.levels.items():
            if len(levels.seen) > _core.MAX_COEFFICIENTS:
                raise ValueError(
                    f"X's column {name!r} has over {_core.MAX_COEFFICIENTS:,} levels, the limit "
                    "on coefficients. If it is a row identifier or numbers read as text, drop or "
                    "convert it."
                )

    def __add__(self, other: Findings) -> Findings:
        check_same_parts(self.given, other.given)
        response: Levels | NDArray[Any]
        if isinstance(self.response, Levels) and isinstance(other.response, Levels):
            response = self.response + other.response
        elif isinstance(self.response, Levels) or isinstance(other.response, Levels):
            raise ValueError("y has numbers in some batches and labels in others.")
        else:
            response = _telling_values(np.concatenate([self.response, other.response]))
        clusters = None
        if self.clusters is not None and other.clusters is not None:
            if (self.clusters.dtype.kind == "U") != (other.clusters.dtype.kind == "U"):
                raise ValueError("clusters has numbers in some batches and text in others.")
            clusters = np.union1d(self.clusters, other.clusters)
        predictors = self.predictors + other.predictors
        return Findings(self.given, predictors, response, clusters, self.sample + other.sample)

    def model(self, family: Family, options: Options) -> Model:
        y: object = self.response
        if isinstance(y, Levels):
            y = Coded("y", [np.arange(len(y.seen))], y.ordered(), declared=True)
        return Model(
            family,
            self.predictors.layout(options.drop_first),
            _inputs.learn_classes(y, family),
            has_offset="offset" in self.given,
            has_weights="sample_weight" in self.given,
        )


def survey(family: Family, options: Options, cheap: bool, batch: Batch, place: Place) -> Findings:
    """Where passes are `cheap`, copying a large sample costs more than its better start saves."""
    options.check_against(family, batch.clusters is not None)
    predictors = _inputs.survey(batch.X)
    assert batch.y is not None
    response: Levels | NDArray[Any]
    if family.name == "multinomial" or (family._binary and isinstance(batch.y, Coded)):
        response = Levels.of(_inputs.as_coded(batch.y))
    else:
        y = _inputs.read_vector("y", batch.y)
        response = _telling_values(y) if family._binary else np.empty(0)
    clusters = None if batch.clusters is None else np.unique(_inputs.cluster_ids(batch.clusters))
    rows = _ROWS_FOR_A_ROUGH_START if cheap and options.method == "auto" else _SAMPLE_ROWS
    size = max(rows, _SAMPLE_ROWS_PER_COLUMN * len(predictors.columns))
    at_least = 0 if isinstance(options.subsample, str) else options.subsample
    sample = draw(batch._replace(clusters=None), place, options.random_state, size, at_least)
    return Findings(batch.given, predictors, response, clusters, sample)


def check_same_parts(earlier: tuple[str, ...], later: tuple[str, ...]) -> None:
    if different := sorted(set(earlier) ^ set(later)):
        raise ValueError(f"Some batches have {list_some(different)} and others do not.")


def _telling_values(y: NDArray[Any]) -> NDArray[Any]:
    """The least and the greatest value, and one between them if there is one."""
    if not y.size:
        return y
    low, high = y.min(), y.max()
    return np.array([low, high, y[np.argmax((y != low) & (y != high))]])
