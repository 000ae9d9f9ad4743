"""Which columns and levels a model has, and how they are learnt from X."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._base.arguments import list_some
from .column_types import Coded, Label, number_labels, sort_labels
from .encoded import Designer, Encoded
from .gaps import MISSING, Mask, clash_error, columns_with_gaps, is_blank
from .names import FeatureNames, Names, Positions
from .predictors import Frame, open_frame
from .text import check_text


@dataclass(frozen=True)
class Factor:
    """A categorical column's levels. Each has a coefficient, but for a dropped first one."""

    levels: tuple[Label, ...]
    drop_first: bool

    @cached_property
    def positions(self) -> dict[Label, int]:
        """Kept, so that a batch or a single row does not pay for all the levels again."""
        return number_labels(self.levels)

    def __getstate__(self) -> dict[str, Any]:
        return {"levels": self.levels, "drop_first": self.drop_first}


@dataclass(frozen=True)
class Layout:
    """X's columns, of which `factors` are categorical. Unless `named`, they match by position."""

    columns: Sequence[str]
    factors: dict[str, Factor] = field(default_factory=dict)
    named: bool = True
    #: The columns whose missing values have a feature: a factor's last level, or an indicator.
    gaps: frozenset[str] = frozenset()

    @cached_property
    def feature_names(self) -> Names:
        """One name a coefficient: `age`, or `region[north]` for a level."""
        if not (self.named or self.gaps):
            return Positions(len(self.columns))
        levels = {name: each.levels[each.drop_first :] for name, each in self.factors.items()}
        return FeatureNames(self.columns, levels, self.gaps)

    @cached_property
    def width(self) -> int:
        """The number of coefficients."""
        return len(self.feature_names)

    def span(self, column: str) -> range:
        """The coefficients of a frame's column."""
        assert isinstance(self.feature_names, FeatureNames)
        return self.feature_names.spans[column]

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier releases pickled the names too, as a tuple."""
        self.__dict__.update(state)
        self.__dict__.pop("feature_names", None)


@dataclass(frozen=True)
class Levels:
    """The labels seen in a column. They add across batches."""

    seen: frozenset[Label]
    declared: tuple[Label, ...] | None
    text: bool

    @staticmethod
    def of(column: Coded) -> Levels:
        declared = tuple(column.labels) if column.declared else None
        return Levels(frozenset(column.present), declared, column.text)

    def __add__(self, other: Levels) -> Levels:
        if not (self.seen and other.seen):
            return self if self.seen else other
        declared = _common_order(self.declared, other.declared)
        return Levels(self.seen | other.seen, declared, self.text and other.text)

    def ordered(self) -> tuple[Label, ...]:
        """The labels that have rows, in their declared order, else sorted."""
        if self.declared is None:
            return tuple(sort_labels(self.seen))
        return tuple(filter(self.seen.__contains__, dict.fromkeys(self.declared)))


def _common_order(
    first: tuple[Label, ...] | None, second: tuple[Label, ...] | None
) -> tuple[Label, ...] | None:
    """The declared order that contains the other, if one does."""
    if first is None or second is None:
        return None
    if first == second:
        return first
    shorter, longer = sorted((first, second), key=len)
    remaining = iter(longer)
    return longer if all(label in remaining for label in shorter) else None


@dataclass(slots=True)
class Survey:
    """What some rows of X say about its layout. Surveys pickle, and add across batches."""

    rows: int
    columns: Sequence[str]
    levels: dict[str, Levels]
    named: bool
    #: With `missing="level"`, the columns that lack some values, and those that lack all.
    gaps: frozenset[str] = frozenset()
    blank: frozenset[str] = frozenset()
    #: A formula's terms, which have learnt their layout already.
    terms: Designer | None = None

    def __add__(self, other: Survey) -> Survey:
        if not (self.rows and other.rows):
            return self if self.rows else other
        if self.terms is not None:
            return replace(self, rows=self.rows + other.rows)
        if self.named != other.named:
            raise ValueError("X is a data frame in some batches and a matrix in others.")
        if not self.named and self.columns != other.columns:
            raise ValueError(
                f"X has {len(other.columns)} columns, but earlier rows have {len(self.columns)}."
            )
        if self.named and (different := sorted(set(self.columns) ^ set(other.columns))):
            raise ValueError(f"X differs from earlier rows in the columns {list_some(different)}.")
        if different := sorted(
            (self.levels.keys() ^ other.levels.keys()) - self.blank - other.blank
        ):
            raise ValueError(
                f"X has numbers in some batches and labels in others in {list_some(different)}."
            )
        levels = self.levels | other.levels
        for name in self.levels.keys() & other.levels.keys():
            levels[name] = self.levels[name] + other.levels[name]
        gaps, blank = self.gaps | other.gaps, self.blank & other.blank
        return Survey(self.rows + other.rows, self.columns, levels, self.named, gaps, blank)

    def layout(self, drop_first: bool) -> Layout:
        """The layout for these rows. Text that is unlikely to be categories is an error."""
        if self.terms is not None:
            return self.terms.layout
        if not (self.named or self.gaps):
            return _positional_layout(len(self.columns))
        factors = {}
        for name, levels in self.levels.items():
            if levels.text:
                check_text(name, levels.seen, self.rows)
            if name in self.gaps and MISSING in levels.seen:
                raise clash_error(f"X's column {name!r}")
            ordered = levels.ordered() + (MISSING,) * (name in self.gaps)
            factors[name] = Factor(ordered, drop_first and bool(levels.seen))
        for name in self.gaps:
            if (feature := f"{name}[{MISSING}]") in self.columns:
                raise ValueError(
                    f"X has a column {feature!r}, which is the name that missing='level' gives to "
                    f"the missing values of {name!r}. Rename or drop it."
                )
        return Layout(self.columns, factors, self.named, self.gaps)


def survey(X: Any, missing: str = "error", dropped: Mask | None = None) -> Survey:
    """Of the rows that are not `dropped`."""
    left_out = 0 if dropped is None else int(np.count_nonzero(dropped))
    if isinstance(X, Encoded):
        return Survey(X.rows - left_out, Positions(X.terms.layout.width), {}, True, terms=X.terms)
    source = X if isinstance(X, (np.ndarray, Frame)) else open_frame(X)
    if not isinstance(source, Frame):
        names = _positional_layout(X.shape[1]).columns
        gaps = [names[j] for j in columns_with_gaps(X)] if missing == "level" else []
        return Survey(X.shape[0] - left_out, names, {}, False, frozenset(gaps))
    columns = {name: source[name] for name in source.names}
    levels = {
        name: Levels.of(each if missing == "error" else each.ignoring_gaps(dropped))
        for name, each in columns.items()
        if isinstance(each, Coded)
    }
    gaps = [name for name, each in columns.items() if each.has_gaps] if missing == "level" else []
    blank = frozenset(name for name in gaps if is_blank(columns[name]))
    return Survey(source.rows - left_out, source.names, levels, True, frozenset(gaps), blank)


@lru_cache(maxsize=8)
def _positional_layout(width: int) -> Layout:
    return Layout(Positions(width), named=False)
