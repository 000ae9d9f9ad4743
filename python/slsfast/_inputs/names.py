"""Names that are made only when asked for, since a model may have millions of coefficients."""

from __future__ import annotations

import operator
from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate
from typing import Any, SupportsIndex, overload

from .._base.arguments import list_some
from .gaps import MISSING


class Names(Sequence[str]):
    """Reads like a list of strings, and equals a list or a tuple of the same ones."""

    @abstractmethod
    def _name(self, index: int) -> str: ...

    @abstractmethod
    def find(self, name: str) -> int | None:
        """The index of a name, without making all the others."""

    @overload
    def __getitem__(self, index: SupportsIndex) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> str | list[str]:
        if isinstance(index, slice):
            return [self._name(at) for at in range(len(self))[index]]
        return self._name(range(len(self))[index])

    def __iter__(self) -> Iterator[str]:
        return map(self._name, range(len(self)))

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and self.find(name) is not None

    def index(self, name: Any, start: int = 0, stop: int | None = None) -> int:
        found = self.find(name) if isinstance(name, str) else None
        if found is None or found not in range(len(self))[start:stop]:
            raise ValueError(f"{name!r} is not among the names.")
        return found

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, (Names, list, tuple)):
            return NotImplemented
        return self is other or (len(self) == len(other) and all(map(operator.eq, self, other)))

    def __hash__(self) -> int:
        return len(self)

    def __repr__(self) -> str:
        return f"[{list_some(self)}]"


class Positions(Names):
    """`x0`, `x1` and so on, for the columns of a matrix."""

    def __init__(self, width: int) -> None:
        self._width = width

    def __len__(self) -> int:
        return self._width

    def _name(self, index: int) -> str:
        return f"x{index}"

    def __iter__(self) -> Iterator[str]:
        return (f"x{index}" for index in range(self._width))

    def find(self, name: str) -> int | None:
        digits = name[1:]
        if not (digits.isdecimal() and len(digits) < 20 and name == self._name(int(digits))):
            return None
        return int(digits) if int(digits) < self._width else None

    def __eq__(self, other: object) -> bool:
        return len(self) == len(other) if isinstance(other, Positions) else super().__eq__(other)

    __hash__ = Names.__hash__


class FeatureNames(Names):
    """`age` for a column of numbers, and `region[north]` for each level that `levels` lists.

    A column of numbers that is `indicated` has a second name, `age[missing]`.
    """

    def __init__(
        self,
        columns: Sequence[str],
        levels: Mapping[str, Sequence[object]],
        indicated: Collection[str] = (),
    ) -> None:
        self._columns = columns
        self._numbers = {name for name in indicated if name not in levels}
        self._levels = levels = {**levels, **dict.fromkeys(self._numbers, (None, MISSING))}
        widths = (len(levels[name]) if name in levels else 1 for name in columns)
        self._starts = [0, *accumulate(widths)]

    @cached_property
    def spans(self) -> dict[str, range]:
        """Each column's coefficients."""
        return dict(zip(self._columns, map(range, self._starts, self._starts[1:]), strict=True))

    def __len__(self) -> int:
        return self._starts[-1]

    def _name(self, index: int) -> str:
        place = bisect_right(self._starts, index) - 1
        column = self._columns[place]
        if column not in self._levels or (column in self._numbers and index == self._starts[place]):
            return column
        return f"{column}[{self._levels[column][index - self._starts[place]]}]"

    def find(self, name: str) -> int | None:
        if name in self.spans and (name not in self._levels or name in self._numbers):
            return self.spans[name].start
        for column in self._levels:
            if name.startswith(f"{column}[") and name.endswith("]"):
                place = self._places(column).get(name[len(column) + 1 : -1])
                if place is not None and (place or column not in self._numbers):
                    return self.spans[column][place]
        return None

    def _places(self, column: str) -> dict[str, int]:
        if column not in self._known_places:
            levels = self._levels[column]
            self._known_places[column] = dict(
                zip(map(str, levels), range(len(levels)), strict=True)
            )
        return self._known_places[column]

    @cached_property
    def _known_places(self) -> dict[str, dict[str, int]]:
        return {}
