"""Dates and times, which a model knows by their text, and which each database spells its way."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NoReturn

from ..._inputs import Label
from . import syntax

_DAY, _CLOCK = r"\d{4}-\d\d-\d\d", r"\d\d:\d\d(:\d\d(\.\d+)?)?"
_MOMENT = re.compile(f"{_DAY}([T ]{_CLOCK})?|{_CLOCK}")
#: Labels that no expression finds in every database, by what they are.
_UNPORTABLE = {
    "times with a zone": re.compile(rf"{_DAY} {_CLOCK}[+-]\d\d:\d\d(:\d\d)?"),
    "durations": re.compile(r"-?\d+ days?,? \+?\d?\d:\d\d:\d\d(\.\d+)?"),
}
# The fields have fixed places, so without its last zeros a moment is still distinct and in order.
_TRAILING = "0:. "


def is_moment(label: Label) -> bool:
    return isinstance(label, str) and _MOMENT.fullmatch(label) is not None


def short_label(label: str) -> str:
    """The one spelling of a date or a time, which ends at its last digit that is not 0."""
    return label.replace("T", " ").rstrip(_TRAILING)


def short_value(value: str) -> str:
    """`short_label`, as SQL."""
    return f"RTRIM(REPLACE({syntax.as_text(value)}, 'T', ' '), {syntax.text(_TRAILING)})"


def check_portable(value: str, levels: Sequence[Label]) -> None:
    for kind, pattern in _UNPORTABLE.items():
        if levels and all(isinstance(each, str) and pattern.fullmatch(each) for each in levels):
            refuse(value, kind)


def refuse(value: str, kind: str) -> NoReturn:
    raise ValueError(
        f"to_sql cannot read {value}, which holds {kind}: databases differ in how they write them. "
        "Turn the column into numbers, names or times with no zone, and fit the model to that."
    )
