"""A formula's factor, such as `region` or `bs(age, df=4)`, and its value on some rows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from formulaic.materializers import FactorValues
from formulaic.utils.cast import as_columns
from numpy.typing import NDArray

from .._inputs import Coded, read_column, read_vector
from .._inputs.column_types import missing_error
from .calls import CURVES, Call
from .expression import Expression, State
from .labels import Labelled, Marked, as_levels
from .rows import Selection


class Shape(NamedTuple):
    """What a factor's value says about its columns, whatever the rows."""

    #: For levels: their coding, or None for the default.
    contrasts: Any = None
    #: For several columns of numbers: the name of each, and the pattern of its full name.
    fields: tuple[Any, ...] | None = None
    format: str = ""
    #: The field that gives way to an intercept, if the columns add up to one.
    redundant: Any = None


class Factor:
    """If it is a `curve`, the core computes its columns, and `expression` is only its argument.

    With a `state`, it is a curve only if that has its key: the first release kept the state of a
    curve with code in it under another.
    """

    def __init__(
        self, name: str, expression: Expression, state: State | None, role: str = "The formula's"
    ) -> None:
        self.name = name
        self.label = f"{role} {name!r}"
        self.whole = expression
        call = Call.of(expression.tree, expression)
        is_curve = call and call.name in CURVES and (state is None or call.key in state)
        self.curve = call if is_curve else None
        self.expression = self.curve.argument if self.curve else expression

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):  # Values that are not finite get our own error.
                yield
        except MemoryError:
            raise
        except Exception as error:
            preface = f"{self.label} cannot be evaluated: "  # A nested evaluation has added it.
            raise ValueError(preface + _cause(error).removeprefix(preface)) from error

    def levels(self, value: Any, selection: Selection) -> Coded:
        coded = as_levels(self.label, value.data if isinstance(value, Marked) else value)
        self._check_length((sum(map(len, coded.chunks)),), selection)
        if coded.has_gaps:  # The columns' own gaps are not among these rows.
            raise missing_error(self.label, selection.spread(coded.gaps, False), "undefined")
        return coded

    def has_levels(self, value: Any) -> bool:
        """Whether the value is marked with `C`, or holds text or categories."""
        if isinstance(value, (Marked, Labelled, Coded)):
            return True
        if isinstance(value, FactorValues) or np.ndim(value) != 1:
            return False
        return isinstance(read_column(self.label, value), Coded)

    def numbers(self, value: Any, selection: Selection) -> NDArray[Any]:
        """One column of finite numbers."""
        if isinstance(value, (Labelled, Coded)):
            value = as_levels(self.label, value)
        else:
            self._check_length(np.shape(value), selection)
        numbers = read_vector(self.label, getattr(value, "__wrapped__", value))
        if numbers.dtype.kind == "f" and not (finite := np.isfinite(numbers)).all():
            where = selection.spread(~finite, False)
            raise missing_error(self.label, where, "undefined or infinite")
        return numbers

    def _check_length(self, shape: tuple[int, ...], selection: Selection) -> None:
        if shape != (selection.rows,):
            raise ValueError(f"{self.label} must give one value a row.")


def _cause(error: Exception) -> str:
    """The error's text, unless that is pandas' or NumPy's on Python that does not suit columns."""
    said = str(error)
    if "truth value" in said or "Cannot perform 'r" in said:
        return (
            "it takes a whole column as true or false. Put each comparison in brackets and join "
            "them with &, | or ~, as in (x > 0) & (x < 1). For `if`, `in`, `max` and `min`, "
            "write np.where(condition, a, b), x.isin([1, 2]), maximum(a, b) and minimum(a, b)."
        )
    return said


def split(value: Any) -> tuple[Shape, list[Any]]:
    """The shape of a value, and its columns."""
    if isinstance(value, Marked):
        return Shape(value.contrasts), [value]
    if isinstance(value, (Labelled, Coded)) or (type(value) is np.ndarray and value.ndim == 1):
        return Shape(), [value]
    columns: Any = as_columns(value if isinstance(value, FactorValues) else FactorValues(value))
    if not isinstance(columns, dict):
        return Shape(), [value]
    about = columns.__formulaic_metadata__  # type: ignore[attr-defined]
    fields = tuple(key for key in columns if not str(key).startswith("__"))
    redundant = about.drop_field if about.spans_intercept else None
    return Shape(None, fields, about.format, redundant), [columns[key] for key in fields]
