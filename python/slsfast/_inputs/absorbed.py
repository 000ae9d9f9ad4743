"""Reads `absorb=`: the factors whose levels each get an effect."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import list_some, suggest
from .arrays import check_indexes
from .clusters import read_clusters
from .column_types import missing_error
from .gaps import MISSING, clash_error
from .groupings import Codes, Grouping, cross, group
from .label_tables import column_names, count_rows, names_columns, split_table
from .predictors import Frame, open_frame

#: The columns of each factor. Several in one factor give a level for each combination.
FactorColumns = tuple[tuple[str, ...], ...]
# Rows and levels are numbered in 32 bits.
_MOST_ROWS = 2**31 - 1


class AbsorbedLabels(NamedTuple):
    """The absorbed factors of some rows."""

    columns: FactorColumns
    groupings: tuple[Grouping, ...]
    #: Whether the columns' names are the user's, and so can be looked for in another frame.
    named: bool

    def gaps(self, rows: int) -> NDArray[np.bool_] | None:
        """Which of X's `rows` lack a label, if any do."""
        if (length := len(self.groupings[0].codes)) != rows:
            raise ValueError(f"X has {rows:,} rows, but absorb has {length:,}.")
        gappy = [each.codes < 0 for each in self.groupings if each.codes.min(initial=0) < 0]
        return np.logical_or.reduce(gappy) if gappy else None

    def core_codes(self) -> list[Codes]:
        """The rows that lack a label make up one more level."""
        return [
            codes if codes.min(initial=0) >= 0 else np.where(codes < 0, len(levels[0]), codes)
            for codes, levels in self.groupings
        ]


class Wanted(NamedTuple):
    """The factors that a model has, and so needs of any new rows."""

    columns: FactorColumns
    named: bool


def factor_name(columns: tuple[str, ...]) -> str:
    return "^".join(columns)


def in_memory_error() -> TypeError:
    return TypeError(
        "Absorbed factors (absorb=, or '|' in a formula) need the data in memory, not as batches, "
        "Parquet files or a Dask collection. Load the columns that the model uses."
    )


def read_absorbed(
    absorb: Any, X: Any, missing: str, wanted: Wanted | None
) -> tuple[AbsorbedLabels | None, set[str]]:
    """The factors, if there are any, and the names of the columns that they take from X."""
    if absorb is None and wanted is None:
        return None, set()
    if absorb is None or isinstance(absorb, str) or names_columns(absorb, X):
        factors, named = _named_factors(absorb, X, wanted), True
        columns = _take_columns(factors, X)
        taken = set(columns)
    else:
        factors, columns, named = _table_factors(absorb, X, wanted)
        taken = set()
    if not factors:
        return None, taken
    if (rows := count_rows(X) or 0) > _MOST_ROWS:
        raise ValueError(f"X has {rows:,} rows, but with absorb the limit is {_MOST_ROWS:,}.")
    if repeated := [name for name, n in Counter(map(factor_name, factors)).items() if n > 1]:
        raise ValueError(f"absorb has the factors {list_some(repeated)} more than once.")
    read = {name: _read_labels(name, column, missing) for name, column in columns.items()}
    if len({len(each.codes) for each in read.values()}) > 1:
        raise ValueError("absorb's columns differ in length.")
    groupings = tuple(cross([read[name] for name in factor]) for factor in factors)
    return AbsorbedLabels(factors, groupings, named), taken


def _named_factors(absorb: Any, X: Any, wanted: Wanted | None) -> FactorColumns:
    present = column_names(X)
    if absorb is None:
        assert wanted is not None
        absent = [name for factor in wanted.columns for name in factor if name not in present]
        if absent or not wanted.named:
            raise ValueError(
                f"The model absorbs {_listed(wanted.columns)}, and needs "
                "their labels for these rows. Pass them with absorb="
                + f", or give X the columns {list_some(dict.fromkeys(absent))}" * wanted.named
                + "."
            )
        return wanted.columns
    factors = tuple(
        each if isinstance(each, tuple) else (each,) if each in present else tuple(each.split("^"))
        for each in ([absorb] if isinstance(absorb, str) else absorb)
    )
    if wanted is not None and list(map(len, factors)) != list(map(len, wanted.columns)):
        raise ValueError(
            f"absorb names {_listed(factors)}, but the model absorbs {_listed(wanted.columns)}."
        )
    return factors


def _listed(factors: FactorColumns) -> str:
    return list_some([factor_name(factor) for factor in factors])


def _take_columns(factors: FactorColumns, X: Any) -> dict[str, Any]:
    names, present = dict.fromkeys(name for each in factors for name in each), column_names(X)
    if not all(factors):
        raise ValueError("absorb has an empty tuple, which names no column.")
    frame = X if isinstance(X, Frame) else open_frame(X)
    if frame is None:
        raise TypeError(
            f"absorb names the columns {list_some(names)}, but X is a {type(X).__name__} and not "
            "a data frame. Pass absorb= with one label a row."
        )
    for name in names:
        if name not in present:
            raise ValueError(
                f"absorb names the column {name!r}, which X does not have.{suggest(name, present)}"
            )
    return {name: frame.native(name) for name in names}


def _table_factors(
    absorb: Any, X: Any, wanted: Wanted | None
) -> tuple[FactorColumns, dict[str, Any], bool]:
    """A model's columns are matched by name if both have names, and otherwise by position."""
    empty = isinstance(absorb, (list, tuple)) and not absorb
    table = [] if empty else split_table("absorb", absorb, X)
    for _, column in table:
        check_indexes(X=X, absorb=column)
    named = all(name is not None for name, _ in table)
    names = [f"f{index}" if name is None else name for index, (name, _) in enumerate(table)]
    columns = [column for _, column in table]
    if wanted is None:
        return tuple((name,) for name in names), dict(zip(names, columns, strict=True)), named
    needed = list(dict.fromkeys(name for factor in wanted.columns for name in factor))
    if named and wanted.named:
        if absent := [name for name in needed if name not in names]:
            raise ValueError(f"absorb lacks columns that the model absorbs: {list_some(absent)}.")
        columns = [columns[names.index(name)] for name in needed]
    elif len(columns) != len(needed):
        raise ValueError(f"absorb has {len(columns)} columns, but the model has {len(needed)}.")
    return wanted.columns, dict(zip(needed, columns, strict=True)), wanted.named


def _read_labels(name: str, column: Any, missing: str) -> Grouping:
    label = f"The absorbed column {name!r}"
    codes, (levels,) = grouping = group(read_clusters(column, label))
    if missing == "level" and levels.dtype == object and MISSING in levels.tolist():
        raise clash_error(label)
    if missing == "drop" or codes.min(initial=0) >= 0:
        return grouping
    if missing == "error":
        raise missing_error(label, codes < 0)
    codes = np.where(codes < 0, np.int32(len(levels)), codes)
    return Grouping(codes, (np.array([*levels.tolist(), MISSING], dtype=object),))
