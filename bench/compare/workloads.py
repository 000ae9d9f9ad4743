"""What is raced, and against whom."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from .. import real, synthetic
from ..problem import FormulaProblem, Problem

Maker = Callable[[float, Path], Problem | FormulaProblem]
SLACK = 0.01  # In deviance: a tenth of a standard error.


@dataclass(frozen=True)
class Workload:
    """`peers` lists the likeliest winner first, since the later ones are cut off by its time.

    Each has the tolerance from which its search starts. None has it found on the warm-up problem,
    which suits only data whose sample is like the whole.
    """

    title: str  # Workloads with one title are seeds of one design, and the worst is reported.
    make: Maker  # From the share of the rows to keep, and the folder of real data.
    peers: dict[str, float | None]
    variants: tuple[str, ...] = ()  # Other ways to run slsfast, and the time of a read.
    slack: float = SLACK
    repeats: int = 1  # A factor on the number of runs, for fits that take a millisecond.


def _drawn(
    draw: Callable[..., Problem | FormulaProblem],
    rows: int,
    least: int,
    *rest: object,
    **options: object,
) -> Maker:
    return lambda scale, _: draw(max(round(rows * scale), min(least, rows)), *rest, **options)


def _dense(rows: int, columns: int, *model: str) -> Maker:
    return _drawn(synthetic.dense, rows, max(2000, 10 * columns), columns, *model)


def _real(load: Callable[[Path], Problem]) -> Maker:
    def make(scale: float, folder: Path) -> Problem:
        problem = load(folder)
        return real.thinned(problem, max(round(scale * len(problem.y)), 5000))

    return make


def _adult(folder: Path) -> Problem:
    """Less its one aliased column, on which the peers fail."""
    problem = real.adult(folder)
    return replace(problem, X=np.delete(problem.X, problem.fit().aliased, axis=1))


def _factor(rows: int) -> Problem:
    return synthetic.with_factor(rows, 20, levels=min(2000, rows // 500))


CHOLESKY, CG, LBFGS = (f"scikit-learn {name}" for name in ("newton-cholesky", "newton-cg", "lbfgs"))
LIBLINEAR, SAGA, GLUM = "scikit-learn liblinear", "scikit-learn saga", "glum irls"
READ, SLS = "read", "slsfast sls"
LAYOUTS = tuple(
    f"slsfast {name}" for name in ("Fortran order", "pandas frame", "float32", "one thread")
)

_piloted = dict.fromkeys
_DENSE = _piloted([CHOLESKY, GLUM, "statsmodels", LBFGS])
_REAL = {GLUM: 1e-3, CHOLESKY: 1e-4, "statsmodels": 1e-2, LBFGS: 1e-5}
_HASHED = {CG: 3e-6, LIBLINEAR: 1e-4, LBFGS: 3e-7, SAGA: 1e-3}
_ABSORBING = _piloted(["fereg", "fixest", "pyfixest"])
_panel = partial(_drawn, synthetic.panel, 1_000_000, 10_000)

WORKLOADS = {
    "wide-logistic": Workload(
        "Wide, logistic", _dense(600_000, 300), _DENSE | {CG: None}, (READ, SLS, *LAYOUTS)
    ),
    "wide-poisson": Workload(
        "Wide, Poisson", _dense(600_000, 300, "poisson", "binary"), _DENSE, (READ, SLS)
    ),
    "long": Workload("Long, logistic", _dense(11_000_000, 28), {GLUM: None} | _DENSE, (READ, SLS)),
    "thousand": Workload(
        "A thousand columns", _dense(200_000, 1000), _piloted([LBFGS, CG, CHOLESKY, GLUM]), (READ,)
    ),
    "small": Workload(
        "Small, logistic", _dense(1000, 10), {"statsmodels": None} | _DENSE, repeats=41
    ),
    "covertype": Workload("Covertype, Poisson", _real(real.covertype_poisson), _REAL, (READ,)),
    "covertype-logistic": Workload(
        "Covertype, logistic",
        _real(real.covertype_logistic),
        _REAL | {GLUM: 1e-7, CHOLESKY: 1e-8},
        (READ,),
    ),
    "multinomial": Workload(
        "Covertype, multinomial",
        _real(real.covertype_multinomial),
        {CHOLESKY: 1e-5, CG: 1e-5, LBFGS: 1e-5},
        (READ,),
    ),
    "adult": Workload(
        "Adult, logistic", _real(_adult), _REAL | {GLUM: 1e-6, CHOLESKY: 1e-7}, (READ,)
    ),
    **{
        f"delays-{seed}": Workload(
            "Delays", _drawn(synthetic.delays, 400_000, 10_000, seed), {CHOLESKY: 1e-4, GLUM: 1e-3}
        )
        for seed in range(5)
    },
    "fremtpl2": Workload("freMTPL2, frame", _real(real.claim_frequency_frame), {GLUM: 1e-3}),
    "tariff": Workload(
        "Tariff, formula",
        lambda scale, folder: real.tariff(folder, min(round(1 / scale), 20)),
        {GLUM: 1e-4, "fixest": 1e-6},
    ),
    "factor": Workload(
        "Frame with a large factor", _drawn(_factor, 5_000_000, 10_000), {GLUM: None}
    ),
    "sparse": Workload(
        "Sparse, 1% non-zeros",
        _drawn(synthetic.scattered, 1_000_000, 50_000, 1000, 0.01),
        _piloted([LBFGS, CG, GLUM]),
    ),
    "clicks-small": Workload("Clicks, small", _drawn(synthetic.clicks, 300_000, 2000, 13), _HASHED),
    "clicks-lasso": Workload(
        "Clicks, small, lasso",
        _drawn(synthetic.clicks, 300_000, 2000, 13, lasso=True),
        {LIBLINEAR: 1e-3, SAGA: 1e-3},
    ),
    "clicks": Workload("Clicks", _drawn(synthetic.clicks, 1_000_000, 2000, 20), _HASHED),
    "panel": Workload("Panel, Poisson", _panel(), _ABSORBING),
    "panel-chained": Workload("Panel, chained", _panel(chained=True), _ABSORBING),
    "panel-logistic": Workload("Panel, logistic", _panel("logistic"), _ABSORBING),
    "lasso-path": Workload(
        "Lasso path, 100 points",
        _drawn(synthetic.lasso_path, 600_000, 5000, 100),
        {"adelie": 1e-9, "glmnet": 1e-9, GLUM: 1e-4},
        (READ,),
        slack=0.1,
    ),
}
