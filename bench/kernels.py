"""Single passes over X, each beside the NumPy call that sets its limit."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from slsfast import _core

from .problem import Problem
from .timing import time_ratio


def kernel_set(isa: str) -> AbstractContextManager[object]:
    return mock.patch.dict(os.environ, SLSFAST_ISA=isa)


def read(X: Any) -> Callable[[], Any]:
    """NumPy's `X @ b`, the unit in which the tables count time."""
    return partial(X.__matmul__, np.ones(X.shape[1], dtype=X.dtype))


def loss_pass(problem: Problem, matrix: str, threads: int) -> Callable[[], _core.Sums]:
    """The loss and its gradient, and the Hessian in "float32" or "float64" unless "none"."""
    table = _core.Table(_core.Design.dense(problem.X), problem.y)
    request = _core.Pass.loss(np.full(problem.shape[1] + 1, 0.01), matrix)
    return partial(table.run, request, _core.make_family(problem.family), threads)


def against_limits(problem: Problem, threads: int, budget: float) -> Iterator[dict[str, Any]]:
    """Each pass's time over its limit's: as it is, with AVX2 kernels, and both on one thread."""
    X, single = problem.X, problem.X.astype(np.float32)
    # NumPy hands the product of a matrix with its own transpose to syrk.
    for name, matrix, limit, call in (
        ("Loss and gradient", "none", "`X @ b`", read(X)),
        ("With a float64 Hessian", "float64", "`dsyrk`", partial(np.matmul, X.T, X)),
        ("With a float32 Hessian", "float32", "`ssyrk`", partial(np.matmul, single.T, single)),
    ):
        ratios = {"Ratio": time_ratio(loss_pass(problem, matrix, threads), call, budget)}
        if _core.config().isa == "avx512":
            with kernel_set("avx2"):
                ratios["With AVX2"] = time_ratio(loss_pass(problem, matrix, threads), call, budget)
        with threadpool_limits(1):
            ratios["Both on one thread"] = time_ratio(loss_pass(problem, matrix, 1), call, budget)
        yield {"name": name, "limit": limit, "ratios": ratios}
