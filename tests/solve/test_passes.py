"""The passes that the default method takes on awkward tall tables. Counts repeat exactly."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import slsfast
from tests.oracle import reference


def skewed_with_rare_levels(rows, seed):
    rng = np.random.default_rng(seed)
    x = np.where(rng.random(rows) < 0.35, rng.lognormal(3, 1.5, rows), rng.normal(-4, 3, rows))
    z = rng.standard_normal((rows, 4))
    shares = 1 / np.arange(1, 13) ** 3
    level = rng.choice(12, rows, p=shares / shares.sum())
    y = rng.random(rows) < special.expit(-2.5 + 0.12 * x + 0.3 * z[:, 0])
    return np.column_stack([x, z, np.eye(12)[level, 1:]]), y.astype(float)


def assert_near_optimum(X, y, family, fit):
    problem = reference.Problem(X, y, family)
    assert fit.converged
    assert reference.distance(problem, reference.solve(problem), fit.intercept, fit.coef) <= 0.01


@pytest.mark.parametrize("seed", range(3))
def test_a_skewed_column_beside_rare_levels(seed):
    X, y = skewed_with_rare_levels(120_000, seed)
    fit = slsfast.fit(X, y, "logistic")
    assert fit.n_passes <= 5
    assert_near_optimum(X, y, "logistic", fit)
    assert np.array_equal(slsfast.fit(X, y, "logistic").coef, fit.coef)


def test_a_stream_of_them():
    X, y = skewed_with_rare_levels(250_000, 0)
    batches = [(X[at : at + 20_000], y[at : at + 20_000]) for at in range(0, len(y), 20_000)]
    fit = slsfast.fit_batches(batches, "logistic")
    assert fit.n_passes <= 6
    assert fit.check(X, y) <= 0.01


@pytest.mark.parametrize("trouble", ["sorted", "zero-heavy", "rare events", "overdispersed"])
def test_other_awkward_tables(trouble):
    rng = np.random.default_rng(5)
    X = rng.lognormal(0, 1.2, (80_000, 8))
    if trouble == "zero-heavy":
        X *= rng.random(X.shape) < 0.03
    eta = np.minimum(0.15 * X[:, 0] - 0.3 * X[:, 1], 6) - 7 * (trouble == "rare events")
    spread = rng.gamma(0.1, 10, len(X)) if trouble == "overdispersed" else 1
    y = rng.poisson(np.exp(eta) * spread).astype(float)
    if trouble == "sorted":
        order = np.argsort(X[:, 0])
        X, y = X[order], y[order]
    fit = slsfast.fit(X, y, "poisson")
    assert fit.n_passes <= 8
    assert_near_optimum(X, y, "poisson", fit)


def test_sparse_columns_of_either_sign_are_not_taken_for_rare_dummies():
    rng = np.random.default_rng(2)
    X = sparse.random(120_000, 100, 0.04, "csr", random_state=rng, data_rvs=rng.standard_normal)
    y = (rng.random(X.shape[0]) < special.expit(X @ rng.normal(0, 0.5, 100))).astype(float)
    fit = slsfast.fit(X, y, "logistic")
    assert fit.n_passes <= 5
    assert_near_optimum(X.toarray(), y, "logistic", fit)


def test_a_small_table_with_a_skewed_column():
    X, y = skewed_with_rare_levels(25_000, 0)
    fit = slsfast.fit(X[:, :5], y, "logistic")
    assert fit.n_passes <= 11
    assert_near_optimum(X[:, :5], y, "logistic", fit)


def test_the_distance_that_a_large_fit_predicts_errs_on_the_high_side():
    X, y, _ = slsfast.datasets.make_glm(500_000, 20, "logistic")
    fit = slsfast.fit(X, y, "logistic")
    assert fit.n_passes <= 4
    assert fit.check(X, y) <= fit.mle_distance <= 0.01


def test_covertype_counts(covertype_poisson):
    X, y, family, deviance, _ = covertype_poisson
    fit = slsfast.fit(X, y, family)
    assert fit.n_passes <= 5
    assert fit.deviance == pytest.approx(deviance, abs=0.01)


@pytest.mark.filterwarnings("ignore::slsfast.AliasWarning")
@pytest.mark.parametrize("name", ["covertype_logistic", "adult"])
def test_real_separated_tables(request, name):
    table = request.getfixturevalue(name)
    with pytest.warns(slsfast.SeparationWarning):
        fit = slsfast.fit(table.dummies(), table.y, table.family)
    assert fit.n_passes <= 12
    assert fit.deviance == pytest.approx(table.deviance, abs=0.01)


def test_columns_that_the_sample_misses_are_told_from_empty_ones():
    X, y = skewed_with_rare_levels(60_000, 1)
    frame = pd.DataFrame(X[:, :5]).assign(rare=0.0, empty=0.0, copy=0.0)
    frame.loc[[*np.flatnonzero(y == 0)[:2], np.flatnonzero(y == 1)[9]], ["rare", "copy"]] = 1.0
    with pytest.warns(slsfast.AliasWarning):
        fit = slsfast.fit(frame, y, "logistic")
    assert fit.aliased == [6, 7]
    assert fit.coef[:6] == pytest.approx(
        slsfast.fit(frame.iloc[:, :6], y, "logistic").coef, abs=0.02
    )
