import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special

import slsfast
from slsfast.datasets import make_glm
from slsfast.families import ScoringRule
from slsfast.families._builtin import resolve_family

LOG_LOSS = ScoringRule(lambda q: 1 / (q * (1 - q)))
KNOWN = {
    "logistic": LOG_LOSS,
    "boosting": ScoringRule(lambda q: 0.5 * (q * (1 - q)) ** -1.5),
    "brier": ScoringRule(lambda q: 2),
}
WEIGHTS = {
    "lopsided": lambda q: q**-1.2 * (1 - q) ** -0.4,
    "vanishing": lambda q: 6 * q * (1 - q),
    "unbounded loss": lambda q: q**-2 * (1 - q) ** -3,
    "peaked": lambda q: 0.1 + 5 * np.exp(-(((q - 0.3) / 0.02) ** 2)),
    "step": lambda q: np.where(q < 0.3, 5.0, 1.0),
    "cancelling": lambda q: 1 / (q - q * q),
}


@pytest.mark.parametrize("name", KNOWN)
@pytest.mark.parametrize("y", [0.0, 1.0, 0.3])
def test_known_weights_give_the_built_in_formulas_far_into_the_tails(name, y):
    far = np.geomspace(8.1, 1e9 if name == "boosting" else 600, 60)
    eta = np.concatenate([-far, np.linspace(-8, 8, 400), far])
    ours, theirs = KNOWN[name]._native(), resolve_family(name)._native()
    labels = np.full_like(eta, y)
    near_zero = 1e-11 if y == 0.3 or name == "brier" else 0
    assert_allclose(ours.loss(eta, labels), theirs.loss(eta, labels), rtol=1e-8, atol=near_zero)
    assert_allclose(ours.mean(eta)[:2], theirs.mean(eta)[:2], rtol=1e-8)
    assert ours.traits.mean == theirs.traits.mean


@pytest.mark.parametrize("name", WEIGHTS)
def test_link_and_loss_match_quadrature(name):
    weight = WEIGHTS[name]

    def integral(function, start, end):
        bends = [0.3] if min(start, end) < 0.3 < max(start, end) else None
        return integrate.quad(function, start, end, points=bends, epsabs=0, epsrel=1e-12)[0]

    q = np.array([0.002, 0.05, 0.29, 0.31, 0.5, 0.62, 0.97, 0.998])
    eta = np.array([integral(weight, 0.5, end) for end in q])
    native = ScoringRule(weight)._native()
    mean, slope, _, _ = native.mean(eta)
    assert_allclose(mean, q, rtol=1e-8)
    assert_allclose(slope * weight(q), 1, rtol=1e-8)
    for y in (0.4, 0.9) if name == "unbounded loss" else (0.0, 0.4, 1.0):
        divergence = [integral(lambda t, y=y: (t - y) * weight(t), y, end) for end in q]
        assert_allclose(native.loss(eta, np.full(8, y))[0], divergence, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("name", WEIGHTS)
@pytest.mark.parametrize("y", [0.0, 1.0])
def test_derivatives_match_finite_differences_within_and_beyond_the_table(name, y):
    native = ScoringRule(WEIGHTS[name])._native()
    eta = np.array([-1e12, -3e3, -40, -2.1, -0.37, -0.06, 0.04, 0.23, 1.3, 30, 4e3, 1e25])

    def terms(at):
        return np.array([native.loss(at, np.full(12, y))[0], *native.mean(at)])

    step = 1e-6 * np.abs(eta)
    slopes, exact = (terms(eta + step) - terms(eta - step)) / (2 * step), terms(eta)
    expected = np.array([native.loss(eta, np.full(12, y))[1], *exact[2:]])
    rounding = 1e-14 * np.abs(exact[:4]) / step + 1e-9 / np.abs(eta)
    # The two highest derivatives only speed up Halley's method, and come from a spline's.
    tolerance = np.array([1e-6, 1e-6, 1e-4, 1e-2])[:, None]
    assert (np.abs(slopes[:4] - expected) <= tolerance * np.abs(expected) + rounding).all()


def test_a_link_that_ends_with_no_slope_stays_there():
    native = ScoringRule(lambda q: (q * (1 - q)) ** -0.5)._native()
    eta = np.linspace(-4, 4, 81)
    assert_allclose(native.mean(eta)[0], (1 + np.sin(eta.clip(-np.pi / 2, np.pi / 2))) / 2, 0, 1e-9)
    assert native.traits.mean == (0, 1)


def test_a_link_that_ends_upright_goes_on_along_its_chord():
    native = ScoringRule(WEIGHTS["vanishing"])._native()  # it reaches 0 and 1 at η = ∓½
    eta = np.array([-7, -0.6, 0.6, 7])
    assert_allclose(native.mean(eta)[0], 0.5 + eta, rtol=1e-8)


@pytest.mark.parametrize("method", ["auto", "sls", "newton"])
@pytest.mark.parametrize("name", KNOWN)
def test_known_weights_fit_and_predict_as_the_built_in_families_do(name, method):
    X, y, _ = make_glm(2000, 4, name)
    labels = np.where(y == 1, "yes", "no")
    ours, theirs = (slsfast.fit(X, labels, f, method=method) for f in (KNOWN[name], name))
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-7)
    assert ours.deviance == pytest.approx(theirs.deviance, rel=1e-9)
    assert ours.null_deviance == pytest.approx(theirs.null_deviance, rel=1e-9)


@pytest.mark.parametrize("weight", [*WEIGHTS.values(), lambda q: np.exp(-100 * (q - 0.5) ** 2)])
def test_any_weight_solves_the_normal_equations(weight):
    X, y, _ = make_glm(3000, 3, signal=2)
    fit = slsfast.fit(X, y, ScoringRule(weight), tol=1e-6)
    residuals = y - fit.predict(X)
    assert fit.converged
    assert_allclose([residuals.mean(), *(X.T @ residuals / len(y))], 0, atol=1e-6)


def test_conversion_to_the_log_loss_changes_nothing():
    X, y, _ = make_glm(2000, 4)
    fit = slsfast.fit(X, y, "logistic")
    converted = slsfast.convert(fit, X, LOG_LOSS)
    assert_allclose(converted.predict(X), special.expit(fit.intercept + X @ fit.coef), atol=1e-7)


def test_a_conversion_with_no_root_is_an_error():
    # The slope of the target's mean cannot match that of counts in the thousands.
    X = np.random.default_rng(0).normal(size=(2000, 2))
    fit = slsfast.fit(X, np.random.default_rng(1).poisson(np.exp(8 + X[:, 0])), "poisson")
    with pytest.raises(ValueError, match=r"(?i)no root|cannot"):
        slsfast.convert(fit, X, LOG_LOSS)


def test_it_pickles_without_its_weight_function():
    copy = pickle.loads(pickle.dumps(LOG_LOSS))
    assert copy == LOG_LOSS != KNOWN["brier"]
    assert repr(copy) == "ScoringRule(weight=<lambda>)"
    eta = np.linspace(-30, 30, 99)
    assert_array_equal(copy._native().mean(eta), LOG_LOSS._native().mean(eta))


@pytest.mark.parametrize(
    ("weight", "error", "message"),
    [
        (lambda q: -1, ValueError, "must be positive .* is -1 at q = 0.5"),
        (lambda q: 0 * q, ValueError, "must be positive"),
        (lambda q: 0.9 - q, ValueError, "must be positive .* at q = 0.90"),
        (lambda q: np.sqrt(q - 0.2), ValueError, "must be finite, but is nan at q = 0.19"),
        (lambda q: 1 if q < 0.5 else 2, TypeError, "must take a NumPy array"),
        (2.0, TypeError, "must be a function"),
    ],
)
def test_bad_weights(weight, error, message):
    with pytest.raises(error, match=message):
        ScoringRule(weight)
