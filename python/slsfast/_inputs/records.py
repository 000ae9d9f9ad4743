"""A dict of columns, or of one row's values, as a frame."""

from __future__ import annotations

from collections.abc import Mapping, Sized
from typing import Any

import numpy as np

from .predictors import Frame, open_frame


class Record(Frame):
    """A single value stands for every row, and None for a missing one."""

    def __init__(self, values: Mapping[Any, Any], argument: str = "X") -> None:
        lengths = {key: len(value) for key, value in values.items() if _is_column(value)}
        if len(set(lengths.values())) > 1:
            short, long = (
                min(lengths, key=lengths.__getitem__),
                max(lengths, key=lengths.__getitem__),
            )
            raise ValueError(
                f"{argument}'s column {short!r} has {lengths[short]:,} values, but {long!r} has "
                f"{lengths[long]:,}."
            )
        self._native = values
        self._argument = argument
        self._keys = {str(key): key for key in values}
        self._read = {}
        self.rows = max(lengths.values(), default=1)
        self.names = tuple(self._keys)

    def native(self, name: str) -> Any:
        value = super().native(name)
        if not _is_column(value):
            value = [value] * self.rows
        if not isinstance(value, (list, tuple)):
            return value
        # NumPy would turn the numbers in a list with text, NaN among them, into text too.
        is_numbers = all(isinstance(each, (int, float, np.number, np.bool_)) for each in value)
        return np.array(value, dtype=None if is_numbers else object)


def _is_column(value: object) -> bool:
    is_scalar = isinstance(value, (str, bytes)) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Sized) and not is_scalar


def read_frame(argument: str, data: object) -> Frame:
    """What a formula reads its columns from."""
    if isinstance(data, Frame):
        return data
    if isinstance(data, Mapping):
        return Record(data, argument)
    if (frame := open_frame(data, argument)) is None:
        raise TypeError(
            "A formula needs a pandas, Polars or Arrow frame, or a dict of columns, not a "
            f"{type(data).__name__}."
        )
    return frame
