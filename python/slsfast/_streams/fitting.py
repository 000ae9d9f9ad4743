"""Fits and checks on a source. The solvers are the core's, which ask here for their passes."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core, _inputs
from .._arguments import check_keywords
from .._inputs import is_dask
from .._model import Model, finish
from .._options import KEYWORDS, Options
from .._progress import ProgressBar
from .._result import Fit
from .._warnings import warn
from ..families import Family
from ..families._builtin import resolve_family
from .batch import Batch, Reader
from .opening import open_source, reader_for
from .parquet import ParquetFiles
from .sample import draw
from .source import Place, Sequential, Source, numbered
from .survey import check_same_parts, survey

_ROWS_TO_SHIFT_COLUMNS = 1000


def fit_batches(
    batches: Callable[[], Iterable[Any]] | Iterable[Any], family: str | Family, **options: Any
) -> Fit:
    """Fit a model to rows that come in batches, holding one batch at a time.

    Args:
        batches: A function that yields the same batches at every call, or a collection of them.
            A batch is a pair `(X, y)`, or a dict of `X`, `y` and any of `sample_weight`, `offset`
            and `clusters`. X is an array, a data frame or a sparse matrix.
        family: As for `slsfast.fit`.
        options: The keywords of `slsfast.fit` that are not one value a row.
    """
    if is_dask(batches) or isinstance(batches, (str, os.PathLike)):
        raise TypeError("Use slsfast.fit for a Dask collection, and fit_parquet for a path.")
    numbered(batches)
    vectors = {name: options.pop(name, None) for name in Batch._fields[2:]}
    check_keywords("fit_batches", options, KEYWORDS)
    return fit(batches, None, resolve_family(family), Options(**options), **vectors)


def fit_parquet(
    path: str | os.PathLike[str],
    family: str | Family,
    *,
    response: str,
    columns: Sequence[str] | None = None,
    sample_weight: str | None = None,
    offset: str | None = None,
    clusters: str | None = None,
    **options: Any,
) -> Fit:
    """Fit a model to a Parquet file, or a folder of them, without loading it.

    Args:
        path: A file or a folder. Subfolders named `key=value` add a categorical column.
        family: As for `slsfast.fit`.
        response, sample_weight, offset, clusters: The names of the columns that hold them.
        columns: The predictors; by default all other columns. Only those named are read.
        options: The other keywords of `slsfast.fit`.
    """
    check_keywords("fit_parquet", options, KEYWORDS)
    resolved, checked = resolve_family(family), Options(**options)
    vectors = {
        "y": response,
        "sample_weight": sample_weight,
        "offset": offset,
        "clusters": clusters,
    }
    files = ParquetFiles(path, columns, vectors)
    fitted = _fit(Sequential(files.items, Reader(), checked.n_threads or 0), resolved, checked)
    if fitted.classes is not None and response in files.lost_order:
        labels = fitted.classes.tolist()
        role = (
            f"{labels[0]!r} is the first"
            if fitted.coef.ndim == 2
            else f"{labels[1]!r} is the positive"
        )
        warn(
            f"The response {response!r} was a categorical of numbers, whose order Parquet does "
            f"not keep. Its classes are sorted, so {role} class. Store it as plain numbers if "
            "that is what you mean, or else as a categorical of text, which keeps its order."
        )
    return fitted


def fit(X: Any, y: Any, family: Family, options: Options, **vectors: Any) -> Fit:
    return _fit(open_source(X, {"y": y, **vectors}, Reader(), options.n_threads), family, options)


def _fit(source: Source, family: Family, options: Options) -> Fit:
    options.check_against(family, options.cov == "cluster")
    bar = ProgressBar(options.progress, counts_rows=True)
    bar.rows = source.rows
    with bar as progress:
        look = partial(survey, family, replace(options, init=None), source.resident)
        findings = source.add_up(look, progress)
        bar.rows = findings.predictors.rows
        model = findings.model(family, options)
        native_family = model.native_family()
        sample = findings.sample.batch()
        try:
            _validate(model, sample, Place(0, options.n_threads or 0))
        except ValueError:  # The sample's row numbers would mislead, so find the batch.
            source.add_up(partial(_validate, model), progress)
            raise
        work = partial(_run, model, findings.given, findings.clusters)
        del findings
        stream = _core.Stream(
            bar.rows,
            _table(sample, model, None),
            lambda request: source.add_up(partial(work, request), progress),
            cheap=source.resident,
        )
        result = _core.fit(stream, native_family, options.native(model.layout, model.classes))
    fitted = finish(result, model, native_family, options)
    # On resident rows, a sum over y alone leaves X untouched, and is not a pass.
    fitted.n_passes = 1 + result.n_passes if source.resident else source.passes
    return fitted


def check(fitted: Fit, X: Any, y: Any, options: Options, **vectors: Any) -> float:
    source = open_source(X, {"y": y, **vectors}, reader_for(fitted, True), options.n_threads)
    model = Model(fitted.family, fitted._layout, fitted.classes, fitted._has_offset)
    given, sample = source.first(partial(_glance, model))
    fitted._expect_offset(sample.offset)
    fitted._expect_weights(sample.sample_weight)
    work = partial(_run, model, given, None)
    bar = ProgressBar(options.progress, counts_rows=True)
    bar.rows = source.rows
    with bar as progress:
        stream = _core.Stream(
            sample.rows,
            _table(sample, model, None),
            lambda request: source.add_up(partial(work, request), progress),
        )
        return _core.check(stream, model.native_family(), fitted._coefficients(), options.native())


def _glance(model: Model, batch: Batch, place: Place) -> Any:
    """The parts that a batch has, and a few of its rows."""
    _validate(model, batch, place)
    rows = draw(batch._replace(clusters=None), Place(0, place.threads), 0, _ROWS_TO_SHIFT_COLUMNS)
    return batch.given, rows.batch()


def _validate(model: Model, batch: Batch, place: Place) -> int:
    """Raise the core's error for any bad value, which a prediction does in one read."""
    family = model.native_family()
    classes = family.traits.predictors + (model.family.name == "multinomial")
    zero = _core.Coefficients(
        np.zeros(classes * len(model.layout.feature_names)), np.zeros(classes)
    )
    _core.predict(_table(batch, model, None), zero, family, True, place.threads)
    return batch.rows


def _run(
    model: Model,
    given: tuple[str, ...],
    clusters: NDArray[Any] | None,
    request: _core.Pass,
    batch: Batch,
    place: Place,
) -> _core.Sums:
    check_same_parts(given, batch.given)
    return _table(batch, model, clusters).run(request, model.native_family(), place.threads)


def _table(batch: Batch, model: Model, clusters: NDArray[Any] | None) -> _core.Table:
    y = _inputs.encode_response(batch.y, model.family, model.classes)
    if clusters is not None and batch.clusters is not None:
        clusters = _inputs.number_clusters(batch.clusters, clusters)
    return _inputs.make_table(batch.X, model.layout, y, batch.sample_weight, batch.offset, clusters)
