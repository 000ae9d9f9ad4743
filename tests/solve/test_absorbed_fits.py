"""Fits with absorbed factors, against statsmodels with explicit dummies."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse

import slsfast
from slsfast import families
from tests.oracle.panels import DESIGNS, kept_rows, make_panel, separated_zeros, with_dummies

COLUMNS = ["x1", "x2"]
links = sm.families.links
#: Ours, statsmodels', the kind of y, and the values of y that only an infinite η reaches.
FAMILIES = {
    "gaussian": ("gaussian", sm.families.Gaussian(), "gaussian", ()),
    "poisson": ("poisson", sm.families.Poisson(), "poisson", (0,)),
    "logistic": ("logistic", sm.families.Binomial(), "binary", (0, 1)),
    "probit": ("probit", sm.families.Binomial(links.Probit()), "binary", (0, 1)),
    "cloglog": ("cloglog", sm.families.Binomial(links.CLogLog()), "binary", (0, 1)),
    "gamma": ("gamma", sm.families.Gamma(links.Log()), "positive", ()),
    "tweedie": (families.Tweedie(1.5), sm.families.Tweedie(var_power=1.5), "poisson", (0,)),
    "negative_binomial": (
        families.NegativeBinomial(2),
        sm.families.NegativeBinomial(alpha=0.5),
        "counts",
        (0,),
    ),
    "gaussian_log": (
        families.Gaussian(link="log"),
        sm.families.Gaussian(links.Log()),
        "positive",
        (),
    ),
    "gamma_inverse": (families.Gamma(link="inverse"), None, "positive", ()),
}


def reference(frame, factors, family, columns=COLUMNS, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        design = with_dummies(frame, columns, factors)
        model = sm.GLM(frame.y.to_numpy(), design, family or sm.families.Gamma(), **keywords)
        return model.fit(tol=1e-13)


def assert_same(fit, expected, rtol=1e-5):
    slopes = len(fit.coef)
    assert fit.converged
    assert_allclose(fit.coef, expected.params[:slopes], rtol=rtol, atol=1e-7)
    assert_allclose(fit.std_errors, expected.bse[:slopes], rtol=rtol)
    assert fit.deviance == pytest.approx(expected.deviance, rel=1e-9)
    assert fit.df_residual == pytest.approx(expected.df_resid)
    assert fit.dispersion == pytest.approx(expected.scale, rel=rtol)


@pytest.mark.parametrize(
    ("design", "name"),
    [(design, name) for design in DESIGNS for name in ("gaussian", "poisson")]
    + [("unbalanced", name) for name in FAMILIES if name not in ("gaussian", "poisson")]
    + [("disconnected", "logistic"), ("five", "logistic")],
)
def test_the_fit_is_that_with_dummies(design, name):
    ours, theirs, kind, limits = FAMILIES[name]
    frame, factors = make_panel(design, kind)
    X = frame[COLUMNS + factors]
    fit = slsfast.fit(X, frame.y, ours, absorb=factors, cov="classical")
    rows = frame[COLUMNS + factors + ["y"]]
    kept = kept_rows(rows, factors, limits)
    if limits == (0,):
        design_matrix = with_dummies(rows[kept], COLUMNS, factors)
        kept = kept.copy()
        kept[kept] = ~separated_zeros(design_matrix, rows.y[kept].to_numpy())
    expected = reference(frame[kept], factors, theirs)
    assert (fit.n_obs, fit.n_dropped) == (kept.sum(), (~kept).sum())
    assert_same(fit, expected)
    assert fit.null_deviance == pytest.approx(expected.null_deviance, rel=1e-8)
    assert_allclose(fit.predict(X)[kept], expected.fittedvalues, rtol=1e-5, atol=1e-8)
    if name in ("gaussian", "poisson", "logistic", "probit"):
        assert fit.aic == pytest.approx(expected.aic, rel=1e-9)
    assert fit.check(X, frame.y) < 1e-3


@pytest.mark.parametrize("weight_type", ["frequency", "variance"])
@pytest.mark.parametrize("name", ["gaussian", "poisson"])
def test_weights_and_offsets(name, weight_type):
    ours, theirs, kind, limits = FAMILIES[name]
    frame, factors = make_panel("unbalanced", kind, rows=300)
    frame.loc[:5, "b"] = 1000 + np.arange(6)
    frame.loc[:5, "y"] = 1.0
    rng = np.random.default_rng(1)
    weights = pd.Series(np.r_[0, 1, 1, 2, 3, 1, rng.integers(4, size=len(frame) - 6)])
    offset = rng.normal(0, 0.3, len(frame))
    fit = slsfast.fit(
        frame[COLUMNS],
        frame.y,
        ours,
        absorb=frame[factors],
        sample_weight=weights,
        offset=offset,
        cov="classical",
        weight_type=weight_type,
    )
    repeats = weights if weight_type == "frequency" else np.sign(weights)
    kept = kept_rows(frame, factors, limits, repeats)
    assert kept[3] == (weight_type == "frequency")
    keyword = "freq_weights" if weight_type == "frequency" else "var_weights"
    given = {keyword: weights[kept].to_numpy(), "offset": offset[kept]}
    expected = reference(frame[kept], factors, theirs, **given)
    assert_same(fit, expected)
    assert fit.n_dropped == np.count_nonzero(~kept & (weights > 0))
    if (name, weight_type) != ("poisson", "variance"):
        assert fit.aic == pytest.approx(expected.aic, rel=1e-9)


def test_no_other_column():
    frame, factors = make_panel("disconnected")
    fit = slsfast.fit(frame[factors], frame.y, "poisson", absorb=factors, cov="classical")
    kept = kept_rows(frame, factors, (0,))
    assert fit.coef.shape == (0,)
    assert_same(fit, reference(frame[kept], factors, sm.families.Poisson(), columns=[]))


@pytest.mark.parametrize("container", [np.asfortranarray, sparse.csr_array, sparse.csc_array])
def test_matrices_with_many_columns(container):
    frame, factors = make_panel("unbalanced", "gaussian")
    rng = np.random.default_rng(2)
    extra = {
        f"z{j}": rng.normal(size=len(frame)) * (rng.random(len(frame)) < 0.3) for j in range(20)
    }
    frame, columns = frame.assign(**extra), [*COLUMNS, *extra]
    X = container(frame[columns].to_numpy())
    fit = slsfast.fit(X, frame.y, "gaussian", absorb=frame[factors].to_numpy(), cov="classical")
    assert_same(
        fit, reference(frame[kept_rows(frame, factors)], factors, sm.families.Gaussian(), columns)
    )


@pytest.mark.parametrize("width", [1, 3, 4, 5])
def test_each_number_of_columns_and_of_factors(width):
    """A few of either have loops of their own, and columns are projected in pairs."""
    frame, factors = make_panel("five")
    extra = {f"z{j}": 100.0**j * np.sin(frame.a + (j + 1) * frame.x1) for j in range(width)}
    frame, columns, factors = frame.assign(**extra), list(extra), factors[:width]
    X, asked = frame[columns + factors], {"absorb": factors, "cov": "classical", "tol": 1e-6}
    fit = slsfast.fit(X, frame.y, "poisson", **asked)
    rows = frame[kept_rows(frame, factors, (0,))]
    assert_same(fit, reference(rows, factors, sm.families.Poisson(), columns))
    assert np.array_equal(fit.std_errors, slsfast.fit(X, frame.y, "poisson", **asked).std_errors)


@pytest.mark.parametrize("outlier", [-1e8, -1e10])
@pytest.mark.parametrize("name", ["poisson", "logistic"])
def test_an_outlier_that_is_fitted_perfectly_changes_nothing(name, outlier):
    _, family, kind, limits = FAMILIES[name]
    frame, factors = make_panel("unbalanced", kind)
    frame = frame[kept_rows(frame, factors, limits)]
    both = pd.concat([frame, frame[:1].assign(x1=outlier, y=0.0)])
    fit = slsfast.fit(both[COLUMNS + factors], both.y, name, absorb=factors, cov="classical")
    expected = reference(frame, factors, family)
    assert fit.converged
    assert_allclose(fit.coef, expected.params[:2], rtol=1e-4)
    assert_allclose(fit.std_errors, expected.bse[:2], rtol=1e-4)
    assert fit.check(both, both.y) < 0.01


@pytest.mark.parametrize("name", ["logistic", "probit", "cloglog"])
def test_a_level_deep_in_both_tails_does_not_keep_a_fit_from_converging(name):
    _, family, kind, limits = FAMILIES[name]
    frame, factors = make_panel("one", kind)
    frame = frame[kept_rows(frame, factors, limits)]
    tails = frame[:2].assign(a=1000, x1=[-2000.0, 9000.0], y=[0.0, 1.0])
    both = pd.concat([frame, tails])
    fit = slsfast.fit(both[COLUMNS + factors], both.y, name, absorb=factors, cov="classical")
    expected = reference(frame, factors, family)
    assert fit.converged
    assert_allclose(fit.coef, expected.params[:2], rtol=1e-5)
    assert_allclose(fit.std_errors, expected.bse[:2], rtol=1e-5)


def test_dropped_rows_may_be_most_of_the_data_and_lie_far_off():
    frame, factors = make_panel("unbalanced")
    alone = pd.concat([frame, frame]).assign(b=1000 + np.arange(2 * len(frame)), x1=1e9)
    both = pd.concat([alone, frame])
    fit = slsfast.fit(both[COLUMNS + factors], both.y, "poisson", absorb=factors, cov="classical")
    rows = frame[kept_rows(frame, factors, (0,))]
    assert_same(fit, reference(rows, factors, sm.families.Poisson()))


def test_a_column_whose_squares_overflow_is_refused():
    frame, factors = make_panel("unbalanced")
    with pytest.raises(ValueError, match="products overflow"):
        slsfast.fit(1e200 * frame[COLUMNS], frame.y, "poisson", absorb=frame[factors])


def test_the_size_is_estimated_as_with_dummies():
    frame, factors = make_panel("unbalanced", "counts")
    fit = slsfast.fit(frame[COLUMNS + factors], frame.y, "negative_binomial", absorb=factors)
    rows = frame[kept_rows(frame, factors, (0,))]
    design = with_dummies(rows.assign(x2=rows.x2 - 100), COLUMNS, factors)
    start = np.r_[sm.GLM(rows.y.to_numpy(), design, sm.families.Poisson()).fit().params, 0.4]
    expected = sm.NegativeBinomial(rows.y.to_numpy(), design).fit(start, method="newton", disp=0)
    assert fit.family.size == pytest.approx(1 / expected.params[-1], rel=1e-4)
    assert_allclose(fit.coef, expected.params[:2], rtol=1e-4)
    assert fit.aic == pytest.approx(-2 * expected.llf + 2 * len(start), rel=1e-8)


@pytest.mark.parametrize("design", ["unbalanced", "chained"])
def test_columns_that_the_factors_explain_are_aliased(design):
    frame, factors = make_panel(design)
    constant = np.sin(frame.a / 20) + np.cos(frame.b / 20)
    X = pd.DataFrame(
        {
            "explained": 1e9 + constant,
            "x1": frame.x1,
            "mixed": 3 * frame.x1 - 1e3 * constant,
            "nearly": constant + 1e-5 * frame.x2,
        }
    )
    with pytest.warns(slsfast.AliasWarning, match="'explained', 'mixed'.*absorbed"):
        fit = slsfast.fit(X, frame.y, "poisson", absorb=frame[factors], cov="HC1")
    plain = slsfast.fit(frame[COLUMNS], frame.y, "poisson", absorb=frame[factors], cov="HC1")
    assert fit.aliased == [0, 2]
    assert_allclose(fit.coef, [0, plain.coef[0], 0, 1e5 * plain.coef[1]], rtol=1e-5)
    assert_allclose(fit.std_errors[[1, 3]], plain.std_errors * [1, 1e5], rtol=1e-5)


def test_each_connected_set_has_one_reference_level():
    frame, factors = make_panel("disconnected", "gaussian")
    fit = slsfast.fit(frame[COLUMNS + factors], frame.y, "gaussian", absorb=factors)
    assert fit.intercept == 0
    assert [level for level, effect in fit.effects["b"].items() if effect == 0] == [0, 4, 8]
    by_hand = frame[COLUMNS] @ fit.coef + sum(frame[f].map(dict(fit.effects[f])) for f in factors)
    assert_allclose(fit.predict(frame), by_hand, atol=1e-10)


@pytest.mark.parametrize("shape", ["ring", "random"])
def test_large_fits_solve_the_score_equations_on_any_number_of_threads(shape):
    rng, row = np.random.default_rng(3), np.arange(120_000)
    firm = row % 2503 if shape == "ring" else rng.integers(2503, size=len(row))
    labels = rng.permutation(np.column_stack([row // 6, firm, row % 6]))
    x = rng.normal(size=(len(row), 1)) + np.sin(labels[:, 1:2] / 400)
    y = rng.poisson(np.exp(0.3 * x[:, 0] + np.cos(labels[:, 1] / 400)))
    fits = [slsfast.fit(x, y, "poisson", absorb=labels, cov="HC0", n_threads=n) for n in (1, 3)]
    assert_allclose(fits[0].std_errors, fits[1].std_errors, rtol=1e-6)
    residuals = np.nan_to_num(y - fits[1].predict(x, absorb=labels))
    assert abs(x[:, 0] @ residuals) < 1e-3
    for codes in labels.T:
        assert np.abs(np.bincount(codes, residuals)).max() < 1e-3


def test_a_long_chain_of_singletons_unravels():
    links_in_chain = np.arange(20_001)
    labels = np.column_stack([links_in_chain // 2, (links_in_chain + 1) // 2])
    labels = np.vstack([np.random.default_rng(4).permutation(labels), [[0, 0]] * 2])
    fit = slsfast.fit(np.empty((len(labels), 0)), np.arange(len(labels)), "gaussian", absorb=labels)
    assert (fit.n_obs, fit.n_dropped) == (3, 20_000)


@pytest.mark.parametrize("scale", [1e-8, 1e9])
@pytest.mark.parametrize("name", ["gaussian", "poisson"])
def test_the_scale_of_y_does_not_matter(name, scale):
    frame, factors = make_panel("unbalanced", name)
    X = frame[COLUMNS + factors]
    plain, scaled = (slsfast.fit(X, frame.y * c, name, absorb=factors) for c in (1, scale))
    assert scaled.converged
    assert_allclose(scaled.predict(X), scale * plain.predict(X), rtol=1e-6)


def test_max_iter_is_reported():
    frame, factors = make_panel("unbalanced")
    with pytest.warns(slsfast.ConvergenceWarning):
        fit = slsfast.fit(frame[COLUMNS], frame.y, "poisson", absorb=frame[factors], max_iter=1)
    assert not fit.converged
    distance = fit.check(frame[COLUMNS], frame.y, absorb=frame[factors])
    assert distance == pytest.approx(fit.mle_distance, rel=0.01)
