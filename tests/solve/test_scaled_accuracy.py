"""Conversion and penalised fits beside exact fits, ours and glum's."""

from functools import cache

import glum
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_breast_cancer

import slsfast
from slsfast.datasets import make_glm

PENALTIES = {"ridge": (0.02, 0.0), "lasso": (0.004, 1.0), "elastic net": (0.008, 0.5)}


@cache
def gaussian_design(family, n=100_000):
    return make_glm(n, 30, family, "normal")[:2]


def glum_fit(X, y, family, alpha, l1_ratio):
    return glum.GeneralizedLinearRegressor(
        family={"logistic": "binomial"}.get(family, family),
        alpha=alpha,
        l1_ratio=l1_ratio,
        gradient_tol=1e-8,
    ).fit(X, y)


@cache
def penalised_reference(family, penalty, n=100_000):
    return glum_fit(*gaussian_design(family, n), family, *PENALTIES[penalty])


def penalised_sls(family, penalty):
    alpha, l1_ratio = PENALTIES[penalty]
    X, y = gaussian_design(family)
    return slsfast.fit(X, y, family, method="sls", subsample="all", alpha=alpha, l1_ratio=l1_ratio)


def relative_error(coef, reference):
    return np.linalg.norm(coef - reference) / np.linalg.norm(reference)


@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(("source", "target"), [("logistic", "boosting"), ("boosting", "logistic")])
def test_conversion_is_within_two_percent_of_a_fresh_fit(source, target, fit_intercept):
    X, y = gaussian_design("logistic")
    fit, fresh = (slsfast.fit(X, y, name, fit_intercept=fit_intercept) for name in (source, target))
    assert relative_error(slsfast.convert(fit, X, target).coef, fresh.coef) < 0.02
    assert relative_error(fit.coef, fresh.coef) > 0.04


@pytest.mark.parametrize("penalty", PENALTIES)
def test_penalised_logistic_sls_is_within_two_percent_of_glum(penalty):
    fit = penalised_sls("logistic", penalty)
    assert relative_error(fit.coef, penalised_reference("logistic", penalty).coef_) < 0.02


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_penalised_sls_scales_penalised_least_squares(family, penalty):
    """β = c·b, where b has the penalties λ₁ and λ₂·c, and c solves the Stein equation."""
    X, y = gaussian_design(family)
    fit, (alpha, l1_ratio) = penalised_sls(family, penalty), PENALTIES[penalty]
    b = fit.coef / fit.scale
    residual = y - X @ b
    pull = X.T @ (residual - residual.mean()) / len(y) - alpha * (1 - l1_ratio) * fit.scale * b
    assert_allclose(pull[b != 0], alpha * l1_ratio * np.sign(b[b != 0]), atol=1e-7)
    assert np.all(np.abs(pull[b == 0]) <= alpha * l1_ratio)
    mean = fit.predict(X)
    variance = mean if family == "poisson" else mean * (1 - mean)
    assert fit.scale * variance.mean() == pytest.approx(1, rel=1e-6)
    assert mean.mean() == pytest.approx(y.mean(), rel=1e-6)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_exact_penalised_fits_match_glum(family, penalty):
    alpha, l1_ratio = PENALTIES[penalty]
    fit = slsfast.fit(*gaussian_design(family), family, alpha=alpha, l1_ratio=l1_ratio)
    reference = penalised_reference(family, penalty)
    assert relative_error(fit.coef, reference.coef_) < 0.002
    assert fit.intercept == pytest.approx(reference.intercept_, abs=1e-4)
    assert np.array_equal(fit.coef == 0, reference.coef_ == 0)


@pytest.mark.parametrize("method", ["newton", "newton-stein", "bfgs", "lbfgs", "gd", "agd"])
def test_every_baseline_takes_a_ridge_penalty(method):
    fit = slsfast.fit(*gaussian_design("logistic", 5000), "logistic", method=method, alpha=0.02)
    assert relative_error(fit.coef, penalised_reference("logistic", "ridge", 5000).coef_) < 0.002


@pytest.mark.parametrize("penalty", PENALTIES)
def test_exact_penalised_fits_match_glum_on_correlated_measurements(penalty):
    X, y = load_breast_cancer(return_X_y=True)  # Some columns correlate above 0.99.
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    alpha, l1_ratio = PENALTIES[penalty]
    fit = slsfast.fit(X, y, "logistic", alpha=alpha, l1_ratio=l1_ratio, tol=1e-4)
    assert relative_error(fit.coef, glum_fit(X, y, "logistic", alpha, l1_ratio).coef_) < 0.002


@pytest.mark.parametrize("penalty", PENALTIES)
def test_exact_penalised_fits_match_glum_on_covertype(covertype, penalty):
    X, y = (part[::40].to_numpy(np.float64) for part in covertype)
    X = X[:, X.std(axis=0) > 0]
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    alpha, l1_ratio = PENALTIES[penalty]
    fit = slsfast.fit(X, y, "poisson", alpha=alpha, l1_ratio=l1_ratio)
    assert relative_error(fit.coef, glum_fit(X, y, "poisson", alpha, l1_ratio).coef_) < 0.002
