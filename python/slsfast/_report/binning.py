"""Observations against predictions, in the order of the predictions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.warnings import warn
from .._inputs import is_streamed, read_bounded
from .._model import Model

_Floats = NDArray[np.float64]


class Scored(NamedTuple):
    """The rows that count. With an exposure, these are rates, and the weights include it."""

    predicted: _Floats
    observed: _Floats
    weights: _Floats


def score(fit: Model, parts: Mapping[str, Any], caller: str) -> Scored:
    """Predict the rows in `parts`, for the plot that is named `caller`."""
    if not fit.family._has_mean:
        raise ValueError(f"{caller} compares y with its mean, and {fit.family.name} has none.")
    if is_streamed(parts["X"]):
        raise TypeError(f"{caller} needs X in memory. Pass a sample of the rows.")
    fit._expect_offset(parts["offset"], parts["exposure"])
    batch = fit._reader(needs_y=True).read(parts)
    predicted = fit._predict_batch(
        batch._replace(y=None, failures=None, sample_weight=None), "mean"
    )
    y, given, *_ = fit._setup().vectors(batch)
    observed, weights = read_bounded("y", y, len(predicted)), np.ones(len(predicted))
    if given is not None:
        weights = read_bounded("sample_weight", given, len(predicted), lower=0.0)
    # A row has no prediction if it lacks a value, or has an absorbed level that was dropped.
    kept = (weights > 0) & ~np.isnan(predicted).any(axis=tuple(range(1, predicted.ndim)))
    if not kept.any():
        raise ValueError(f"{caller} needs rows with a positive weight.")
    if fit._has_weights and batch.sample_weight is None and batch.failures is None:
        warn(
            f"The model was fitted with weights, but {caller} was given none, so every row counts "
            "the same. Pass sample_weight=, with ones if that is what you mean."
        )
    rows = Scored(predicted[kept], observed[kept], weights[kept])
    if batch.exposure is None:
        return rows
    exposure = batch.exposure[kept]
    return Scored(rows.predicted / exposure, rows.observed / exposure, rows.weights * exposure)


def binned(rows: Scored, bins: int) -> tuple[_Floats, _Floats]:
    """The mean prediction and the mean observation, in bins of equal weight.

    Equal predictions share a bin, or rows sorted by y would show a pattern that is not there.
    """
    predicted, observed, weights = rows
    group, middle = _ranks(predicted, weights)
    which = np.minimum(middle * bins, bins - 1).astype(np.intp)[group]
    total, first, second = (np.bincount(which, weights * each) for each in (1, predicted, observed))
    filled = total > 0
    return first[filled] / total[filled], second[filled] / total[filled]


def gini(rows: Scored) -> float | None:
    """Twice the area between the diagonal and the Lorenz curve of y, ordered by prediction.

    It is None unless y is an amount: never negative, and sometimes positive.
    """
    amounts = rows.weights * rows.observed
    if amounts.min() < 0 or not amounts.any():
        return None
    group, middle = _ranks(rows.predicted, rows.weights)
    return float(2 * np.average(middle[group], weights=amounts) - 1)


def _ranks(predicted: _Floats, weights: _Floats) -> tuple[NDArray[np.intp], _Floats]:
    """Each row's group of equal predictions, and the share of weight below each group's middle."""
    _, group = np.unique(predicted, return_inverse=True)
    mass = np.bincount(group, weights)
    return group, (np.cumsum(mass) - mass / 2) / mass.sum()
