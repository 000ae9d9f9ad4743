"""Coefficients, standard errors, tests, AIC and residuals against statsmodels, on real data."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special
from sklearn.linear_model import LogisticRegression

import slsfast
from slsfast.families import NegativeBinomial, Tweedie

links = sm.families.links
FAMILIES = {
    "gaussian": ("gaussian", sm.families.Gaussian(), "visits"),
    "logistic": ("logistic", sm.families.Binomial(), "any"),
    "probit": ("probit", sm.families.Binomial(links.Probit()), "any"),
    "cloglog": ("cloglog", sm.families.Binomial(links.CLogLog()), "any"),
    "poisson": ("poisson", sm.families.Poisson(), "visits"),
    "gamma": ("gamma", sm.families.Gamma(links.Log()), "positive"),
    "tweedie": (Tweedie(1.5), sm.families.Tweedie(var_power=1.5), "visits"),
    "tweedie3": (Tweedie(3), sm.families.Tweedie(var_power=3), "positive"),
    "negative_binomial": (
        NegativeBinomial(size=2),
        sm.families.NegativeBinomial(alpha=0.5),
        "visits",
    ),
}
WITH_DISPERSION = {"gaussian", "gamma", "tweedie", "tweedie3"}


@pytest.fixture(scope="module")
def health():
    """Every fifth row of the RAND Health Insurance Experiment, which statsmodels ships."""
    data = sm.datasets.randhie.load_pandas()
    X, visits = data.exog.to_numpy()[::5], data.endog.to_numpy(float)[::5]
    return X, {"visits": visits, "any": (visits > 0) * 1.0, "positive": visits + 1}


def reference(X, y, family, use_t=False, cov=None, **model):
    return sm.GLM(y, sm.add_constant(X), family, **model).fit(tol=1e-11, use_t=use_t, **cov or {})


def errors_of(fit):
    return np.r_[fit.intercept_std_error, fit.std_errors]


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("weight_type", [None, "frequency", "variance"])
def test_classical_inference(health, name, weight_type):
    ours, theirs, response = FAMILIES[name]
    X, y = health[0], health[1][response]
    options, model = {}, {}
    if weight_type:
        rng = np.random.default_rng(0)
        weights, offset = rng.integers(1, 4, len(y)) * 1.0, 0.1 * X[:, 0] * rng.random(len(y))
        options = {"sample_weight": weights, "weight_type": weight_type, "offset": offset}
        key = "freq_weights" if weight_type == "frequency" else "var_weights"
        model = {key: weights, "offset": offset}
    fit = slsfast.fit(X, y, ours, cov="classical", **options)
    expected = reference(X, y, theirs, use_t=name in WITH_DISPERSION, **model)

    assert np.abs((np.r_[fit.intercept, fit.coef] - expected.params) / expected.bse).max() < 0.01
    assert_allclose(errors_of(fit), expected.bse, rtol=1e-3)
    assert fit.deviance == pytest.approx(expected.deviance, rel=1e-7)
    assert fit.null_deviance == pytest.approx(expected.null_deviance, rel=1e-7)
    assert fit.dispersion == pytest.approx(expected.scale, rel=1e-3)
    assert_allclose(fit.p_values, expected.pvalues[1:], atol=5e-3)
    gaps = (fit.conf_int(level=0.9) - expected.conf_int(0.1)[1:]) / expected.bse[1:, None]
    assert np.abs(gaps).max() < 0.012
    if name.startswith("tweedie"):
        assert fit.aic is None
    else:
        assert fit.aic == pytest.approx(expected.aic, rel=1e-5)


@pytest.mark.parametrize("name", FAMILIES)
def test_sandwich_errors(health, name):
    ours, theirs, response = FAMILIES[name]
    X, y = health[0], health[1][response]
    n, k = len(y), X.shape[1] + 1
    groups = np.arange(n) // 20
    robust = reference(X, y, theirs, cov={"cov_type": "HC0"}).bse
    clustered = reference(X, y, theirs, cov={"cov_type": "cluster", "cov_kwds": {"groups": groups}})

    assert_allclose(errors_of(slsfast.fit(X, y, ours, cov="HC0")), robust, rtol=1e-3)
    hc1 = slsfast.fit(X, y, ours, cov="HC1")
    assert_allclose(errors_of(hc1), robust * np.sqrt(n / (n - k)), rtol=1e-3)
    fit = slsfast.fit(X, y, ours, cov="cluster", clusters=[f"site {group}" for group in groups])
    assert_allclose(errors_of(fit), clustered.bse, rtol=1e-3)
    assert_allclose(fit.p_values, clustered.pvalues[1:], atol=5e-3)


def test_few_rows_use_students_t():
    data = sm.datasets.stackloss.load_pandas()
    fit = slsfast.fit(data.exog, data.endog, "gaussian", cov="classical")
    expected = sm.OLS(data.endog, sm.add_constant(data.exog)).fit()
    assert_allclose(fit.p_values, expected.pvalues[1:], rtol=1e-7)
    assert_allclose(fit.conf_int(), expected.conf_int()[1:], rtol=1e-7)
    assert_allclose(fit.cov, expected.cov_params(), rtol=1e-7)
    assert fit.aic == pytest.approx(expected.aic)


@pytest.mark.parametrize("family", ["boosting", "brier"])
def test_scoring_rules_get_sandwich_errors_only(health, family):
    X, y = health[0], health[1]["any"]
    fit = slsfast.fit(X, y, family, cov="HC0")
    design = sm.add_constant(X)
    eta = design @ np.r_[fit.intercept, fit.coef]
    root = np.sqrt(1 + eta**2 / 4) if family == "boosting" else np.full(len(y), 0.5)
    mean = 0.5 + eta / (4 * root)
    slope = 1 / (4 * root**3) if family == "boosting" else root
    bread = np.linalg.inv(design.T * slope @ design)
    scores = design * (y - mean)[:, None]
    errors = np.sqrt(np.diag(bread @ scores.T @ scores @ bread))

    assert np.abs(bread @ scores.sum(axis=0) / errors).max() < 0.01
    assert_allclose(errors_of(fit), errors, rtol=1e-3)
    assert fit.aic is None
    with pytest.raises(ValueError, match="HC0"):
        slsfast.fit(X, y, family, cov="classical")


@pytest.mark.parametrize("name", FAMILIES)
def test_residuals(health, name):
    ours, theirs, response = FAMILIES[name]
    X, y = health[0], health[1][response]
    rows = {"sample_weight": 1.0 + np.arange(len(y)) % 3, "offset": np.cos(np.arange(len(y))) / 9}
    fit = slsfast.fit(X, y, ours, tol=1e-6, **rows)
    expected = reference(X, y, theirs, var_weights=rows["sample_weight"], offset=rows["offset"])
    assert_allclose(fit.residuals(X, y, **rows), expected.resid_deviance, atol=1e-4)
    assert_allclose(fit.residuals(X, y, "pearson", **rows), expected.resid_pearson, atol=1e-4)
    assert_allclose(fit.residuals(X, y, "response", **rows), y - expected.mu, atol=1e-4)


def test_aliased_columns_have_no_standard_error_and_cost_no_degree_of_freedom(health):
    X, y = health[0], health[1]["visits"]
    expected = slsfast.fit(X, y, "gaussian", cov="classical")
    with pytest.warns(slsfast.AliasWarning, match="'x9'"):
        fit = slsfast.fit(np.c_[X, X[:, 0] + X[:, 1]], y, "gaussian", cov="classical")
    assert_allclose(fit.std_errors, np.r_[expected.std_errors, np.nan], rtol=1e-8)
    assert fit.aic == pytest.approx(expected.aic, rel=1e-10)


def test_without_cov_there_are_no_standard_errors(health):
    fit = slsfast.fit(health[0], health[1]["visits"], "poisson", alpha=0.1)
    assert fit.cov is fit.std_errors is fit.intercept_std_error is fit.p_values is fit.aic is None
    with pytest.raises(ValueError, match="cov='classical'"):
        fit.conf_int()


@pytest.fixture(scope="module")
def election():
    """Party identification, on seven points, in the 1996 American National Election Study."""
    data = sm.datasets.anes96.load_pandas()
    return data.exog.to_numpy(), data.endog.to_numpy()


@pytest.mark.parametrize("cov", ["classical", "HC0"])
def test_multinomial_against_statsmodels(election, cov):
    X, y = election
    labels = np.array(list("abcdefg"))[y.astype(int)]
    fit = slsfast.fit(X, labels, "multinomial", cov=cov)
    expected = sm.MNLogit(y, sm.add_constant(X)).fit(disp=False, tol=1e-12)
    bread = expected.cov_params()
    scores = expected.model.score_obs(expected.params.ravel("F"))
    covariance = bread if cov == "classical" else bread @ scores.T @ scores @ bread
    errors = np.sqrt(np.diag(covariance)).reshape(6, 6)

    assert fit.classes.tolist() == list("abcdefg")
    assert not fit.coef[0].any()
    assert np.isnan(fit.std_errors[0]).all()
    assert np.abs((np.c_[fit.intercept, fit.coef][1:] - expected.params.T) / errors).max() < 0.01
    assert_allclose(np.c_[fit.intercept_std_error, fit.std_errors][1:], errors, rtol=1e-3)
    assert_allclose(fit.predict(X), expected.predict(), atol=1e-4)
    assert fit.conf_int().shape == (7, 5, 2)
    assert fit.aic == pytest.approx(expected.aic, abs=1e-3)
    assert fit.null_deviance == pytest.approx(-2 * expected.llnull, abs=1e-3)
    assert fit.check(X, labels) < 0.01


def test_multinomial_ridge_against_scikit_learn(election):
    X, y = election
    weights = 1.0 + np.arange(len(y)) % 3
    fit = slsfast.fit(X, y, "multinomial", alpha=0.05, sample_weight=weights, tol=1e-6)
    peer = LogisticRegression(C=1 / (0.05 * weights.sum()), solver="newton-cholesky", tol=1e-12)
    peer.fit(X, y, sample_weight=weights)
    assert_allclose(fit.coef, peer.coef_, atol=1e-6)
    assert_allclose(fit.predict(X), peer.predict_proba(X), atol=1e-6)
    assert_allclose(special.softmax(fit.predict(X, kind="link"), axis=1), fit.predict(X))


def test_multinomial_residuals(election):
    X, y = election
    fit = slsfast.fit(X, y, "multinomial")
    expected = fit.predict(X)
    gaps = np.eye(7)[y.astype(int)] - expected
    assert_allclose(fit.residuals(X, y, "response"), gaps, atol=1e-12)
    assert_allclose(fit.residuals(X, y, "pearson"), gaps / np.sqrt(expected), atol=1e-10)
    assert np.sum(fit.residuals(X, y) ** 2) == pytest.approx(fit.deviance)


def test_multinomial_with_two_classes_is_logistic(election):
    X, y = election[0], election[1] > 3
    fit = slsfast.fit(X, y, "multinomial", cov="classical")
    expected = slsfast.fit(X, y, "logistic", cov="classical")
    assert_allclose(fit.coef, [np.zeros(5), expected.coef], rtol=1e-6)
    assert_allclose(fit.std_errors[1], expected.std_errors, rtol=1e-6)
    assert_allclose(fit.predict(X)[:, 1], expected.predict(X), rtol=1e-6)
    assert_allclose(np.abs(expected.residuals(X, y)), fit.residuals(X, y), rtol=1e-6)
    assert fit.aic == pytest.approx(expected.aic)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_dates_can_label_clusters(zone):
    X, y, _ = slsfast.datasets.make_glm(600, 3, "logistic")
    days = np.arange(600) % 40
    dates = pd.Series(pd.Timestamp("2024-01-01", tz=zone) + pd.to_timedelta(days, "D"))
    expected = slsfast.fit(X, y, "logistic", cov="cluster", clusters=days).std_errors
    by_date = slsfast.fit(X, y, "logistic", cov="cluster", clusters=dates)
    assert_allclose(by_date.std_errors, expected)

    def batches():
        for rows in (slice(0, 25), slice(25, None)):
            yield {"X": X[rows], "y": y[rows], "clusters": dates[rows]}

    streamed = slsfast.fit_batches(batches, "logistic", cov="cluster")
    assert_allclose(streamed.std_errors, expected)
    with pytest.raises(ValueError, match="clusters has 1 missing value, the first at row 7"):
        slsfast.fit(X, y, "logistic", cov="cluster", clusters=dates.mask(dates.index == 7))


@pytest.mark.parametrize("alpha", [1e-4, 1e6])
def test_a_large_multinomial_ridge_fit_has_the_classes_shares(alpha):
    """The intercepts have no ridge, so however strong it is, each class's total is matched."""
    X, y, _ = slsfast.datasets.make_glm(30_000, 12, "multinomial")
    y[:3] = 3
    fit = slsfast.fit(X, y, "multinomial", alpha=alpha)
    assert_allclose(fit.predict(X).sum(axis=0), np.bincount(y.astype(int)), atol=0.02)


@pytest.mark.parametrize("cov", ["classical", "HC0"])
def test_errors_of_hundreds_of_columns_match_the_formula(cov):
    """Large matrices are inverted and multiplied block by block."""
    X, y, _ = slsfast.datasets.make_glm(4000, 530, "poisson")
    fit = slsfast.fit(X, y, "poisson", cov=cov)
    design, mu = sm.add_constant(X), np.exp(fit.intercept + X @ fit.coef)
    covariance = np.linalg.inv(design.T @ (design * mu[:, None]))
    if cov == "HC0":
        covariance = covariance @ (design.T @ (design * (y - mu)[:, None] ** 2)) @ covariance
    assert_allclose(errors_of(fit), np.sqrt(np.diag(covariance)), rtol=1e-6)
