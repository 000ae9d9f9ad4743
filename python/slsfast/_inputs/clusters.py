"""Reads the labels of clusters and of absorbed factors, which may be of any type."""

from __future__ import annotations

import datetime
import numbers
import sys
from collections import Counter
from typing import Any

import numpy as np

from .arrays import DatesError, as_array, is_missing
from .column_types import Coded, Numbers, as_coded
from .columns import code_objects, read_column

#: The types of NumPy, pandas and Polars whose values may be any objects.
_OBJECT_TYPES = ("object", "Object", "Binary")
#: Labels of any other type go by their text.
_ORDINARY = (str, numbers.Number, np.generic, datetime.date, datetime.time, datetime.timedelta)


def read_clusters(clusters: object, name: str = "clusters") -> Numbers | Coded:
    """Cluster labels, which unlike other columns may be dates, bytes or Arrow's extension types."""
    categories = getattr(getattr(clusters, "dtype", None), "categories", None)
    if getattr(getattr(categories, "dtype", None), "kind", None) in ("m", "M"):
        clusters = np.asarray(clusters)  # pandas' categories of times are read as the times.
    try:
        return read_column(name, _coded_if_opaque(name, clusters))
    except DatesError:
        values = as_array(name, clusters).ravel()
    if values.dtype.kind == "O":
        missing = np.vectorize(is_missing, otypes=[bool])(values)
    else:
        missing = np.isnat(values)
    codes = np.full(len(values), -1)
    labels, codes[~missing] = np.unique(values[~missing], return_inverse=True)
    # A moment or a duration has one label, whichever container, unit or zone it comes in.
    if labels.dtype.kind == "M":
        labels = np.datetime_as_string(labels, unit="auto")
        return Coded(name, [codes], map(_in_utc, labels) if _has_zone(clusters) else labels)
    return Coded(name, [codes], map(_time_label, labels))


def _has_zone(values: object) -> bool:
    """For Polars and Arrow, whose times NumPy gets in UTC, with no word of their zone."""
    kind = getattr(values, "dtype", getattr(values, "type", None))
    kind = getattr(kind, "pyarrow_dtype", kind)
    return bool(getattr(kind, "time_zone", None) or getattr(kind, "tz", None))


def _in_utc(moment: str) -> str:
    """NumPy's shortest text of a moment, with its seconds and its zone."""
    whole = moment + "0000-00-00T00:00:00"[len(moment) :]
    return f"{whole.replace('T', ' ')}+00:00"


def _time_label(time: Any) -> str:
    if isinstance(time, datetime.datetime) and time.utcoffset() is not None:
        utc = time.astimezone(datetime.UTC).replace(tzinfo=None)
        return _in_utc(np.datetime_as_string(np.datetime64(utc.isoformat()), unit="auto").item())
    if isinstance(time, datetime.timedelta):
        time = getattr(time, "asm8", np.timedelta64(time))  # pandas' own has nanoseconds.
    if not isinstance(time, np.timedelta64) or np.datetime_data(time.dtype)[0] in ("Y", "M"):
        return str(time)
    whole, rest = divmod(time, np.timedelta64(1, "s"))
    days, seconds = divmod(int(whole), 24 * 3600)
    fraction = f".{rest // np.timedelta64(1, 'ns'):09}".rstrip("0") if rest else ""
    return f"{days} days {seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"


def _plain(label: Any) -> Any:
    """NumPy's scalars in a tuple would be written differently from the numbers that they equal."""
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    return label.item() if isinstance(label, np.generic) else label


def _coded_by_text(name: str, values: list[Any]) -> Coded:
    coded = code_objects(name, values, _plain)
    if len(set(coded.labels)) < len(coded.labels):
        text = Counter(coded.labels).most_common(1)[0][0]
        raise ValueError(f"{name} has different labels that are all written as {text!r}.")
    return coded


def read_labels(name: str, values: object) -> Coded:
    """Labels of any type that sort things into groups, so that none may be missing."""
    column = as_coded(read_clusters(values, name))
    if column.has_gaps:
        count, first = int(column.gaps.sum()), column.gaps.argmax()
        raise ValueError(
            f"{name} has {count:,} missing label{'s' * (count > 1)}, the first at position {first}."
        )
    return column


def _coded_if_opaque(name: str, values: Any) -> Any:
    """Bytes, UUIDs, tuples and other such objects as codes, and any other column as it is."""
    arrow = sys.modules.get("pyarrow")
    if hasattr(values, "array") and hasattr(getattr(values, "dtype", None), "pyarrow_dtype"):
        values = values.array.__arrow_array__()
    if isinstance(values, list) or str(getattr(values, "dtype", "")) in _OBJECT_TYPES:
        first = next((value for value in values if not is_missing(value)), 0)
        is_row = isinstance(first, tuple) and isinstance(values, list)
        is_ordinary = isinstance(first, _ORDINARY) and not isinstance(first, bytes)
        if type(first).__hash__ is not None and not (is_row or is_ordinary):
            return _coded_by_text(name, list(values))
    if arrow and isinstance(values, (arrow.Array, arrow.ChunkedArray)):
        kind = getattr(values.type, "storage_type", values.type)
        is_bytes = str(kind).startswith(("binary", "large_binary", "fixed_size_binary"))
        if is_bytes or kind != values.type:
            return values.cast(kind).dictionary_encode()
    return values
