"""Finds levels that look new only because their column has changed its type since the fit."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

# A change of type shows in nearly every label, so a column of millions need not be read whole.
_MOST_TRIED = 1000
_TRUTH = {"True": True, "true": True, "False": False, "false": False}


def refuse_retyped(name: str, new: Collection[Any], fitted: Collection[Any]) -> None:
    """Refuse a `new` label that is a fitted level in another type, which is no unseen level."""
    for label in islice(new, _MOST_TRIED):
        for level in _other_types(label):
            if level in fitted:
                raise ValueError(
                    f"{name} has a level that the fit has not seen: {label!r}. The fit had "
                    f"{level!r}. Give the column the type that it had then."
                )


def _other_types(label: Any) -> Iterator[Any]:
    if isinstance(label, str):
        for read in (_TRUTH.__getitem__, int, float):
            with suppress(KeyError, ValueError):
                yield read(label)
        return
    yield str(label)
    if isinstance(label, float) and label.is_integer():
        yield str(int(label))
    elif isinstance(label, float):
        single = np.float32(label)
        yield from (float(single), float(str(single)))
