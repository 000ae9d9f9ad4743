"""The progress bar."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

from .._base.optional import require
from .._sources.source import Source

DELAY_SECONDS = 1.0


class ProgressBar:
    """A context that gives the core's `progress` callback, or None if no bar can appear.

    The callback takes the number of the current step, shown after `label`, and the share that is
    done. With `counts_rows` it takes the rows that are done instead, out of `rows` once that is
    known. tqdm is not imported until a bar is due.
    """

    def __init__(
        self, progress: bool | None, label: str = "pass", *, counts_rows: bool = False
    ) -> None:
        self._progress = progress
        self._label = label
        self._counts_rows = counts_rows
        self.rows: int | None = None
        self._bar: Any = None
        self._step = -1
        self._due = time.monotonic() + DELAY_SECONDS

    def __enter__(self) -> Callable[[int, float], None] | None:
        if self._progress:
            self._open()
        elif self._progress is not None or not _is_watched():
            return None
        return self._report

    def __exit__(self, error: object, *details: object) -> None:
        if self._bar is not None:
            if error is None and self._bar.total:
                self._bar.n = self._bar.total
            self._bar.close()

    def _open(self) -> None:
        # No rate is shown, because the count starts again at each pass.
        counter = "{n_fmt}/{total_fmt} rows, " if self._counts_rows else ""
        style = {
            "total": self.rows if self._counts_rows else 100,
            "unit_scale": True,
            "bar_format": "{l_bar}{bar}| " + counter + "{elapsed}",
        }
        tqdm = require("tqdm.auto", "progress").tqdm
        self._bar = tqdm(desc="slsfast", leave=bool(self._progress), miniters=0, **style)

    def _report(self, step: int, done: float) -> None:
        if self._bar is None:
            if time.monotonic() < self._due:
                return
            try:
                self._open()
            except ImportError:  # Nobody asked for this bar, so the fit goes on without it.
                self._due = float("inf")
                return
        if self._counts_rows:
            self._bar.total, self._bar.n = self.rows, done
        else:
            self._bar.n = round(100 * min(done, 1.0))
        if step == self._step:
            self._bar.update(0)
        else:
            self._step = step
            self._bar.set_description_str(f"slsfast, {self._label} {step}")


def bar_for(source: Source, progress: bool | None) -> ProgressBar:
    """A bar of a stream's rows, or of the core's own progress through rows in memory."""
    bar = ProgressBar(progress, counts_rows=source.whole is None)
    bar.rows = source.rows
    return bar


def _is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False
