import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from slsfast import families
from slsfast.datasets import make_glm

N = 100_000


@pytest.mark.parametrize(
    ("design", "skew", "kurtosis"), [("exponential", 2, 6), ("binary", 0, -2), ("normal", 0, 0)]
)
def test_the_design_has_the_stated_spectrum_signal_and_entries(design, skew, kurtosis):
    X, _, coef = make_glm(N, 5, design=design, signal=2.0)
    values, vectors = np.linalg.eigh(X.T @ X / N)
    assert_allclose(values, np.geomspace(0.01, 1, 5), rtol=0.03)
    assert np.std(X @ coef) == pytest.approx(2, rel=0.02)
    entries = (X @ (vectors / np.sqrt(values)) @ vectors.T).ravel()
    moments = [entries.mean(), stats.skew(entries), stats.kurtosis(entries)]
    assert_allclose(moments, [0, skew, kurtosis], rtol=0.05, atol=0.03)


def bernoulli(mu):
    return mu * (1 - mu)


@pytest.mark.parametrize(
    ("family", "mean", "variance"),
    [
        ("gaussian", lambda z: z, np.ones_like),
        ("logistic", special.expit, bernoulli),
        ("probit", special.ndtr, bernoulli),
        ("cloglog", lambda z: -np.expm1(-np.exp(z)), bernoulli),
        ("boosting", lambda z: 0.5 + z / np.sqrt(16 + 4 * z * z), bernoulli),
        ("brier", lambda z: (1 + z) / 2, bernoulli),
        ("poisson", np.exp, lambda mu: mu),
        ("gamma", np.exp, np.square),
        (families.NegativeBinomial(2), np.exp, lambda mu: mu + mu * mu / 2),
        *[(families.Tweedie(p), np.exp, lambda mu, p=p: mu**p) for p in (1, 1.3, 2, 2.5)],
    ],
)
def test_y_has_the_mean_and_variance_of_its_family(family, mean, variance):
    X, y, coef = make_glm(N, 3, family, "binary", signal=0.5)
    mu = mean(X @ coef)
    pearson = (y - mu) / np.sqrt(variance(mu))
    for rows in (mu < np.median(mu), mu >= np.median(mu)):
        assert abs(pearson[rows].mean()) < 4 / np.sqrt(rows.sum())
        assert pearson[rows].var() == pytest.approx(1, rel=0.07)


def test_multinomial_classes_follow_the_softmax():
    X, y, coef = make_glm(N, 3, "multinomial")
    assert_array_equal(coef[0], 0)
    residuals = np.eye(3)[y.astype(int)] - special.softmax(X @ coef.T, axis=1)
    assert_allclose(X.T @ residuals / N, 0, atol=2 / np.sqrt(N))


def test_the_seed_decides_the_data():
    first, again, other = (make_glm(50, 3, random_state=seed) for seed in (1, 1, 2))
    for a, b, c in zip(first, again, other, strict=True):
        assert_array_equal(a, b)
        assert not np.array_equal(a, c)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": -1}, "n must"),
        ({"p": 0}, "p must"),
        ({"design": "uniform"}, "design"),
        ({"signal": np.nan}, "signal must be finite"),
        ({"signal": -1}, "signal must not be negative"),
        ({"family": families.Custom(np.exp, [np.exp, np.exp])}, "how y is distributed"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        make_glm(**{"n": 10, "p": 2, **arguments})
