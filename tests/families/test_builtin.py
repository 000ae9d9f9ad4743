"""The built-in families against their textbook formulas, evaluated with 260 digits."""

import decimal
import functools
import pickle
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import slsfast
from slsfast import _core, families
from slsfast.families._builtin import resolve_family

HALF = Decimal("0.5")
STEP = Decimal("1e-25")


@functools.cache
def root_two_pi():
    a, b, t = Decimal(1), HALF.sqrt(), HALF / 2  # the Gauss-Legendre iteration for π
    for k in range(9):
        a, b, t = (a + b) / 2, (a * b).sqrt(), t - 2**k * ((a - b) / 2) ** 2
    return ((a + b) ** 2 / (2 * t)).sqrt()


def normal_cdf(x):
    term = total = x
    for k in range(3, 1601, 2):
        term *= x * x / k
        total += term
    return HALF + total * (-x * x / 2).exp() / root_two_pi()


def y_log_ratio(y, mu):
    return y * (y / mu).ln() if y else 0


def binomial(mean):
    return mean, lambda y, m: y_log_ratio(y, m) + y_log_ratio(1 - y, 1 - m), lambda m: m * (1 - m)


def tweedie(power):
    a, b = 1 - Decimal(power), 2 - Decimal(power)

    def half_deviance(y, m):
        return y**b / (a * b) - y * (a * m.ln()).exp() / a + (b * m.ln()).exp() / b

    return Decimal.exp, half_deviance, lambda m: m ** Decimal(power)


def negative_binomial(size):
    k = Decimal(size)
    return (
        Decimal.exp,
        lambda y, m: y_log_ratio(y, m) - y_log_ratio(y + k, m + k),
        lambda m: m + m * m / k,
    )


POISSON = Decimal.exp, lambda y, m: y_log_ratio(y, m) - y + m, lambda m: m
GAMMA = Decimal.exp, lambda y, m: y / m - 1 - (y / m).ln(), lambda m: m * m
BOOSTING = (
    lambda z: HALF + z / 4 / (1 + z * z / 4).sqrt(),
    lambda y, m: y * (1 / m - 1).sqrt() + (1 - y) / (1 / m - 1).sqrt() - 2 * (y - y * y).sqrt(),
    lambda m: 2 * (m - m * m) * (m - m * m).sqrt(),
)
SHARES, COUNTS, AMOUNTS = (0, 1, 0.3), (0, 3, 1e6), (1e-5, 2.5, 1e6)

# The family: its mean, half deviance and variance; values of y; the ends of η's range.
CASES = {
    families.Gaussian(): (
        (lambda z: z, lambda y, m: (y - m) ** 2 / 2, lambda m: 1),
        (-3, 1e6),
        (-1e9, 1e9),
    ),
    families.Brier(): (
        (lambda z: (1 + z) / 2, lambda y, m: (y - m) ** 2, lambda m: HALF),
        SHARES,
        (-1e9, 1e9),
    ),
    families.Boosting(): (BOOSTING, SHARES, (-1e9, 1e9)),
    families.Logistic(): (binomial(lambda z: 1 / (1 + (-z).exp())), SHARES, (-200, 200)),
    families.Probit(): (binomial(normal_cdf), SHARES, (-18, 18)),
    families.Cloglog(): (binomial(lambda z: 1 - (-z.exp()).exp()), SHARES, (-100, 5)),
    families.Poisson(): (POISSON, COUNTS, (-200, 200)),
    families.Gamma(): (GAMMA, AMOUNTS, (-200, 200)),
    families.Tweedie(1): (POISSON, COUNTS, (-200, 200)),
    families.Tweedie(1.5): (tweedie(1.5), COUNTS, (-200, 200)),
    families.Tweedie(2): (GAMMA, AMOUNTS, (-200, 200)),
    families.Tweedie(3): (tweedie(3), AMOUNTS, (-100, 100)),
    families.NegativeBinomial(0.7): (negative_binomial(0.7), COUNTS, (-100, 100)),
    families.NegativeBinomial(1e8): (negative_binomial(1e8), COUNTS, (-100, 100)),
}
every_family = pytest.mark.parametrize("family", CASES, ids=repr)


@pytest.fixture(params=_core.config().supported_isas)
def every_isa(request, monkeypatch):
    monkeypatch.setenv("SLSFAST_ISA", request.param)
    assert _core.config().isa == request.param


def differences(values):
    """The value and three derivatives at the second of four points a STEP apart."""
    a, b, c, d = values
    return b, (c - a) / (2 * STEP), (a - 2 * b + c) / STEP**2, (d - 3 * c + 3 * b - a) / STEP**3


@functools.cache
def reference(family):
    """Rows of η, y, the four terms of the loss and the four of the mean."""
    (mean, half_deviance, variance), responses, (low, high) = CASES[family]
    rows = []
    with decimal.localcontext(decimal.Context(prec=260)):
        for eta in (low, low / 3, -2.3, -0.71, -0.68, 1e-3, 0.4, 1.7, high / 2, high):
            means = [mean(Decimal(eta) + k * STEP) for k in (-1, 0, 1, 2)]
            link = differences(means)
            for y in responses:
                loss = differences([half_deviance(Decimal(y), m) for m in means])
                rows.append([eta, y, *loss[:3], link[1] ** 2 / variance(link[0]), *link])
    return np.array(rows, dtype=float).T.copy()


@every_family
def test_loss_and_mean_match_finite_differences_far_into_the_tails(family, every_isa):
    eta, y, *expected = reference(family)
    native = family._native()
    actual = [*native.loss(eta, y), *native.mean(eta)]
    names = ["loss", "gradient", "curvature", "information", "mean", "mean'", "mean''", "mean'''"]
    for name, got, wanted in zip(names, actual, expected, strict=True):
        assert_allclose(got, wanted, rtol=1e-11, atol=1e-110, err_msg=name)


def test_probit_matches_scipy_where_the_probability_underflows(every_isa):
    eta = -np.geomspace(20, 1e8, 37)
    value, gradient, curvature, _ = families.Probit()._native().loss(eta, np.ones_like(eta))
    assert_allclose(value, -special.log_ndtr(eta), rtol=1e-13)
    assert_allclose(gradient, -np.sqrt(2 / np.pi) / special.erfcx(-eta / np.sqrt(2)), rtol=1e-13)
    # The series of the slope of Mills' ratio, whose next term is 518/η⁸.
    assert_allclose(curvature, 1 - eta**-2 + 6 * eta**-4 - 50 * eta**-6, rtol=3e-8)


@pytest.mark.parametrize("name", ["logistic", "cloglog"])
def test_a_surprising_event_costs_its_log_odds_where_exp_underflows(name, every_isa):
    eta = -np.geomspace(700, 1e12, 19)
    value, gradient, curvature, _ = resolve_family(name)._native().loss(eta, np.ones_like(eta))
    assert_allclose(value, -eta, rtol=1e-15)
    assert_allclose(gradient, -1, rtol=1e-15)
    assert_allclose(curvature, 0, atol=1e-300)


@pytest.mark.parametrize("name", ["logistic", "probit", "cloglog"])
def test_a_certain_and_right_prediction_costs_nothing(name, every_isa):
    eta = np.array([-1e12, -1e4, -800, 800, 1e4, 1e12])
    native, y = resolve_family(name)._native(), (eta > 0).astype(float)
    assert_allclose(native.loss(eta, y), 0, atol=1e-300)
    assert_allclose(native.mean(eta), [y, 0 * y, 0 * y, 0 * y], atol=1e-300)


def test_multinomial_probabilities_match_scipy_far_into_the_tails(every_isa):
    X = np.random.default_rng(0).normal(size=(203, 3)) * np.geomspace(0.1, 100, 203)[:, None]
    coef = np.vstack([np.zeros(3), np.eye(3)])
    model = _core.Coefficients(coef.ravel(), np.zeros(4))
    table = _core.Table(_core.Design.dense(X))
    predicted = _core.predict(table, model, families.Multinomial()._native(4), False)
    assert_allclose(predicted.reshape(-1, 4), special.softmax(X @ coef.T, axis=1), rtol=1e-12)


@every_family
def test_families_are_values(family):
    assert pickle.loads(pickle.dumps(family)) == family
    assert eval(repr(family), vars(families)) == family
    assert [other for other in CASES if other == family] == [family]
    assert family._native().traits.name == family.name


def test_other_names():
    assert resolve_family("linear") == resolve_family("gaussian") == families.Gaussian()
    assert resolve_family("binomial") == resolve_family("logistic") == families.Logistic()


@pytest.mark.parametrize(
    ("make", "argument", "error", "message"),
    [
        (resolve_family, "logit", ValueError, "logistic"),
        (resolve_family, "tweedie", ValueError, r"Tweedie\(power="),
        (resolve_family, families.Poisson, TypeError, "Call it"),
        (resolve_family, None, TypeError, "family must be a name"),
        (families.Tweedie, 0.5, ValueError, "at least 1"),
        (families.Tweedie, np.nan, ValueError, "power must be finite"),
        (families.Tweedie, "1.5", TypeError, "power must be a number"),
        (families.NegativeBinomial, 0, ValueError, "size must be positive"),
        (families.NegativeBinomial, np.inf, ValueError, "size must be finite"),
    ],
)
def test_bad_arguments(make, argument, error, message):
    with pytest.raises(error, match=message):
        make(argument)


@pytest.mark.parametrize("link", ["log", "sqrt"])
@pytest.mark.parametrize("count", [1e7, 1e13, 1e18])
def test_the_deviance_of_huge_counts_keeps_its_digits(link, count):
    rng = np.random.default_rng(0)
    X = rng.integers(0, 2, (200, 1))
    y = rng.poisson(count * (1 + X[:, 0])).astype(float)
    fit = slsfast.fit(X, y, families.Poisson(link=link))
    with decimal.localcontext() as context:
        context.prec = 60
        pairs = zip(map(decimal.Decimal, y), map(decimal.Decimal, fit.predict(X)), strict=True)
        exact = 2 * sum(seen * (seen / mean).ln() - seen + mean for seen, mean in pairs)
    assert fit.converged
    assert fit.deviance == pytest.approx(float(exact), rel=1e-5)
