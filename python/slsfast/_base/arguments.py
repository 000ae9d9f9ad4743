"""Checks of single-valued arguments, with errors that name them."""

from __future__ import annotations

import difflib
import os
import re
from collections.abc import Collection

import numpy as np


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    message = f"{name} must be one of {', '.join(map(repr, choices))}, not {_describe(value)}."
    if not isinstance(value, str):
        raise TypeError(message)
    raise ValueError(message + suggest(value, choices))


def refuse_formula(function: str, data: object) -> None:
    """Point to the right function if a formula stands where the data should."""
    # A path may hold a tilde too: first, after a separator, or in a Windows short name.
    if (
        isinstance(data, str)
        and re.search(r"[^/\\]~(?!\d+[/\\.])", data)
        and not os.path.exists(data)
    ):
        right = "path_formula" if function == "path" else "fit_formula"
        raise TypeError(
            f"{function} takes data, but {_describe(data)} looks like a formula. Use "
            f"slsfast.{right}(formula, data, family)."
        )


def suggest(value: str, choices: Collection[str], cutoff: float = 0.6) -> str:
    """A sentence that names the closest choice, if one is close."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(value.lower(), by_lower_case, n=1, cutoff=cutoff)
    return f" Did you mean {by_lower_case[close[0]]!r}?" if close else ""


def check_count(name: str, value: object, minimum: int = 1, maximum: int = 2**63 - 1) -> int:
    """Return `value` if it is an integer within the bounds."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise TypeError(f"{name} must be an integer, not {_describe(value)}.")
    count = int(value)
    if count < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {count}.")
    if count > maximum:
        raise ValueError(f"{name} must be at most {maximum}, not {count}.")
    return count


def check_number(name: str, value: object) -> float:
    """Return `value` as a float if it is a real number."""
    if isinstance(value, bool) or not isinstance(value, (float, int, np.floating, np.integer)):
        raise TypeError(f"{name} must be a number, not {_describe(value)}.")
    return float(value)


def check_flag(name: str, value: object) -> bool:
    """Return `value` if it is True or False."""
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, not {_describe(value)}.")
    return bool(value)


def list_some(values: Collection[object], limit: int = 8) -> str:
    """The first few values, for a message."""
    shown = ", ".join(repr(value) for value, _ in zip(values, range(limit), strict=False))
    return shown if len(values) <= limit else f"{shown} and {len(values) - limit:,} more"


def _describe(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"a {type(value).__name__}"
