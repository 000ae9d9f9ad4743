"""Markdown tables, and the numbers in them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def rounded(value: float, digits: int = 3) -> str:
    """To that many significant digits, never with an exponent."""
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")


def duration(seconds: float) -> str:
    return f"{rounded(seconds)} s" if seconds >= 0.1 else f"{rounded(1000 * seconds)} ms"
