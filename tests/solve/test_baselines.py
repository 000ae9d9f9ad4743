"""The paper's six solvers of the maximum-likelihood problem."""

from functools import cache

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy.special import expit

import slsfast
from slsfast.datasets import make_glm

BASELINES = ["newton", "newton-stein", "bfgs", "lbfgs", "gd", "agd"]
FAMILIES = {"logistic": sm.families.Binomial(), "poisson": sm.families.Poisson()}


@cache
def well_conditioned(family, weighted=False):
    """X, y, the weights and offset, and statsmodels' fit."""
    rng = np.random.default_rng(3)
    X = rng.uniform(-1.5, 1.9, size=(3000, 8))
    w, offset = (rng.integers(1, 4, 3000), rng.normal(0, 0.3, 3000)) if weighted else (None, None)
    eta = X @ rng.normal(0, 0.3, 8) + 0.3 + (offset if weighted else 0)
    y = rng.poisson(np.exp(eta)) if family == "poisson" else rng.binomial(1, expit(eta))
    model = sm.GLM(y, sm.add_constant(X), FAMILIES[family], offset=offset, freq_weights=w)
    return X, y, {"sample_weight": w, "offset": offset}, model.fit(tol=1e-12)


def standard_errors_from(reference, fit):
    return np.max(np.abs(np.r_[fit.intercept, fit.coef] - reference.params) / reference.bse)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("init", ["random", "ols"])
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("method", BASELINES)
def test_every_baseline_reaches_statsmodels_fit(method, family, init, weighted):
    X, y, data, reference = well_conditioned(family, weighted)
    fit = slsfast.fit(X, y, family, method=method, init=init, **data)
    assert fit.converged
    assert fit.mle_distance <= 0.01
    assert standard_errors_from(reference, fit) <= 0.01
    assert fit.deviance == pytest.approx(reference.deviance, abs=2e-4)


@pytest.mark.parametrize("init", ["random", "ols"])
@pytest.mark.parametrize("method", BASELINES)
def test_running_out_of_iterations_is_reported(method, init):
    X, y, _, reference = well_conditioned("poisson")
    with pytest.warns(slsfast.ConvergenceWarning, match="max_iter"):
        fit = slsfast.fit(X, y, "poisson", method=method, init=init, max_iter=2)
    assert not fit.converged
    assert fit.n_iter == 2
    assert standard_errors_from(reference, fit) > 0.01


@pytest.mark.parametrize("method", BASELINES)
def test_the_trace_gives_the_loss_of_each_iterate_against_time(method):
    X, y, _, _ = well_conditioned("logistic")
    start = np.linspace(-0.5, 0.5, 8)
    fit = slsfast.fit(X, y, "logistic", method=method, init=start)
    assert len(fit.trace) == fit.n_iter + 1
    assert_allclose(fit.trace[0].coef, start)
    assert_allclose(fit.trace[-1].coef, fit.coef)
    assert np.all(np.diff([step.seconds for step in fit.trace]) >= 0)
    etas = np.array([X @ step.coef + step.intercept for step in fit.trace])
    losses = np.mean(np.logaddexp(0, etas) - y * etas, axis=1)
    assert_allclose([step.loss for step in fit.trace], losses, rtol=1e-9)
    if method != "agd":  # Momentum may overshoot.
        assert np.all(np.diff(losses) <= 1e-14)


def test_the_least_squares_start_is_least_squares():
    X, y, _, _ = well_conditioned("logistic")
    fit = slsfast.fit(X, y, "logistic", method="lbfgs", init="ols")
    assert_allclose(fit.trace[0].coef, np.linalg.lstsq(sm.add_constant(X), y)[0][1:], rtol=1e-5)


def test_newton_takes_the_textbook_step():
    X, y, _, _ = well_conditioned("logistic")
    start, step = slsfast.fit(X, y, "logistic", method="newton").trace[:2]
    A, before = sm.add_constant(X), np.r_[start.intercept, start.coef]
    mean = expit(A @ before)
    after = before - np.linalg.solve((A.T * mean * (1 - mean)) @ A, A.T @ (mean - y))
    assert_allclose(np.r_[step.intercept, step.coef], after, atol=1e-5)


def test_curvature_and_momentum_save_iterations():
    X, y, _ = make_glm(10_000, 20, "logistic", "normal")
    count = {m: slsfast.fit(X, y, "logistic", method=m, max_iter=5000).n_iter for m in BASELINES}
    assert max(count["newton"], count["newton-stein"]) <= 6
    assert max(count["bfgs"], count["lbfgs"]) < count["agd"] < count["gd"] / 2


def test_newton_stein_recovers_where_its_hessian_is_indefinite():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(3000, 3)) * (rng.random((3000, 1)) < 0.2)
    y = rng.binomial(1, expit(X @ [0.5, -0.5, 0.2]))
    start = np.array([6.0, 0.0, 0.0])
    eta = X @ start
    second = expit(eta) * expit(-eta)
    assert second.mean() + np.mean(second * (1 - 6 * second)) * eta.var() < 0  # μ₂ + μ₄·βᵀΣβ

    reference = sm.GLM(y, sm.add_constant(X), FAMILIES["logistic"]).fit(tol=1e-12)
    fit = slsfast.fit(X, y, "logistic", method="newton-stein", init=start)
    assert standard_errors_from(reference, fit) <= 0.01
