"""Conversion of a fit from one family to another."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from . import _core
from ._inputs import is_streamed
from ._model import Model, finish
from ._options import Options
from ._progress import ProgressBar
from ._result import Fit
from ._warnings import warn_about
from .families import Family
from .families._builtin import resolve_family


def convert(
    fit: Fit,
    X: Any,
    family: str | Family,
    *,
    sample_weight: Any = None,
    offset: Any = None,
    root: str = "halley",
    n_threads: int | None = None,
    progress: bool | None = None,
) -> Fit:
    """Turn a fit of one family into one of another, in one read of X and without y.

    This is Algorithm 2 of Erdogdu, Bayati and Dicker, "Scalable Approximations for Generalized
    Linear Problems": the coefficients are multiplied by a constant ρ, the result's `scale`, and
    an intercept is chosen that keeps the mean prediction. The result has no deviances. Pass it as
    `init` to start an exact fit. X may be a Dask collection or a source of batches.
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be a slsfast.Fit, not a {type(fit).__name__}.")
    target = resolve_family(family)
    if "multinomial" in (fit.family.name, target.name):
        raise ValueError("convert takes families with one linear predictor, so not multinomial.")
    options = Options(
        fit_intercept=fit._fit_intercept, root=root, n_threads=n_threads, progress=progress
    )
    if is_streamed(X):
        from . import _streams

        return _streams.convert(fit, X, target, options, sample_weight=sample_weight, offset=offset)
    fit._expect_offset(offset)
    table = fit._table(X, sample_weight=sample_weight, offset=offset)
    native = options.native()
    with ProgressBar(options.progress) as native.progress:
        result = _core.convert(
            table, fit._coefficients(), fit._native_family(), target._native(), native
        )
    return finish_conversion(result, fit, target, options, offset, sample_weight)


def finish_conversion(
    result: _core.Result,
    source: Fit,
    target: Family,
    options: Options,
    offset: object,
    sample_weight: object,
) -> Fit:
    """The converted Fit, which keeps the source's columns and labels."""
    classes = source.classes if target._binary else None
    has_weights = source._has_weights or sample_weight is not None
    model = Model(target, source._layout, classes, offset is not None, has_weights)
    converted = finish(result, model, target._native(), options, warn=False)
    converted.method = "convert"
    warn_about(converted, options, result.no_root)
    return replace(converted, aliased=list(source.aliased), _transformer=source._transformer)
