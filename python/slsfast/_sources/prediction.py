"""Lazy predictions for Dask collections."""

from __future__ import annotations

import uuid
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._base.optional import require
from .._inputs import is_dask
from .._inputs.batch import Batch
from .._inputs.named import holds_for_any_rows
from .._model import Model
from .alignment import align, is_frame
from .opening import open_source
from .pairing import paired
from .source import Place


def predict(fit: Model, X: Any, *, offset: Any, exposure: Any, kind: str, unseen: str) -> Any:
    """An array for an array, and for a frame a series, or a frame with one column a class.

    A formula's predictions for batches or files are not lazy, and come as one array.
    """
    vectors = {"offset": offset, "exposure": exposure}
    if not is_dask(X) and fit._transformer is not None:
        source = open_source(X, vectors, fit._reader(needs_y=False), None)
        return np.concatenate(source.add_up(partial(_predict_batch, fit, kind, unseen), None))
    if not is_dask(X):
        raise TypeError(
            "predict takes X in memory or as a Dask collection. For batches or files, call it on "
            "one batch at a time."
        )
    shared = {name: part for name, part in vectors.items() if holds_for_any_rows(name, part)}
    parts = align(X, {name: part for name, part in vectors.items() if name not in shared})
    predictor = _Predictor(fit, kind, unseen, tuple(parts)[1:], shared)
    X, *beside = paired(parts)
    if is_frame(X):
        if not all(map(is_frame, beside)):
            raise TypeError("X is a Dask data frame, so offset and exposure must be a Dask series.")
        meta = predictor(X._meta)
        return X.map_partitions(predictor, *beside, meta=meta, align_dataframes=False)
    # This refuses other columns now, rather than when the result is computed.
    empty: dict[str, Any] = {name: np.empty(0) for name in parts if name != "X"}
    fit._predict(np.empty((0, X.shape[1])), **empty, **shared)
    arguments = [X, "ij"]
    for values in beside:
        values = values.to_dask_array() if is_frame(values) else values
        arguments += [values[:, 0] if values.ndim == 2 else values, "i"]
    return require("dask.array", "dask").blockwise(
        predictor,
        "ik"[: fit.coef.ndim],
        *arguments,
        new_axes={"k": len(fit.coef)} if fit.coef.ndim == 2 else None,
        align_arrays=False,
        token="slsfast-predict",
        meta=np.empty((0,) * fit.coef.ndim),
    )


def _predict_batch(fit: Model, kind: str, unseen: str, batch: Batch, place: Place) -> Any:
    """In a list, since lists add."""
    return [fit._predict_batch(batch, kind, unseen, place.threads)]


class _Predictor:
    """Predicts one partition, on one thread, as Dask runs a partition on each of its own."""

    def __init__(
        self, fit: Model, kind: str, unseen: str, names: tuple[str, ...], shared: dict[str, Any]
    ) -> None:
        self._fit = replace(fit, cov=None, _trace=[])  # Workers need neither.
        self._names = names  # Of the vectors that come with each partition.
        self._shared = shared
        self._kind = kind
        self._unseen = unseen
        self._token = uuid.uuid4().hex

    def __dask_tokenize__(self) -> str:
        """Dask could not hash every fit: a family may hold any function."""
        return self._token

    def __call__(self, X: Any, *beside: Any) -> Any:
        vectors = dict(zip(self._names, beside, strict=False)) | self._shared
        X = X[0] if isinstance(X, list) else X  # An array's row of blocks, which has one.
        if X.shape[0]:
            values = self._fit._predict(
                X, kind=self._kind, unseen=self._unseen, n_threads=1, **vectors
            )
        else:
            values = np.empty((0, *self._fit.coef.shape[:-1]))
        if not hasattr(X, "columns"):
            return values
        pandas = require("pandas", "dask")
        if values.ndim == 2:
            return pandas.DataFrame(values, index=X.index, columns=self._fit.classes)
        return pandas.Series(values, index=X.index, name="prediction")
