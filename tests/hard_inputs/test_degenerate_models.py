"""Models without one finite answer, and ordinary ones that only look like them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hard_cases import (
    COUNTS,
    LARGE,
    SEPARABLE,
    SMALL,
    TOL,
    assert_optimal,
    dummy_on,
    families,
    families_and_sizes,
    make,
    normal,
    sizes,
    take,
    with_column,
)

import slsfast
from tests.oracle import problems, reference
from tests.oracle.containers import CONTAINERS, fit_slsfast, hold

# Columns 2 and 3 of the design below are Saturday and Sunday.
ALIASES = {
    "duplicate": lambda X: X[:, 0],
    "constant": lambda X: np.full(len(X), 0.1),
    "constant but for rounding": lambda X: (X[:, 0] + 0.3) - X[:, 0],
    "zero": lambda X: np.zeros(len(X)),
    "other units": lambda X: 1.8 * X[:, 1] + 32,
    "weekend": lambda X: X[:, 2] + X[:, 3],
    "last dummy": lambda X: 1 - X[:, 2] - X[:, 3],
}
methods = pytest.mark.parametrize("method", ["auto", "sls", "newton", "lbfgs"])


def week(rows):
    day = np.arange(rows) % 7
    return np.column_stack([normal(rows, 2), day == 5, day == 6, normal(rows, 8, seed=3)])


@families_and_sizes()
def test_an_aliased_column_is_named_and_changes_nothing(family, rows):
    problem = make(family, week(rows))
    optimum = reference.solve(problem)
    for turn, (name, alias) in enumerate(ALIASES.items()):
        for container in CONTAINERS[turn % 2 :: 2]:
            with pytest.warns(slsfast.AliasWarning, match="'x12'"):
                fit = fit_slsfast(with_column(problem, alias(problem.X)), container)
            assert fit.converged and fit.aliased == [12], (name, container)
            assert not fit.coef[..., 12].any()
            gap = reference.distance(problem, optimum, fit.intercept, fit.coef[..., :12])
            assert gap <= TOL, (name, container)


@pytest.mark.parametrize("method", ["sls", "newton", "newton-stein", "bfgs", "lbfgs", "gd", "agd"])
@sizes
def test_every_method_leaves_out_an_aliased_column(method, rows):
    problem = make("logistic", week(rows))
    expected = fit_slsfast(problem, method=method)
    with pytest.warns(slsfast.AliasWarning, match="'x12'"):
        fit = fit_slsfast(with_column(problem, ALIASES["weekend"](problem.X)), method=method)
    np.testing.assert_allclose(fit.coef, [*expected.coef, 0], atol=0.01)


def test_a_full_set_of_levels_names_the_last():
    problem = make("poisson", LARGE)
    X = hold(problem.X, "frame").assign(size=pd.cut(problem.X[:, 0], [-9, 0, 9], labels=["S", "L"]))
    with pytest.warns(slsfast.AliasWarning, match=r"size\[L\]"):
        fit = slsfast.fit(X, problem.y, "poisson", drop_first=False)
    expected = slsfast.fit(X, problem.y, "poisson").predict(X)
    np.testing.assert_allclose(fit.predict(X), expected, rtol=1e-3)


@families_and_sizes(*SEPARABLE, "multinomial")
def test_complete_separation(family, rows):
    problem = make(family, rows)
    cuts = [-0.5, 0.5] if family == "multinomial" else [0.5]
    problem = replace(problem, y=np.digitize(problem.X[:, 1], cuts).astype(float))
    for container in ("array", "csr", "batches"):
        with pytest.warns(slsfast.SeparationWarning, match="'x1'"):
            fit = fit_slsfast(problem, container)
        assert not fit.converged and 1 in fit.separated
        assert np.isfinite(fit.coef).all() and np.isfinite(fit.deviance)
        assert fit.deviance < 0.01 * fit.null_deviance


@pytest.mark.parametrize(
    ("family", "value", "rows"),
    [(family, 1, SMALL) for family in (*SEPARABLE, "multinomial")]
    + [(family, 0, SMALL) for family in (*SEPARABLE, *COUNTS)]
    + [("logistic", 1, LARGE), ("poisson", 0, LARGE)],
)
def test_a_separating_dummy_leaves_the_other_coefficients_right(family, value, rows):
    problem = make(family, rows)
    members = np.flatnonzero(problem.y == value)[-6:]
    rest = take(problem, np.delete(np.arange(rows), members))
    optimum = reference.solve(rest)
    for container in CONTAINERS:
        with pytest.warns(slsfast.SeparationWarning, match="column 'x12'"):
            fit = fit_slsfast(dummy_on(problem, members), container)
        assert fit.separated == [12] and not fit.converged, container
        assert np.isfinite(fit.coef).all() and np.isfinite(fit.deviance)
        gap = reference.distance(rest, optimum, fit.intercept, fit.coef[..., :12])
        assert gap <= TOL, container


@pytest.mark.parametrize("method", ["auto", "newton", "lbfgs"])
@pytest.mark.parametrize(
    ("family", "starts"),
    [("cloglog", np.arange(3, 9, 0.5)), ("probit", [6, 20, 37, 45]), ("logistic", [40, 680, 800])],
)
def test_separation_is_found_from_deep_in_the_tail(family, starts, method):
    problem = make(family, SMALL)
    ordinary = fit_slsfast(problem).coef
    problem = dummy_on(problem, np.flatnonzero(problem.y == 1)[-6:])
    for start in starts:
        for container in ("array", "csr"):
            with pytest.warns(slsfast.SeparationWarning, match="column 'x12'"):
                fit = fit_slsfast(problem, container, method=method, init=[*ordinary, start])
            assert fit.separated == [12] and not fit.converged, (start, container)


@pytest.mark.parametrize("container", CONTAINERS)
def test_separation_by_two_columns_is_found_beside_a_near_duplicate(container):
    problem, _ = problems.draw(2668)  # cloglog, where rounding ends the separating steps
    assert not reference.has_finite_optimum(problem)
    with pytest.warns(slsfast.SeparationWarning, match="'x0', 'x2'"):
        assert not fit_slsfast(problem, container).converged


@pytest.mark.parametrize("seed", [3, 7, 12])
def test_a_multinomial_direction_that_rests_on_one_saturated_outlier(seed):
    problem, _ = problems.draw(523513)  # the outlier is in one of two nearly equal columns
    assert_optimal(problem, ["array"], random_state=seed)


@pytest.mark.parametrize("seed", range(3))
def test_an_outlier_that_a_larger_one_hides_from_the_sample(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(60_000, 100))
    y = rng.random(len(X)) < 0.5
    X[:2, 0], y[:2] = [-3e6, -2e4], [0, 1]
    fit = slsfast.fit(X, y, "poisson")
    residuals = y - fit.predict(X)
    information = (X[:, 0] ** 2) @ fit.predict(X)
    assert fit.converged and abs(X[:, 0] @ residuals) < 0.02 * np.sqrt(information)


@pytest.mark.parametrize("number", [5201, 7120, 7946, 9142])
def test_huge_counts_beside_a_near_duplicate_are_not_separation(number):
    problem, _ = problems.draw(number)
    assert not assert_optimal(problem).separated


@families_and_sizes("logistic", "poisson")
def test_separation_of_the_baseline_level(family, rows):
    problem = make(family, rows)
    level = np.where(np.arange(rows) % 2, "b", "c")
    level[np.flatnonzero(problem.y == 0)[:6]] = "a"
    with pytest.warns(slsfast.SeparationWarning, match=r"level\[b\].*level\[c\]"):
        fit = slsfast.fit(
            hold(problem.X, "frame").assign(level=level), problem.y, family, cov="HC0"
        )
    assert fit.separated == [12, 13]
    assert np.isnan(fit.intercept_std_error) and np.isfinite(fit.std_errors[:12]).all()


@families_and_sizes("logistic", "poisson")
@pytest.mark.parametrize("kind", ["uneven values", "light rows"])
def test_a_faint_separating_column_is_named(family, rows, kind):
    problem = make(family, rows)
    members = np.flatnonzero(problem.y == 0)[:20]
    problem = replace(dummy_on(problem, members), sample_weight=np.ones(rows))
    if kind == "light rows":
        problem.sample_weight[members] = 1e-9
    else:
        problem.X[members, -1] = np.geomspace(1e-4, 10, 20)
    with pytest.warns(slsfast.SeparationWarning, match="column 'x12'"):
        fit_slsfast(problem)


@pytest.mark.parametrize("method", ["newton", "newton-stein", "bfgs", "lbfgs", "gd", "agd"])
@families("logistic", "poisson")
def test_a_baseline_warns_about_a_separated_problem(family, method):
    problem = make(family, SMALL)
    with pytest.warns((slsfast.SeparationWarning, slsfast.ConvergenceWarning)):
        fit = fit_slsfast(dummy_on(problem, np.flatnonzero(problem.y == 0)[:6]), method=method)
    assert not fit.converged and np.isfinite(fit.coef).all()


@pytest.mark.parametrize("copies", [1, 4000])
def test_a_saturated_poisson_table(copies):
    # Two factors of 2 and 3 levels with their interaction: one coefficient a cell.
    cells = np.kron([[1, 0], [1, 1]], [[1, 0, 0], [1, 1, 0], [1, 0, 1]])[:, 1:]
    counts = np.array([18.0, 1.0, 15.0, 2000.0, 10.0, 3.0])
    for container in CONTAINERS:
        X, y = np.tile(cells, (copies, 1)).astype(float), np.tile(counts, copies)
        fit = fit_slsfast(reference.Problem(X, y, "poisson"), container)
        assert fit.converged
        np.testing.assert_allclose(fit.predict(cells), counts, rtol=1e-6)


@families_and_sizes(*SEPARABLE, "multinomial")
def test_strong_but_overlapping_classes(family, rows):
    problem = make(family, rows)
    score = problem.X[:, 0] + 5 / np.sqrt(rows) * normal(rows, 1, seed=6)[:, 0]
    cuts = [-0.5, 0.5] if family == "multinomial" else [0.0]
    problem = replace(problem, y=np.digitize(score, cuts).astype(float))
    assert reference.has_finite_optimum(problem)
    assert_optimal(problem)


@pytest.mark.parametrize(
    ("family", "value"),
    [(family, 1.0) for family in (*SEPARABLE, "multinomial")]
    + [(family, 0.0) for family in (*SEPARABLE, *COUNTS)],
)
@methods
def test_a_constant_response_at_the_edge_is_an_error(family, value, method):
    problem = replace(make(family, SMALL), y=np.full(SMALL, value))
    for container in ("array", "frame", "batches"):
        with pytest.raises(ValueError, match=r"\by\b.*(every|all|only|always)"):
            fit_slsfast(problem, container, method=method)


@families_and_sizes("gaussian", "poisson", "gamma")
def test_a_constant_response_inside_the_range_is_the_null_model(family, rows):
    fit = slsfast.fit(normal(rows), np.full(rows, 3.0), family)
    assert fit.converged
    np.testing.assert_allclose(fit.predict(normal(5, seed=7)), 3.0, rtol=1e-9)


@families("gaussian", "logistic", "multinomial")
@pytest.mark.parametrize("container", ["array", "frame", "csr", "batches"])
def test_no_rows_is_an_error(family, container):
    with pytest.raises(ValueError, match="no rows"):
        fit_slsfast(take(make(family, SMALL), slice(0)), container)


@families("gaussian", "logistic", "poisson")
@methods
@pytest.mark.parametrize("columns", [20, 50])
def test_as_many_columns_as_rows_needs_a_penalty(family, method, columns):
    problem = make(family, normal(20, columns))
    for container in ("array", "frame", "csr", "batches"):
        with pytest.raises(ValueError, match=r"rows.*(alpha|penalty)"):
            fit_slsfast(problem, container, method=method)
    assert fit_slsfast(problem, alpha=0.1).converged


@families_and_sizes()
def test_no_columns_is_the_null_model(family, rows):
    problem = replace(make(family, rows), X=np.empty((rows, 0)))
    fit = assert_optimal(problem)
    assert fit.coef.shape[-1] == 0
    assert fit.deviance == pytest.approx(fit.null_deviance, rel=1e-9)
    estimate = fit_slsfast(problem, method="sls")
    np.testing.assert_allclose(estimate.intercept, fit.intercept, atol=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_an_alias_among_sparse_columns_of_repeated_values_is_found(seed):
    # Sums of equal terms round the same way each time, and so err by far more than random ones.
    rng = np.random.default_rng(seed)
    X = rng.choice([-1.0, 1.0], (30_000, 3)) * rng.uniform(0.1, 10, 3)
    X[:, 2] = X[:, :2] @ rng.uniform(0.1, 10, 2)
    y = rng.random(len(X)) < 0.5
    with pytest.warns(slsfast.AliasWarning):
        fit = slsfast.fit(hold(X, "csr"), y, "logistic", fit_intercept=False, n_threads=1)
    assert fit.aliased == [2]
