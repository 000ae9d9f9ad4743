"""Likelihoods, tables, tests and intervals of predictions, against statsmodels."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse, stats

import slsfast
from slsfast import families

links = sm.families.links
FAMILIES = {
    "gaussian": ("gaussian", sm.families.Gaussian(), "amount"),
    "logistic": ("logistic", sm.families.Binomial(), "any"),
    "probit": ("probit", sm.families.Binomial(links.Probit()), "any"),
    "poisson": ("poisson", sm.families.Poisson(), "count"),
    "gamma": ("gamma", sm.families.Gamma(links.Log()), "amount"),
}
REGION = ["region[north]", "region[south]", "region[west]"]
ROWS = 600


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(5)
    frame = pd.DataFrame({"age": rng.uniform(20, 70, ROWS), "x": rng.normal(size=ROWS)})
    frame["region"] = rng.choice(["east", "north", "south", "west"], ROWS)
    mean = np.exp(0.01 * frame.age - 0.5 + 0.2 * (frame.region == "north"))
    frame["count"], frame["amount"] = rng.poisson(mean), rng.gamma(3, mean / 3)
    frame["any"] = (frame["count"] > 0) * 1.0
    frame["twice"] = 2 * frame.age
    frame["weight"], frame["shift"] = rng.integers(1, 4, ROWS), 0.2 * rng.random(ROWS)
    return frame


def dummies(frame):
    return sm.add_constant(pd.get_dummies(frame, drop_first=True, dtype=float)).to_numpy()


def both(data, name, weight_type="frequency", columns=("age", "x", "region"), cov="classical"):
    """Our fit, which also has an aliased column, and statsmodels' without that column."""
    ours, theirs, response = FAMILIES[name]
    weights, offset = data.weight.to_numpy(float), data["shift"].to_numpy()
    options = {"sample_weight": weights, "weight_type": weight_type, "offset": offset, "cov": cov}
    with pytest.warns(slsfast.AliasWarning):
        fit = slsfast.fit(data[[*columns, "twice"]], data[response], ours, tol=1e-7, **options)
    key = "freq_weights" if weight_type == "frequency" else "var_weights"
    y = data[response].to_numpy()
    model = sm.GLM(y, dummies(data[list(columns)]), theirs, offset=offset, **{key: weights})
    use_t = cov == "classical" and name in ("gaussian", "gamma")
    cov_type = "nonrobust" if cov == "classical" else cov
    return fit, model.fit(tol=1e-13, use_t=use_t, cov_type=cov_type)


every_family = pytest.mark.parametrize("name", FAMILIES)
every_weight = pytest.mark.parametrize("weight_type", ["frequency", "variance"])


@every_family
@every_weight
def test_criteria_and_table(data, name, weight_type):
    fit, expected = both(data, name, weight_type)
    assert fit.loglik == pytest.approx(expected.llf, rel=1e-8)
    assert fit.bic == pytest.approx(expected.bic_llf, rel=1e-8)
    assert fit.df_residual == expected.df_resid

    table = fit.table(level=0.9)
    assert list(table.index) == ["Intercept", "age", "x", *REGION, "twice"]
    assert list(table.term) == ["Intercept", "age", "x", *["region"] * 3, "twice"]
    assert list(table) == ["term", "coef", "std_error", "statistic", "p_value", "lower", "upper"]
    columns = expected.params, expected.bse, expected.tvalues, expected.pvalues
    numbers = np.column_stack([*columns, expected.conf_int(0.1)])
    assert_allclose(table.iloc[:-1, 1:], numbers, rtol=1e-4)
    assert table.coef["twice"] == 0 and table.loc["twice", "std_error":].isna().all()
    numbers[:, [0, 4, 5]] = np.exp(numbers[:, [0, 4, 5]])
    assert_allclose(fit.table(level=0.9, exponentiate=True).iloc[:-1, 1:], numbers, rtol=1e-4)


@every_family
@pytest.mark.parametrize(("weight_type", "cov"), [("frequency", "classical"), ("variance", "HC0")])
def test_wald_tests(data, name, weight_type, cov):
    fit, expected = both(data, name, weight_type, cov=cov)
    for names, places in [
        (["region"], [3, 4, 5]),
        (["x", "region[south]", "twice"], [2, 4]),
        (["Intercept", "region", "region[west]"], [0, 3, 4, 5]),
    ]:
        test, restrictions = fit.test(*names), np.eye(6)[places]
        chi_square = expected.wald_test(restrictions, use_f=False, scalar=True).statistic
        assert test.df == len(places)
        assert test.statistic == pytest.approx(chi_square, rel=1e-5)
        p_value = expected.wald_test(restrictions, scalar=True).pvalue
        assert test.p_value == pytest.approx(p_value, rel=1e-4, abs=0)
    assert fit.test("x").p_value == pytest.approx(fit.p_values[1])


@every_family
@every_weight
def test_nested_fits(data, name, weight_type):
    smaller, reduced = both(data, name, weight_type, columns=["age"])
    larger, full = both(data, name, weight_type)
    test = slsfast.compare(smaller, larger)
    if name in ("gaussian", "gamma"):
        statistic = (reduced.deviance - full.deviance) / 4 / full.scale
        p_value = stats.f.sf(statistic, 4, full.df_resid)
    else:
        statistic = 2 * (full.llf - reduced.llf)
        p_value = stats.chi2.sf(statistic, 4)
    assert_allclose(test, [statistic, 4, p_value], rtol=1e-5)


def test_the_f_test_is_that_of_least_squares(data):
    frames = data[["x"]], data[["x", "region"]]
    fits = [slsfast.fit(X, data.amount, "gaussian") for X in frames]
    reduced, full = (sm.OLS(data.amount, dummies(X)).fit() for X in frames)
    statistic, p_value, df = full.compare_f_test(reduced)
    assert_allclose(slsfast.compare(*fits), [statistic, df, p_value], rtol=1e-8)


def test_an_offset_can_be_tested_against_a_free_coefficient(data):
    held = slsfast.fit_formula("count ~ age + offset(shift)", data, "poisson")
    free = slsfast.fit_formula("count ~ age + shift", data, "poisson")
    assert slsfast.compare(held, free).statistic == pytest.approx(2 * (free.loglik - held.loglik))


def test_an_exposure_that_one_fit_forgot_is_noticed(data):
    def fitted(terms, **options):
        return slsfast.fit_formula(f"count ~ {terms}", data, "poisson", **options)

    with pytest.raises(ValueError, match="the smaller has none"):
        slsfast.compare(fitted("age"), fitted("age + region", exposure="weight"))
    for held in (fitted("age", exposure="weight"), fitted("age + offset(log(weight))")):
        with pytest.warns(slsfast.FitWarning, match="'weight', which the larger does not read"):
            slsfast.compare(held, fitted("age + region"))
        assert slsfast.compare(held, fitted("age + log(weight)")).df == 1


def test_a_term_is_found_as_it_was_typed(data):
    typed = 'cut(age,[30,50]) : C(region,Treatment("west"))'
    fit = slsfast.fit_formula(f"count ~ {typed}", data, "poisson", cov="classical")
    assert fit.test(typed) == fit.test("cut(age, [30, 50]):C(region, Treatment('west'))")
    with pytest.raises(ValueError, match="not a feature"):
        fit.test(typed.replace("west", "west "))


def test_absorbed_effects_count_as_coefficients(data):
    absorbed = slsfast.fit_formula("count ~ age | region", data, "poisson", tol=1e-6)
    full = sm.GLM(data["count"], dummies(data[["age", "region"]]), sm.families.Poisson()).fit()
    assert_allclose([absorbed.loglik, absorbed.bic], [full.llf, full.bic_llf])
    assert absorbed.df_residual == full.df_resid
    smaller = slsfast.fit_formula("count ~ age", data, "poisson")
    test = slsfast.compare(smaller, absorbed)
    assert_allclose([test.statistic, test.df], [smaller.deviance - full.deviance, 3], rtol=1e-6)


def test_compare_refuses_what_is_not_a_nested_pair(data):
    def fit(columns, rows=slice(None), y="count", family="poisson", **options):
        return slsfast.fit(data[columns][rows], data[y][rows], family, **options)

    larger = fit(["age", "x"])
    for smaller, message in [
        (fit(["age"], rows=slice(1, None)), "number of rows is 599"),
        (fit(["age"], y="any"), "same rows, y"),
        (fit(["age"], y="any", fit_intercept=False), "sum of y"),
        (fit(["age"], sample_weight=data.weight), "total weight"),
        (fit(["age"], family="quasipoisson"), "one family"),
        (fit(["age"], family=families.Poisson(link="sqrt")), "one family"),
        (fit(["age"], alpha=0.1), "has a penalty"),
        (fit(["age"], method="sls"), "by 'sls'"),
        (fit(["age"], y="any", family="brier"), "not a likelihood"),
        (fit(["age", "region"]), "second fit must be the larger"),
    ]:
        with pytest.raises(ValueError, match=message):
            slsfast.compare(smaller, larger)
    with pytest.raises(ValueError, match="not nested"):
        slsfast.compare(fit(["age"]), fit(["x", "shift"]))


@every_family
def test_intervals_of_predictions(data, name):
    fit, expected = both(data, name)
    new, offset = data[:50], np.linspace(-1, 1, 50)
    eta = expected.t_test(expected.model.exog[:50]).conf_int(0.2) + offset[:, None]
    ends = fit.predict_interval(new, level=0.8, offset=offset)
    assert_allclose(ends, expected.family.link.inverse(eta), rtol=1e-5)
    if not expected.use_t:
        theirs = expected.get_prediction(expected.model.exog[:50], offset=offset).conf_int(
            alpha=0.2
        )
        assert_allclose(ends, theirs, rtol=1e-5)


def test_intervals_under_a_falling_link_are_ordered_and_stay_in_range(data):
    X = sparse.csr_array(data[["age"]].to_numpy())
    fit = slsfast.fit(X, data.amount, families.Gamma(link="inverse"), cov="HC0")
    rows = np.array([[1, 30], [1, -0.999 * fit.intercept / fit.coef[0]]])
    eta = rows @ np.r_[fit.intercept, fit.coef]
    half = stats.norm.ppf(0.975) * np.sqrt(np.sum(rows @ fit.cov * rows, axis=1))
    expected = [[1 / (eta[0] + half[0]), 1 / (eta[0] - half[0])], [1 / (eta[1] + half[1]), np.inf]]
    assert_allclose(fit.predict_interval(sparse.csr_array(rows[:, 1:])), expected)
    with pytest.warns(slsfast.FitWarning, match="NaN for 1 of 1 rows"):
        assert np.isnan(fit.predict_interval([[1e4]])).all()


def test_an_interval_that_rounding_hides_is_nan(data):
    X = data[["x"]].to_numpy()
    expected = slsfast.fit(X, data["count"], "poisson", cov="classical").predict_interval(X)
    moved = slsfast.fit(X + 1e4, data["count"], "poisson", cov="classical")
    assert_allclose(moved.predict_interval(X + 1e4), expected, rtol=1e-4)
    far = slsfast.fit(X + 1e9, data["count"], "poisson", cov="classical")
    with pytest.warns(slsfast.FitWarning, match="centring"):
        assert np.isnan(far.predict_interval(X + 1e9)).all()


def test_separated_levels_have_no_interval_or_wald_test_but_can_be_compared(data):
    X, y, west = (
        data[["age", "region"]],
        data["count"] * (data.region != "west"),
        data.region == "west",
    )
    with pytest.warns(slsfast.SeparationWarning):
        fit = slsfast.fit(X, y, "poisson", cov="classical")
    with pytest.warns(slsfast.FitWarning, match=f"NaN for {west.sum()} of"):
        ends = fit.predict_interval(X)
    rest = slsfast.fit(X[~west], y[~west], "poisson", cov="classical")
    assert np.isnan(ends[west]).all()
    assert_allclose(ends[~west], rest.predict_interval(X[~west]), rtol=1e-3)
    with pytest.raises(ValueError, match=r"no standard error for 'region\[west\]'"):
        fit.test("region")
    smaller = slsfast.fit(X[["age"]], y, "poisson")
    gain = smaller.deviance - rest.deviance
    assert slsfast.compare(smaller, fit).statistic == pytest.approx(gain, rel=1e-4)


def test_multinomial_fits(data):
    X = data[["age", "x"]]
    fit = slsfast.fit(X, data.region, "multinomial", cov="classical", tol=1e-7)
    expected = sm.MNLogit(data.region.astype("category").cat.codes, dummies(X)).fit(disp=False)
    assert_allclose([fit.loglik, fit.bic], [expected.llf, expected.bic], rtol=1e-10)
    assert fit.df_residual == expected.df_resid
    table = fit.table()
    assert table.index[4] == ("south", "age")
    assert_allclose(table.p_value, expected.pvalues.T.to_numpy().ravel(), rtol=1e-5)
    theirs = expected.wald_test(np.eye(9)[1::3], scalar=True)
    assert_allclose(fit.test("age"), [theirs.statistic, 3, theirs.pvalue], rtol=1e-5)
    with pytest.raises(ValueError, match="multinomial"):
        fit.predict_interval(X)


def test_formula_terms_are_tested_by_name(data):
    formula = "count ~ bs(age, df=4) + region * x"
    fit = slsfast.fit_formula(
        f"{formula} + offset(shift)", data, "poisson", cov="classical", tol=1e-7
    )
    model = sm.GLM.from_formula(formula, data, family=sm.families.Poisson(), offset=data["shift"])
    expected = model.fit(tol=1e-12)
    theirs = expected.wald_test_terms(scalar=True).table
    assert set(fit.table().term) == set(theirs.index)
    for term, (statistic, p_value, df) in theirs.iterrows():
        assert_allclose(fit.test(term), [statistic, df, p_value], rtol=1e-5)
    assert_allclose(
        fit.predict_interval(data),
        expected.get_prediction(data, offset=data["shift"].to_numpy()).conf_int(),
        rtol=1e-5,
    )


def test_what_a_fit_cannot_give_is_none_or_an_error(data):
    X, y = data[["age", "region"]], data["count"]
    ridge = slsfast.fit(X, y, "poisson", alpha=0.1, fit_intercept=False)
    assert ridge.loglik is None and ridge.bic is None and ridge.df_residual == ROWS - 4
    assert list(ridge.table().index) == ridge.feature_names
    assert ridge.table().loc[:, "std_error":].isna().all(axis=None)
    for call in (lambda: ridge.test("age"), lambda: ridge.predict_interval(X)):
        with pytest.raises(ValueError, match="no standard errors"):
            call()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", slsfast.FitWarning)
        fit = slsfast.fit(X, y, "poisson", cov="cluster", clusters=np.arange(ROWS) % 3)
    for call, error, message in [
        (lambda: fit.test("region"), ValueError, "too few clusters"),
        (lambda: fit.test("regoin"), ValueError, "regoin"),
        (lambda: fit.test(), TypeError, "at least one"),
        (lambda: fit.test(["age"]), TypeError, "its own argument"),
        (lambda: fit.table(level=95), ValueError, "between 0 and 1"),
    ]:
        with pytest.raises(error, match=message):
            call()
