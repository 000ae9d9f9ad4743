"""A source as the core's data: a table that it reads itself, or a stream that it asks for sums."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _core
from .._inputs.batch import Batch
from .._model import Setup
from .._sources.source import Place, Source
from .survey import check_same_parts


def open_stream(
    source: Source,
    setup: Setup,
    given: tuple[str, ...],
    sample: Batch,
    progress: Callable[[int, float], None] | None,
) -> _core.Stream:
    """`given` names the parts that every batch must have."""
    work = partial(_run, setup, given)
    return _core.Stream(
        source.rows or sample.rows,
        setup.table(sample),
        lambda request: source.add_up(partial(work, request), progress),
        cheap=source.resident,
    )


def validate(setup: Setup, batch: Batch, place: Place) -> int:
    """Raise the core's error for any bad value, which a prediction does in one read."""
    family = setup.native_family()
    classes = family.traits.predictors + (setup.family.name == "multinomial")
    zero = _core.Coefficients(np.zeros(classes * setup.layout.width), np.zeros(classes))
    _core.predict(setup.table(batch.without_clusters()), zero, family, True, place.threads)
    return batch.rows


def _run(
    setup: Setup, given: tuple[str, ...], request: _core.Pass, batch: Batch, place: Place
) -> _core.Sums:
    check_same_parts(given, batch.given)
    return setup.table(batch).run(request, setup.native_family(), place.threads, place.number)
