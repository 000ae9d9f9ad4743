"""Time fits on rows that come in batches, and on a Dask array beside dask-glm."""

from __future__ import annotations

import argparse
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import slsfast
from slsfast import _core

from . import machine
from .contest import SLACK
from .markdown import duration, rounded, table
from .timing import best_of, in_child

STREAM_ROWS, STREAM_COLUMNS, BATCH_ROWS = 100_000_000, 28, 50_000
DASK_ROWS, DASK_COLUMNS, PARTITIONS = 2_000_000, 50, 16

# Each solver stops only at max_iter, which rises until it reaches the deviance. It therefore
# spends no time on finding out that it has converged.
SOLVERS: dict[str, dict[str, Any]] = {
    "newton": {"tol": 0.0},
    "lbfgs": {"tol": 0.0},
    "admm": {"regularizer": "l2", "lamduh": 0.0, "abstol": 0.0, "reltol": 0.0},
    "gradient_descent": {"tol": 0.0},
    "proximal_grad": {"regularizer": "l2", "lamduh": 0.0, "tol": 0.0},
}
ITERATIONS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 22, 27, 33, 40, 50, 65, 80, 100, 150, 250)


class Generated:
    """Logistic rows that are made again at each pass, and a clock on the making.

    Fresh random numbers for X would take several times as long as the fit. So each batch is a
    window, at a random place, on a pool of Exp(1) − 1 draws, with its columns scaled at random.
    """

    def __init__(self, rows: int) -> None:
        rng = np.random.default_rng(0)
        self.rows = rows
        self.pool = rng.standard_exponential(4 * BATCH_ROWS * STREAM_COLUMNS) - 1.0
        self.coef = rng.standard_normal(STREAM_COLUMNS) / np.sqrt(STREAM_COLUMNS)
        self.seconds = 0.0

    def __call__(self) -> Iterator[tuple[Any, Any]]:
        rng = np.random.default_rng(1)
        buffer = np.empty((BATCH_ROWS, STREAM_COLUMNS))
        for done in range(0, self.rows, BATCH_ROWS):
            start = time.perf_counter()
            X = buffer[: self.rows - done]
            first = rng.integers(len(self.pool) - X.size)
            window = self.pool[first : first + X.size].reshape(X.shape)
            np.multiply(window, rng.uniform(0.5, 1.5, STREAM_COLUMNS), out=X)
            y = rng.random(len(X)) * (1.0 + np.exp(-(X @ self.coef))) < 1.0
            self.seconds += time.perf_counter() - start
            yield X, y


def batches(scale: float, threads: int) -> None:
    lines = []
    for share in (0.1, 1.0):
        source = Generated(round(STREAM_ROWS * scale * share))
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
    print(f"\n## Logistic, {STREAM_COLUMNS} columns, in batches of {BATCH_ROWS:,} rows\n")
    header = ["Rows", "Passes", "Time", "Of it, making rows", "Time a row"]
    print(table([*header, "Peak memory of the process", "Largest error in coef"], lines))


def dask_array(scale: float, threads: int, cap: float) -> None:
    import dask
    import dask.array as da

    X, y, _ = slsfast.datasets.make_glm(round(DASK_ROWS * scale), DASK_COLUMNS, "logistic")
    chunk = -(-len(X) // PARTITIONS)

    def persisted(array: Any) -> Any:
        return da.from_array(array, (chunk, -1)[: array.ndim], name=False).persist(scheduler="sync")

    def deviance(intercept: Any, coef: Any) -> float:
        eta = intercept + X @ coef
        return 2.0 * float(np.sum(np.logaddexp(0.0, eta) - y * eta))

    ours, response = persisted(X), persisted(y)
    theirs = persisted(np.column_stack([np.ones(len(X)), X]))
    fit = partial(slsfast.fit, ours, response, "logistic", n_threads=threads, progress=False)
    timing = best_of(fit, budget=3.0)
    reached = deviance(timing.value.intercept, timing.value.coef)
    lines = [["slsfast", f"{timing.value.n_passes} passes", duration(timing.seconds), "0", "1"]]

    def prepare(solver: str, iterations: int) -> Callable[[], Any]:
        from dask_glm import algorithms

        warnings.simplefilter("ignore")
        dask.config.set(pool=ThreadPoolExecutor(threads))  # The parent's threads are not forked.
        settings = {"max_iter": iterations, "normalize": False, **SOLVERS[solver]}
        return lambda: np.asarray(getattr(algorithms, solver)(theirs, response, **settings))

    limit = cap
    for solver in SOLVERS:
        excess = "not finished"
        line = [f"over {ITERATIONS[-1]} iterations", "", "", ""]
        for iterations in ITERATIONS:
            attempt = partial(in_child, partial(prepare, solver, iterations), cap=limit)
            try:
                run = attempt(budget=0.0)
                gap = deviance(run.value[0], run.value[1:]) - reached
                excess = rounded(gap, 2)
                if gap > SLACK:
                    continue
                seconds = min(run.seconds, attempt(budget=3.0, cap=cap).seconds)
            except TimeoutError:
                line = [f"max_iter={iterations}", f"cut off at {duration(limit)}", excess]
                line.append(f"over {rounded(limit / timing.seconds, 2)}")
            except ChildProcessError as error:
                line = [f"failed: {error}", "", "", ""]
            else:
                limit = min(limit, 1.5 * seconds)
                ratio = rounded(seconds / timing.seconds, 2)
                line = [f"max_iter={iterations}", duration(seconds), excess, ratio]
            break
        lines.append([f"dask-glm {solver}", *line])
    print(f"\n## Logistic, {len(X):,} × {DASK_COLUMNS}, persisted in {PARTITIONS} partitions\n")
    print(table(["Solver", "Work", "Time", "Deviance above ours", "Time over ours"], lines))
    print(f"\nA solver has arrived when its deviance is within {SLACK} of ours.")


def traffic() -> None:
    lines = []
    for columns in (28, 50, 300, 1000):
        sent, returned = _largest_messages(columns)
        lines.append([f"{columns:,}", f"{sent:,}", f"{returned:,}"])
    print("\n## Pickled bytes for one partition, in the largest pass of a logistic fit\n")
    print(table(["Columns", "Request", "Sums"], lines))


def _largest_messages(columns: int) -> tuple[int, int]:
    X, y, _ = slsfast.datasets.make_glm(20 * columns, columns, "logistic")
    rows, family = _core.Table(_core.Design.dense(X), y), _core.make_family("logistic")
    sizes = []

    def run(request: _core.Pass) -> _core.Sums:
        sums = rows.run(request, family, 0)
        sizes.append((len(pickle.dumps(request)), len(pickle.dumps(sums))))
        return sums

    _core.fit(_core.Stream(len(X), rows, run), family, _core.Options())
    return max(size[0] for size in sizes), max(size[1] for size in sizes)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.streaming", description=__doc__)
    parser.add_argument("--only", choices=("batches", "dask", "traffic"), help="run one part")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the rows to use")
    parser.add_argument("--threads", type=int, default=_core.config().n_threads)
    parser.add_argument("--cap", type=float, default=20.0, help="the most seconds for dask-glm")
    arguments = parser.parse_args()
    facts = machine.describe(arguments.threads, ["dask", "dask-glm"])
    print(", ".join(f"{name}: {value}" for name, value in facts.items()))
    # Dask's threads fill the cores, and BLAS threads on top of them would slow dask-glm.
    with threadpool_limits(1, "blas"):
        if arguments.only in (None, "batches"):
            batches(arguments.scale, arguments.threads)
        if arguments.only in (None, "dask"):
            dask_array(arguments.scale, arguments.threads, arguments.cap)
    if arguments.only in (None, "traffic"):
        traffic()


if __name__ == "__main__":
    main()
