"""How near SLS alone comes to the support vector machine: python -m bench.paper.hinge."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

import slsfast

from .. import real
from ..markdown import table

DESIGNS = {"Normal columns": "normal", "Exponential columns": "exponential"}
DATA = {"HIGGS": real.higgs, "Covertype": real.covertype_logistic, "Adult": real.adult}
HEADER = ["Data", "Size", "Share of the drop in loss", "Test errors, SLS", "Test errors, exact"]


def row(title: str, X: Any, y: Any) -> list[str]:
    """Both fits leave out every fifth row, on which their errors are counted."""
    X, y = np.asarray(X), np.asarray(y)
    held = np.arange(len(y)) % 5 == 0
    train = X[~held], y[~held], "squared_hinge"
    with warnings.catch_warnings():
        for category in (slsfast.AliasWarning, slsfast.SeparationWarning):  # Rare dummies do this.
            warnings.simplefilter("ignore", category)
        sls = slsfast.fit(*train, method="sls", scale_rule="likelihood")
        exact = slsfast.fit(*train)
    assert exact.null_deviance and exact.deviance and sls.deviance
    share = (exact.null_deviance - sls.deviance) / (exact.null_deviance - exact.deviance)
    errors = [np.mean((fit.predict(X[held]) > 0) != y[held]) for fit in (sls, exact)]
    return [title, "{:,} × {}".format(*X.shape), f"{share:.3f}", *(f"{e:.2%}" for e in errors)]


def main() -> None:
    rows = []
    for title, design in DESIGNS.items():
        X, y, _ = slsfast.datasets.make_glm(200_000, 50, "logistic", design, signal=3.0)
        rows.append(row(title, X, y))
    for title, load in DATA.items():
        problem = load(real.DEFAULT_FOLDER)
        rows.append(row(title, problem.X, problem.y))
    print(table(HEADER, rows))


if __name__ == "__main__":
    main()
