"""NumPy arrays, lists and SciPy sparse matrices."""

from __future__ import annotations

import numbers
import sys
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core

_NUMBER_TYPES = (numbers.Real, np.bool_, Decimal)


def as_array(name: str, values: object) -> NDArray[Any]:
    """`values` as a plain array, in which masked entries have become NaN or None."""
    if type(values) is np.ndarray:
        return values
    if isinstance(values, np.ndarray) and hasattr(values, "mask") and np.ma.is_masked(values):
        numeric = values.dtype.kind in "biuf"
        filled = np.array(values, dtype=np.float64 if numeric else object)
        filled[np.ma.getmaskarray(values)] = np.nan if numeric else None
        return filled
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} is not rectangular: its rows differ in length.") from error
    if array.ndim == 0:
        raise TypeError(f"{name} must have one entry a row, but is a {type(values).__name__}.")
    if array.dtype.kind == "U" and isinstance(values, (list, tuple)):
        return np.array(values, dtype=object)  # NumPy would turn NaN and numbers into text.
    return array


def is_missing(value: object) -> bool:
    """Whether an entry of an object array is None, NaN or one of pandas' markers."""
    if isinstance(value, (float, np.floating)):
        return bool(np.isnan(value))
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def as_numbers(name: str, array: NDArray[Any]) -> NDArray[Any]:
    """`array` in a type that the core reads, copied only if it is not one already."""
    dtype = array.dtype
    if dtype.kind in "biu" or dtype.char in "fd":
        if dtype.isnative and array.flags.aligned:
            return array
        return array.astype(dtype.newbyteorder("="))
    if dtype.kind == "f":
        return array.astype(np.float32 if dtype.itemsize < 4 else np.float64)
    if dtype.kind == "O":
        return _from_objects(name, array)
    if dtype.kind in "mM":
        raise dates_error(name)
    advice = " Put text and mixed columns in a data frame." if dtype.kind in "SUTV" else ""
    raise TypeError(f"{name} must hold real numbers, but its type is {dtype}.{advice}")


class DatesError(TypeError):
    """A column holds dates or times, which only cluster labels may."""


def dates_error(name: str) -> DatesError:
    return DatesError(
        f"{name} holds dates or times. Turn them into numbers, such as days since a start, or "
        "into categories, such as the month."
    )


def _from_objects(name: str, array: NDArray[Any]) -> NDArray[np.float64]:
    if all(issubclass(kind, _NUMBER_TYPES) for kind in set(map(type, array.flat))):
        return array.astype(np.float64)
    missing = np.vectorize(is_missing, otypes=[bool])(array)
    numeric = np.vectorize(lambda value: isinstance(value, _NUMBER_TYPES), otypes=[bool])(array)
    if not (missing | numeric).all():
        index = tuple(np.argwhere(~(missing | numeric))[0])
        place = f"at row {index[0]}."
        if array.ndim == 2:
            place = f"in column {index[1]} {place} Put text and categories in a data frame."
        raise TypeError(f"{name} must hold numbers, but has {array[index]!r} {place}")
    return np.where(missing, np.nan, array).astype(np.float64)


def as_matrix(X: Any) -> Any:
    """An X that is not a frame, as a 2-D array of numbers or as a CSR or CSC matrix."""
    sparse = type(X) is not np.ndarray and is_sparse(X)
    matrix = X if sparse else as_array("X", X)
    if matrix.ndim != 2:
        advice = " Use reshape(-1, 1) for one column, or reshape(1, -1) for one row."
        raise ValueError(
            f"X must have two dimensions, rows and columns, but its shape is {matrix.shape}."
            + (advice if matrix.ndim == 1 else "")
        )
    if sparse:
        return X if X.format in ("csr", "csc") else X.tocsr()
    return as_numbers("X", matrix)


def is_sparse(X: object) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(X))


def sparse_design(X: Any, gaps: list[int] | None = None) -> _core.Design:
    """X is CSR or CSC. With `gaps`, NaN reads as 0, and the columns listed get an indicator."""
    dtype = X.dtype
    if dtype.char not in "fd" or not dtype.isnative:
        if dtype.kind not in "biuf":
            raise TypeError(f"X must hold real numbers, but its type is {dtype}.")
        X = X.astype(np.float64)
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    narrow = X.indices.dtype == X.indptr.dtype == np.int32
    index = np.int32 if narrow else np.int64
    data, indices, starts = _packed(X.data), _packed(X.indices, index), _packed(X.indptr, index)
    rows, columns = X.shape
    return _core.Design.sparse(data, indices, starts, rows, columns, X.format == "csr", gaps)


def _packed(array: NDArray[Any], dtype: type | None = None) -> NDArray[Any]:
    """Contiguous and aligned, as from `np.require`, which takes several times as long."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.aligned else array.copy()


def check_indexes(**arguments: object) -> None:
    """Refuse pandas objects whose indexes differ, since rows are matched by position."""
    pandas = sys.modules.get("pandas")
    if pandas is None:
        return
    kinds = (pandas.Series, pandas.DataFrame)
    indexed: list[tuple[str, Any]] = [
        (name, value) for name, value in arguments.items() if isinstance(value, kinds)
    ]
    for name, value in indexed[1:]:
        first_name, first = indexed[0]
        if len(value) == len(first) and not value.index.equals(first.index):
            raise ValueError(
                f"{first_name} and {name} have different indexes, so their rows may not line up. "
                f"Align them, with {name}.loc[{first_name}.index], or pass {name}.to_numpy() to "
                "match rows by position."
            )
