"""A few rows touch little of a wide model, and predicting them should not pay for the rest."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.arrays import is_sparse

# Sorting an entry costs a few times as much as carrying a column or a level that no row uses.
_FEW = 8


def used_columns(X: Any, width: int) -> tuple[Any, NDArray[Any]] | None:
    """A sparse X with only the columns that have entries, and their indices, if they are few.

    An X with a fault is left whole, so that the error names its own columns.
    """
    if not is_sparse(X) or X.shape[1] != width or not _FEW * X.nnz < width:
        return None
    X = X.tocsr()
    if X.dtype.kind not in "biuf" or not np.isfinite(X.data).all():
        return None
    # The first column is always kept, so that rows of zeros still have one.
    used, places = np.unique(np.append(X.indices, 0), return_inverse=True)
    if used[0] < 0 or used[-1] >= width:
        return None
    # SciPy may sort the entries in place, so they are copied.
    return type(X)((X.data, places[:-1], X.indptr), (X.shape[0], len(used)), copy=True), used


def with_used_levels(X: Any) -> Any:
    """A frame whose columns no longer declare far more levels than it has rows."""
    pandas, polars, arrow = map(sys.modules.get, ("pandas", "polars", "pyarrow"))
    if pandas and isinstance(X, pandas.DataFrame):
        X = X.copy(deep=False)
        for at, kind in enumerate(X.dtypes):
            if isinstance(kind, pandas.CategoricalDtype) and len(kind.categories) > _FEW * len(X):
                X.isetitem(at, X.iloc[:, at].array.remove_unused_categories())
    elif polars and isinstance(X, polars.DataFrame):
        for name, kind in X.schema.items():
            if kind == polars.Enum and len(kind.categories) > _FEW * len(X):
                X = X.with_columns(X[name].cast(polars.String))
    elif arrow and isinstance(X, arrow.Table):
        for at, column in enumerate(X.columns):
            if arrow.types.is_dictionary(column.type) and column.num_chunks == 1:
                X = X.set_column(at, X.column_names[at], _arrow_used_levels(column.chunk(0)))
    return X


def _arrow_used_levels(column: Any) -> Any:
    if len(column.dictionary) <= _FEW * len(column) or str(column.type.value_type) == "string_view":
        return column  # Arrow cannot pick from a dictionary of views.
    return column.dictionary_decode().dictionary_encode()
