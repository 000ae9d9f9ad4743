"""The time and memory of a fit on rows that are generated in batches."""

from __future__ import annotations

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import psutil

import slsfast

from ..markdown import duration, rounded, table
from ..timing import best_of

ROWS, COLUMNS, BATCH_ROWS = 100_000_000, 28, 50_000


class Generated:
    """Logistic rows that are made again at each pass, and a clock on the making.

    Fresh random numbers for X would take several times as long as the fit. So each batch is a
    window, at a random place, on a pool of Exp(1) − 1 draws, with its columns scaled at random.
    """

    def __init__(self, rows: int) -> None:
        rng = np.random.default_rng(0)
        self.rows = rows
        self.pool = rng.standard_exponential(4 * BATCH_ROWS * COLUMNS) - 1.0
        self.coef = rng.standard_normal(COLUMNS) / np.sqrt(COLUMNS)
        self.seconds = 0.0

    def __call__(self) -> Iterator[tuple[Any, Any]]:
        rng = np.random.default_rng(1)
        buffer = np.empty((BATCH_ROWS, COLUMNS))
        for done in range(0, self.rows, BATCH_ROWS):
            start = time.perf_counter()
            X = buffer[: self.rows - done]
            first = rng.integers(len(self.pool) - X.size)
            window = self.pool[first : first + X.size].reshape(X.shape)
            np.multiply(window, rng.uniform(0.5, 1.5, COLUMNS), out=X)
            y = rng.random(len(X)) * (1.0 + np.exp(-(X @ self.coef))) < 1.0
            self.seconds += time.perf_counter() - start
            yield X, y


def report(scale: float, threads: int) -> None:
    lines = []
    for share in (0.1, 1.0):
        source = Generated(round(ROWS * scale * share))
        fit = partial(slsfast.fit_batches, source, "logistic", n_threads=threads, progress=False)
        before = psutil.Process().memory_info().rss
        timing = best_of(fit, budget=0.0)
        peak = "not measured"
        if timing.extra_bytes is not None:
            peak = f"{(before + timing.extra_bytes) / 1e6:.0f} MB"
        lines.append(
            [
                f"{source.rows:,}",
                str(timing.value.n_passes),
                duration(timing.seconds),
                duration(source.seconds),
                f"{rounded(1e9 * timing.seconds / source.rows)} ns",
                peak,
                rounded(np.abs(timing.value.coef - source.coef).max(), 2),
            ]
        )
    print(f"\n## Logistic, {COLUMNS} columns, in batches of {BATCH_ROWS:,} rows\n")
    header = ["Rows", "Passes", "Time", "Of it, making rows", "Time a row"]
    print(table([*header, "Peak memory of the process", "Largest error in coef"], lines))
