"""A column as a formula sees it, and the type that it had in the fit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._inputs import Coded, Label, Numbers, as_coded, read_column
from .._inputs.gaps import Mask, find_gaps
from .._inputs.identifiers import Rounded, is_beyond_floats
from .._inputs.predictors import Frame
from .labels import Labelled, as_levels, recode

KINDS = ("number", "text", "category", "ordered", "date", "other")
TIME_UNITS = ("s", "ms", "us", "ns")
NUMBER_TYPES = {"bool": np.bool_, "integer": np.int64, "float32": np.float32, "float": np.float64}


@dataclass(frozen=True)
class ColumnType:
    kind: str
    #: One of `NUMBER_TYPES` for numbers and their categories; a date's time zone; else "text".
    holds: str
    #: A categorical's levels, where an expression may depend on their order.
    order: tuple[Label, ...] | None = None
    #: One of `TIME_UNITS` for dates and durations, where an expression may count in it.
    unit: str | None = None

    @property
    def family(self) -> str:
        """What another column must hold in order to stand in for this one."""
        if self.kind in ("date", "other"):
            return "dates" if self.kind == "date" else "other objects"
        return "text" if self.holds == "text" else "numbers"


class Variable:
    """`data` is Numbers, Coded, or for dates and other objects a pandas series."""

    def __init__(self, label: str, data: Any, kind: ColumnType, native: Any = None) -> None:
        self.label = label
        self.data = data
        self.type = kind
        self._native = native if isinstance(native, pd.Series) else None

    @staticmethod
    def read(frame: Frame, name: str) -> Variable:
        label, native = frame.label(name), frame.native(name)
        try:
            column = read_column(label, native)
        except (TypeError, ValueError):
            if (series := _as_series(native)) is None:
                raise
            is_date = series.dtype.kind == "M"
            zone = str(series.dt.tz or "") if is_date else ""
            kind, unit = "date" if is_date else "other", _unit(series)
            return Variable(label, series, ColumnType(kind, zone, unit=unit))
        if isinstance(column, Numbers):
            return Variable(label, column, ColumnType("number", _holds(column, native)), native)
        is_ordered = column.declared and getattr(getattr(native, "dtype", None), "ordered", True)
        kind = "ordered" if is_ordered else "text" if column.text else "category"
        holds = "text" if any(isinstance(each, str) for each in column.labels) else "float"
        order = tuple(column.labels) if column.declared else None
        return Variable(label, column, ColumnType(kind, holds, order), native)

    def gaps(self) -> Mask | None:
        """The rows whose value is missing, if there are any."""
        if isinstance(self.data, (Coded, Numbers)):
            return find_gaps([self.data])
        mask: Mask = self.data.isna().to_numpy()
        return mask if mask.any() else None

    def conform(self, fitted: ColumnType) -> Variable:
        """The same values in the fitted type, or an error if they are of another kind."""
        variable = self._conform_kind(fitted)
        if fitted.unit is None or _unit(variable.data) in (None, fitted.unit):
            return variable
        return Variable(self.label, variable.data.dt.as_unit(fitted.unit), fitted)

    def _conform_kind(self, fitted: ColumnType) -> Variable:
        own = self.type
        if (own.kind, own.holds) == (fitted.kind, fitted.holds):
            if fitted.order is None or fitted.order == own.order:
                return self
            return Variable(self.label, self.data, fitted)
        data = self.data
        if own.family != fitted.family and self._is_blank():
            rows = len(data) if isinstance(data, pd.Series) else sum(map(len, data.chunks))
            data = Coded(self.label, [np.full(rows, -1, dtype=np.int8)], ())
        elif fitted.kind == "date" and own.family in ("dates", "text"):
            pass
        elif own.kind in ("date", "other") and fitted.kind in ("category", "ordered"):
            data = as_levels(self.label, data)
        elif own.family != fitted.family:
            raise self._type_error(fitted)
        if fitted.kind == "date":
            data = self._as_dates(data, fitted)
        elif fitted.kind == "number" and isinstance(data, Coded):
            whole = data.labels if self.gaps() is None else [*data.labels, np.nan]
            numbers = np.array(whole if own.family == "numbers" else [np.nan])
            data = Numbers(self.label, [numbers.take(data.codes, mode="wrap")])
        elif fitted.kind != "number" and isinstance(data, Numbers):
            data = as_coded(data)
        return Variable(self.label, data, fitted)

    def take(self, rows: NDArray[Any]) -> Variable:
        data = self.data
        if isinstance(data, Coded):
            data = recode(data, [data.codes[rows]])
        elif isinstance(data, Rounded):
            data = data.rearranged(lambda values: values[rows])
        elif isinstance(data, Numbers):
            data = Numbers(data.name, [data.values[rows]])
        else:
            data = data.iloc[rows]
        native = None if self._native is None else self._native.iloc[rows]
        return Variable(self.label, data, self.type, native)

    def value(self) -> Any:
        if isinstance(self.data, Coded):
            return Labelled(self.data, self.type.kind, self.type.order)
        if not isinstance(self.data, Numbers):
            return self.series()
        values, dtype = self.data.values, NUMBER_TYPES[self.type.holds]
        if _holds(self.data, None) == self.type.holds:
            return values
        with np.errstate(all="ignore"):
            cast: NDArray[Any] = values.astype(dtype)
        return cast if (cast == values).all() else values

    def levels(self) -> Any:
        """For `C(...)`: as `value`, but with identifiers that are too long for a float exact."""
        data = self.data
        if isinstance(data, Rounded) and (
            self.type.holds == "float" or is_beyond_floats(data.values)
        ):
            return data
        return self.value()

    def series(self) -> Any:
        data = self.data if self._native is None else self._native
        if isinstance(data, Numbers):
            data = self.value()
        elif isinstance(data, Coded):
            levels = list(dict.fromkeys([*(self.type.order or ()), *data.present]))
            is_ordered = self.type.kind == "ordered"
            if is_ordered and len(levels) > len(self.type.order or levels):
                raise ValueError(f"{levels[-1]!r} has no place in the order of {self.label}.")
            codes = np.array(data.positions(levels)[0], dtype=np.int32).take(data.codes)
            data = pd.Categorical.from_codes(codes, levels, ordered=is_ordered)
            data = data.astype("str") if self.type.kind == "text" else data
        return pd.Series(data, copy=False).set_axis(pd.RangeIndex(len(data)))

    def summary(self, keeps_order: bool, keeps_unit: bool) -> ColumnType | None:
        """Its type for the model's record, or None if it has no values to show one."""
        if self._is_blank():
            return None
        kind = self.type if keeps_order else replace(self.type, order=None)
        return kind if keeps_unit else replace(kind, unit=None)

    def _is_blank(self) -> bool:
        gaps, data = self.gaps(), self.data
        if gaps is not None:
            return bool(gaps.all())
        return not (len(data) if isinstance(data, pd.Series) else sum(map(len, data.chunks)))

    def _as_dates(self, data: Any, fitted: ColumnType) -> Any:
        if isinstance(data, Coded):
            try:
                dates = pd.to_datetime(data.labels, format="ISO8601", utc=bool(fitted.holds))
            except ValueError:
                raise self._type_error(fitted) from None
            data = pd.Series(dates.take(data.codes, allow_fill=True, fill_value=pd.NaT))
        if bool(fitted.holds) != (data.dt.tz is not None):
            had = "have a time zone" if fitted.holds else "have no time zone"
            raise TypeError(f"{self.label} must {had}, as it did in the fit.")
        return data.dt.tz_convert(fitted.holds) if fitted.holds else data

    def _type_error(self, fitted: ColumnType) -> TypeError:
        return TypeError(
            f"{self.label} must hold {fitted.family}, as it did in the fit, but it holds "
            f"{self.type.family}."
        )


def is_time(value: Any) -> bool:
    """Whether it is a column of dates or of durations."""
    return isinstance(value, pd.Series) and value.dtype.kind in "mM"


def _unit(value: Any) -> str | None:
    return value.dt.unit if is_time(value) else None


def _holds(column: Numbers, native: Any) -> str:
    dtype = column.chunks[0].dtype if column.chunks else np.dtype(np.float64)
    if dtype == np.float32:
        return "float32"
    if dtype.kind != "f":
        return "bool" if dtype.kind == "b" else "integer"
    # Whole numbers and booleans with gaps are read as floats, but their container knows better.
    declared = getattr(native, "dtype", None)
    declared = getattr(native, "type", dtype) if declared is None else declared
    name = "" if isinstance(declared, np.dtype) else str(declared).lower()
    return "integer" if name.startswith(("int", "uint")) else "bool" if "bool" in name else "float"


def _as_series(native: Any) -> Any:
    """A column of neither numbers nor labels in pandas, with any dates in pandas' own type."""
    if isinstance(native, pd.Series) and isinstance(native.dtype, pd.ArrowDtype):
        native = native.array.__arrow_array__()
    if hasattr(native, "num_chunks"):
        native = native.to_pandas(date_as_object=False)
    elif hasattr(native, "n_chunks"):  # Polars, which gives NumPy its times in UTC.
        zone = getattr(native.dtype, "time_zone", None)
        if (values := native.to_numpy()).ndim != 1:
            return None
        native = pd.Series(values)
        native = native.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else native
    elif isinstance(native, np.ndarray) and native.ndim == 1:
        native = pd.Series(native)
    if not isinstance(native, pd.Series):
        return None
    is_date = pd.api.types.infer_dtype(native) in ("date", "datetime")
    return pd.to_datetime(native) if is_date else native
