"""method="sls" on all rows against the same estimator written in NumPy and SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.special import expit

import slsfast

# The mean and its derivative.
LINKS = {
    "gaussian": (lambda eta: eta, np.ones_like),
    "logistic": (expit, lambda eta: expit(eta) * expit(-eta)),
    "poisson": (np.exp, np.exp),
}


def twin(X, y, family, *, fit_intercept=True, scale_rule="stein", sample_weight=None, offset=None):
    """Return the scale, the coefficients and the intercept."""
    mean, slope = LINKS[family]
    w = np.ones(len(y)) if sample_weight is None else sample_weight
    offset = np.zeros(len(y)) if offset is None else offset
    if family == "poisson":
        y, w, offset = y / np.exp(offset), w * np.exp(offset), np.zeros(len(y))
    w = w / w.sum()

    center = w @ X if fit_intercept else np.zeros(X.shape[1])
    Z = X - center
    ols, absorbed = np.linalg.solve(Z.T @ (w[:, None] * Z), Z.T @ (w * [y, offset]).T).T
    fitted, rest = Z @ ols, offset - Z @ absorbed

    def level(c):
        if not fit_intercept:
            return 0.0
        return brentq(lambda b: w @ (mean(b + c * fitted + rest) - y), -40, 40, xtol=1e-14)

    def equation(c):
        eta = level(c) + c * fitted + rest
        return c * (w @ slope(eta)) - 1 if scale_rule == "stein" else w @ ((mean(eta) - y) * fitted)

    high = next(c for c in np.geomspace(0.05, 100, 40) if equation(c) > 0)
    c = brentq(equation, 1e-9, high, xtol=1e-14)
    coef = c * ols - absorbed
    return c, coef, level(c) - center @ coef


def draw(family, extras, n=2000):
    rng = np.random.default_rng(5)
    X = (rng.exponential(size=(n, 5)) - 0.8) @ (np.eye(5) + 0.3 * rng.normal(size=(5, 5)))
    data = {}
    if "weights" in extras:
        data["sample_weight"] = rng.gamma(2.0, size=n) * (rng.random(n) > 0.1)
    if "offset" in extras:
        data["offset"] = 0.3 * X[:, 0] - 0.2 * X[:, 3] + rng.normal(0, 0.2, n)
    mean = LINKS[family][0](X @ [-0.3, 0.2, 0.1, -0.2, 0.25] - 0.3 + data.get("offset", 0.0))
    draws = {
        "gaussian": rng.normal,
        "poisson": rng.poisson,
        "logistic": lambda m: rng.binomial(1, m),
    }
    return X, draws[family](mean).astype(float), data


def assert_matches(fit, expected):
    scale, coef, intercept = expected
    assert fit.scale == pytest.approx(scale, rel=1e-7)
    assert_allclose(fit.coef, coef, rtol=1e-7, atol=1e-8)
    assert fit.intercept == pytest.approx(intercept, abs=1e-7)


# Without the intercept that these data have, the Stein root can be worse than no model.
@pytest.mark.filterwarnings("ignore:The SLS estimate fits worse")
@pytest.mark.parametrize("extras", ["", "weights", "offset", "weights and offset"])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(
    ("scale_rule", "root"), [("stein", "halley"), ("stein", "newton"), ("likelihood", "halley")]
)
@pytest.mark.parametrize("family", LINKS)
def test_sls_matches_its_twin(family, scale_rule, root, fit_intercept, extras):
    X, y, data = draw(family, extras)
    options = {"fit_intercept": fit_intercept, "scale_rule": scale_rule, **data}
    fit = slsfast.fit(X, y, family, method="sls", subsample="all", root=root, **options)
    assert fit.converged
    assert_matches(fit, twin(X, y, family, **options))


def test_the_poisson_scale_is_one_over_the_mean_rate():
    X, y, data = draw("poisson", "weights and offset")
    fit = slsfast.fit(X, y, "poisson", method="sls", subsample="all", **data)
    w = data["sample_weight"]
    assert fit.scale == pytest.approx(w @ np.exp(data["offset"]) / (w @ y), rel=1e-9)


@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_an_offset_that_correlates_with_x_is_not_absorbed(family):
    rng = np.random.default_rng(0)
    X, truth = rng.normal(size=(100_000, 4)), np.array([0.3, -0.4, 0.0, 0.2])
    offset = 0.6 * X[:, 2] - 0.4 * X[:, 0]
    mean = LINKS[family][0](X @ truth + offset)
    y = rng.poisson(mean) if family == "poisson" else rng.binomial(1, mean)
    fit = slsfast.fit(X, y, family, offset=offset, method="sls", subsample="all")
    assert_allclose(fit.coef, truth, atol=0.03)


@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_the_likelihood_scale_has_the_lower_deviance(family):
    X, y, _ = draw(family, "")
    stein, likelihood = (
        slsfast.fit(X, y, family, method="sls", subsample="all", scale_rule=rule).deviance
        for rule in ("stein", "likelihood")
    )
    assert slsfast.fit(X, y, family).deviance < likelihood < stein


def two_groups(gap):
    """Least squares predicts about ½ ± gap, so the Stein equation is near c·σ'(c·gap) = 1."""
    rng = np.random.default_rng(1)
    side = rng.choice([-1.0, 1.0], 4000)
    X = np.column_stack([side + rng.normal(0, 0.02, 4000), rng.normal(size=4000)])
    return X, rng.binomial(1, 0.5 + gap * side).astype(float)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("root", ["halley", "newton"])
@pytest.mark.parametrize("gap", [0.15, 0.2])
def test_the_smaller_of_two_roots_is_taken(gap, root, fit_intercept):
    X, y = two_groups(gap)
    options = {"fit_intercept": fit_intercept}
    fit = slsfast.fit(X, y, "logistic", method="sls", subsample="all", root=root, **options)
    assert_matches(fit, twin(X, y, "logistic", **options))


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("root", ["halley", "newton"])
def test_without_a_root_the_likelihood_scale_is_used(root, fit_intercept):
    X, y = two_groups(0.4)  # c·σ'(0.4c) never exceeds 0.56.
    options = {"fit_intercept": fit_intercept}
    with pytest.warns(slsfast.NoRootWarning):
        fit = slsfast.fit(X, y, "logistic", method="sls", subsample="all", root=root, **options)
    assert_matches(fit, twin(X, y, "logistic", scale_rule="likelihood", **options))


@pytest.mark.parametrize("root", ["halley", "newton"])
def test_the_root_is_found_where_plain_newton_crawls(root):
    X, y, _ = slsfast.datasets.make_glm(20_000, 10, "poisson", "normal", signal=2.0)
    fit = slsfast.fit(
        X, y, "poisson", method="sls", subsample="all", root=root, fit_intercept=False
    )
    fitted = X @ np.linalg.lstsq(X, y)[0]
    assert_allclose(X @ fit.coef, fit.scale * fitted, atol=1e-8)
    assert fit.scale * np.mean(np.exp(fit.scale * fitted)) == pytest.approx(1, rel=1e-8)
    assert fit.n_iter <= 15


@pytest.mark.parametrize(("intercept", "signal"), [(0, 1), (-4, 0.5), (1, 3)])
def test_over_a_million_rows_one_step_from_a_samples_root_is_enough(intercept, signal):
    rng = np.random.default_rng(0)
    X = rng.standard_exponential((1_100_000, 3)) - 1
    y = rng.random(len(X)) < expit(intercept + signal * X @ [0.6, -0.6, 0.5])
    fit = slsfast.fit(X, y, "logistic", method="sls")
    mean = expit(fit.intercept + X @ fit.coef)
    assert fit.scale * np.mean(mean * (1 - mean)) == pytest.approx(1, rel=1e-6)
    assert mean.mean() == pytest.approx(y.mean(), rel=1e-6)
    assert fit.n_iter == 1
