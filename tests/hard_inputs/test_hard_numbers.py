"""Awkward numbers: the default method reaches the optimum, and the others never pretend to."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from hard_cases import (
    COLUMNS,
    COUNTS,
    LARGE,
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
    take,
)

import slsfast
from tests.oracle import reference
from tests.oracle.containers import CONTAINERS, fit_slsfast, hold
from tests.oracle.problems import draw

BASELINES = ("newton", "newton-stein", "bfgs", "lbfgs", "gd", "agd")
UNITS = {
    "scaled": lambda X: X * np.geomspace(1e-6, 1e6, COLUMNS),
    "shifted": lambda X: X + 1e9 * (np.arange(COLUMNS) == 1),
}


def heavy_tailed(tails, rows):
    rng = np.random.default_rng(3)
    return (
        rng.lognormal(0, 2, (rows, COLUMNS))
        if tails == "lognormal"
        else rng.standard_t(2, (rows, COLUMNS))
    )


def fit_and_warnings(problem, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = fit_slsfast(problem, **options)
    return fit, {each.category for each in caught}


@families_and_sizes()
@pytest.mark.parametrize("units", UNITS)
def test_column_units_do_not_change_predictions(family, rows, units):
    standard = make(family, rows)
    problem = replace(standard, X=UNITS[units](standard.X))
    fit = assert_optimal(problem)
    expected = fit_slsfast(standard).predict(standard.X, kind="link")
    np.testing.assert_allclose(fit.predict(problem.X, kind="link"), expected, atol=0.01)


@families("logistic", "poisson", "gamma", "multinomial")
@pytest.mark.parametrize("change", [*UNITS, "sorted"])
def test_sls_on_all_rows_has_the_invariances(family, change):
    standard = make(family, LARGE, signal=0.5)
    order = np.argsort(standard.y) if change == "sorted" else slice(None)
    problem = take(replace(standard, X=UNITS.get(change, np.asarray)(standard.X)), order)
    options = {"method": "sls", "subsample": "all"}
    expected = fit_slsfast(standard, **options).predict(standard.X[order], kind="link")
    for container in ("array", "frame", "csc"):
        fit = fit_slsfast(problem, container, **options)
        found = fit.predict(hold(problem.X, container), kind="link")
        np.testing.assert_allclose(found, expected, atol=1e-4, err_msg=container)


@families_and_sizes(*COUNTS, "gamma")
def test_predictor_in_the_thousands(family, rows):
    problem = make(family, rows)
    assert_optimal(replace(problem, X=5000 + 1500 * problem.X))


@pytest.mark.parametrize(
    ("family", "rows"), [*((name, 4000) for name in (*COUNTS, *SEPARABLE)), ("poisson", 23_000)]
)
def test_one_row_in_a_thousand_is_not_zero(family, rows):
    y = np.zeros(rows)
    y[::1000] = 1 + (np.arange(rows // 1000) % 3) * (family in COUNTS)
    assert_optimal(replace(make(family, normal(rows, rows // 1800)), y=y))


@families("poisson", "logistic")
@pytest.mark.parametrize(("rows", "columns"), [(10_000, 2), (40_000, 8)])
def test_one_event_in_ten_thousand(family, rows, columns):
    y = np.zeros(rows)
    y[5000::10_000] = 1
    assert_optimal(replace(make(family, normal(rows, columns)), y=y))


@families_and_sizes(*COUNTS, "gamma")
def test_counts_near_a_billion(family, rows):
    assert_optimal(make(family, rows, signal=0.3, level=np.log(1e9)))


@families_and_sizes()
def test_a_few_entries_near_a_thousand(family, rows):
    problem = make(family, rows)
    problem.X[[7, rows // 2, -1], [0, 1, 2]] = 1000.0, -990.0, 1010.0
    assert_optimal(problem)


@pytest.mark.parametrize(("family", "seed"), [("logistic", 21), ("gamma", 34)])
def test_gross_outliers_whose_curvature_collapses(family, seed):
    rng = np.random.default_rng(seed)
    problem, count = make(family, normal(LARGE, seed=seed)), rng.integers(1, 6)
    values = rng.choice([-1, 1], count) * 10 ** rng.uniform(2, 4.5, count)
    problem.X[rng.integers(LARGE, size=count), rng.integers(COLUMNS, size=count)] = values
    assert_optimal(problem, ["array", "csr"])


@families_and_sizes("logistic", "probit", "poisson")
def test_a_code_for_a_missing_value_is_not_separation(family, rows):
    # The code's sign makes its row's loss vanish, so the optimum is that of the other rows.
    problem = make(family, rows)
    row = np.argmin(problem.y)
    rest = take(problem, np.delete(np.arange(rows), row))
    optimum = reference.solve(rest)
    problem.X[row, 0] = -999_999_999 * np.sign(optimum.coef[0])
    for container in ("array", "batches"):
        assert distance(rest, optimum, fit_slsfast(problem, container)) <= TOL, container


@families_and_sizes()
@pytest.mark.parametrize("tails", ["lognormal", "t2"])
def test_heavy_tails(family, rows, tails):
    problem = make(family, heavy_tailed(tails, rows), signal=1.5)
    assert_optimal(problem)
    estimate, categories = fit_and_warnings(problem, method="sls")
    assert categories <= {slsfast.NoRootWarning, slsfast.FitWarning}
    assert np.isfinite(estimate.coef).all() and np.isfinite(estimate.deviance)


@families("logistic", "poisson", "gamma", "gaussian")
@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("spoil", [*UNITS, "lognormal", "rare dummy"])
def test_a_baseline_reaches_the_optimum_or_warns(family, method, spoil):
    problem = make(family, heavy_tailed(spoil, SMALL) if spoil == "lognormal" else SMALL)
    problem = replace(problem, X=UNITS.get(spoil, np.asarray)(problem.X))
    if spoil == "rare dummy":
        problem = dummy_on(problem, np.argsort(problem.y)[[0, 1, -1]])
    fit, categories = fit_and_warnings(problem, method=method, max_iter=300)
    assert categories == (set() if fit.converged else {slsfast.ConvergenceWarning})
    assert np.isfinite(fit.coef).all()
    assert not fit.converged or distance(problem, reference.solve(problem), fit) <= 2 * TOL


@families_and_sizes("gaussian", "gamma", "poisson", "tweedie")
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_the_units_of_y_do_not_change_the_accuracy(family, rows, factor):
    problem = make(family, rows)
    optimum = reference.solve(problem)
    for container in CONTAINERS:
        fit = fit_slsfast(replace(problem, y=problem.y * factor), container)
        restored = fit.intercept - np.log(factor), fit.coef
        if family == "gaussian":
            restored = fit.intercept / factor, fit.coef / factor
        assert reference.distance(problem, optimum, *restored) <= TOL, container


@families_and_sizes()
@pytest.mark.parametrize("factor", [1e-8, 1e8])
def test_the_units_of_the_weights_do_not_change_the_accuracy(family, rows, factor):
    weights = np.random.default_rng(4).uniform(0.5, 1.5, rows)
    problem = replace(make(family, rows), sample_weight=weights)
    optimum = reference.solve(problem)
    for container in CONTAINERS:
        fit = fit_slsfast(replace(problem, sample_weight=weights * factor), container)
        assert distance(problem, optimum, fit) <= TOL, container


@families("gaussian", "poisson")
def test_float32_with_a_dummy_that_is_nearly_always_one(family):
    X = normal(1_000_000, 2).astype(np.float32)
    X[:, 1] = 1.0
    problem = make(family, X.astype(np.float64))
    rare = np.argsort(problem.y)[50_000::100_000]
    X[rare, 1] = problem.X[rare, 1] = 0.0
    expected = slsfast.fit(problem.X, problem.y, family, tol=1e-6)
    optimum = reference.Optimum(expected.intercept, expected.coef)
    # The score equation of the rare rows, which does not rely on either fit.
    assert expected.predict(X[rare]).sum() == pytest.approx(problem.y[rare].sum(), abs=1e-5)
    for values in (X, np.asfortranarray(X)):
        assert distance(problem, optimum, slsfast.fit(values, problem.y, family)) <= TOL


@families_and_sizes()
def test_the_tolerance_is_met_or_a_warning_says_otherwise(family, rows):
    problem = make(family, heavy_tailed("t2", rows))
    optimum = reference.solve(problem)
    for tol in (1.0, 0.1, 1e-3, 1e-5, 1e-8):
        fit = fit_slsfast(problem, tol=tol)
        assert fit.mle_distance <= tol
        assert distance(problem, optimum, fit) <= tol
    fit, categories = fit_and_warnings(problem, max_iter=1)
    assert fit.n_iter <= 1
    assert categories == (set() if fit.converged else {slsfast.ConvergenceWarning})
    assert not fit.converged or distance(problem, optimum, fit) <= TOL


def test_a_tolerance_below_rounding_error_is_not_reported_as_met():
    problem = make("logistic", LARGE)
    with pytest.warns(slsfast.ConvergenceWarning):
        fit = fit_slsfast(problem, tol=1e-30)
    assert not fit.converged
    assert distance(problem, reference.solve(problem), fit) <= 1e-6


@families_and_sizes()
@pytest.mark.parametrize("key", ["y", "column"])
def test_sorted_rows(family, rows, key):
    problem = make(family, rows)
    assert_optimal(take(problem, np.argsort(problem.y if key == "y" else problem.X[:, 0])))


@families_and_sizes()
@pytest.mark.parametrize("subsample", ["auto", 300])
def test_a_dummy_set_only_in_the_last_ten_rows(family, rows, subsample):
    problem = make(family, rows)
    problem.y[-10:] = np.sort(problem.y)[rows // 20 :: rows // 10]
    problem = dummy_on(problem, slice(-10, None))
    assert assert_optimal(problem, subsample=subsample).aliased == []
    estimate, categories = fit_and_warnings(problem, method="sls", subsample=subsample)
    assert estimate.aliased == [] and categories <= {slsfast.NoRootWarning}


@pytest.mark.parametrize("seed", range(6))
def test_a_step_into_a_linear_tail_is_undone(seed):
    """With some seeds a sampled Hessian sends a rare dummy's rows to η = 150, where the loss has no
    curvature, so that the next Newton step is about 1e60 too long."""
    problem, _ = draw(1688)
    assert_optimal(problem, ["array"], random_state=seed)
