"""The effects of absorbed factors, as SQL."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from ..._inputs.column_types import as_labels
from ..._inputs.gaps import MISSING
from ..._model.effects import Absorbed
from . import syntax
from .inputs import Inputs, by_level


def absorbed_terms(absorbed: Absorbed, missing: str, inputs: Inputs) -> Iterator[str]:
    """One term a factor. It is NULL for a level that was dropped or never seen."""
    if not absorbed.named:
        raise ValueError(
            "to_sql needs the columns of the absorbed factors, and these had no names. Give "
            "absorb= as column names."
        )
    for factor in absorbed.factors:
        if len(factor) > syntax.MAX_CHARACTERS // len("WHEN 0 THEN 0e0"):
            syntax.refuse_size()
        columns = list(map(inputs.column, factor.columns))
        cells = [(key if len(columns) > 1 else (key,), effect) for key, effect in factor.items()]
        yield _lookup(columns, cells, nullable=missing == "level")


def _lookup(
    columns: Sequence[str], cells: Sequence[tuple[tuple[Any, ...], float]], nullable: bool
) -> str:
    """Branch on the first column's label, and within each branch on the other columns."""
    if not columns:
        return syntax.number(cells[0][1])
    branches: dict[Any, list[tuple[tuple[Any, ...], float]]] = {}
    for labels, effect in cells:
        branches.setdefault(labels[0], []).append((labels[1:], effect))
    absent = branches.pop(MISSING, None) if nullable else None
    results = (_lookup(columns[1:], within, nullable) for within in branches.values())
    term = by_level(columns[0], as_labels(branches), results)
    if absent is None:
        return term
    return syntax.case([(f"{columns[0]} IS NULL", _lookup(columns[1:], absent, nullable))], term)
