import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special

import slsfast
from slsfast.datasets import make_glm
from slsfast.families import ActivationLoss

FUNCTIONS = {"sigmoid": special.expit, "tanh": np.tanh, "softplus": lambda z: np.logaddexp(0, z)}
every_activation = pytest.mark.parametrize("name", FUNCTIONS)
both_forms = pytest.mark.parametrize(("form", "theta"), [("matching", 0), ("taylor", 0.3)])


@every_activation
@both_forms
def test_derivatives_match_finite_differences(name, form, theta):
    native = ActivationLoss(name, form, theta)._native()
    eta, y, step = np.linspace(-8, 8, 41), np.linspace(-0.2, 1.2, 41), 1e-5

    def terms(at):
        return np.array([*native.loss(at, y)[:3], *native.mean(at)])

    slopes = (terms(eta + step) - terms(eta - step)) / (2 * step)
    assert_allclose(slopes[[0, 1, 3, 4, 5]], terms(eta)[[1, 2, 4, 5, 6]], rtol=1e-7, atol=1e-8)
    assert_allclose(terms(eta)[1], terms(eta)[3] - y, atol=1e-14)


@every_activation
def test_the_matching_loss_is_the_area_between_f_and_y(name):
    f, native = FUNCTIONS[name], ActivationLoss(name)._native()
    eta = np.array([-700, -30, -1, 0.2, 4, 30, 700])
    assert_allclose(native.mean(eta)[0], f(eta), rtol=1e-14)
    for y in (0.01, 0.7):
        best = optimize.brentq(lambda z, y=y: f(z) - y, -9, 9)
        areas = [integrate.quad(lambda z, y=y: f(z) - y, best, end, epsabs=0)[0] for end in eta]
        assert_allclose(native.loss(eta, np.full(7, y))[0], areas, rtol=1e-9)


@pytest.mark.parametrize(("name", "rate"), [("sigmoid", 1), ("tanh", 2), ("softplus", 1)])
def test_the_far_tail_keeps_its_digits(name, rate):
    native, eta = ActivationLoss(name)._native(), np.array([-40.0, -100, -300])
    value, _, curvature, _ = native.loss(eta, np.full(3, native.traits.mean[0]))
    assert_allclose(value, np.exp(rate * eta), rtol=1e-14)
    assert_allclose(curvature, rate**2 * np.exp(rate * eta), rtol=1e-14)


@every_activation
def test_the_taylor_form_is_the_papers(name):
    f, eta, theta = FUNCTIONS[name], np.linspace(-3, 3, 13), 0.3
    slope = (f(theta + 1e-5) - f(theta - 1e-5)) / 2e-5
    value = ActivationLoss(name, "taylor", theta)._native().loss(eta, np.full(13, 0.4))[0]
    assert_allclose(value, f(eta) ** 2 / (2 * slope) - 0.4 * eta, rtol=1e-8, atol=1e-9)


@every_activation
@both_forms
def test_a_function_gives_what_its_name_does(name, form, theta):
    ours, theirs = (ActivationLoss(f, form, theta)._native() for f in (FUNCTIONS[name], name))
    eta, y = np.linspace(-20, 20, 161), np.full(161, 0.4)
    assert_allclose(ours.mean(eta)[:2], theirs.mean(eta)[:2], atol=1e-8)
    assert_allclose(ours.mean(eta)[2:], theirs.mean(eta)[2:], atol=1e-4)
    assert_allclose(np.diff(ours.loss(eta, y)[0]), np.diff(theirs.loss(eta, y)[0]), atol=1e-9)
    assert ours.traits.mean == theirs.traits.mean


@pytest.mark.parametrize("activation", [*FUNCTIONS, np.arctan])
@pytest.mark.parametrize("method", ["auto", "sls"])
def test_the_matching_form_recovers_the_coefficients_from_noisy_y(activation, method):
    family = ActivationLoss(activation)
    X, y, coef = make_glm(20_000, 3, family, "normal")
    fit = slsfast.fit(X, y, family, method=method)
    assert fit.converged
    assert np.std(X @ (fit.coef - coef)) < 0.03


def test_the_taylor_form_holds_for_a_weak_signal_and_predicts_the_activation():
    family = ActivationLoss("tanh", form="taylor")
    X, y, coef = make_glm(50_000, 3, family, "normal", signal=0.1)
    fit = slsfast.fit(X, y, family, method="sls")
    assert np.std(X @ (fit.coef - coef)) < 0.005
    assert_allclose(fit.predict(X), np.tanh(fit.intercept + X @ fit.coef), atol=1e-14)


def test_the_taylor_form_refuses_a_strong_signal_and_other_methods():
    family = ActivationLoss("sigmoid", form="taylor")
    X, y, _ = make_glm(5000, 3, family, "normal", signal=2)
    with pytest.raises(ValueError, match="no root"):
        slsfast.fit(X, y, family, method="sls", fit_intercept=False)
    with pytest.raises(ValueError, match="sls"):
        slsfast.fit(X, y, family)


def test_it_is_a_value():
    family = ActivationLoss("tanh", "taylor", 0.5)
    assert pickle.loads(pickle.dumps(family)) == family != ActivationLoss("tanh", "taylor")
    assert repr(family) == "ActivationLoss(activation='tanh', form='taylor', theta=0.5)"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["relu"], "sigmoid"),
        (["tanh", "paper"], "taylor"),
        (["tanh", "matching", 1.0], "form='taylor' only"),
        (["tanh", "taylor", 400.0], "slope at theta=400"),
        (["tanh", "taylor", np.nan], "theta must be finite"),
        ([np.cos], "increasing"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        ActivationLoss(*arguments)
