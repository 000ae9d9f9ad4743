"""A fit on a persisted Dask array, beside dask-glm."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import slsfast

from ..compare.workloads import SLACK
from ..markdown import duration, rounded, table
from ..timing import best_of, in_child

ROWS, COLUMNS, PARTITIONS = 2_000_000, 50, 16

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


def report(scale: float, threads: int, cap: float) -> None:
    import dask
    import dask.array as da

    X, y, _ = slsfast.datasets.make_glm(round(ROWS * scale), COLUMNS, "logistic")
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
    print(f"\n## Logistic, {len(X):,} × {COLUMNS}, persisted in {PARTITIONS} partitions\n")
    print(table(["Solver", "Work", "Time", "Deviance above ours", "Time over ours"], lines))
    print(f"\nA solver has arrived when its deviance is within {SLACK} of ours.")
