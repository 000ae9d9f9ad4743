"""Conversion in one pass, which needs only the distribution of the linear predictor."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from .._inputs.batch import Batch
from .._inputs.vectors import check_log_link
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
    """Xβ with its weights and offsets, or a sample of them, and counts of all rows. Samples add."""

    given: tuple[str, ...]
    n_obs: int
    n_dropped: int
    rows: Batch | Sample

    def __add__(self, other: _Scores) -> _Scores:
        check_same_parts(self.given, other.given)
        assert isinstance(self.rows, Sample) and isinstance(other.rows, Sample)
        counts = self.n_obs + other.n_obs, self.n_dropped + other.n_dropped
        return _Scores(self.given, *counts, self.rows + other.rows)


def convert(model: Model, source: Source, target: Family, options: Options) -> Model:
    """The converted model, which keeps the original's columns and labels."""
    native = options.native()
    with bar_for(source, options.progress) as progress:
        work = partial(_score, model._setup(), model.coef, source.whole is None)
        scores = source.add_up(work, progress)
        rows = scores.rows.batch() if isinstance(scores.rows, Sample) else scores.rows
        has_offset, has_exposure = "offset" in scores.given, "exposure" in scores.given
        has_own = model._transformer is not None and model._transformer.offsets
        if not (has_offset or has_exposure or has_own):
            rows = rows._replace(offset=None)
        model._expect_offset(has_offset or None, has_exposure or None)
        if has_exposure:
            check_log_link(target)
        if source.whole is not None:
            native.progress = progress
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
        has_offset=has_offset,
        has_exposure=has_exposure,
        exposure=source.exposure or model._exposure,
        n_dropped=scores.n_dropped,
        has_weights=model._has_weights or "sample_weight" in scores.given,
    )
    converted = finish(result, setup, target._native(), options, warn=False)
    converted.method = "convert"
    warn_about(converted, options, result.no_root)
    return replace(
        converted,
        coef=converted.coef * model.coef,
        n_obs=scores.n_obs,
        n_passes=1,
        aliased=list(model.aliased),
        _df_residual=converted._df_residual + 1 - count_slopes(model.coef, model.aliased),
        _trace=[at._replace(coef=at.coef * model.coef) for at in converted.trace],
    )


def _score(setup: Setup, coef: Any, sampled: bool, batch: Batch, place: Place) -> _Scores:
    model = _core.Coefficients(coef, np.zeros(1))
    table = setup.table(batch.without_clusters())
    scores = _core.predict(table, model, _core.make_family("gaussian"), True, place.threads)
    _, weights, offset, _ = setup.vectors(batch)
    if offset is not None:  # It went in only so that the core would check it.
        scores -= offset
    n_obs = batch.rows if weights is None else int(np.count_nonzero(weights))
    if not sampled:
        return _Scores(
            batch.given, n_obs, batch.n_dropped, Batch(scores[:, None], None, weights, offset)
        )
    # Whether a batch has weights can depend on its rows, and a sample's pieces must be alike.
    weights = np.ones(batch.rows) if weights is None else weights
    rows = Batch(scores[:, None], None, weights, np.zeros(batch.rows) if offset is None else offset)
    return _Scores(batch.given, n_obs, batch.n_dropped, draw(rows, place, 0, _SAMPLE_ROWS))
