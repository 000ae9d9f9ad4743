import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import slsfast
from slsfast import families
from slsfast.datasets import make_glm
from slsfast.families import Custom


def softplus(z):
    return np.logaddexp(0, z)


def bell(z):
    return expit(z) * expit(-z)


def bend(z):
    return -bell(z) * np.tanh(z / 2)


LOGISTIC = [expit, bell, bend, lambda z: bell(z) * (1 - 6 * bell(z))]


@pytest.mark.parametrize("given", [2, 3, 4])
def test_missing_derivatives_come_from_finite_differences(given):
    eta = np.linspace(-40, 40, 301)
    actual = Custom(softplus, LOGISTIC[:given])._native().mean(eta)
    assert_allclose(actual, [derivative(eta) for derivative in LOGISTIC], rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("method", ["auto", "sls", "newton", "lbfgs"])
@pytest.mark.parametrize(
    ("name", "psi", "derivatives"),
    [
        ("logistic", softplus, LOGISTIC[:2]),
        ("poisson", np.exp, [np.exp] * 4),
        ("gaussian", lambda z: z * z / 2, [lambda z: z, lambda z: 1]),
    ],
)
def test_it_fits_as_the_built_in_family_does(name, psi, derivatives, method):
    X, y, _ = make_glm(2000, 4, name, signal=0.5)
    options = {"method": method} if method == "sls" else {"method": method, "tol": 1e-4}
    ours, theirs = (slsfast.fit(X, y, f, **options) for f in (Custom(psi, derivatives), name))
    assert ours.converged
    assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-4, atol=1e-4)
    drop = theirs.null_deviance - theirs.deviance
    assert ours.null_deviance - ours.deviance == pytest.approx(drop, rel=1e-7)


@pytest.mark.parametrize(
    ("psi", "derivatives", "limits"),
    [
        (softplus, LOGISTIC, (0, 1)),
        (softplus, [lambda z: np.exp(z) / (1 + np.exp(z)), bell], (0, 1)),
        (np.exp, [np.exp, np.exp], (0, np.inf)),
        (np.cosh, [np.sinh, np.cosh], (-np.inf, np.inf)),
        (
            lambda z: np.hypot(1, z),
            [lambda z: z / np.hypot(1, z), lambda z: np.hypot(1, z) ** -3],
            (-1, 1),
        ),
        (
            lambda z: z * np.arcsinh(z) - np.hypot(1, z),
            [np.arcsinh, lambda z: 1 / np.hypot(1, z)],
            (-np.inf, np.inf),
        ),
    ],
)
def test_the_limits_of_the_mean_are_inferred(psi, derivatives, limits):
    assert Custom(psi, derivatives)._native().traits.mean == limits


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("logistic", Custom(softplus, LOGISTIC)),
        ("poisson", Custom(np.exp, [np.exp, np.exp])),
        ("logistic", families.ScoringRule(lambda q: 1 / (q * (1 - q)))),
        ("logistic", families.ActivationLoss("sigmoid")),
    ],
)
def test_separation_is_found(name, family):
    X, y, _ = make_glm(1000, 3, name)
    X[:, 2] = np.arange(1000) < 10
    y[:10] = 0
    with pytest.warns(slsfast.SeparationWarning):
        fit = slsfast.fit(X, y, family)
    rest = slsfast.fit(X[10:, :2], y[10:], name)
    assert_allclose(fit.coef[:2], rest.coef, atol=0.01)


def test_y_beyond_the_limits_of_the_mean_is_refused():
    X, y, _ = make_glm(100, 2, "poisson")
    y[7] = -1
    with pytest.raises(ValueError, match="row 7"):
        slsfast.fit(X, y, Custom(np.exp, [np.exp, np.exp]))


def test_it_is_called_on_large_arrays():
    sizes = []

    def psi(z):
        sizes.append(len(z))
        return softplus(z)

    family = Custom(psi, LOGISTIC)
    X, y, _ = make_glm(100_000, 3)
    sizes.clear()
    slsfast.fit(X, y, family)
    assert np.average(sizes, weights=sizes) > 10_000
    assert len(sizes) < 200


def test_its_exception_reaches_the_caller_and_the_next_fit_works():
    def psi(z):
        if len(z) > 100:
            raise KeyError("from psi")
        return softplus(z)

    X, y, _ = make_glm(70_000, 2)
    with pytest.raises(KeyError, match="from psi"):
        slsfast.fit(X, y, Custom(psi, LOGISTIC))
    assert slsfast.fit(X, y, "logistic").converged


def test_a_function_may_overwrite_its_argument():
    def in_place(z):
        return np.exp(z, out=z)

    X, y, _ = make_glm(500, 2, "poisson")
    fit = slsfast.fit(X, y, Custom(in_place, [in_place, in_place]))
    assert_allclose(fit.coef, slsfast.fit(X, y, "poisson").coef, atol=1e-3)


def test_it_pickles_if_its_functions_do():
    family = Custom(softplus, [expit, bell])
    assert pickle.loads(pickle.dumps(family)) == family != Custom(softplus, LOGISTIC)
    assert repr(family) == "Custom(psi=softplus, derivatives=[expit, bell])"


@pytest.mark.parametrize(
    ("psi", "derivatives", "error", "message"),
    [
        (softplus, [bell, bend], ValueError, r"derivatives\[0\] is not the derivative of psi"),
        (softplus, [expit, lambda z: 1.001 * bell(z)], ValueError, r"derivatives\[1\] is not"),
        (softplus, [expit, bell, lambda z: -bend(z)], ValueError, r"derivatives\[2\] is not"),
        (softplus, [expit, bell, bend, bend], ValueError, r"derivatives\[3\] is not"),
        (softplus, [expit], ValueError, "two to four"),
        (np.exp, [np.exp] * 5, ValueError, "two to four"),
        (softplus, expit, TypeError, "list of functions"),
        (softplus, [expit, 0.25], TypeError, r"derivatives\[1\] must be a function"),
        (math.exp, [np.exp, np.exp], TypeError, "psi must take a NumPy array"),
        (lambda z: -np.log(-z), [lambda z: -1 / z, lambda z: z**-2], ValueError, "must be finite"),
        (np.sin, [np.cos, lambda z: -np.sin(z)], ValueError, "must be convex"),
        (lambda z: z, [lambda z: 1, lambda z: 0], ValueError, "straight line"),
    ],
)
def test_bad_functions_are_refused_when_it_is_made(psi, derivatives, error, message):
    with pytest.raises(error, match=message):
        Custom(psi, derivatives)
