"""Numbers beside the coefficients, on the inputs that are hardest for them."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import special, stats

import slsfast


@pytest.mark.parametrize("cov", ["classical", "HC0", "cluster"])
@pytest.mark.parametrize("decimals", [0, 2])
@pytest.mark.parametrize("streamed", [False, True])
def test_errors_beside_a_rounded_total_of_uncentred_parts(cov, decimals, streamed):
    rng = np.random.default_rng(1)
    parts = rng.uniform(10_000, 30_000, (800, 3))
    X = np.column_stack([parts.sum(axis=1), parts]).round(decimals)
    y = parts.sum(axis=1) / 20 + rng.normal(0, 300, 800)
    groups = np.arange(800) % 40
    vectors = {"clusters": groups} if cov == "cluster" else {}
    if streamed:
        fit = slsfast.fit_batches([{"X": X, "y": y, **vectors}], "gaussian", cov=cov)
    else:
        fit = slsfast.fit(X, y, "gaussian", cov=cov, **vectors)
    q, r = np.linalg.qr(np.delete(sm.add_constant(X), np.add(fit.aliased, 1).astype(int), axis=1))
    residuals, k = y - q @ (q.T @ y), len(r)
    influence = np.linalg.solve(r, q.T).T
    if cov == "classical":
        scores = influence * np.sqrt(residuals @ residuals / (800 - k))
    else:
        scores = influence * residuals[:, None]
    if cov == "cluster":
        scores = np.eye(40)[groups].T @ scores * np.sqrt(40 / 39 * 799 / (800 - k))
    found = np.append(fit.intercept_std_error, np.delete(fit.std_errors, fit.aliased))
    np.testing.assert_allclose(found, np.linalg.norm(scores, axis=0), rtol=1e-3)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_a_robust_error_that_no_residual_bears_on_is_nan(family):
    level = np.append(0, 1 + np.arange(200) % 2)
    y = np.random.default_rng(0).poisson(5, 201) + 1.0
    with pytest.warns(slsfast.FitWarning, match="robust standard error of the intercept is NaN"):
        fit = slsfast.fit(np.eye(3)[level, 1:], y, family, cov="HC1")
    assert np.isnan(fit.intercept_std_error) and (fit.std_errors > 0.01).all()


def grouped_trials():
    rng = np.random.default_rng(2)
    x, trials = rng.normal(size=(300, 1)), rng.integers(20, 2000, 300)
    return x, rng.binomial(trials, special.expit(x[:, 0])), trials


def test_aic_of_grouped_trials():
    x, wins, trials = grouped_trials()
    fit = slsfast.fit(x, wins / trials, "logistic", sample_weight=trials, weight_type="variance")
    assert fit.aic == pytest.approx(4 - 2 * stats.binom.logpmf(wins, trials, fit.predict(x)).sum())


def test_weights_that_cannot_be_counts_warn_only_if_that_matters():
    x, wins, trials = grouped_trials()
    for y, family, weights, cov in [
        (wins / trials, "logistic", trials, "HC0"),
        (wins / trials, "poisson", trials, "HC1"),
        (wins, "gaussian", trials / 7, "classical"),
    ]:
        with pytest.warns(slsfast.FitWarning, match="weight_type"):
            silent = slsfast.fit(x, y, family, sample_weight=weights, cov=cov)
        said = slsfast.fit(x, y, family, sample_weight=weights, cov=cov, weight_type="frequency")
        assert np.array_equal(silent.cov, said.cov)
    slsfast.fit(x, wins / trials, "logistic", sample_weight=trials, cov="classical")
    slsfast.fit(x, wins, "poisson", sample_weight=trials, cov="HC0")


@pytest.mark.parametrize("width", [70, 300])
def test_null_deviance_under_a_wide_offset(width):
    rng = np.random.default_rng(3)
    x, y = rng.uniform(-width, width, 500), rng.gamma(2, 0.5, 500)
    logs = np.log(y) + x - special.logsumexp(np.log(y) + x) + np.log(500)
    fit = slsfast.fit(x[:, None], y, "gamma", offset=-x)
    assert fit.null_deviance == pytest.approx(2 * np.sum(np.expm1(logs) - logs), rel=1e-9)
