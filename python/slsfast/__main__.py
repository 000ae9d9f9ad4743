"""`python -m slsfast`: fit the paper's synthetic design, and print what was found."""

from __future__ import annotations

import argparse
import time

import numpy as np

from . import _core, fit
from .datasets import make_glm


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m slsfast",
        description="Fit synthetic data by scaled least squares and by Newton's method.",
    )
    parser.add_argument("--rows", type=int, default=300_000, help="default: %(default)s")
    parser.add_argument("--columns", type=int, default=100, help="default: %(default)s")
    parser.add_argument("--family", default="logistic", help="default: %(default)s")
    arguments = parser.parse_args()
    try:
        _compare(arguments.rows, arguments.columns, arguments.family)
    except (ValueError, MemoryError) as error:
        parser.error(str(error))


def _compare(rows: int, columns: int, family: str) -> None:
    config = _core.config()
    X, y, truth = make_glm(rows, columns, family)
    print(f"slsfast {config.version}, {config.isa} kernels, threads: {config.n_threads}")
    print(f"A {family} model on {rows:,} rows and {columns:,} correlated columns\n")
    print(f"{'method':<8}{'seconds':>9}{'passes':>8}{'deviance':>14}{'distance':>10}{'error':>8}")
    for method in ("sls", "auto", "newton"):
        start = time.perf_counter()
        found = fit(X, y, family, method=method)
        seconds = time.perf_counter() - start
        error = np.linalg.norm(found.coef - truth) / np.linalg.norm(truth)
        deviance = "" if found.deviance is None else f"{found.deviance:,.2f}"
        print(
            f"{method:<8}{seconds:>9.3f}{found.n_passes:>8}{deviance:>14}"
            f"{found.check(X, y):>10.2g}{error:>8.1%}"
        )
    print(
        "\nsls is scaled least squares alone; auto, the default, refines it to the optimum.\n"
        "distance: to the maximum-likelihood fit, in standard errors.\n"
        "error: of the coefficients, relative to the true ones."
    )


if __name__ == "__main__":
    main()
