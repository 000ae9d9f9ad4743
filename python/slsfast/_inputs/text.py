"""Tells text columns that hold categories from those that were read wrongly."""

from __future__ import annotations

import heapq
import re
from collections.abc import Collection

from .column_types import Label

_NUMBER = re.compile(r"[-+]?[$€£]?\s?[-+]?[.,]?\d[\d.,' \xa0]*([eE][-+]?\d+)?\s?[%€]?")
_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)([T ].*)?"
)
_PADDED = re.compile(r"0\d+")
_PLACEHOLDERS = frozenset(["", "?", ".", "-", "na", "n/a", "nan", "null", "none", "missing"])
_LABELS_EXAMINED = 200
_FEWEST_IDENTIFIERS = 20


def check_text(name: str, labels: Collection[Label], rows: int) -> None:
    """Refuse numbers, dates and row identifiers that arrive as text."""
    examined = heapq.nsmallest(_LABELS_EXAMINED, map(str, labels))
    examined = [label for label in examined if label.strip().lower() not in _PLACEHOLDERS]
    otherwise = "If these are categories, give the column a categorical type."
    if (example := _mostly(_DATE, examined)) is not None:
        raise ValueError(
            f"X's column {name!r} looks like dates read as text, such as {example!r}. Turn them "
            f"into numbers, such as days since a start. {otherwise}"
        )
    # Digits with zeros in front, as in postal codes, are names and not amounts.
    are_codes = all(map(str.isdigit, examined)) and any(map(_PADDED.fullmatch, examined))
    if not are_codes and (example := _mostly(_NUMBER, examined)) is not None:
        raise ValueError(
            f"X's column {name!r} looks like numbers read as text, such as {example!r}. Convert "
            "it to numbers, minding decimal commas, spaces and marks of missing values. "
            f"{otherwise}"
        )
    if len(labels) >= _FEWEST_IDENTIFIERS and len(labels) > rows / 2:
        raise ValueError(
            f"X's column {name!r} has {len(labels):,} different values in {rows:,} rows, so it "
            f"looks like a row identifier or free text. Drop it. {otherwise}"
        )


def _mostly(pattern: re.Pattern[str], labels: list[str]) -> str | None:
    """An example, if more than nine labels in ten match."""
    matches = [label for label in labels if pattern.fullmatch(label.strip())]
    return matches[0] if len(matches) > 0.9 * len(labels) else None
