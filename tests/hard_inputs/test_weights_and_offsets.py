"""Weights, offsets and models without an intercept."""

from dataclasses import replace

import numpy as np
import pytest
from hard_cases import (
    SCALAR,
    SEPARABLE,
    SMALL,
    TOL,
    assert_optimal,
    distance,
    dummy_on,
    families,
    families_and_sizes,
    make,
    normal,
    sizes,
    take,
)

import slsfast
from tests.oracle import reference
from tests.oracle.containers import CONTAINERS, fit_slsfast


def weighted(family, weights):
    return replace(make(family, len(weights)), sample_weight=np.asarray(weights, dtype=float))


def with_offset(family, rows):
    """The offset follows the first column, so least squares on y alone would absorb it."""
    X = normal(rows)
    return make(family, X, offset=0.5 * X[:, 0] + 0.3 * normal(rows, 1, seed=8)[:, 0] - 1)


@pytest.mark.parametrize("container", CONTAINERS)
def test_counts_with_an_offset_and_rates_with_weights(container):
    x = np.array([[1.0], [1.5], [2.0], [3.0]])
    counts, exposure = np.array([0.0, 1, 2, 2]), np.array([1.0, 1, 2, 2])
    for problem in (
        reference.Problem(x, counts, "poisson", offset=np.log(exposure)),
        reference.Problem(x, counts / exposure, "poisson", sample_weight=exposure),
    ):
        fit = fit_slsfast(problem, container)
        np.testing.assert_allclose([fit.intercept, *fit.coef], [-1.0845508, 0.4114909], atol=1e-7)


@families_and_sizes()
def test_integer_weights_repeat_rows_and_zero_weights_delete_them(family, rows):
    counts = np.random.default_rng(9).integers(0, 3, rows)
    problem = weighted(family, counts)
    problem.X[np.argmin(counts)] = 1e6  # a deleted row may overflow without harm
    repeated = take(replace(problem, sample_weight=None), np.repeat(np.arange(rows), counts))
    optimum = reference.solve(repeated)
    for cov in ("HC1",) if family in ("boosting", "brier") else ("classical", "HC1"):
        expected = fit_slsfast(repeated, cov=cov)
        for container in ("array", "frame", "csr", "batches"):
            fit = fit_slsfast(problem, container, cov=cov)
            assert distance(repeated, optimum, fit) <= TOL, container
            assert fit.n_obs == np.count_nonzero(counts)
            np.testing.assert_allclose(fit.std_errors, expected.std_errors, rtol=1e-3)
            assert fit.deviance == pytest.approx(expected.deviance, rel=1e-6)
    estimates = [fit_slsfast(each, method="sls", subsample="all") for each in (problem, repeated)]
    np.testing.assert_allclose(estimates[0].coef, estimates[1].coef, atol=1e-5)


@sizes
def test_a_column_that_is_set_only_in_deleted_rows_is_aliased(rows):
    problem = dummy_on(weighted("logistic", np.arange(rows) >= 10), slice(10))
    for container in CONTAINERS:
        with pytest.warns(slsfast.AliasWarning, match="'x12'"):
            assert fit_slsfast(problem, container).aliased == [12]


@families_and_sizes(*SCALAR)
def test_an_offset_reaches_the_fit_the_null_deviance_and_predict(family, rows):
    problem = with_offset(family, rows)
    fit = assert_optimal(problem)
    null = reference.solve(replace(problem, X=problem.X[:, :0]))
    eta = null.intercept + problem.offset
    half_deviances = fit.family._native().loss(eta, problem.y)[0]
    for found in (fit, fit_slsfast(problem), fit_slsfast(problem, method="newton")):
        assert found.null_deviance == pytest.approx(2 * half_deviances.sum(), rel=1e-8)
    with pytest.warns(slsfast.FitWarning, match="offset"):
        without = fit.predict(problem.X, kind="link")
    given = fit.predict(problem.X, problem.offset, kind="link")
    np.testing.assert_allclose(given, without + problem.offset, atol=1e-12)


@families(*SCALAR)
@pytest.mark.parametrize("shift", [-600.0, 600.0])
def test_the_intercept_absorbs_a_huge_offset(family, shift):
    problem = with_offset(family, SMALL)
    fit = fit_slsfast(replace(problem, offset=problem.offset + shift))
    optimum = reference.solve(problem)
    assert reference.distance(problem, optimum, fit.intercept + shift, fit.coef) <= TOL


@families("gaussian", "logistic")
@pytest.mark.parametrize("container", ["array", "batches"])
def test_frequency_weights_that_sum_to_one_give_no_standard_errors(family, container):
    problem = weighted(family, np.full(SMALL, 1 / SMALL))
    with pytest.raises(ValueError, match="weight_type"):
        fit_slsfast(problem, container, cov="classical")
    fit = fit_slsfast(problem, container, cov="HC0", weight_type="variance")
    expected = fit_slsfast(make(family, SMALL), cov="HC0")
    np.testing.assert_allclose(fit.std_errors, expected.std_errors, rtol=1e-3)


@sizes
@pytest.mark.parametrize("method", ["auto", "sls", "lbfgs"])
@pytest.mark.parametrize("container", ["array", "batches"])
def test_negative_or_vanishing_weights_are_errors(rows, method, container):
    weights = np.ones(rows)
    weights[17] = -0.5
    with pytest.raises(ValueError, match=r"sample_weight.*negative.*row 17|row 17.*negative"):
        fit_slsfast(weighted("poisson", weights), container, method=method)
    with pytest.raises(ValueError, match=r"weight.*(zero|\b0\b|positive)|positive.*weight"):
        fit_slsfast(weighted("poisson", np.zeros(rows)), container, method=method)


@families(*SEPARABLE, "poisson", "multinomial")
@pytest.mark.parametrize("container", ["array", "batches"])
def test_a_class_without_weight_is_an_error(family, container):
    problem = make(family, SMALL)
    kept = problem.y != 1 if family == "multinomial" else problem.y == 0
    with pytest.raises(ValueError, match="weight"):
        fit_slsfast(replace(problem, sample_weight=kept.astype(float)), container)


@families_and_sizes()
@pytest.mark.parametrize("mean", [3.0, 1e4])
def test_no_intercept_on_uncentred_columns(family, rows, mean):
    problem = make(family, rows, level=0.5)
    problem = replace(problem, X=problem.X + mean, fit_intercept=False)
    assert not np.any(assert_optimal(problem).intercept)
    assert not np.any(fit_slsfast(problem, method="sls", scale_rule="likelihood").intercept)
