"""One column of pandas, Polars, Arrow or NumPy, read where it lies if its type allows."""

from __future__ import annotations

import datetime
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import as_array, as_numbers, dates_error, is_missing
from .column_types import Coded, Numbers, missing_error
from .identifiers import Rounded, distinct_objects, is_beyond_floats


def read_column(name: str, values: Any) -> Numbers | Coded:
    """Any one-dimensional container, or a table of one column. `name` goes in messages."""
    if isinstance(values, (Numbers, Coded)):
        return values
    if type(values) is np.ndarray and values.ndim == 1:
        return _from_numpy(name, values)
    if not isinstance(values, (np.ndarray, list)):
        pandas, polars, arrow = map(sys.modules.get, ("pandas", "polars", "pyarrow"))
        if pandas and isinstance(values, pandas.Series):
            return _from_pandas(name, values, pandas)
        if pandas and isinstance(values, (pandas.Index, pandas.api.extensions.ExtensionArray)):
            return _from_pandas(name, pandas.Series(values, copy=False), pandas)
        if polars and isinstance(values, polars.Series):
            return _from_polars(name, values, polars)
        if arrow and isinstance(values, (arrow.Array, arrow.ChunkedArray)):
            return _from_arrow(name, values, arrow)
        if (frame := as_frame(name, values)) is not None and len(frame.columns) == 1:
            return read_column(name, frame.get_column(frame.columns[0]).to_native())
    array = as_array(name, values)
    if isinstance(values, (list, tuple)) and array.dtype.kind == "f" and is_beyond_floats(array):
        array = np.array(values, dtype=object)  # They may be integers that NumPy has rounded.
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise ValueError(f"{name} must have one value a row, but its shape is {array.shape}.")
    return _from_numpy(name, array)


def read_vector(name: str, values: object) -> NDArray[Any]:
    """A column that must hold numbers."""
    column = values if isinstance(values, Numbers) else read_column(name, values)
    if isinstance(column, Numbers):
        return column.values
    if not column.present:
        return np.empty(0)
    raise TypeError(
        f"{name} must hold numbers, but has text or categories, such as {column.present[0]!r}."
    )


def read_bounded(
    name: str, values: object, rows: int, lower: float = -np.inf, upper: float = np.inf
) -> NDArray[np.float64]:
    """A vector that the core will not see, checked as the core would check it."""
    floats = np.ascontiguousarray(read_vector(name, values), dtype=np.float64)
    if len(floats) != rows:
        raise ValueError(f"{name} has {len(floats):,} values, but X has {rows:,} rows.")
    if not (finite := np.isfinite(floats)).all():
        raise missing_error(name, ~finite, "missing or infinite")
    if (outside := (floats < lower) | (floats > upper)).any():
        row = int(outside.argmax())
        allowed = f"at least {lower:g}" if upper == np.inf else f"in [{lower:g}, {upper:g}]"
        raise ValueError(f"{name} has {floats[row]} at row {row}, but must be {allowed}.")
    return floats


def is_arrow_text(kind: object) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def as_frame(name: str, values: object) -> Any:
    """`values` as a narwhals data frame, or None if it is not a frame."""
    if not hasattr(type(values), "columns"):
        return None
    import narwhals

    try:
        frame: Any = narwhals.from_native(values, pass_through=True)
    except narwhals.exceptions.DuplicateError as error:
        raise ValueError(f"{name} has duplicate column names. {error}") from None
    if isinstance(frame, narwhals.LazyFrame):
        raise TypeError(f"{name} is a lazy frame. Collect it first, or use fit_batches.")
    if isinstance(frame, narwhals.DataFrame):
        kind = frame.implementation
        if kind.is_pandas() or kind.is_polars() or kind.is_pyarrow():
            return frame
        return narwhals.from_native(frame.to_arrow())
    arrow = sys.modules.get("pyarrow")
    if arrow and isinstance(values, arrow.RecordBatch):
        return as_frame(name, arrow.Table.from_batches([values]))
    return None


def _from_numpy(name: str, array: NDArray[Any]) -> Numbers | Coded:
    kind = array.dtype.kind
    if kind in "SU":
        labels, codes = np.unique(array, return_inverse=True)
        return Coded(name, [codes], labels.astype(str), text=True)
    if kind in "OT":
        kinds = set(map(type, array))
        if any(issubclass(each, str) for each in kinds):
            return code_objects(name, array.tolist())
        if any(
            issubclass(each, (datetime.date, datetime.time, datetime.timedelta)) for each in kinds
        ):
            raise dates_error(name)
        return Rounded(name, [as_numbers(name, array)], partial(distinct_objects, array))
    return Numbers(name, [as_numbers(name, array)])


def code_objects(name: str, values: list[Any], rename: Callable[[Any], Any] | None = None) -> Coded:
    """Text or other labels that can be hashed, numbered as they first appear."""
    try:
        index = dict.fromkeys(values, -1)
    except TypeError as error:
        raise TypeError(f"{name} mixes text with other objects ({error}).") from None
    labels = [value for value in index if not is_missing(value)]
    index.update(zip(labels, range(len(labels)), strict=True))
    codes = np.fromiter(map(index.__getitem__, values), np.int32, len(values))
    return Coded(name, [codes], map(rename, labels) if rename else labels, text=True)


def _from_pandas(name: str, series: Any, pandas: Any) -> Numbers | Coded:
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return _from_numpy(name, series.values)
    if isinstance(dtype, pandas.CategoricalDtype):
        return Coded(name, [series.array.codes], dtype.categories.tolist(), declared=True)
    if isinstance(series.array, pandas.arrays.ArrowExtensionArray):
        return _from_arrow(name, series.array.__arrow_array__(), sys.modules["pyarrow"])
    if dtype.kind in "mM" or isinstance(dtype, pandas.PeriodDtype):
        raise dates_error(name)
    if dtype.kind == "O" and (kind := pandas.api.types.infer_dtype(series)) in (
        "string",
        "interval",
    ):
        codes, labels = pandas.factorize(series, sort=kind == "interval")
        return Coded(name, [codes], labels.tolist(), declared=kind == "interval", text=True)
    if dtype.kind in "biuf" and hasattr(dtype, "numpy_dtype"):  # Float64, Int64, boolean.
        if series.hasnans:
            floats = series.to_numpy(np.float64, na_value=np.nan)
            return Rounded(name, [floats], series.factorize)
        return _from_numpy(name, series.to_numpy(dtype.numpy_dtype))
    return _from_numpy(name, series.to_numpy())


def _from_polars(name: str, series: Any, polars: Any) -> Numbers | Coded:
    def chunks(column: Any) -> list[NDArray[Any]]:
        pieces = [column] if column.n_chunks() == 1 else column.get_chunks()
        return [as_numbers(name, piece.to_numpy()) for piece in pieces]

    def codes(column: Any) -> list[NDArray[Any]]:
        physical = column.to_physical()
        return chunks(
            physical.cast(polars.Int64).fill_null(-1) if column.null_count() else physical
        )

    dtype = series.dtype
    if dtype.is_float() and not series.null_count():
        return Numbers(name, chunks(series))
    if dtype == polars.Enum:
        return Coded(name, codes(series), dtype.categories.to_list(), declared=True)
    if dtype in (polars.String, polars.Categorical):
        distinct = series.unique().drop_nulls()
        labels = distinct.cast(polars.String).to_list()
        if dtype == polars.Categorical:
            # All of a process's columns share one numbering, so it is used only while it is short.
            by_code = dict(zip(distinct.to_physical().to_list(), labels, strict=True))
            if (count := max(by_code, default=-1) + 1) <= len(series) // 10:
                return Coded(name, codes(series), [by_code.get(code, "") for code in range(count)])
        labels.sort()  # Polars finds them in a different order each time.
        coded = series.cast(polars.Enum(labels))
        return Coded(name, codes(coded), labels, text=dtype == polars.String)
    if dtype.is_temporal():
        raise dates_error(name)
    if not (dtype.is_numeric() or dtype in (polars.Boolean, polars.Null)):
        raise _type_error(name, dtype)
    if series.null_count() or dtype.is_decimal() or str(dtype) in ("Int128", "UInt128", "Null"):
        floats = chunks(series.cast(polars.Float64))
        if dtype.is_decimal() or dtype.is_integer():
            return Rounded(name, floats, partial(_distinct_in_polars, series, polars))
        return Numbers(name, floats)
    return Numbers(name, chunks(series))


def _distinct_in_polars(series: Any, polars: Any) -> tuple[NDArray[Any], list[Any]]:
    codes = series.rank("dense").cast(polars.Int64).fill_null(0).to_numpy() - 1
    distinct, first_rows = np.unique(codes, return_index=True)
    return codes, series.gather(first_rows[distinct >= 0]).to_list()


def _from_arrow(name: str, column: Any, arrow: Any) -> Numbers | Coded:
    types, kind = arrow.types, column.type
    if isinstance(column, arrow.Array):
        column = arrow.chunked_array([column])
    text = is_arrow_text(kind)
    if text or types.is_dictionary(kind):
        column = column.dictionary_encode() if text else column
        column = _one_dictionary(column, arrow) if column.num_chunks > 1 else column
        labels = column.chunk(0).dictionary.to_pylist() if column.num_chunks else []
        codes = [_arrow_codes(chunk.indices, labels) for chunk in column.chunks]
        # An unordered dictionary may list labels just as they first appear.
        return Coded(name, codes, labels, declared=column.type.ordered, text=text)
    if types.is_temporal(kind):
        raise dates_error(name)
    plain = types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind)
    if not (plain or types.is_decimal(kind) or types.is_null(kind)):
        raise _type_error(name, kind)
    converted = column.null_count or not plain
    numbers = column.cast(arrow.float64(), safe=False) if converted else column
    chunks = [as_numbers(name, chunk.to_numpy(zero_copy_only=False)) for chunk in numbers.chunks]
    if converted and (types.is_integer(kind) or types.is_decimal(kind)):
        return Rounded(name, chunks, partial(_distinct_in_arrow, column))
    return Numbers(name, chunks)


def _one_dictionary(column: Any, arrow: Any) -> Any:
    """A column whose chunks all have the same dictionary."""
    kind = column.type
    if str(kind.value_type) != "string_view":  # Arrow cannot unify these.
        with suppress(arrow.ArrowInvalid):  # Together the labels may outgrow the indices' type.
            return column.unify_dictionaries()
    labels = arrow.large_string() if is_arrow_text(kind.value_type) else kind.value_type
    return column.cast(arrow.dictionary(arrow.int32(), labels, kind.ordered)).unify_dictionaries()


def _distinct_in_arrow(column: Any) -> tuple[NDArray[Any], list[Any]]:
    coded = column.combine_chunks().dictionary_encode()
    return _arrow_codes(coded.indices, []), coded.dictionary.to_pylist()


def _arrow_codes(indices: Any, labels: list[object]) -> NDArray[Any]:
    """Arrow marks a missing value in the indices, or in the dictionary."""
    if indices.null_count:
        indices = indices.cast("int64").fill_null(-1)
    codes: NDArray[Any] = indices.to_numpy()
    if None in labels:
        return np.where(codes == labels.index(None), -1, codes.astype(np.int64))
    return codes


def _type_error(name: str, dtype: object) -> TypeError:
    return TypeError(f"{name} must hold numbers, text or categories, but its type is {dtype}.")
