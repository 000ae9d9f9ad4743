"""The linear support vector machine, against scikit-learn and its optimality conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.svm import LinearSVC

import slsfast


@pytest.fixture(scope="module")
def data():
    X, y, _ = slsfast.datasets.make_glm(3000, 8, "logistic", signal=3.0)
    return X + 0.5, y


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("l1_ratio", [0.0, 1.0])
def test_it_matches_linear_svc(data, container, l1_ratio):
    X, y = data
    weights, alpha = 1.0 + np.arange(len(y)) % 3, 0.01
    # LinearSVC would penalise an intercept, so there is none here.
    penalty = "l1" if l1_ratio else "l2"
    svc = LinearSVC(penalty=penalty, C=1 / (alpha * weights.sum()), fit_intercept=False, tol=1e-10)
    svc.set_params(max_iter=100_000, random_state=0).fit(X, y, weights)
    options = {"alpha": alpha, "l1_ratio": l1_ratio, "fit_intercept": False, "tol": 1e-6}
    fit = slsfast.fit(container(X), y, "squared_hinge", sample_weight=weights, **options)
    assert_allclose(fit.coef, svc.coef_[0], atol=1e-6)
    assert_allclose(fit.predict(X), svc.decision_function(X), atol=1e-5)


def test_with_an_intercept_the_gradient_vanishes_and_errors_are_a_sandwich(data, tmp_path):
    X, y = data
    fit = slsfast.fit(X, np.where(y, "yes", "no"), "squared_hinge", cov="HC0", tol=1e-7)
    design, signs = np.column_stack([np.ones(len(y)), X]), 2 * y - 1
    shortfall = np.maximum(0, 1 - signs * (design @ np.r_[fit.intercept, fit.coef]))
    scores = design * (-2 * signs * shortfall)[:, None]
    bread = np.linalg.inv(2 * design[shortfall > 0].T @ design[shortfall > 0])
    assert_allclose(bread @ scores.sum(axis=0), 0, atol=1e-8)
    assert_allclose(fit.cov, bread @ scores.T @ scores @ bread, rtol=1e-6)
    assert fit.deviance == pytest.approx(2 * np.sum(shortfall**2))
    assert fit.null_deviance == pytest.approx(8 * len(y) * y.var())
    assert fit.aic is None
    fit.save(tmp_path / "svm.json")
    assert_array_equal(slsfast.load(tmp_path / "svm.json").predict(X), fit.predict(X, kind="link"))


def test_what_needs_a_mean_or_a_likelihood_is_refused(data):
    with pytest.raises(ValueError, match="HC0"):
        slsfast.fit(*data, "squared_hinge", cov="classical")
    with pytest.raises(ValueError, match="has no mean"):
        slsfast.fit(*data, "squared_hinge").residuals(*data, "response")
