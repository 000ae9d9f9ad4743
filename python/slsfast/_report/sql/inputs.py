"""The columns that an expression reads, and the conditions under which a row can be scored."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import takewhile

from ..._inputs import Label
from . import syntax, times

#: Just under 2⁵³. SQLite finds that a longer integer differs from its own double.
_LONG = "9e15"


class Inputs:
    """Collects conditions while the terms are written. A row that fails one gives NULL."""

    def __init__(self) -> None:
        self._conditions: dict[str, None] = {}
        self._spellings: dict[bytes, str] = {}

    def column(self, name: str) -> str:
        # Both engines ignore the case of ASCII letters, even in quoted names.
        if (other := self._spellings.setdefault(name.encode().lower(), name)) != name:
            raise ValueError(
                f"SQL cannot tell the columns {other!r} and {name!r} apart. Rename one of them."
            )
        return syntax.identifier(name)

    def number(self, name: str, may_be_missing: bool = False) -> str:
        """The column as a double, which has to be finite."""
        value = syntax.as_number(column := self.column(name))
        # SQLite casts text to 0, and reads the quoted name of an absent column as text.
        valid = f"({syntax.is_finite(value)} AND ({value} = {column} OR ABS({value}) > {_LONG}))"
        self.require(f"({syntax.is_nan(value)} OR {valid})" if may_be_missing else valid)
        return value

    def require(self, condition: str) -> None:
        self._conditions[condition] = None

    def guard(self, value: str) -> str:
        if not self._conditions:
            return value
        return syntax.case([(syntax.chain("AND", self._conditions), value)])


def by_level(
    value: str, levels: Sequence[Label], results: Iterable[str], is_text: bool = False
) -> str:
    """The result for the level that `value` equals, and NULL for any other value.

    If one level is text, all are compared as text. Engines then accept enums and dates too.
    `is_text` says that levels which look like times are known not to be.
    """
    if not is_text:
        times.check_portable(value, levels)
    short = {times.short_label(str(level)): None for level in takewhile(times.is_moment, levels)}
    # Two spellings of one moment can only be two levels of a text column.
    if levels and len(short) == len(levels) and not is_text:
        value, levels = times.short_value(value), list(short)
    elif any(isinstance(level, str) for level in levels):
        value, levels = syntax.as_text(value), [str(level) for level in levels]
    return syntax.case(zip(map(syntax.label, levels), results, strict=True), of=value)
