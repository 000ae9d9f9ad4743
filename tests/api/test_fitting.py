"""`fit`, its options and warnings, the Fit, and `convert`."""

import inspect
import pickle
import weakref
from dataclasses import fields
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit

import slsfast
from slsfast._engine.options import METHODS, Options


@pytest.fixture(scope="module")
def small():
    return slsfast.datasets.make_glm(3000, 4, "logistic", "normal")[:2]


@pytest.fixture(scope="module")
def tall():
    return slsfast.datasets.make_glm(120_000, 12, "logistic")[:2]


@pytest.mark.parametrize("method", ["auto", "sls", "newton", "lbfgs"])
def test_the_same_call_gives_the_same_bits(tall, method):
    first, second = (slsfast.fit(*tall, "logistic", method=method, n_threads=2) for _ in range(2))
    assert_array_equal(first.coef, second.coef)
    assert (first.intercept, first.deviance) == (second.intercept, second.deviance)


def test_thread_counts_agree_well_within_tol(tall):
    one, *others = (slsfast.fit(*tall, "logistic", cov="classical", n_threads=n) for n in (1, 2, 5))
    for other in others:
        assert np.abs((other.coef - one.coef) / one.std_errors).max() < 1e-3


def test_the_seed_chooses_the_subsample(tall):
    first, again, other = (
        slsfast.fit(*tall, "logistic", method="sls", subsample=5000, random_state=seed).coef
        for seed in (1, 1, 2)
    )
    assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_options_have_the_defaults_of_fit():
    keywords = inspect.signature(slsfast.fit).parameters
    assert all(keywords[each.name].default == each.default for each in fields(Options))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "lbgfs"}, ValueError, "Did you mean 'lbfgs'"),
        ({"method": None}, TypeError, "method"),
        ({"cov": "hc0"}, ValueError, "Did you mean 'HC0'"),
        ({"root": "brent"}, ValueError, "root"),
        ({"scale_rule": "mle"}, ValueError, "scale_rule"),
        ({"weight_type": "survey"}, ValueError, "weight_type"),
        ({"fit_intercept": "no"}, TypeError, "fit_intercept"),
        ({"alpha": "1"}, TypeError, "alpha"),
        ({"alpha": -1}, ValueError, "alpha"),
        ({"alpha": np.nan}, ValueError, "alpha"),
        ({"alpha": 1, "l1_ratio": 2}, ValueError, "l1_ratio"),
        ({"tol": 0}, ValueError, "tol"),
        ({"max_iter": 0}, ValueError, "max_iter"),
        ({"max_iter": 2**40}, ValueError, "max_iter"),
        ({"subsample": 0.1}, TypeError, "subsample"),
        ({"subsample": -1}, ValueError, "subsample"),
        ({"n_threads": 0}, ValueError, "n_threads"),
        ({"random_state": -1}, ValueError, "random_state"),
        ({"init": "ones"}, ValueError, "init"),
        ({"init": [1, 2]}, ValueError, "4 coefficients"),
        ({"init": np.ones((2, 4))}, ValueError, "init"),
        ({"init": [1, 2, 3, np.nan]}, ValueError, "init"),
        ({"cov": "cluster"}, ValueError, "clusters="),
        ({"clusters": np.arange(3000)}, ValueError, "cov='cluster'"),
        ({"cov": "HC0", "alpha": 1}, ValueError, "penal"),
        ({"method": "sls", "cov": "HC0"}, ValueError, "sls"),
        ({"method": "sls", "init": "zeros"}, ValueError, "init"),
        ({"method": "sls", "tol": 1e-5}, ValueError, "tol"),
        ({"method": "bfgs", "alpha": 1, "l1_ratio": 1}, ValueError, "l1"),
    ],
)
def test_bad_options_are_refused(small, options, error, message):
    with pytest.raises(error, match=message):
        slsfast.fit(*small, "logistic", **options)


def test_init_matches_an_earlier_fit_by_name(small):
    frame = pd.DataFrame(small[0], columns=list("abcd"))
    earlier = slsfast.fit(frame, small[1], "logistic")
    start = slsfast.fit(frame[list("dcba")], small[1], "logistic", init=earlier).trace[0]
    assert_allclose(
        np.r_[start.intercept, start.coef[::-1]], np.r_[earlier.intercept, earlier.coef]
    )
    with pytest.raises(ValueError, match="'d', 'e'"):
        slsfast.fit(frame.rename(columns={"d": "e"}), small[1], "logistic", init=earlier)


def test_trace_runs_from_the_start_to_the_result(small):
    start = [0.5, 0, 0, -0.5]
    fit = slsfast.fit(*small, "logistic", method="bfgs", init=start)
    assert len(fit.trace) == fit.n_iter + 1
    assert_allclose(fit.trace[0].coef, start, atol=1e-12)
    assert fit.trace[-1].loss == pytest.approx(fit.deviance / (2 * fit.n_obs))
    assert np.all(np.diff([record.seconds for record in fit.trace]) >= 0)


def test_predict_is_the_formula(small):
    X, y = small
    offset = X[:, 0] ** 2
    fit = slsfast.fit(X, y, "logistic", offset=offset)
    eta = fit.intercept + X @ fit.coef
    assert_allclose(fit.predict(X, offset, "link"), eta + offset, atol=1e-12)
    with pytest.warns(slsfast.FitWarning, match="offset") as caught:
        assert_allclose(fit.predict(X), expit(eta))
    assert caught[0].filename == __file__


def test_check_is_the_newton_decrement(small):
    X, y = small
    fit = slsfast.fit(X, y, "logistic", method="sls")
    design, mean = np.c_[np.ones(len(y)), X], fit.predict(X)
    gradient = design.T @ (mean - y)
    hessian = design.T * (mean * (1 - mean)) @ design
    assert fit.mle_distance is None
    expected = np.sqrt(gradient @ np.linalg.solve(hessian, gradient))
    assert fit.check(X, y) == pytest.approx(expected, rel=0.05)


def test_check_uses_the_fits_own_penalty_and_intercept(small):
    fit = slsfast.fit(*small, "logistic", alpha=0.05, l1_ratio=0.5, fit_intercept=False)
    assert fit.intercept == 0
    assert fit.check(*small) < 0.01


def test_a_fit_pickles_and_does_not_hold_the_data(small):
    X, y, weights = small[0].copy(), small[1].copy(), np.ones(3000)
    fit = slsfast.fit(X, y, "logistic", cov="HC1", sample_weight=weights, weight_type="variance")
    alive = [weakref.ref(array) for array in (X, y, weights)]
    del X, y, weights
    assert all(reference() is None for reference in alive)
    stored = pickle.dumps(fit)
    again = pickle.loads(stored)
    assert len(stored) < 5000
    assert_array_equal(again.predict(small[0]), fit.predict(small[0]))
    assert_array_equal(again.p_values, fit.p_values)
    assert again.trace[-1].loss == fit.trace[-1].loss


def test_repr(small):
    fit = slsfast.fit(*small, "logistic")
    assert repr(fit).startswith("<Fit logistic by 'auto': 3,000 rows, 4 features, deviance ")
    assert "converged in" in repr(fit)


@pytest.mark.parametrize("method", METHODS[2:])
def test_running_out_of_iterations_warns_at_the_callers_line(small, method):
    with pytest.warns(slsfast.ConvergenceWarning, match="1 iteration.*max_iter") as caught:
        fit = slsfast.fit(*small, "logistic", method=method, max_iter=1, tol=1e-6)
    assert caught[0].filename == __file__
    assert "not converged" in repr(fit)


def test_a_missing_root_warns_and_takes_the_likelihood_scale():
    rng = np.random.default_rng(0)
    X = rng.choice([-1.0, 1.0], (2000, 1))
    y = rng.random(2000) < expit(3 * X[:, 0])
    with pytest.warns(slsfast.NoRootWarning, match="scale_rule"):
        fit = slsfast.fit(X, y, "logistic", method="sls")
    expected = slsfast.fit(X, y, "logistic", method="sls", scale_rule="likelihood")
    assert_allclose(fit.coef, expected.coef, rtol=1e-6)


def test_counts_with_an_offset_equal_rates_with_weights():
    X, counts, exposure = [[1], [1.5], [2], [3]], np.array([0, 1, 2, 2]), np.array([1, 1, 2, 2])
    for fit in (
        slsfast.fit(X, counts, "poisson", offset=np.log(exposure)),
        slsfast.fit(X, counts / exposure, "poisson", sample_weight=exposure),
    ):
        assert_allclose([fit.intercept, *fit.coef], [-1.0845508, 0.4114909], atol=1e-7)


def test_convert_scales_the_coefficients_and_keeps_the_mean_and_the_names(small):
    frame = pd.DataFrame(small[0], columns=list("abcd"))
    source = slsfast.fit(frame, np.where(small[1], "yes", "no"), "logistic")
    fit = slsfast.convert(source, frame[list("dcba")], "boosting")
    assert_allclose(fit.coef, fit.scale * source.coef)
    assert fit.predict(frame).mean() == pytest.approx(source.predict(frame).mean())
    assert (fit.method, fit.family.name, fit.n_obs) == ("convert", "boosting", 3000)
    assert (fit.feature_names, fit.classes.tolist()) == (list("abcd"), ["no", "yes"])
    assert fit.deviance is fit.null_deviance is fit.mle_distance is fit.aic is None
    with pytest.raises(ValueError, match="multinomial"):
        slsfast.convert(source, frame, "multinomial")
    with pytest.raises(TypeError, match="Fit"):
        slsfast.convert(frame, source, "boosting")


def test_residuals_refuse_bad_input(small):
    X, y = small
    fit = slsfast.fit(X, y, "logistic")
    with pytest.raises(ValueError, match="y has 2,999 values"):
        fit.residuals(X, y[1:])
    with pytest.raises(ValueError, match=r"y has 2\.0 at row 2999"):
        fit.residuals(X, np.r_[y[1:], 2])
    with pytest.raises(ValueError, match="sample_weight"):
        fit.residuals(X, y, sample_weight=-np.ones(3000))
    with pytest.raises(ValueError, match="kind"):
        fit.residuals(X, y, "working")


def test_an_sls_estimate_worse_than_the_null_model_warns():
    rng = np.random.default_rng(3)
    X = rng.lognormal(0.0, 1.5, (4000, 2))
    y = rng.poisson(np.exp(np.minimum(0.3 * X[:, 0], 6.0)))
    with pytest.warns(slsfast.FitWarning, match="worse than no predictors"):
        fit = slsfast.fit(X, y, "poisson", method="sls")
    assert fit.deviance > fit.null_deviance


def test_checking_a_weighted_fit_without_its_weights_warns(small, tmp_path):
    X, y = small
    weights = np.exp(X[:, 0])
    slsfast.fit(X, y, "logistic", sample_weight=weights).save(tmp_path / "model.json")
    fit = slsfast.load(tmp_path / "model.json")
    assert fit.check(X, y, sample_weight=weights) < 0.01
    with pytest.warns(slsfast.FitWarning, match="fitted with weights"):
        assert fit.check(X, y) == fit.check(X, y, sample_weight=np.ones(len(y)))


def test_separated_lists_only_features(small, tmp_path, monkeypatch):
    """The core's index for the intercept, −1, would name the last feature."""
    solve = slsfast._core.fit

    def separated_in_the_intercept(*arguments):
        result = solve(*arguments)
        members = {name: getattr(result, name) for name in dir(result) if name[0] != "_"}
        return SimpleNamespace(**members | {"separated": [-1], "converged": False})

    monkeypatch.setattr(slsfast._core, "fit", separated_in_the_intercept)
    with pytest.warns(slsfast.SeparationWarning, match="the intercept"):
        slsfast.fit(*small, "logistic").save(tmp_path / "model.json")
    fit = slsfast.load(tmp_path / "model.json")
    assert fit.separated == [] and "intercept separated" in repr(fit)
    assert "the data are separated" in str(fit.summary())
