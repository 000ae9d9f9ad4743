"""Lazy predictions for Dask collections."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._optional import require
from .alignment import align, is_frame
from .opening import is_dask

if TYPE_CHECKING:
    from .._result import Fit


def predict(fit: Fit, X: Any, *, offset: Any, kind: str, unseen: str) -> Any:
    """An array for an array, and for a frame a series, or a frame with one column a class."""
    if not is_dask(X):
        raise TypeError(
            "predict takes X in memory or as a Dask collection. For batches or files, call it on "
            "one batch at a time."
        )
    X, *offsets = align(X, {"offset": offset}).values()
    if is_frame(X):
        if offsets and not is_frame(offsets[0]):
            raise TypeError("X is a Dask data frame, so offset must be a Dask series.")
        return X.map_partitions(
            partial(_predict_frame, fit, kind, unseen),
            *offsets,
            meta=_labelled(fit, np.empty((0, *fit.coef.shape[:-1])), X._meta.index),
            align_dataframes=False,
        )
    fit._predict(np.empty((0, X.shape[1])), None, kind, unseen)  # Refuses other columns now.
    arguments = [X, "ij"]
    for values in offsets:
        values = values.to_dask_array() if is_frame(values) else values
        arguments += [values[:, 0] if values.ndim == 2 else values, "i"]
    return require("dask.array", "dask").blockwise(
        partial(_predict_block, fit, kind, unseen),
        "ik"[: fit.coef.ndim],
        *arguments,
        new_axes={"k": len(fit.coef)} if fit.coef.ndim == 2 else None,
        align_arrays=False,
        token="slsfast-predict",
        meta=np.empty((0,) * fit.coef.ndim),
    )


def _predict_block(fit: Fit, kind: str, unseen: str, blocks: list[Any], offset: Any = None) -> Any:
    return fit._predict(blocks[0], offset, kind, unseen, n_threads=1)


def _predict_frame(fit: Fit, kind: str, unseen: str, frame: Any, offset: Any = None) -> Any:
    if not len(frame):
        return _labelled(fit, np.empty((0, *fit.coef.shape[:-1])), frame.index)
    return _labelled(fit, fit._predict(frame, offset, kind, unseen, n_threads=1), frame.index)


def _labelled(fit: Fit, values: Any, index: Any) -> Any:
    pandas = require("pandas", "dask")
    if values.ndim == 2:
        return pandas.DataFrame(values, index=index, columns=fit.classes)
    return pandas.Series(values, index=index, name="prediction")
