"""The claims of Erdogdu, Bayati and Dicker, "Scalable Approximations for Generalized Linear
Problems"."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import expit

import slsfast
from slsfast.datasets import make_glm

ENTRIES = {
    "exponential": lambda rng, shape: rng.standard_exponential(shape) - 1.0,
    "binary": lambda rng, shape: rng.choice([-1.0, 1.0], shape),
}


def sls(X, y, family="logistic", **options):
    options = {"subsample": "all", "fit_intercept": False, **options}
    return slsfast.fit(X, y, family, method="sls", **options)


@pytest.mark.parametrize(("root", "order"), [("newton", 2), ("halley", 3)])
def test_the_root_finders_orders_of_convergence(root, order):
    """If each error is about K times the last to the power q, then q is a slope in logs."""
    before, after = [], []
    for seed, signal in enumerate(np.linspace(1.0, 2.0, 8)):
        X, y, _ = make_glm(4000, 5, "logistic", "normal", signal=signal, random_state=seed)
        ols = np.linalg.lstsq(X, y)[0]
        fitted = X @ ols

        def stein(c, fitted=fitted):
            return c * np.mean(expit(c * fitted) * expit(-c * fitted)) - 1

        exact = brentq(stein, 1, 20, xtol=1e-15, rtol=1e-15)
        scales = np.array([step.coef @ ols / (ols @ ols) for step in sls(X, y, root=root).trace])
        errors = np.abs(scales / exact - 1)
        assert errors[-1] < 1e-9
        clear = (errors[:-1] < 0.1) & (errors[1:] > 1e-13)  # Near the root, and above rounding.
        before += list(errors[:-1][clear])
        after += list(errors[1:][clear])
    assert len(before) >= 6
    assert np.polyfit(np.log(before), np.log(after), 1)[0] == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_the_error_shrinks_as_the_root_of_n(family):
    X, y, truth = make_glm(128_000, 20, family, "normal")
    sizes = [500, 2000, 8000, 32_000]

    def error(n):
        parts = [slice(start, start + n) for start in range(0, 4 * n, n)]
        return np.mean([np.linalg.norm(sls(X[s], y[s], family).coef - truth) for s in parts])

    errors = [error(n) for n in sizes]
    assert np.all(np.diff(errors) < 0)
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.12)


@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_the_error_shrinks_as_the_root_of_the_subsample(family):
    X, y, _ = make_glm(100_000, 20, family, "normal")
    whole, sizes = sls(X, y, family).coef, [400, 1600, 6400, 25_600]

    def error(rows):
        fits = [sls(X, y, family, subsample=rows, random_state=seed) for seed in range(6)]
        return np.mean([np.linalg.norm(fit.coef - whole) for fit in fits])

    errors = [error(rows) for rows in sizes]
    assert np.all(np.diff(errors) < 0)
    assert np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(-0.5, abs=0.12)


@pytest.mark.parametrize("design", ENTRIES)
def test_the_gap_between_scaled_and_least_squares_coefficients_shrinks_with_p(design):
    """‖β/c − β_ols‖∞ = O(1/p) is about the population, so y is its mean and has no noise."""
    rng, widths, gaps = np.random.default_rng(0), [3, 9, 27], []
    for p in widths:
        X, truth = ENTRIES[design](rng, (200_000, p)), np.linspace(1, 2, p)
        truth /= np.linalg.norm(truth)
        y = expit(X @ truth)
        fit = sls(X, y, fit_intercept=True)
        gaps.append(np.abs(truth * np.mean(y * (1 - y)) - fit.coef / fit.scale).max())
    assert gaps[0] > 2 * gaps[1] > 4 * gaps[2]
    assert np.polyfit(np.log(widths), np.log(gaps), 1)[0] < -0.8


@pytest.mark.parametrize("design", ENTRIES)
def test_the_least_squares_lasso_recovers_the_support(design):
    rng = np.random.default_rng(0)
    X, truth = ENTRIES[design](rng, (40_000, 50)), np.zeros(50)
    truth[[3, 11, 20, 34, 47]] = [0.6, -0.6, 0.45, -0.25, 0.25]
    y = rng.binomial(1, expit(X @ truth))

    def signs(alpha):
        return np.sign(sls(X, y, alpha=alpha, l1_ratio=1.0, fit_intercept=True).coef)

    # The least-squares coefficients are about 0.2·β, give or take 0.002.
    assert np.count_nonzero(signs(0.0005)) > 20
    assert np.array_equal(signs(0.02), np.sign(truth))
    assert np.array_equal(signs(0.07), np.sign(truth) * (np.abs(truth) > 0.4))
