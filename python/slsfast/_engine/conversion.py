"""Conversion in one pass, which needs only the distribution of the linear predictor."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._inputs.batch import Batch
from .._model import Model, Setup, count_slopes
from .._sources.sample import Sample, draw
from .._sources.source import Place, Source
from ..families import Family
from .options import Options
from .outcomes import warn_about
from .progress import bar_for
from .results import finish
from .survey import check_same_parts

# A stream's linear predictor is sampled. So many rows settle ρ to about three digits.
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


def convert(model: Model, source: Source, target: Family, options: Options) -> Model:
    """The converted model, which keeps the original's columns and labels."""
    native = options.native()
    with bar_for(source, options.progress) as progress:
        if source.whole is None:
            scores = source.add_up(partial(_sample_scores, model._setup(), model.coef), progress)
            rows, n_obs = scores.sample.batch(), scores.n_obs
        else:
            rows = _scores(model._setup(), model.coef, source.whole, native.n_threads)
            n_obs, native.progress = _count_weighted(rows), progress
        model._expect_offset(rows.offset)
        # The same model with Xβ as its one column, whose converted coefficient is then ρ.
        result = _core.convert(
            _core.Table(_core.Design.dense(rows.X), None, rows.sample_weight, rows.offset),
            _core.Coefficients(np.ones(1), np.ravel(model.intercept)),
            model._native_family(),
            target._native(),
            native,
        )
    setup = model._setup()._replace(
        family=target,
        classes=model.classes if target._binary else None,
        has_offset=rows.offset is not None,
        has_weights=model._has_weights or rows.sample_weight is not None,
    )
    converted = finish(result, setup, target._native(), options, warn=False)
    converted.method = "convert"
    warn_about(converted, options, result.no_root)
    return replace(
        converted,
        coef=converted.coef * model.coef,
        n_obs=n_obs,
        n_passes=1,
        aliased=list(model.aliased),
        _df_residual=converted._df_residual + 1 - count_slopes(model.coef, model.aliased),
        _trace=[at._replace(coef=at.coef * model.coef) for at in converted.trace],
        _transformer=model._transformer,
    )


def _scores(setup: Setup, coef: Any, batch: Batch, threads: int) -> Batch:
    """The batch with Xβ in place of X."""
    model = _core.Coefficients(coef, np.zeros(1))
    table = setup.table(batch._replace(clusters=None))
    scores = _core.predict(table, model, _core.make_family("gaussian"), True, threads)
    if batch.offset is not None:  # It went in only so that the core would check it.
        scores -= batch.offset
    return Batch(scores[:, None], None, batch.sample_weight, batch.offset)


def _sample_scores(setup: Setup, coef: Any, batch: Batch, place: Place) -> _Scores:
    rows = _scores(setup, coef, batch, place.threads)
    return _Scores(rows.given, _count_weighted(rows), draw(rows, place, 0, _SAMPLE_ROWS))


def _count_weighted(batch: Batch) -> int:
    weights = batch.sample_weight
    return batch.rows if weights is None else int(np.count_nonzero(weights))
