"""Other ways for slsfast to fit a dense problem: layouts, kernels, threads and starts."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from slsfast import _core

from .kernels import kernel_set
from .problem import Model, Problem

Variants = Iterator[tuple[str, Callable[[], Model]]]


def layouts(problem: Problem, threads: int) -> Variants:
    """The default fit, with one thing changed. Each copy of X is made outside the timed call."""

    def on(X: object) -> Callable[[], Model]:
        return partial(replace(problem, X=X).solve, n_threads=threads)

    def with_isa(isa: str) -> Model:
        with kernel_set(isa):
            return problem.solve(n_threads=threads)

    by_column = np.empty_like(problem.X, order="F")
    for start in range(0, len(by_column), 1024):  # Several times as fast as np.asfortranarray.
        by_column[start : start + 1024] = problem.X[start : start + 1024]
    names = [f"x{j}" for j in range(by_column.shape[1])]
    yield "Fortran order", on(by_column)
    yield "pandas frame", on(pd.DataFrame(by_column, columns=names, copy=False))
    yield "Arrow table", on(pa.table(list(by_column.T), names=names))
    del by_column
    yield "float32", on(problem.X.astype(np.float32))
    for isa in reversed(_core.config().supported_isas):
        if isa != _core.config().isa:
            yield f"{isa} kernels", partial(with_isa, isa)
    if threads > 1:
        yield "one thread", partial(problem.solve, n_threads=1)


def rival_starts(problem: Problem, threads: int) -> Variants:
    """In place of SLS, start from the exact fit of a sample. Drawing and fitting it are timed."""

    def from_sample(rows: int, method: str) -> Model:
        start = problem.sample(rows).fit(n_threads=threads)
        return problem.solve(init=start, method=method, n_threads=threads)

    n, p = problem.shape
    as_for_gram = min(n, max(round(n / math.log(n)), 100 * p))
    for rows in (as_for_gram, as_for_gram // 4):
        for method in ("newton", "auto"):
            yield f"{rows:,} rows, then {method}", partial(from_sample, rows, method)
