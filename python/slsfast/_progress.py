"""The progress bar."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Any

from ._optional import require

DELAY_SECONDS = 1.0


class ProgressBar:
    """A context that gives the core's `progress` callback, or None if no bar can appear.

    The callback takes the number of the current step, shown after `label`, and the share that is
    done. With `rows` the bar counts rows. tqdm is not imported until a bar is due.
    """

    def __init__(self, progress: bool | None, label: str = "pass", rows: int | None = None) -> None:
        self._progress = progress
        self._label = label
        self._rows = rows
        self._bar: Any = None
        self._step = -1
        self._due = time.monotonic() + DELAY_SECONDS

    def __enter__(self) -> Callable[[int, float], None] | None:
        if self._progress:
            self._open()
        elif self._progress is not None or not _is_watched():
            return None
        return self._report

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def _open(self) -> None:
        style = (
            {"total": self._rows, "unit": " rows", "unit_scale": True}
            if self._rows
            else {"total": 100, "bar_format": "{l_bar}{bar}| {elapsed}"}
        )
        tqdm = require("tqdm.auto", "progress").tqdm
        self._bar = tqdm(desc="slsfast", leave=bool(self._progress), miniters=0, **style)

    def _report(self, step: int, share: float) -> None:
        if self._bar is None:
            if time.monotonic() < self._due:
                return
            try:
                self._open()
            except ImportError:  # Nobody asked for this bar, so the fit goes on without it.
                self._due = float("inf")
                return
        self._bar.n = round(min(share, 1.0) * self._bar.total)
        if step == self._step:
            self._bar.update(0)
        else:
            self._step = step
            self._bar.set_description_str(f"slsfast, {self._label} {step}")


def _is_watched() -> bool:
    """Whether standard error goes to a terminal or a notebook."""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # There is no standard error, or it is closed.
        return False
