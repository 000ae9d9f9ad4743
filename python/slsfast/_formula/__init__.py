"""Formulas: from text to terms, and what terms learn from data.

The other modules here import formulaic and pandas, so they load on first use.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from .._base.optional import require

if TYPE_CHECKING:
    from .terms import Terms


def restore(record: object) -> Terms:
    """The terms that `Terms.to_record` saved."""
    require("formulaic", "formula")
    from .record import from_record

    return from_record(record)
