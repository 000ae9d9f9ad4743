"""Rows in memory, as a source of one batch."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._inputs.reader import Reader
from .source import Place, Report, Source, Total, Work


class InMemory(Source):
    """The batch is read once. Its errors need no batch's name, and its rows no fingerprint."""

    def __init__(self, parts: Mapping[str, Any], reader: Reader, threads: int) -> None:
        super().__init__(reader)
        self.whole = self._batch = reader.read(parts)
        self.rows = self._batch.rows
        self.resident = True
        self._threads = threads

    def _add_up(self, work: Work[Total], report: Report | None) -> tuple[Total | None, int]:
        return self._first(work), self._batch.rows

    def _first(self, work: Work[Total]) -> Total | None:
        return work(self._batch, Place(0, self._threads))
