"""A fit's coefficients as a data frame."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.arguments import check_flag
from .._base.optional import require
from .._model import Model
from .._model.selection import term_spans
from . import inference

_COLUMNS = ("coef", "std_error", "statistic", "p_value", "lower", "upper")


def table(fit: Model, level: float, exponentiate: bool) -> Any:
    """One row a coefficient. Without `cov`, every column of numbers but `coef` is NaN."""
    pandas = require("pandas", "formula")
    inference.check_level(level)
    estimates = inference.estimates(fit)
    numbers = np.full((len(_COLUMNS), *estimates.shape), np.nan)
    numbers[0] = estimates
    if fit.cov is not None:
        numbers[1] = inference.standard_errors(fit)
        numbers[2] = inference.statistics(fit)
        numbers[3] = inference.p_values(fit)
        numbers[4:] = np.moveaxis(inference.intervals(fit, level), -1, 0)
    if check_flag("exponentiate", exponentiate):
        with np.errstate(over="ignore"):
            numbers[[0, 4, 5]] = np.exp(numbers[[0, 4, 5]])

    names = [inference.INTERCEPT, *fit.feature_names]
    terms = names.copy()
    for term, span in term_spans(fit._layout, fit._transformer).items():
        terms[span.start + 1 : span.stop + 1] = [term] * len(span)
    if not fit._fit_intercept:
        names, terms, numbers = names[1:], terms[1:], numbers[..., 1:]
    if fit.coef.ndim == 1 or fit.classes is None:
        index = pandas.Index(names, name="name")
    else:
        first = int(fit._has_baseline_class)
        classes, numbers = fit.classes[first:], numbers[:, first:]
        index = pandas.MultiIndex.from_product([classes, names], names=["class", "name"])
        terms *= len(classes)
    columns = zip(_COLUMNS, numbers.reshape(len(_COLUMNS), len(index)), strict=True)
    return pandas.DataFrame({"term": terms, **dict(columns)}, index=index)
