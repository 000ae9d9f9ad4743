"""The negative binomial's estimated size, against statsmodels' discrete model."""

import math
import pickle

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, stats

import slsfast
from slsfast.families import NegativeBinomial


def counts(size, rows=2000):
    rng = np.random.default_rng(4)
    X, offset = rng.normal(size=(rows, 3)), rng.random(rows)
    mean = np.exp(X @ [0.5, -0.3, 0.03] + offset)
    return X, rng.poisson(rng.gamma(size, mean / size)), offset


def reference(X, y, offset):
    model = sm.NegativeBinomial(y, sm.add_constant(X), offset=offset)
    return model.fit(model.fit(disp=False, maxiter=200).params, "newton", tol=1e-11, disp=False)


@pytest.mark.parametrize("size", [0.1, 2.0, 15.0])
def test_the_estimate_and_what_follows_from_it(size):
    X, y, offset = counts(size)
    fit = slsfast.fit(X, y, "negative_binomial", offset=offset, cov="classical", tol=1e-6)
    expected = reference(X, y, offset)
    assert_allclose(np.r_[fit.intercept, fit.coef, 1 / fit.family.size], expected.params, atol=1e-6)
    assert_allclose([fit.loglik, fit.aic, fit.bic], [expected.llf, expected.aic, expected.bic])
    assert fit.df_residual == expected.df_resid

    family = sm.families.NegativeBinomial(alpha=expected.params[-1])
    known = sm.GLM(y, sm.add_constant(X), family, offset=offset).fit(tol=1e-12)
    assert_allclose(fit.std_errors, known.bse[1:], rtol=1e-5)
    assert_allclose([fit.deviance, fit.null_deviance], [known.deviance, known.null_deviance], 1e-5)

    smaller = slsfast.fit(X[:, :2], y, NegativeBinomial(), offset=offset, tol=1e-6)
    gain = 2 * (expected.llf - reference(X[:, :2], y, offset).llf)
    assert_allclose(slsfast.compare(smaller, fit), [gain, 1, stats.chi2.sf(gain, 1)], atol=1e-6)


def test_weights_batches_and_files(tmp_path):
    X, y, offset = counts(2.0)
    weights = np.arange(len(y)) % 3
    expected = reference(*(part.repeat(weights, axis=0) for part in (X, y, offset)))
    parts = {"X": X, "y": y, "offset": offset, "sample_weight": weights}
    batches = [{key: part[at::4] for key, part in parts.items()} for at in range(4)]
    fit = slsfast.fit_batches(batches, "negative_binomial", tol=1e-6)
    fit.save(tmp_path / "fit.json")
    for copy in fit, slsfast.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)):
        assert 1 / copy.family.size == pytest.approx(expected.params[-1], rel=1e-6)
        assert_allclose([copy.loglik, copy.bic], [expected.llf, expected.bic])


def test_it_takes_at_most_twice_the_passes_of_a_known_size():
    X, y, offset = counts(2.0, rows=100_000)
    fit = slsfast.fit(X, y, "negative_binomial", offset=offset)
    known = slsfast.fit(X, y, fit.family, offset=offset)
    assert fit.n_passes <= 2 * known.n_passes
    assert fit.aic == pytest.approx(known.aic + 2, abs=1e-3)


def test_another_link():
    rng = np.random.default_rng(1)
    x = rng.random(1000)
    y = rng.poisson(rng.gamma(3, (2 + 4 * x) / 3))

    def loss(at):
        return -stats.nbinom.logpmf(y, at[2], at[2] / (at[2] + at[0] + at[1] * x)).sum()

    best = optimize.minimize(loss, [2, 4, 3], method="Nelder-Mead", tol=1e-9)
    fit = slsfast.fit(x[:, None], y, NegativeBinomial(link="identity"), tol=1e-6)
    assert fit.family.link == "identity"
    assert_allclose(
        [fit.intercept, *fit.coef, fit.family.size, -fit.loglik], [*best.x, best.fun], 1e-5
    )


def test_counts_with_no_overdispersion_give_the_poisson_limit(tmp_path):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 2))
    y = rng.binomial(4, 1 / (1 + np.exp(-X[:, 0])))
    with pytest.warns(slsfast.FitWarning, match="Poisson"):
        fit = slsfast.fit(X, y, "negative_binomial", cov="classical", tol=1e-6)
    expected = sm.Poisson(y, sm.add_constant(X)).fit(disp=False)
    fit.save(tmp_path / "fit.json")
    for copy in fit, slsfast.load(tmp_path / "fit.json"):
        assert copy.family.size == math.inf
        assert_allclose(copy.coef, expected.params[1:], atol=1e-6)
        assert_allclose(copy.std_errors, expected.bse[1:], rtol=1e-5)
        assert_allclose([copy.loglik, copy.aic], [expected.llf, expected.aic + 2])


@pytest.mark.parametrize("size", [1e12, 1e18, 1e300])
def test_a_huge_given_size_has_the_likelihood_of_poisson(size):
    X, y, offset = counts(5.0)
    expected = sm.Poisson(y, sm.add_constant(X), offset=offset).fit(disp=False)
    fit = slsfast.fit(X, y, NegativeBinomial(size), offset=offset, tol=1e-6)
    assert fit.aic == pytest.approx(expected.aic, rel=1e-10)
