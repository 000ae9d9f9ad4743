"""A model's distance to the optimum on a source of rows."""

from __future__ import annotations

from functools import partial
from typing import Any

from .. import _core
from .._inputs.batch import Batch
from .._model import Model, Setup
from .._sources.sample import draw
from .._sources.source import Place, Source
from .options import Options
from .passes import open_stream, validate
from .progress import bar_for

# The core centres the columns on a sample's means, which need only be roughly right.
_ROWS_TO_SHIFT_COLUMNS = 1000


def check(model: Model, source: Source, options: Options) -> float:
    setup, whole = model._setup(), source.whole
    given, sample = source.first(partial(_glance, setup)) if whole is None else (whole.given, whole)
    model._expect_offset(sample.offset, sample.exposure)
    model._expect_weights(sample.sample_weight)
    native = options.native()
    model._penalty.write_to(native)
    if model._absorbed is not None and not model._absorbed.repeats:
        native.weight_type = "variance"
    with bar_for(source, options.progress) as progress:
        data: _core.Data
        if whole is None:
            data = open_stream(source, setup, given, sample, progress)
        else:
            data, native.progress = setup.table(whole), progress
        return _core.check(data, setup.native_family(), model._coefficients(whole), native)


def _glance(setup: Setup, batch: Batch, place: Place) -> Any:
    """The parts that a batch has, and a few of its rows."""
    validate(setup, batch, place)
    rows = draw(batch.without_clusters(), Place(0, place.threads), 0, _ROWS_TO_SHIFT_COLUMNS)
    return batch.given, rows.batch()
