"""Conversion of a fit from one family to another."""

from __future__ import annotations

from typing import Any

from .._engine import conversion
from .._engine.options import Options
from .._sources.opening import open_source
from ..families import Family
from ..families._builtin import resolve_family
from .result import Fit, as_fit


def convert(
    fit: Fit,
    X: Any,
    family: str | Family,
    *,
    sample_weight: Any = None,
    offset: Any = None,
    exposure: Any = None,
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
    if fit._absorbed is not None:
        raise ValueError("convert does not take a fit with absorbed factors. Fit the new family.")
    options = Options(
        fit_intercept=fit._fit_intercept, root=root, n_threads=n_threads, progress=progress
    )
    vectors = {"sample_weight": sample_weight, "offset": offset, "exposure": exposure}
    source = open_source(X, vectors, fit._reader(needs_y=False), options.n_threads)
    return as_fit(conversion.convert(fit, source, target, options))
