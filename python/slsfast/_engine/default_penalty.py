"""The estimators' default penalty, and a warning for when it is not as small as it looks."""

from __future__ import annotations

from typing import Any

from .. import _core
from .._base.warnings import warn
from .._inputs.reader import Reader
from .._model import Model
from .._sources.opening import open_source
from ..families import Family
from . import fitting
from .options import Options

DEFAULT_ALPHA = 1e-6


def fit_with_default_penalty(
    X: Any, y: Any, family: Family, *, sample_weight: Any, **keywords: Any
) -> Model:
    """Fit rows in memory, and warn if the penalty moves the fit by more than a standard error."""
    options = Options(alpha=DEFAULT_ALPHA, **keywords)
    vectors = {"y": y, "sample_weight": sample_weight}
    source = open_source(X, vectors, Reader(missing=options.missing), options.n_threads)
    model = fitting.fit(source, family, options)
    if not (model.converged and model.coef.size):
        return model
    assert source.whole is not None
    table, native = model._setup().table(source.whole), options.native()
    model._penalty.write_to(native)
    if _core.penalty_shift(table, model._native_family(), model._coefficients(), native) > 1:
        warn(
            f"The default penalty, alpha={DEFAULT_ALPHA:g}, has moved this fit by more than a "
            "standard error, as it can when a column or y has a tiny scale or columns are nearly "
            "collinear. Pass alpha=0 for the maximum-likelihood fit, or rescale the data, or pass "
            f"alpha={DEFAULT_ALPHA:g} to keep this fit without the warning."
        )
    return model
