"""A single pass over X, as a call to time."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from slsfast import _core

from .problem import Problem


def loss_pass(problem: Problem, matrix: str, threads: int) -> Callable[[], _core.Sums]:
    """The loss and its gradient, and the Hessian in "float32" or "float64" unless "none"."""
    table = _core.Table(_core.Design.dense(problem.X), problem.y)
    request = _core.Pass.loss(np.full(problem.shape[1] + 1, 0.01), matrix)
    return partial(table.run, request, _core.make_family(problem.family), threads)
