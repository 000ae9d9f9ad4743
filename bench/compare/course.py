"""A workload's data at one size, and the judge of any answer to it."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..problem import FormulaProblem, Model, Problem
from . import datasets
from .workloads import Workload

_TIGHT = 1e-3  # The optimum's tolerance, which leaves 1e-6 of deviance.


class Course:
    """The data and the optimum are made once, and then kept in `folder`."""

    def __init__(self, workload: Workload, scale: float, data: Path, folder: Path) -> None:
        self.folder = folder.resolve()
        if not datasets.exists(folder):
            datasets.save(workload.make(scale, data), folder)

    @cached_property
    def problem(self) -> Problem | FormulaProblem:
        fields = vars(datasets.load(self.folder, mapped=True))
        return FormulaProblem(**fields) if "formula" in fields else Problem(**fields)

    @property
    def rows(self) -> int:
        return len(self.problem.y if isinstance(self.problem, Problem) else self.problem.frame)

    @cached_property
    def optimum(self) -> Any:
        """The deviance of a tight fit by slsfast. A peer that beats it has a negative excess."""
        file = self.folder / "optimum.txt"
        if not file.exists():
            if isinstance(self.problem, Problem):
                np.savetxt(file, self.problem.deviance(self.problem.solve(tol=_TIGHT)))
            else:
                np.savetxt(file, [self.problem.fit(tol=_TIGHT).deviance])
        return np.loadtxt(file, ndmin=1)

    def size(self) -> str:
        if isinstance(self.problem, Problem):
            return "{:,} × {:,}".format(*self.problem.shape)
        return f"{self.rows:,} rows"

    def excess(self, answer: Any) -> float:
        """The penalised deviance over the optimum's; along a path, the largest."""
        if isinstance(self.problem, Problem):
            rows = answer.reshape(-1, self.problem.shape[1] + 1)
            if self.problem.lasso_path is not None and len(rows) != len(self.optimum):
                return np.inf
            answer = self.problem.deviance(Model.of(rows[:, 1:], rows[:, 0]))
        return float(np.nan_to_num(np.max(answer - self.optimum), nan=np.inf, posinf=np.inf))
