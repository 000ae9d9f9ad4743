"""Markdown tables, and the numbers in them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def rounded(value: float, digits: int = 3) -> str:
    """To that many significant digits, never with an exponent."""
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")


def duration(seconds: float) -> str:
    return f"{rounded(seconds)} s" if seconds >= 0.1 else f"{rounded(1000 * seconds)} ms"


def megabytes(count: int | None) -> str:
    return "" if count is None else f"{count / 1e6:,.0f} MB"


def rewrite(page: Path, sections: dict[str, str]) -> None:
    """Replace what stands between each section's marker comments."""
    text = page.read_text(encoding="utf-8")
    for name, body in sections.items():
        found = re.search(f"<!-- begin {name} -->(.*?)<!-- end {name} -->", text, re.DOTALL)
        if found is None:
            raise SystemExit(f"{page} has no markers for the section '{name}'.")
        text = f"{text[: found.start(1)]}\n{body}\n{text[found.end(1) :]}"
    page.write_text(text, encoding="utf-8")
