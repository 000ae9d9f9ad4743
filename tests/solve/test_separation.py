"""The verdict and the list of separated columns are those of a linear program."""

import numpy as np
import pytest
from scipy import optimize, special

import slsfast

sizes = pytest.mark.parametrize("rows", [400, 30_000])


def unbounded(X, y):
    """The columns that some direction moves while it lowers no binary row's margin."""
    margins = np.unique((2 * y - 1)[:, None] * np.column_stack([np.ones(len(y)), X]), axis=0)
    found = []
    for j, unit in enumerate(np.eye(margins.shape[1])[1:]):
        ends = [
            optimize.linprog(sign * unit, -margins, np.zeros(len(margins)), bounds=(-1, 1)).fun
            for sign in (1, -1)
        ]
        found += [j] * (min(ends) < -1e-6)
    return found


@sizes
@pytest.mark.parametrize("seed", range(6))
def test_overlapping_dummies(rows, seed):
    rng = np.random.default_rng(seed)
    x = rng.integers(-2, 3, rows)
    y = (rng.random(rows) < special.expit(x - 0.5)).astype(float)
    dummies = np.zeros((rows, 6))
    dummies[:14] = rng.random((14, 6)) < 0.35
    dummies[np.arange(6), np.arange(6)] = 1
    X = np.column_stack([x, dummies])
    with pytest.warns(slsfast.SeparationWarning) if (wanted := unbounded(X, y)) else np.errstate():
        fit = slsfast.fit(X, y, "logistic")
    assert fit.separated == wanted
    assert fit.n_passes <= 20


@sizes
@pytest.mark.parametrize("family", ["logistic", "probit", "cloglog"])
@pytest.mark.parametrize("label", [0, 1])
def test_one_huge_value_is_not_separation(rows, family, label):
    rng = np.random.default_rng(1)
    x = rng.standard_normal((rows, 2))
    y = (rng.random(rows) < special.expit(x[:, 0] - x[:, 1])).astype(float)
    fit = slsfast.fit(np.vstack([x, [1e15, 0]]), np.append(y, label), family)
    # If the row agrees with the slope it changes nothing. If not, it holds the slope at 0.
    rest = slsfast.fit(x if label else x[:, 1:], y, family)
    assert fit.converged and fit.n_passes <= 40
    assert fit.deviance == pytest.approx(rest.deviance, abs=1e-3)


@sizes
def test_classes_on_a_column_that_spans_many_orders_of_magnitude(rows):
    rng = np.random.default_rng(2)
    x = 10 ** rng.uniform(-3, 9, rows)
    y = np.argmax(np.minimum(x, 50)[:, None] * [0, 0.5, 1] + rng.gumbel(size=(rows, 3)), axis=1)
    fit = slsfast.fit(x[:, None], y, "multinomial")
    assert fit.converged and fit.n_passes <= 40
    residuals = fit.predict(x[:, None]) - np.eye(3)[y]
    assert np.abs(np.column_stack([np.ones(rows), x]).T @ residuals).max() < 0.05 * np.sqrt(rows)


def test_complete_separation_of_more_rows_than_are_copied():
    X = np.random.default_rng(3).standard_normal((90_000, 4))
    y = X @ [1, -2, 0.5, 1] > 0.3
    with pytest.warns(slsfast.SeparationWarning):
        fit = slsfast.fit(X, y, "logistic")
    assert fit.separated == [0, 1, 2, 3] and fit.n_passes <= 20 and fit.deviance < 1e-4


def test_only_free_coefficients_can_separate():
    rng = np.random.default_rng(4)
    X = np.column_stack([rng.standard_normal(500), np.arange(500) < 9, np.arange(500) > 490])
    y = rng.poisson(2, 500) * (X[:, 1:].sum(axis=1) == 0)
    for options in ({"alpha": 0.01, "penalty_weights": [1, 0, 1]}, {"bounds": {"x2": (-3, None)}}):
        with pytest.warns(slsfast.SeparationWarning):
            assert slsfast.fit(X, y, "poisson", **options).separated == [1]
