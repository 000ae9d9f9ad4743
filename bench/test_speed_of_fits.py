"""pytest-benchmark cases for whole fits, from the Python call down."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import slsfast
from bench import real, synthetic
from bench.paper.race import BASELINES

pytestmark = pytest.mark.benchmark(max_time=0.5)

PROBLEMS = {
    "wide": lambda: synthetic.dense(60_000, 300),
    "wide-poisson": lambda: synthetic.dense(60_000, 300, "poisson", "binary"),
    "wide-float32": lambda: replace(problem("wide"), X=problem("wide").X.astype(np.float32)),
    "wide-fortran": lambda: replace(problem("wide"), X=np.asfortranarray(problem("wide").X)),
    "long": lambda: synthetic.dense(1_000_000, 28),
    "medium": lambda: synthetic.dense(50_000, 30),
    "small": lambda: synthetic.dense(1000, 10),
    "gamma": lambda: synthetic.dense(200_000, 30, "gamma"),
    "multinomial": lambda: synthetic.dense(100_000, 30, "multinomial"),
    "factor": lambda: synthetic.with_factor(200_000, 20, levels=200),
    "sparse": lambda: synthetic.scattered(200_000, 300, 0.02),
}
# On these, scaled least squares alone is no estimate worth timing.
WITHOUT_SLS = {
    "delays": lambda: synthetic.delays(100_000),
    "tariff": lambda: real.tariff(every=5),
    "clicks": lambda: synthetic.clicks(50_000, 16),
    "clicks-lasso": lambda: synthetic.clicks(50_000, 13, lasso=True),
    "panel": lambda: synthetic.panel(100_000),
    "panel-chained": lambda: synthetic.panel(100_000, chained=True),
    "panel-logistic": lambda: synthetic.panel(100_000, "logistic"),
}


@cache
def problem(name):
    return PROBLEMS[name]()


@pytest.mark.parametrize("method", ["auto", "sls"])
@pytest.mark.parametrize("name", PROBLEMS)
def test_fit(benchmark, name, method):
    fit = benchmark(problem(name).fit, method=method)
    assert fit.converged
    assert fit.deviance < fit.null_deviance


@pytest.mark.parametrize("name", WITHOUT_SLS)
def test_default_fit(benchmark, name):
    try:
        made = WITHOUT_SLS[name]()
    except FileNotFoundError as error:
        pytest.skip(str(error))
    fit = benchmark(made.fit)
    assert fit.converged or fit.separated
    assert fit.deviance < fit.null_deviance


@pytest.mark.parametrize("method", BASELINES)
def test_baseline(benchmark, method):
    assert benchmark(problem("medium").fit, method=method, tol=1.0).converged


def test_standard_errors(benchmark):
    assert np.all(benchmark(problem("long").fit, cov="HC1").std_errors > 0)


def test_conversion(benchmark):
    long = problem("long")
    assert benchmark(slsfast.convert, long.fit(), long.X, "boosting").converged


@pytest.mark.parametrize("method", ["auto", "sls"])
def test_lasso_path(benchmark, method):
    path = benchmark(synthetic.lasso_path(50_000, 50).solve, method=method)
    assert np.count_nonzero(path.coef[1]) < np.count_nonzero(path.coef[-1])
