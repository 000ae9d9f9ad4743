"""Ordinary problems for the tests to spoil, and the comparison with the NumPy reference."""

import subprocess
import sys
import textwrap
from dataclasses import replace

import numpy as np
import pytest

from tests.oracle import reference
from tests.oracle.containers import CONTAINERS, fit_slsfast
from tests.oracle.problems import FAMILY_SHARES, draw_response

TOL = 0.01
FAMILIES = tuple(FAMILY_SHARES)
SCALAR = tuple(family for family in FAMILIES if family != "multinomial")
SEPARABLE = ("logistic", "probit", "cloglog", "boosting")
COUNTS = ("poisson", "tweedie", "negative_binomial")
SAMPLED = ("logistic", "poisson", "gamma", "multinomial")  # one for each kind of response
SMALL, LARGE = 600, 22_500  # with this many columns, on both sides of where subsampling starts
COLUMNS = 12

sizes = pytest.mark.parametrize("rows", [SMALL, LARGE])


def families(*names):
    return pytest.mark.parametrize("family", names or FAMILIES)


def families_and_sizes(*names):
    """Each family on few rows. On many, the first one named and those in SAMPLED."""
    names = names or FAMILIES
    large = [name for name in names if name == names[0] or name in SAMPLED]
    cases = [(name, SMALL) for name in names] + [(name, LARGE) for name in large]
    return pytest.mark.parametrize(("family", "rows"), cases)


def normal(rows, columns=COLUMNS, seed=1):
    return np.random.default_rng(seed).standard_normal((rows, columns))


def make(family, X, *, signal=0.8, level=0.0, offset=None):
    """A problem on X, or on that many normal rows, whose y follows the family."""
    X = normal(X) if isinstance(X, int) else X
    rng = np.random.default_rng(2)
    scores = X @ rng.standard_normal((X.shape[1], 3))
    eta = np.clip(signal * (scores - scores.mean(axis=0)) / scores.std(axis=0), -12, 12) + level
    if family != "multinomial":
        eta = eta[:, 0] + (0.0 if offset is None else offset)
    parameter = {"tweedie": 1.5, "negative_binomial": 2.0}.get(family, 0.0)
    y = draw_response(rng, family, parameter, eta)
    return reference.Problem(X, y, family, parameter, offset=offset)


take = reference.Problem.take


def with_column(problem, column):
    return replace(problem, X=np.column_stack([problem.X, column]))


def dummy_on(problem, rows):
    """The problem with one more column, which is 1 on these rows."""
    column = np.zeros(len(problem.y))
    column[rows] = 1.0
    return with_column(problem, column)


def distance(problem, optimum, fit):
    return reference.distance(problem, optimum, fit.intercept, fit.coef)


def assert_optimal(problem, containers=CONTAINERS, **options):
    """Every container converges to the reference's optimum. Any warning fails the test."""
    optimum = reference.solve(problem)
    for container in containers:
        fit = fit_slsfast(problem, container, **options)
        assert fit.converged, container
        assert np.isfinite(fit.deviance), container
        assert distance(problem, optimum, fit) <= TOL, container
    return fit


def run_python(code, **options):
    """What a fresh interpreter prints. The time limit only turns a hang into a failure."""
    command = [sys.executable, "-c", textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout
