"""What every source offers, and the source that reads its batches one after another."""

from __future__ import annotations

import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import Any, NamedTuple, Protocol, Self, TypeAlias, TypeVar

from .._base.warnings import is_ours
from .._inputs.batch import Batch
from .._inputs.reader import Reader
from .fingerprint import Fingerprint, changed_error, check_unchanged, fingerprint


class Place(NamedTuple):
    """Where a batch stands in its source."""

    number: int
    threads: int
    #: The source is known to have at least this many rows besides the batch's.
    other_rows: int = 0
    #: How many batches there are, if that is known and their rows are not.
    batches: int = 1


class Summable(Protocol):
    def __add__(self, other: Self, /) -> Self: ...


Total = TypeVar("Total", bound=Summable)
Work: TypeAlias = Callable[[Batch, Place], Total]
Report: TypeAlias = Callable[[int], None]
#: Each batch's name in messages, and the batch as the source gave it.
Items: TypeAlias = Generator[tuple[str, object], None, None]


class Source(ABC):
    """Rows that can be read many times. Reading raises an error if they have changed."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.passes = 0
        #: Those in which a formula's terms learnt from the same rows.
        self.earlier_passes = 0
        #: The number of rows, once it is known.
        self.rows: int | None = None
        #: The rows lie in this process's memory, so that a pass costs less than a Hessian.
        self.resident = False
        #: All the rows as one batch, if they are one. The core then reads them by itself.
        self.whole: Batch | None = None
        #: The column that holds the exposure, if it was given by name.
        self.exposure: str | None = None

    def add_up(self, work: Work[Total], progress: Callable[[int, float], None] | None) -> Total:
        """One pass: the sum of `work` over the batches that have rows, in a fixed order."""
        self.passes += 1
        report = None if progress is None else lambda rows: progress(self.passes, rows)
        total, self.rows = self._add_up(work, report)
        return _require_rows(total)

    def first(self, work: Work[Total]) -> Total:
        """`work` on the first batch that has rows."""
        return _require_rows(self._first(work))

    def review_classes(self, classes: list[Any], multinomial: bool) -> None:  # noqa: B027
        """Warn if a fit's classes may not be in the order that the user gave them."""

    @abstractmethod
    def _add_up(self, work: Work[Total], report: Report | None) -> tuple[Total | None, int]:
        """The sum and the number of rows. `report` is told how many are done."""

    @abstractmethod
    def _first(self, work: Work[Total]) -> Total | None: ...


def _require_rows(total: Total | None) -> Total:
    if total is None:
        raise ValueError(
            "The source has no rows. If it is an iterator that has been used up, pass a function "
            "that starts a new one at each call."
        )
    return total


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put a batch's name in this package's errors. Others' exceptions stay as they are."""
    try:
        yield
    except (ValueError, TypeError) as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if is_ours(frame) and type(error) in (ValueError, TypeError):
            error.args = (f"In {name}: {error}",)
        else:
            error.add_note(f"This happened in {name}.")
        raise


class Sequential(Source):
    """Batches that `items` yields afresh at each call. Each is done with before the next."""

    def __init__(self, items: Callable[[], Items], reader: Reader, threads: int) -> None:
        super().__init__(reader)
        self._items = items
        self._threads = threads
        self._seen: list[Fingerprint] = []

    def _add_up(self, work: Work[Total], report: Report | None) -> tuple[Total | None, int]:
        total, rows = None, 0
        with closing(self._batches()) as batches:
            for number, (name, batch) in enumerate(batches):
                with naming(name):
                    part = work(batch, Place(number, self._threads, rows))
                    total = part if total is None else total + part
                rows += batch.rows
                if report is not None:
                    report(rows)
        return total, rows

    def _first(self, work: Work[Total]) -> Total | None:
        with closing(self._batches()) as batches:
            for name, batch in batches:
                with naming(name):
                    return work(batch, Place(0, self._threads))
        return None

    def _batches(self) -> Generator[tuple[str, Batch], None, None]:
        count, name = 0, None
        with closing(self._items()) as items:
            for name, item in items:
                with naming(name):
                    batch = self.reader(item)
                    found = fingerprint(batch, thorough=True)
                    if count < len(self._seen):
                        check_unchanged(found, self._seen[count])
                    elif self.rows is None:
                        self._seen.append(found)
                    else:
                        raise changed_error(f"it had only {count:,} batches before")
                count += 1
                if batch is not None:
                    yield name, batch
        if count < len(self._seen):
            end = "was empty, like a one-shot iterator" if name is None else f"ended with {name}"
            raise changed_error(f"batch {count} is missing, since this time it {end}")


def numbered(batches: Any) -> Callable[[], Items]:
    """The items of a function that returns an iterable, or of an iterable that can start again."""
    if isinstance(batches, Iterator):
        raise TypeError(
            f"The batches are a one-shot iterator (a {type(batches).__name__}), which cannot go "
            "back to batch 0 for another pass. Pass the function that makes it, without calling it."
        )
    if not (callable(batches) or isinstance(batches, Iterable)):
        raise TypeError(
            "batches must be a function that yields batches, or a collection of them, not a "
            f"{type(batches).__name__}."
        )

    def items() -> Items:
        iterable = batches() if callable(batches) else batches
        if not isinstance(iterable, Iterable):
            raise TypeError(f"batches() must yield batches, but it returned {iterable!r}.")
        for number, item in enumerate(iterable):
            yield f"batch {number}", item

    return items
