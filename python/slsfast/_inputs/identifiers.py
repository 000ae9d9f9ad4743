"""Numbers that name things, and so must stay distinct where float64 would round them together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import is_missing
from .column_types import Coded, Label, Numbers

#: From here on, float64 no longer holds every whole number.
_EXACT_LIMIT = 2**53


class Rounded(Numbers):
    """Floats that stand for more exact numbers. As labels, the exact ones are used.

    `distinct` gives each row's code, which is -1 for a missing value, and each code's number.
    """

    def __init__(
        self,
        name: str,
        chunks: Sequence[NDArray[Any]],
        distinct: Callable[[], tuple[NDArray[Any], Sequence[Any]]],
    ) -> None:
        super().__init__(name, chunks)
        self._distinct = distinct

    def coded(self) -> Coded:
        if self._coded is None:
            codes, numbers = self._distinct()
            self._coded = Coded(self.name, [codes], map(_exact_label, numbers))
        return self._coded

    def rearranged(self, move: Callable[[NDArray[Any]], NDArray[Any]]) -> Rounded:
        """The column after `move`, which picks or repeats the rows of an array."""

        def distinct() -> tuple[NDArray[Any], Sequence[Any]]:
            codes, numbers = self._distinct()
            return move(codes), numbers

        return Rounded(self.name, [move(self.values)], distinct)


def _exact_label(number: Any) -> Label:
    """A decimal is a float if one stands for it and no other, else an integer, else its digits."""
    if isinstance(number, (int, np.integer)):
        return int(number)
    rounded = float(number)
    if not (isinstance(number, Decimal) and number.is_finite()):
        return rounded
    if abs(rounded) < _EXACT_LIMIT and Decimal(repr(rounded)) == number:
        return rounded
    return int(number) if int(number) == number else format(number, "f").rstrip("0")


def distinct_objects(values: NDArray[Any]) -> tuple[NDArray[Any], list[Any]]:
    """The codes and the distinct values of an array of Python numbers."""
    # NumPy's own scalars would be compared with integers as floats.
    plain = [each.item() if isinstance(each, np.generic) else each for each in values.tolist()]
    index = dict.fromkeys(plain, -1)
    numbers = [each for each in index if not is_missing(each) and each == each]
    index.update(zip(numbers, range(len(numbers)), strict=True))
    return np.fromiter(map(index.__getitem__, plain), np.int64, len(plain)), numbers


def is_beyond_floats(values: NDArray[Any]) -> bool:
    """Whether some numbers are too large for float64 to tell them from their neighbours."""
    return bool(((values >= _EXACT_LIMIT) | (values <= -_EXACT_LIMIT)).any())


def exact_array(labels: Sequence[Label]) -> NDArray[Any]:
    """Labels as an array, of objects if NumPy would round large integers to floats."""
    array = np.array(labels)
    if array.dtype.kind == "f" and is_beyond_floats(array) and int in set(map(type, labels)):
        return np.array(labels, dtype=object)
    return array


def comparable(first: NDArray[Any], second: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Two arrays of labels in types that NumPy can sort together without rounding."""
    kinds = {first.dtype.kind, second.dtype.kind}
    if len(kinds) > 1 and kinds <= set("iuf") and any(map(is_beyond_floats, (first, second))):
        return first.astype(object), second.astype(object)
    return first, second
