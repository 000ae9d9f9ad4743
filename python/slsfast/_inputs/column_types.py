"""The two forms that any column takes: numbers, or integer codes with their labels."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import compress, repeat
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import list_some
from .retyped import refuse_retyped

Label: TypeAlias = str | int | float | bool
_LARGEST_DIRECT_CODE = 4095
_MIDNIGHT = " 00:00:00"


def as_labels(values: Iterable[object]) -> list[Label]:
    """Labels as values that JSON can hold. Others, such as intervals, go by their text."""
    values = list(values)
    if set(map(type, values)) <= {str, int, float, bool}:  # Ten times as fast as the loop below.
        return cast(list[Label], values)
    plain = (value.item() if isinstance(value, np.generic) else value for value in values)
    return [value if isinstance(value, (str, int, float)) else str(value) for value in plain]


def sort_labels(labels: Iterable[Label]) -> list[Label]:
    """Numbers, and then text."""
    mixed: list[Any] = list(labels)
    try:
        return sorted(mixed)
    except TypeError:
        return sorted(mixed, key=lambda label: (isinstance(label, str), label))


def number_labels(labels: Sequence[Label]) -> dict[Label, int]:
    return dict(zip(labels, range(len(labels)), strict=True))


def _join(chunks: Sequence[NDArray[Any]]) -> NDArray[Any]:
    if len(chunks) == 1:
        return chunks[0]
    return np.concatenate(chunks) if chunks else np.empty(0, dtype=np.int64)


class Coded:
    """Row i has the label `labels[codes[i]]`, and is missing if its code is not such an index.

    `declared` says that the labels' order is the user's; `text`, that the column was plain text
    and not marked as categorical. `name` is how messages call it.
    """

    def __init__(
        self,
        name: str,
        chunks: Sequence[NDArray[Any]],
        labels: Iterable[object],
        *,
        declared: bool = False,
        text: bool = False,
    ) -> None:
        self.name = name
        self.chunks = chunks
        self.labels = as_labels(labels)
        self.declared = declared
        self.text = text

    @property
    def codes(self) -> NDArray[Any]:
        return _join(self.chunks)

    @cached_property
    def _counts(self) -> NDArray[np.int64]:
        """The rows of each label, and then the rows that have none."""
        return _core.count_codes(self.chunks, len(self.labels))

    @property
    def has_gaps(self) -> bool:
        return bool(self._counts[-1])

    @property
    def gaps(self) -> NDArray[np.bool_]:
        codes = self.codes
        return (codes < 0) | (codes >= len(self.labels))

    @cached_property
    def used(self) -> NDArray[np.bool_]:
        """Which labels have rows. Missing values are an error."""
        if self.has_gaps:
            raise missing_error(self.name, self.gaps)
        return self._counts[:-1] > 0

    def ignoring_gaps(self, dropped: NDArray[np.bool_] | None = None) -> Coded:
        """The same column, in which missing values and `dropped` rows use no label."""
        counts = self._counts
        if dropped is not None and dropped.any():
            counts = counts - _core.count_codes([self.codes[dropped]], len(self.labels))
        lenient = copy.copy(self)
        lenient.used = counts[:-1] > 0
        return lenient

    @property
    def present(self) -> list[Label]:
        """The labels that have rows, in their declared order, else sorted."""
        labels = dict.fromkeys(compress(self.labels, self.used.tolist()))
        return list(labels) if self.declared else sort_labels(labels)

    def positions(
        self, known: Sequence[Label] | Mapping[Label, int]
    ) -> tuple[list[int], list[int]]:
        """Each code's position in `known`, or -1; and the codes in use that have none."""
        index = known if isinstance(known, Mapping) else number_labels(known)
        positions = list(map(index.get, self.labels, repeat(-1)))
        return positions, np.flatnonzero(self.used & (np.array(positions) < 0)).tolist()

    def match(self, fitted: Mapping[Label, int]) -> tuple[list[int], list[int]]:
        """As `positions`, for a fit's levels. A date is the same level as its midnight."""
        positions, new = self.positions(fitted)
        for code in new:
            if isinstance(label := self.labels[code], str) and label[4:5] == label[7:8] == "-":
                day = label.removesuffix(_MIDNIGHT)
                positions[code] = fitted.get(day, fitted.get(day + _MIDNIGHT, -1))
        new = [code for code in new if positions[code] < 0]
        refuse_retyped(self.name, [self.labels[code] for code in new], fitted)
        return positions, new

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def unseen_error(self, new: list[int]) -> ValueError:
        return ValueError(
            f"{self.name} has levels that the fit has not seen: "
            f"{list_some([self.labels[code] for code in new])}, as at row "
            f"{self.first_row(new[0])}. To predict them as the baseline, pass unseen='baseline'."
        )


class Numbers:
    """Numbers in consecutive chunks, with NaN for missing values."""

    def __init__(self, name: str, chunks: Sequence[NDArray[Any]]) -> None:
        self.name = name
        self.chunks = chunks
        self._coded: Coded | None = None

    @property
    def values(self) -> NDArray[Any]:
        return _join(self.chunks)

    @cached_property
    def has_gaps(self) -> bool:
        floats = (chunk for chunk in self.chunks if chunk.dtype.kind == "f" and chunk.size)
        return any(np.isnan(chunk.min()) for chunk in floats)

    def coded(self) -> Coded:
        """The same column, with each distinct number as a label."""
        if self._coded is None:
            codes, labels = _code_numbers(self.name, self.values)
            self._coded = Coded(self.name, [codes], labels.tolist())
        return self._coded


def as_coded(column: Numbers | Coded) -> Coded:
    return column if isinstance(column, Coded) else column.coded()


def _code_numbers(name: str, values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    if values.size:
        low, high = values.min(), values.max()
        if np.isnan(low) and not np.isinf(values).any():
            present = ~np.isnan(values)
            codes = np.full(len(values), -1, dtype=np.int64)
            codes[present], labels = _code_numbers(name, values[present])
            return codes, labels
        if not (np.isfinite(low) and np.isfinite(high)):
            raise missing_error(name, ~np.isfinite(values), "missing or infinite")
        # Small whole numbers are their own codes, which saves a sort.
        if low >= 0 and int(high) <= _LARGEST_DIRECT_CODE:
            codes = values if values.dtype.kind in "iu" else values.astype(np.int16)
            if values.dtype.kind != "f" or (codes == values).all():
                return codes, np.arange(int(high) + 1).astype(values.dtype)
    labels, codes = np.unique(values, return_inverse=True)
    return codes, labels


def missing_error(name: str, missing: NDArray[np.bool_], kind: str = "missing") -> ValueError:
    count = int(missing.sum())
    options = ", or fit with missing='drop' or, for a predictor, missing='level'"
    return ValueError(
        f"{name} has {count:,} {kind} value{'s' * (count > 1)}, the first at row "
        f"{missing.argmax()}. Drop or fill them{options * kind.startswith('missing')}."
    )
