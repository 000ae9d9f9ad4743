"""Conversion in one pass, which needs only the distribution of the linear predictor."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .. import _core, _inputs
from .._conversion import finish_conversion
from .._options import Options
from .._progress import ProgressBar
from .._result import Fit
from ..families import Family
from .batch import Batch
from .opening import open_source, reader_for
from .sample import Sample, draw
from .source import Place
from .survey import check_same_parts

_SAMPLE_ROWS = 1_000_000


@dataclass(frozen=True)
class _Scores:
    """A sample of Xβ, with its weights and offsets, and the count of rows that have weight."""

    given: tuple[str, ...]
    n_obs: int
    sample: Sample

    def __add__(self, other: _Scores) -> _Scores:
        check_same_parts(self.given, other.given)
        return _Scores(self.given, self.n_obs + other.n_obs, self.sample + other.sample)


def convert(fit: Fit, X: Any, target: Family, options: Options, **vectors: Any) -> Fit:
    source = open_source(X, vectors, reader_for(fit, needs_y=False), options.n_threads)
    bar = ProgressBar(options.progress, counts_rows=True)
    bar.rows = source.rows
    with bar as progress:
        scores = source.add_up(partial(_score, fit._layout, fit.coef), progress)
    sample = scores.sample.batch()
    fit._expect_offset(sample.offset)
    # The same model with Xβ as its one column, whose converted coefficient is then ρ.
    result = _core.convert(
        _core.Table(_core.Design.dense(sample.X), None, sample.sample_weight, sample.offset),
        _core.Coefficients(np.ones(1), np.ravel(fit.intercept)),
        fit._native_family(),
        target._native(),
        options.native(),
    )
    converted = finish_conversion(result, fit, target, options, sample.offset, sample.sample_weight)
    converted._trace = [at._replace(coef=at.coef * fit.coef) for at in converted.trace]
    converted.coef = converted.coef * fit.coef
    converted.n_obs = scores.n_obs
    converted.n_passes = source.passes
    return converted


def _score(layout: _inputs.Layout, coef: Any, batch: Batch, place: Place) -> _Scores:
    weights = batch.sample_weight
    scores = _core.predict(
        _inputs.make_table(batch.X, layout, None, weights, batch.offset),
        _core.Coefficients(coef, np.zeros(1)),
        _core.make_family("gaussian"),
        True,
        place.threads,
    )
    if batch.offset is not None:  # It went in only so that the core would check it.
        scores = scores - batch.offset
    rows = Batch(scores[:, None], None, weights, batch.offset)
    n_obs = batch.rows if weights is None else int(np.count_nonzero(weights))
    return _Scores(rows.given, n_obs, draw(rows, place, 0, _SAMPLE_ROWS))
