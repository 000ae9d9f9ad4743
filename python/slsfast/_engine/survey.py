"""A fit's first pass: it learns the columns, levels and classes, and of a stream takes a sample."""

from __future__ import annotations

import operator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, _inputs
from .._base.arguments import list_some
from .._inputs import Coded, Levels
from .._inputs.batch import Batch
from .._inputs.clustering import cell_ids, unite
from .._inputs.groupings import LevelTable
from .._inputs.limits import state_limit
from .._inputs.response import telling_values
from .._inputs.vectors import without_gaps
from .._model.setup import Setup, Trials
from .._sources.sample import Sample, draw
from .._sources.source import Place
from ..families import Family
from .options import Options
from .penalty import resolve_penalty
from .trials import count_trials

_SAMPLE_ROWS = 100_000
_ROWS_FOR_A_ROUGH_START = 25_000
_SAMPLE_ROWS_PER_COLUMN = 20


@dataclass(slots=True)
class Findings:
    """What some batches say about the model. Findings add."""

    given: tuple[str, ...]
    predictors: _inputs.Survey
    #: y's labels; or, if it is numbers, enough of them to tell whether they are two classes.
    #: None if every row was dropped.
    response: Levels | NDArray[Any] | None
    n_dropped: int = 0
    trials: Trials | None = None

    def __add__(self, other: Findings) -> Findings:
        check_same_parts(self.given, other.given)
        response: Levels | NDArray[Any] | None
        if self.response is None or other.response is None:
            response = other.response if self.response is None else self.response
        elif isinstance(self.response, Levels) and isinstance(other.response, Levels):
            response = self.response + other.response
        elif isinstance(self.response, Levels) or isinstance(other.response, Levels):
            raise ValueError("y has numbers in some batches and labels in others.")
        else:
            response = telling_values(np.concatenate([self.response, other.response]))
        trials = self.trials or other.trials
        if self.trials and other.trials:
            trials = Trials(*map(operator.add, self.trials, other.trials))
        predictors, n_dropped = self.predictors + other.predictors, self.n_dropped + other.n_dropped
        return Findings(self.given, predictors, response, n_dropped, trials)

    def setup(self, family: Family, options: Options, exposure: str | None) -> Setup:
        y: object = self.response
        if y is None:
            raise ValueError(
                f"Each of the {self.n_dropped:,} rows has a missing value, so missing='drop' "
                "leaves none. Leave out the emptiest columns, or use missing='level'."
            )
        if isinstance(y, Levels):
            y = Coded("y", [np.arange(len(y.seen))], y.ordered(), declared=True)
        layout = self.predictors.layout(options.drop_first)
        classes = _inputs.learn_classes(y, family)
        # A binary y's two classes, like a y of numbers, have one predictor.
        count = layout.width * (1 if classes is None else len(classes) - 1)
        if count > options.most_coefficients:
            limit = state_limit(options.most_coefficients, absorbs="absorb" in self.given)
            raise ValueError(f"This model has {count:,} coefficients. {limit}")
        return Setup(
            family,
            layout,
            classes,
            has_offset="offset" in self.given,
            has_weights="sample_weight" in self.given,
            missing=options.missing,
            n_dropped=self.n_dropped,
            has_exposure="exposure" in self.given,
            exposure=exposure,
            trials=self.trials,
            penalty=resolve_penalty(options, layout, self.predictors.terms),
            terms=self.predictors.terms,
        )


@dataclass(frozen=True)
class SampledFindings:
    """The findings, with what a stream must gather in the same pass. They add."""

    findings: Findings
    clusters: LevelTable | None
    sample: Sample
    most_coefficients: int

    def __post_init__(self) -> None:
        # Refused now, since identifiers taken for labels would fill the memory within this pass.
        response = self.findings.response
        if isinstance(response, Levels) and len(response.seen) > _core.MAX_CLASSES:
            raise ValueError(
                f"y has over {_core.MAX_CLASSES} classes, the limit. Is it continuous?"
            )
        for name, levels in self.findings.predictors.levels.items():
            if len(levels.seen) > self.most_coefficients + 1:  # The first level may be dropped.
                raise ValueError(
                    f"X's column {name!r} has too many levels. If it is a row identifier or "
                    "numbers read as text, drop or convert it. "
                    + state_limit(self.most_coefficients)
                )

    def __add__(self, other: SampledFindings) -> SampledFindings:
        findings = self.findings + other.findings
        clusters = other.clusters if self.clusters is None else self.clusters
        if self.clusters is not None and other.clusters is not None:
            clusters = unite(self.clusters, other.clusters)
        return SampledFindings(
            findings, clusters, self.sample + other.sample, self.most_coefficients
        )


def survey(family: Family, options: Options, batch: Batch) -> Findings:
    options.check_against(family, batch.clusters is not None)
    predictors = _inputs.survey(batch.X, options.missing, batch.dropped)
    if (n_dropped := batch.n_dropped) and n_dropped == batch.rows:
        return Findings(batch.given, predictors, None, n_dropped)
    batch = without_gaps(batch)
    if batch.failures is not None:
        trials = count_trials(batch, family, options)
        return Findings(batch.given, predictors, np.empty(0), n_dropped, trials)
    assert batch.y is not None
    response: Levels | NDArray[Any]
    if family.name == "multinomial" or (family._binary and isinstance(batch.y, Coded)):
        response = Levels.of(_inputs.as_coded(batch.y))
    else:
        y = _inputs.read_vector("y", batch.y)
        response = telling_values(y) if family._binary else np.empty(0)
    return Findings(batch.given, predictors, response, n_dropped)


def sampled_survey(
    family: Family, options: Options, cheap: bool, batch: Batch, place: Place
) -> SampledFindings:
    """Where passes are `cheap`, copying a large sample costs more than its better start saves."""
    findings = survey(family, options, batch)
    clusters = None
    if batch.clusters is not None and batch.n_dropped < batch.rows:
        clusters = cell_ids(batch.ways)
    rows = _ROWS_FOR_A_ROUGH_START if cheap and options.method == "auto" else _SAMPLE_ROWS
    size = max(rows, _SAMPLE_ROWS_PER_COLUMN * len(findings.predictors.columns))
    at_least = 0 if isinstance(options.subsample, str) else options.subsample
    sample = draw(batch.without_clusters(), place, options.random_state, size, at_least)
    return SampledFindings(findings, clusters, sample, options.most_coefficients)


def check_same_parts(earlier: tuple[str, ...], later: tuple[str, ...]) -> None:
    if different := sorted(set(earlier) ^ set(later)):
        raise ValueError(f"Some batches have {list_some(different)} and others do not.")
