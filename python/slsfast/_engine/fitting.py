"""Prepares a fit to any source of rows, and runs it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from .. import _core
from .._inputs.clustering import Clustering, cell_ids
from .._model import Model, Setup
from .._sources.source import Place, Source
from ..families import Family
from .absorption import with_effects
from .options import Options
from .passes import open_stream, validate
from .progress import bar_for
from .results import finish
from .survey import sampled_survey, survey
from .trials import for_trials


def fit(source: Source, family: Family, options: Options) -> Model:
    bar, asked = bar_for(source, options.progress), options
    with bar as progress:
        data, setup = prepare(source, family, options, progress)
        bar.rows, options = source.rows, for_trials(options, setup)
        native_family = setup.native_family()
        native = options.native(setup.layout, setup.classes)
        setup.penalty.write_to(native)
        if setup.clustering is not None:
            native.cluster_ways = [way.tolist() for way in setup.clustering.ways]
        if source.whole is not None:  # A stream reports its own progress, in rows.
            native.progress = progress
        result = _core.fit(data, native_family, native)
    if source.whole is not None and source.whole.absorb is not None:
        setup = with_effects(setup, source.whole, result, asked)
    model = finish(result, setup, native_family, options)
    if model.classes is not None:
        source.review_classes(model.classes.tolist(), multinomial=model.coef.ndim == 2)
    if source.whole is None:
        # On resident rows, a sum over y alone leaves X untouched, and is not a pass.
        model.n_passes = 1 + result.n_passes if source.resident else source.passes
        model.n_passes += source.earlier_passes
    return model


def prepare(
    source: Source,
    family: Family,
    options: Options,
    progress: Callable[[int, float], None] | None = None,
) -> tuple[_core.Data, Setup]:
    """Learn the layout and the classes, and make the core's view of the rows."""
    if (whole := source.whole) is not None:
        setup = survey(family, options, whole).setup(family, options, source.exposure)
        if options.weight_type == "variance" and whole.sample_weight is not None:
            y, weights, *_ = setup.vectors(whole)
            assert y is not None and weights is not None
            setup = setup._replace(rows=(y, weights))
        if whole.clusters_2 is not None:
            setup = setup._replace(clustering=Clustering(cell_ids(whole.ways)))
        return setup.table(whole), setup
    options.check_against(family, options.cov == "cluster")
    look = partial(sampled_survey, family, replace(options, init=None), source.resident)
    found = source.add_up(look, progress)
    setup = found.findings.setup(family, options, source.exposure)
    if found.clusters is not None:
        setup = setup._replace(clustering=Clustering(found.clusters))
    sample = found.sample.batch()
    try:
        validate(setup, sample, Place(0, options.n_threads or 0))
    except ValueError:  # The sample's row numbers would mislead, so find the batch.
        source.add_up(partial(validate, setup), progress)
        raise
    return open_stream(source, setup, found.findings.given, sample, progress), setup
