"""Numbers, arrays and labels as strict JSON, and a reader that checks each one."""

from __future__ import annotations

import base64
import math
import reprlib
import sys
from collections.abc import Collection, Iterable
from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._inputs import Label

#: Tools that hold every JSON number as a double keep the integers below this exactly.
LARGEST_EXACT = 2**53

_T = TypeVar("_T")
_KINDS = {bool: "true or false", int: "an integer", str: "text", list: "a list", dict: "an object"}


def write_number(value: float | None) -> float | str | None:
    """JSON has no literals for "inf", "-inf" and "nan", so they go as text."""
    if value is None:
        return None
    return float(value) if math.isfinite(value) else str(float(value))


def write_labels(labels: Iterable[Label]) -> list[Any]:
    return [_write_label(label) for label in labels]


def _write_label(label: Label) -> Any:
    """A number goes as wrapped text if JSON lacks it, or if a tool would change it or its type."""
    if isinstance(label, float) and (label.is_integer() or not math.isfinite(label)):
        return {"number": str(label)}
    if isinstance(label, int) and abs(label) >= LARGEST_EXACT:
        return {"integer": str(label)}
    return label


def write_bytes(content: bytes) -> str:
    return base64.b64encode(content).decode("ascii")


def write_block(values: ArrayLike) -> str:
    """A large array, as the base64 of its little-endian doubles in row order."""
    return write_bytes(np.asarray(values, dtype="<f8").tobytes())


class Value:
    """A JSON value and its place in the file. Each method returns it as one type, or refuses it."""

    def __init__(self, raw: object, place: str) -> None:
        self.raw = raw
        self._place = place

    def refuse(self, expected: str) -> NoReturn:
        raise ValueError(f"{self._place} must be {expected}, not {reprlib.repr(self.raw)}.")

    def of_type(self, kind: type[_T]) -> _T:
        if type(self.raw) is not kind:
            self.refuse(_KINDS[kind])
        return self.raw

    def fields(self, *names: str) -> dict[str, Value]:
        """An object with exactly these fields."""
        found = self.of_type(dict)
        for name in sorted(found.keys() ^ set(names)):
            fault = "lacks the field" if name in names else "has the unknown field"
            raise ValueError(f"{self._place} {fault} {reprlib.repr(name)}.")
        return {name: Value(found[name], f"{self._place}.{name}") for name in names}

    def entries(self) -> dict[str, Value]:
        """An object with any fields."""
        return self.fields(*self.of_type(dict))

    def items(self, count: int | None = None) -> list[Value]:
        found = self.of_type(list)
        if count is not None and len(found) != count:
            self.refuse(f"a list of length {count}")
        return [Value(item, f"{self._place}[{index}]") for index, item in enumerate(found)]

    def choice(self, choices: Collection[str]) -> str:
        if self.of_type(str) not in choices:
            self.refuse(f"one of {', '.join(choices)}")
        return str(self.raw)

    def integer(self, low: int = 0, high: int = 2**63 - 1) -> int:
        if not low <= self.of_type(int) <= high:
            self.refuse(f"from {low} to {high}")
        return self.of_type(int)

    def indices(self, count: int) -> list[int]:
        found = [item.integer(0, count - 1) for item in self.items()]
        if len(set(found)) < len(found):
            self.refuse("distinct")
        return found

    def finite(self, low: float = -sys.float_info.max, high: float = sys.float_info.max) -> float:
        if isinstance(self.raw, bool) or not isinstance(self.raw, (int, float)):
            self.refuse("a finite number")
        if not low <= self.raw <= high:
            self.refuse(f"from {low:g} to {high:g}")
        return float(self.raw)

    def number(self) -> float:
        return float(str(self.raw)) if self.raw in ("inf", "-inf", "nan") else self.finite()

    def optional_number(self) -> float | None:
        return None if self.raw is None else self.number()

    def array(self, shape: tuple[int, ...]) -> NDArray[np.float64]:
        """Nested lists of finite numbers."""
        if not shape:
            return np.array(self.finite())
        return np.array([item.array(shape[1:]) for item in self.items(shape[0])]).reshape(shape)

    def block(self, *shape: int) -> NDArray[np.float64]:
        try:
            content = base64.b64decode(self.of_type(str), validate=True)
            return np.frombuffer(content, dtype="<f8").astype(np.float64).reshape(shape)
        except ValueError:
            self.refuse(f"the base64 of {math.prod(shape):,} doubles")

    def labels(self) -> list[Label]:
        found = [item.label() for item in self.items()]
        if len(set(found)) < len(found):
            self.refuse("distinct")
        return found

    def label(self) -> Label:
        if isinstance(self.raw, (str, int)):
            return self.raw
        if not isinstance(self.raw, dict):
            return self.finite()
        name, kind = ("integer", int) if "integer" in self.raw else ("number", float)
        text = self.fields(name)[name]
        try:
            number: int | float = kind(text.of_type(str))
        except ValueError:
            text.refuse("a number written as text")
        return number
