"""How much of the maximum-likelihood fit's drop in deviance SLS reaches on real data."""

from __future__ import annotations

from collections.abc import Iterable

import slsfast

from .. import real
from ..markdown import table
from ..problem import Problem

DATA = {
    "HIGGS, logistic": real.higgs,
    "Covertype, Poisson": real.covertype_poisson,
    "Covertype, logistic": real.covertype_logistic,
    "Covertype, multinomial": real.covertype_multinomial,
    "Adult, logistic": real.adult,
    "freMTPL2 frequency, Poisson": real.claim_frequency_frame,
    "freMTPL2 severity, gamma": real.claim_severity,
}
RULES = {"stein": "Stein root", "likelihood": "Likelihood scale"}


def row(title: str, problem: Problem) -> list[str]:
    exact = problem.fit()
    return [title, "{:,} × {}".format(*problem.shape), *(_share(problem, exact, r) for r in RULES)]


def _share(problem: Problem, exact: slsfast.Fit, rule: str) -> str:
    if problem.family == "multinomial" and rule == "stein":
        return "not defined"
    try:
        sls = problem.fit(fatal=slsfast.NoRootWarning, method="sls", scale_rule=rule)
    except slsfast.NoRootWarning:
        return "no root"
    assert exact.null_deviance is not None and exact.deviance is not None and sls.deviance
    share = (exact.null_deviance - sls.deviance) / (exact.null_deviance - exact.deviance)
    return f"{share:.3f}"


def share_table(rows: Iterable[list[str]]) -> str:
    return table(["Data", "Size", *RULES.values()], rows)
