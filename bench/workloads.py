"""What `bench.compare` fits, and the speed that each workload is meant to reach."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from . import real, synthetic
from .problem import Problem

Maker = Callable[[float, Path], Problem]


@dataclass(frozen=True)
class Workload:
    title: str
    make: Maker  # From the share of the rows to keep, and the folder of real data.
    speedup: dict[str, float]  # For each method, its least lead over the fastest converged peer.
    reads: dict[str, float] = field(default_factory=dict)  # For each method, the most reads.
    layouts: bool = False  # Also time the kernels, and other layouts, instruction sets and threads.
    rival_starts: bool = False
    libraries: tuple[str, ...] = ()  # The only peers to race, if not all.
    loosest: float = 1.0  # The peers' loosest tolerance, where each attempt takes minutes.


def _rows(n: int, p: int, scale: float) -> int:
    return max(round(n * scale), min(n, 20 * p), 1000)


def _dense(n: int, p: int, family: str = "logistic", design: str = "exponential") -> Maker:
    return lambda scale, _: synthetic.dense(_rows(n, p, scale), p, family, design)


def _shape(n: int, p: int, family: str, design: str) -> Workload:
    return Workload(synthetic.title(design, family), _dense(n, p, family, design), {"auto": 8})


def _real(load: Callable[[Path], Problem]) -> Maker:
    def make(scale: float, folder: Path) -> Problem:
        problem = load(folder)
        return real.thinned(problem, _rows(*problem.shape, scale))

    return make


def _factor(scale: float, _: Path) -> Problem:
    n = _rows(5_000_000, 20, scale)
    return synthetic.with_factor(n, 20, levels=min(2000, n // 500))


WORKLOADS = {
    "wide-logistic": Workload(
        "Wide, logistic",
        _dense(600_000, 300),
        {"auto": 15},
        {"auto": 7, "sls": 3.5},
        layouts=True,
        rival_starts=True,
    ),
    "wide-poisson": Workload(
        "Wide, Poisson",
        _dense(600_000, 300, "poisson", "binary"),
        {"auto": 15},
        {"auto": 9, "sls": 3.5},
        rival_starts=True,
    ),
    "long": Workload(
        "Long, logistic",
        _dense(11_000_000, 28),
        {"auto": 12},
        {"auto": 7, "sls": 4},
        layouts=True,
        rival_starts=True,
    ),
    "covertype": Workload(
        "Covertype, Poisson", _real(real.covertype_poisson), {"auto": 8}, rival_starts=True
    ),
    "fremtpl2": Workload(
        "freMTPL2, dense", _real(real.claim_frequency), {"auto": 8}, rival_starts=True
    ),
    "fremtpl2-frame": Workload("freMTPL2, frame", _real(real.claim_frequency_frame), {"auto": 10}),
    "200000x10": _shape(200_000, 10, "logistic", "normal"),
    "2000000x10": _shape(2_000_000, 10, "poisson", "binary"),
    "1000000x50": _shape(1_000_000, 50, "logistic", "binary"),
    "200000x100": _shape(200_000, 100, "poisson", "normal"),
    "200000x1000": _shape(200_000, 1000, "logistic", "exponential"),
    "1000x10": Workload("Small, logistic", _dense(1000, 10), {"auto": 3}),
    "sparse": Workload(
        "Sparse, 1% non-zeros",
        lambda scale, _: synthetic.scattered(_rows(1_000_000, 1000, scale), 1000, 0.01),
        {"auto": 3},
        libraries=("scikit-learn", "glum"),
    ),
    "factor": Workload("Frame with a large factor", _factor, {"auto": 5}),
    "lasso-path": Workload(
        "Lasso path, 100 points",
        lambda scale, _: synthetic.lasso_path(_rows(600_000, 100, scale), 100),
        {"auto": 5, "sls": 30},
    ),
    "multinomial": Workload(
        "Covertype, multinomial",
        _real(real.covertype_multinomial),
        {"auto": 10},
        libraries=("scikit-learn",),
        loosest=1e-5,
    ),
}
