"""Finds terms such as `x - x.mean()`, whose value in a row depends on the other rows."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs import Coded
from .labels import Labelled, Marked

_MOST_ROWS = 1000


def depends_on_other_rows(value: Any, evaluate: Callable[[NDArray[np.intp]], Any]) -> bool:
    """Whether `evaluate`, on only some rows, gives them other values than they have in `value`.

    It tries a shuffled sample, and single rows: the extremes show a quantile used as a bound.
    """
    whole = _as_array(value)
    if not whole.ndim or (rows := len(whole)) < 2:
        return False
    sample = np.random.default_rng(0).choice(rows, min(rows // 2, _MOST_ROWS), replace=False)
    singles, tolerance = {0, rows - 1}, None
    if whole.dtype.kind in "biuf" and whole.size:
        whole = whole.astype(np.float64, copy=False)
        singles |= {int(at) // (whole.size // rows) for at in (whole.argmin(), whole.argmax())}
        tolerance = 1e-9 * float(np.abs(whole).max())
    for chosen in (sample, *(np.array([row]) for row in sorted(singles))):
        expected = whole[chosen].ravel()
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                found = _as_array(evaluate(chosen)).ravel()
        except Exception:  # No evidence either way, and a prediction would fail aloud.
            continue
        if found.shape != expected.shape:
            return True
        if tolerance is None or found.dtype.kind not in "biuf":
            if found.tolist() != expected.tolist():
                return True
        elif not np.allclose(found, expected, rtol=1e-6, atol=tolerance):
            return True
    return False


def _as_array(value: Any) -> NDArray[Any]:
    value = value.data if isinstance(value, Marked) else value
    value = Labelled(value, "category", None) if isinstance(value, Coded) else value
    value = getattr(value, "__wrapped__", value)
    if isinstance(value, dict):  # A spline's columns.
        return np.column_stack([np.asarray(column) for column in value.values()])
    return np.asarray(value)
