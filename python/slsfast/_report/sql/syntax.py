"""Pieces of SQL that DuckDB and SQLite read alike, and that compute in floating point.

Every function returns text that can be an operand without further brackets.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NoReturn

from ..._inputs import Label

#: Some builds of SQLite refuse a longer statement, and any engine takes long to plan one.
MAX_CHARACTERS = 1_000_000
#: Engines limit an expression's depth to 1,000, and a chain of n operators is n deep.
_LONGEST_CHAIN = 50
#: Nearly the largest double. SQLite can round the digits of the largest up to infinity.
_HUGE = "1e308"


def refuse_size() -> NoReturn:
    raise ValueError(
        f"The model is too large for one SQL expression: the limit is {MAX_CHARACTERS:,} "
        "characters. Store its coefficients in a table and join on that."
    )


def bounded(pieces: Iterable[str]) -> list[str]:
    """The pieces, of which no more are made once they are too long for one expression."""
    kept, length = [], 0
    for piece in pieces:
        kept.append(piece)
        if (length := length + len(piece)) > MAX_CHARACTERS:
            refuse_size()
    return kept


def number(value: float) -> str:
    """With an exponent, because without one engines read an integer or a fixed-point decimal."""
    if math.isnan(value):
        return "NULL"
    if math.isinf(value):
        return f"({'-' * (value < 0)}{_HUGE} * 10)"
    digits = repr(float(value))
    digits += "" if "e" in digits else "e0"
    return f"({digits})" if digits.startswith("-") else digits  # Two minus signs start a comment.


def text(value: str) -> str:
    return _quoted(value, "'")


def identifier(name: str) -> str:
    if not name:
        raise ValueError("SQL cannot refer to a column whose name is empty.")
    return _quoted(name, '"')


def _quoted(value: str, mark: str) -> str:
    if "\0" in value:
        raise ValueError(f"SQL cannot hold the NUL character in {value!r}.")
    return mark + value.replace(mark, mark * 2) + mark


def label(value: Label) -> str:
    """A level as a literal. Integers stay exact, since they can be too long for a double."""
    if isinstance(value, str):
        return text(value)
    if isinstance(value, bool):
        return str(value).upper()
    return f"({value})" if isinstance(value, int) else number(value)


def as_number(value: str) -> str:
    return f"CAST({value} AS DOUBLE PRECISION)"


def as_text(value: str) -> str:
    return f"CAST({value} AS VARCHAR)"


def is_finite(value: str) -> str:
    """NaN fails too: SQLite makes it NULL, and DuckDB sorts it above every number."""
    return f"ABS({value}) <= {_HUGE}"


def is_nan(value: str) -> str:
    """For NULL or NaN. Only NaN is above every number whichever its sign."""
    return f"COALESCE({value} > {_HUGE} AND -{value} > {_HUGE}, TRUE)"


def chain(operator: str, operands: Iterable[str]) -> str:
    """One or more operands joined by an associative operator, in groups that keep it shallow."""
    items = bounded(operands)
    while len(items) > 1:
        starts = range(0, len(items), _LONGEST_CHAIN)
        items = [f"({f' {operator} '.join(items[at : at + _LONGEST_CHAIN])})" for at in starts]
    return items[0]


def case(branches: Iterable[tuple[str, str]], otherwise: str | None = None, of: str = "") -> str:
    """The value of the first branch whose condition holds, or that equals `of` if that is given."""
    arms = bounded(f"WHEN {condition} THEN {value}" for condition, value in branches)
    if not arms:
        return otherwise or "NULL"
    words = ["CASE", of, *arms, otherwise and f"ELSE {otherwise}", "END"]
    return " ".join(filter(None, words))


def restricted(function: str, value: str, condition: str) -> str:
    """NULL outside the function's domain, where DuckDB would stop the whole query."""
    return f"{function}({case([(f'{value} {condition}', value)])})"
