"""Which rows can be predicted perfectly, by linear programs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from .model import BINARY, Floats, Problem


@dataclass(frozen=True)
class Separation:
    rows: NDArray[np.bool_]  # Those whose loss can fall for ever; multinomial: against some class.
    directions: Floats  # Orthonormal columns that span all the ways to make it fall.


def find(problem: Problem, basis: Floats) -> Separation | None:
    """None if no direction lowers some rows' loss for ever without raising any other row's."""
    margins, owners, free = _margins(problem, basis)
    if not free.size:
        return None
    lengths = np.linalg.norm(margins, axis=1)
    moves = lengths > 1e-8
    margins, owners = margins[moves] / lengths[moves, None], owners[moves]
    left = np.ones(len(margins), bool)
    # A large multiple of one ray outweighs whatever a later ray does to the first one's rows.
    while left.any() and (reached := _ray(margins[left])) is not None:
        left[left] = reached < 1e-6
    if left.all():
        return None
    if left.any():
        free = free @ _null_space(margins[left])
    return Separation(np.isin(np.arange(len(basis)), owners[~left]), free)


def _margins(problem: Problem, basis: Floats) -> tuple[Floats, NDArray[np.intp], Floats]:
    """What a ray must not lower, the row that each comes from, and the space that rays lie in."""
    rows = np.flatnonzero(problem.weights > 0)
    basis, y = basis[rows], problem.y[rows]
    if problem.family == "multinomial":
        # Each row's own class must gain on each of the others.
        classes = np.eye(problem.predictors + 1)[:, 1:]
        row, other = np.nonzero(y[:, None] != np.arange(len(classes)))
        gains = classes[y[row].astype(int)] - classes[other]
        margins = (gains[:, :, None] * basis[row, None, :]).reshape(len(row), -1)
        return margins, rows[row], np.eye(margins.shape[1])
    side = np.zeros(len(y))
    if problem.family not in ("gaussian", "brier"):
        side[y == 0] = -1.0
        side[(y == 1) & (problem.family in BINARY)] = 1.0
    # A row inside the mean's range loses both ways, so the direction must leave it as it is.
    free = _null_space(basis[side == 0]) if np.any(side == 0) else np.eye(basis.shape[1])
    return (side[:, None] * basis)[side != 0] @ free, rows[side != 0], free


def _null_space(rows: Floats) -> Floats:
    return linalg.null_space(np.linalg.qr(rows, mode="r"), rcond=1e-9)


def _ray(margins: Floats) -> Floats | None:
    """margins·d for some d that makes it ≥ 0 and not all 0. Rows join as they are broken."""
    active = np.arange(0, len(margins), 1 + len(margins) // (6 * margins.shape[1] + 30))
    total = margins.sum(axis=0)
    while True:
        program = optimize.linprog(-total, -margins[active], np.zeros(len(active)), bounds=(-1, 1))
        if not program.success:
            raise ArithmeticError(f"The reference's linear program failed: {program.message}")
        reached = margins @ program.x
        if reached.max() < 1e-5:
            return None
        broken = reached.copy()
        broken[active] = 0.0
        worst = np.argsort(broken)[:50]
        if broken[worst[0]] > -1e-9:
            return reached
        active = np.union1d(active, worst)
