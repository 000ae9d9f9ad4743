"""Every pair of a variance and a link, against statsmodels."""

import pickle
import warnings
from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import slsfast
from slsfast import families
from slsfast.families._builtin import resolve_family

links = sm.families.links
LINKS = {
    "identity": links.Identity,
    "log": links.Log,
    "inverse": links.InversePower,
    "sqrt": links.Sqrt,
    "inverse_squared": links.InverseSquared,
    "loglog": links.LogLog,
    "cauchit": links.Cauchy,
}
# Our family, statsmodels', and a draw of y from its mean.
VARIANCES = {
    "gaussian": (families.Gaussian, sm.families.Gaussian, lambda rng, m: rng.normal(m, 0.7)),
    "poisson": (families.Poisson, sm.families.Poisson, lambda rng, m: rng.poisson(m)),
    "gamma": (families.Gamma, sm.families.Gamma, lambda rng, m: rng.gamma(4, m / 4)),
    "tweedie": (
        lambda link: families.Tweedie(1.4, link=link),
        partial(sm.families.Tweedie, var_power=1.4),
        lambda rng, m: rng.gamma(rng.poisson(m), 1.0),
    ),
    "inverse_gaussian": (
        lambda link: families.Tweedie(3, link=link),
        sm.families.InverseGaussian,
        lambda rng, m: rng.wald(m, 20),
    ),
    "negative_binomial": (
        lambda link: families.NegativeBinomial(4, link=link),
        partial(sm.families.NegativeBinomial, alpha=0.25),
        lambda rng, m: rng.poisson(rng.gamma(4, m / 4)),
    ),
    "binomial": (families.Binomial, sm.families.Binomial, lambda rng, m: rng.random(len(m)) < m),
}
PAIRS = [
    *((name, link) for name in list(VARIANCES)[:-1] for link in list(LINKS)[:5]),
    *(("binomial", link) for link in ("loglog", "cauchit", "log", "identity")),
]


def problem(name, link, rows=1500):
    """Means well inside their range, an offset on η's own scale, and statsmodels' fit."""
    ours, theirs, draw = VARIANCES[name]
    rng = np.random.default_rng(3)
    X, function = rng.random((rows, 3)), LINKS[link]()
    low, high = function(np.array([0.2, 0.7] if name == "binomial" else [2.0, 4.0]))
    offset = 0.1 * (high - low) * rng.random(rows)
    truth = np.r_[low, (high - low) * np.array([0.5, 0.3, 0.1])]
    y = draw(rng, function.inverse(sm.add_constant(X) @ truth + offset)).astype(float)
    weights = rng.integers(1, 4, rows).astype(float)
    family = theirs(function, check_link=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sm.tools.sm_exceptions.DomainWarning)
        model = sm.GLM(y, sm.add_constant(X), family, offset=offset, freq_weights=weights)
        expected = model.fit(start_params=truth, tol=1e-12)
        null = sm.GLM(y, np.ones(rows), family, offset=offset, freq_weights=weights)
        null_deviance = null.fit(start_params=[(low + high) / 2], tol=1e-12).deviance
    vectors = {"sample_weight": weights, "offset": offset}
    return X, y, ours(link=link), vectors, expected, null_deviance


@pytest.mark.parametrize(("name", "link"), PAIRS)
def test_a_pair_matches_statsmodels(name, link, tmp_path):
    X, y, family, vectors, expected, null_deviance = problem(name, link)
    fit = slsfast.fit(X, y, family, cov="classical", tol=1e-5, **vectors)
    assert np.abs((np.r_[fit.intercept, fit.coef] - expected.params) / expected.bse).max() < 1e-4
    assert_allclose(fit.std_errors, expected.bse[1:], rtol=1e-5)
    assert fit.deviance == pytest.approx(expected.deviance, rel=1e-9)
    assert fit.null_deviance == pytest.approx(null_deviance, rel=1e-8)
    assert fit.dispersion == pytest.approx(expected.scale, rel=1e-5)
    if fit.family.name != "tweedie":
        assert fit.loglik == pytest.approx(expected.llf, rel=1e-7)
    predicted = fit.predict(X, vectors["offset"])
    assert_allclose(predicted, expected.fittedvalues, rtol=1e-5)
    pearson = fit.residuals(X, y, "pearson", offset=vectors["offset"])
    assert_allclose(pearson, expected.resid_pearson, atol=1e-4)
    assert_allclose(
        fit.residuals(X, y, offset=vectors["offset"]), expected.resid_deviance, atol=1e-4
    )

    fit.save(tmp_path / "fit.json")
    for copy in slsfast.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(fit)):
        assert copy.family == family and copy.family.link == link
        assert_array_equal(copy.predict(X, vectors["offset"]), predicted)


@pytest.mark.parametrize(
    ("name", "link"), [("gamma", "inverse"), ("poisson", "identity"), ("binomial", "log")]
)
def test_a_pair_fits_batches_and_gets_sandwich_errors(name, link):
    X, y, family, vectors, expected, _ = problem(name, link)
    parts = {"X": X, "y": y, **vectors}
    batches = [{key: part[at : at + 500] for key, part in parts.items()} for at in (0, 500, 1000)]
    fit = slsfast.fit_batches(batches, family, cov="HC0", tol=1e-5)
    model, weights = expected.model, vectors["sample_weight"]
    bread = np.linalg.inv(model.hessian(expected.params, scale=1, observed=True))
    scores = model.score_obs(expected.params, scale=1)
    cov = bread @ (scores.T / weights) @ scores @ bread
    assert_allclose(fit.coef, expected.params[1:], rtol=1e-4)
    assert_allclose(fit.std_errors, np.sqrt(np.diag(cov))[1:], rtol=1e-4)


@pytest.mark.parametrize("name", ["poisson", "binomial"])
def test_an_optimum_on_the_boundary_is_valid_and_gets_a_warning(name):
    # The rows at x = 0 have no events, so the best line goes through the origin.
    x = np.repeat([0.0, 1.0, 2.0], 20)
    y = np.r_[np.zeros(20), np.arange(20) < 2, np.arange(20) < 10]
    with pytest.warns(slsfast.FitWarning, match="boundary|edge"):
        fit = slsfast.fit(x[:, None], y, VARIANCES[name][0](link="identity"))
    slope = {
        "poisson": 0.2,
        "binomial": optimize.brentq(lambda b: 12 / b - 18 / (1 - b) - 20 / (1 - 2 * b), 0.01, 0.49),
    }
    assert fit.intercept >= 0
    assert_allclose([fit.intercept, *fit.coef], [0, slope[name]], atol=1e-3)
    for kind in "pearson", "deviance":
        assert np.isnan(fit.residuals([[-1.0]], [1.0], kind)).all()


@pytest.mark.parametrize(
    ("name", "link"), [("gamma", "inverse"), ("poisson", "identity"), ("binomial", "log")]
)
@pytest.mark.parametrize("streamed", [False, True])
def test_a_valid_start_is_found_without_an_intercept(name, link, streamed):
    X, y, family, vectors, expected, _ = problem(name, link)
    parts = {"X": sm.add_constant(X), "y": y, **vectors}
    options = {"family": family, "fit_intercept": False, "tol": 1e-6}
    fit = slsfast.fit_batches([parts], **options) if streamed else slsfast.fit(**parts, **options)
    assert_allclose(fit.coef, expected.params, rtol=1e-4)


def test_the_usual_links_keep_their_families():
    named = {"logit": "logistic", "probit": "probit", "cloglog": "cloglog"}
    for link, name in named.items():
        assert families.Binomial(link) == resolve_family(name)
        assert families.Binomial(link=link).name == name
    assert families.Poisson(link="log") == families.Poisson() != families.Poisson(link="sqrt")
    assert repr(families.Gamma(link="log")) == "Gamma()"
    assert repr(families.Tweedie(3, link="inverse")) == "Tweedie(power=3.0, link='inverse')"
    assert resolve_family("quasipoisson") == families.Tweedie(1)
    assert resolve_family("inverse_gaussian") == families.Tweedie(3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: families.Poisson(link="logit"), "link must be one of 'identity'"),
        (lambda: families.Binomial("sqrt"), "link must be one of 'logit'"),
        (lambda: families.Logistic(link="probit"), "link must be one of 'logit', not"),
        (lambda: resolve_family("negbinomial"), "Pass 'negative_binomial'"),
        (lambda: resolve_family("inverse.gaussian"), "Pass 'inverse_gaussian'"),
        (lambda: slsfast.datasets.make_glm(9, 2, families.Gamma(link="inverse")), "link of Gamma"),
        (lambda: slsfast.datasets.make_glm(9, 2, "negative_binomial"), "give the size"),
    ],
)
def test_a_bad_family_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("seed", [5, 30, 31, 59])
def test_a_fit_whose_steps_shrink_slowly_still_ends_within_its_tolerance(seed):
    rng = np.random.default_rng(seed)
    X = rng.lognormal(0, 1, (100, 4))
    y = rng.gamma(1, 3 + 0.3 * X[:, 0])
    fit = slsfast.fit(X, y, families.Gamma(link="identity"), cov="classical")
    design = sm.add_constant(X)

    def score(coef):
        mean = design @ coef
        return design.T @ ((y - mean) / mean**2)

    root = optimize.root(score, np.r_[fit.intercept, fit.coef], tol=1e-12)
    assert np.abs(root.fun).max() < 1e-8
    assert np.abs((fit.coef - root.x[1:]) / fit.std_errors).max() < 0.02


def test_an_optimum_that_the_edge_holds_back_only_lightly_is_on_the_boundary():
    # Left free, the risk at x = 2 would be just above 1.
    X, y = np.array([[0.0], [1.0], [2.0]]), [0.25, 0.49567, 1.0]
    options = {"sample_weight": [400, 400, 1], "weight_type": "frequency"}
    with pytest.warns(slsfast.ConvergenceWarning, match="boundary"):
        fit = slsfast.fit(X, y, families.Binomial(link="log"), **options)
    assert not fit.converged and fit.predict(X)[2] == pytest.approx(1.0, abs=1e-6)
