"""Text and categories inside a formula's expressions, where they stay codes."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._base.arguments import list_some
from .._inputs import Coded, Label, as_coded, read_column
from .._inputs.column_types import as_labels


@dataclass
class Marked:
    """What `C(...)` returns: values to be read as levels."""

    data: Any
    contrasts: Any = None
    levels: Any = None

    def order(self, label: str, present: Sequence[Label]) -> list[Label]:
        """The levels that have rows, in the order of `levels` if that was given."""
        if self.levels is None:
            return list(present)
        known = {level: level for level in present}  # 2 finds 2.0, and takes its spelling.
        declared = dict.fromkeys(find_level(level, known) for level in self.levels)
        if outside := known.keys() - declared.keys():
            raise ValueError(f"{label} has values outside its levels: {list_some(outside)}.")
        return [known[level] for level in declared if level in known]


@dataclass
class Labelled:
    """A column of labels, which compare as text, or by their place in `order`, or not at all."""

    column: Coded
    kind: str
    order: tuple[Label, ...] | None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        column = self.column
        labels = np.zeros(len(column.labels), dtype=dtype or object)
        used = np.flatnonzero(column.used)
        labels[used] = [column.labels[code] for code in used.tolist()]
        return labels.take(column.codes)

    def compare(self, test: Callable[[Any, Any], Any], other: Any, by_order: bool) -> Any:
        """`test(self, other)` for each row."""
        column = self.column
        if by_order and self.kind == "category":
            raise TypeError(
                f"{column.name} has categories with no order, so they are equal or not, and "
                "nothing more. Make it an ordered categorical."
            )
        if isinstance(other, Labelled) or np.ndim(other):
            if by_order and self.kind == "ordered":
                return test(self._ranks(self), self._ranks(other))
            return test(np.asarray(self), np.asarray(other)).astype(bool)
        other = find_level(other, self.order or column.labels)
        if by_order and self.kind == "ordered":
            return test(self._ranks(self), self._ranks([other])[0])
        found = [
            bool(used and test(label, other))
            for label, used in zip(column.labels, column.used.tolist(), strict=True)
        ]
        return np.array(found, dtype=bool).take(column.codes)

    def _ranks(self, values: Any) -> NDArray[np.int64]:
        coded = as_levels(self.column.name, values)
        ranks, new = coded.positions(self.order or ())
        if new:
            raise ValueError(
                f"{list_some([coded.labels[code] for code in new])} has no place in the order of "
                f"{self.column.name}, which is {list_some(self.order or ())}."
            )
        return np.array(ranks, dtype=np.int64).take(coded.codes)


def find_level(value: Any, levels: Collection[Label]) -> Label:
    """The label for a level that a formula writes out, such as an interval or a date."""
    [label] = as_labels([value])
    if isinstance(label, str) and label not in levels and label[:4].isdigit():
        try:
            moment = str(pd.Timestamp(label))
        except ValueError:
            return label
        return moment if moment in levels else label
    return label


def as_levels(name: str, values: Any) -> Coded:
    """Any column as codes, with `name` in its messages. Dates and the like go by their text."""
    if isinstance(values, Labelled):
        values = values.column
    try:
        column = read_column(name, values)
    except (TypeError, ValueError):
        if not isinstance(values, pd.Series):
            raise
        codes, labels = pd.factorize(values, sort=True)
        return Coded(name, [codes], labels.tolist(), declared=True)
    coded = as_coded(column)
    renamed = copy.copy(coded)  # It keeps the counts of its codes.
    renamed.name = name
    return renamed


def recode(column: Coded, chunks: Sequence[NDArray[Any]]) -> Coded:
    """Other codes for the same labels, which are shared, since they may be millions."""
    result = Coded(column.name, chunks, (), declared=column.declared, text=column.text)
    result.labels = column.labels
    return result
