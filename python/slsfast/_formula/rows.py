"""The columns that a formula reads from one frame, and which of their values are missing."""

from __future__ import annotations

import functools
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import list_some
from .._inputs import Coded
from .._inputs.column_types import missing_error
from .._inputs.gaps import Mask, new_gaps_error
from .._inputs.predictors import Frame
from .variables import ColumnType, Variable


class Selection:
    """The rows that an expression is evaluated on: all but those that are `absent`."""

    def __init__(self, variables: Mapping[str, Variable], rows: int, absent: Mask | None) -> None:
        self.absent = absent
        self._variables = variables
        self._chosen = None if absent is None else np.flatnonzero(~absent)
        self.rows = rows if self._chosen is None else len(self._chosen)

    def variable(self, name: str) -> Variable:
        whole = self._variables[name]
        return whole if self._chosen is None else whole.take(self._chosen)

    def value(self, name: str) -> Any:
        return self.variable(name).value()

    def levels(self, name: str) -> Any:
        return self.variable(name).levels()

    def series(self, name: str) -> Any:
        return self.variable(name).series()

    def narrow(self, rows: NDArray[np.intp]) -> Selection:
        """Some of these rows, in any order."""
        narrowed = Selection(self._variables, len(rows), None)
        narrowed._chosen = rows if self._chosen is None else self._chosen[rows]
        return narrowed

    def spread(self, values: NDArray[Any], fill: Any) -> NDArray[Any]:
        """One value for each selected row as one for each row of the frame."""
        if self.absent is None:
            return values
        whole = np.full(len(self.absent), fill, dtype=values.dtype)
        whole[self._chosen] = values
        return whole


class Rows:
    """`tolerated` names the columns that may have gaps, where missing values are levels."""

    def __init__(
        self,
        frame: Frame,
        names: Collection[str],
        types: Mapping[str, ColumnType],
        missing: str,
        tolerated: Collection[str],
        dropped: Mask | None,
    ) -> None:
        if absent := sorted(set(names).difference(frame.names)):
            raise ValueError(f"data lacks columns that the formula uses: {list_some(absent)}.")
        self.frame = frame
        self.variables: dict[str, Variable] = {}
        self.gaps: dict[str, Mask] = {}
        for name in names:
            variable = Variable.read(frame, name)
            variable = variable.conform(types[name]) if name in types else variable
            self.variables[name] = variable
            # Found before any transform, since a comparison would turn a missing value into False.
            if (gaps := variable.gaps()) is None:
                continue
            if missing != "drop" and name not in tolerated:
                if missing == "level" and name in types:
                    raise new_gaps_error(variable.label)
                raise missing_error(variable.label, gaps)
            self.gaps[name] = gaps
        #: The rows that are left out, if any are.
        self.dropped = _either([dropped, *self.gaps.values()]) if missing == "drop" else None
        self._complete = Selection(self.variables, frame.rows, self.dropped)
        #: The values of expressions, by their text, that learning found and encoding can reuse.
        self.values: dict[str, Any] = {}

    def select(self, columns: Iterable[str]) -> Selection:
        """The rows on which an expression of these columns has a value."""
        if self.dropped is not None or not self.gaps:
            return self._complete
        absent = _either([self.gaps.get(name) for name in columns])
        return Selection(self.variables, self.frame.rows, absent)


def no_rows(columns: Iterable[str], types: Mapping[str, ColumnType]) -> Selection:
    """Empty columns, on which an expression shows its shape without any data."""
    variables = {}
    for name in columns:
        empty = Variable(name, Coded(name, [np.empty(0, np.int8)], ()), ColumnType("text", "text"))
        variables[name] = empty.conform(types[name]) if name in types else empty
    return Selection(variables, 0, None)


def _either(masks: list[Mask | None]) -> Mask | None:
    found = [mask for mask in masks if mask is not None]
    return functools.reduce(np.logical_or, found) if found else None
