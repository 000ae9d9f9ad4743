"""The numbers that `plot.term` and `plot.lift` draw."""

import matplotlib
import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.metrics import roc_auc_score

import slsfast
from slsfast import plot

matplotlib.use("agg")
ROWS = 1000
Z = stats.norm.ppf(0.975)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    matplotlib.pyplot.close("all")


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(2)
    frame = pd.DataFrame({"age": rng.uniform(18, 80, ROWS), "x": rng.normal(size=ROWS)})
    frame["region"] = rng.choice(["east", "north", "south"], ROWS)
    frame["fuel"] = rng.choice(["diesel", "petrol"], ROWS)
    frame["years"] = rng.uniform(0.1, 1, ROWS)
    frame["y"] = rng.poisson(frame.years * np.exp(np.sin(frame.age / 10) + 0.3 * frame.x))
    return frame


def band(ax, x):
    """The lower and upper edge of the first band, at each x."""
    vertices = pd.DataFrame(ax.collections[0].get_paths()[0].vertices).groupby(0)[1]
    return vertices.min()[x].to_numpy(), vertices.max()[x].to_numpy()


@pytest.mark.parametrize("term", ["bs(age, df=5)", "poly(age, 3)"])
def test_a_curve_is_its_centred_basis_times_the_coefficients(data, term):
    fit = slsfast.fit_formula(f"y ~ {term} + x", data, "poisson", cov="classical")
    ax = plot.term(fit, "age")
    ages, effect = ax.lines[0].get_data()
    assert ax.get_title() == term and ages[0] < 19 and ages[-1] > 79
    spec = model_matrix(term, data).model_spec
    basis = spec.get_model_matrix(pd.DataFrame({"age": ages})).to_numpy()[:, 1:]
    basis = basis - basis.mean(axis=0)
    half = Z * np.sqrt(np.sum(basis @ fit.cov[1:-1, 1:-1] * basis, axis=1))
    assert_allclose(effect, basis @ fit.coef[:-1], atol=1e-10)
    assert_allclose(band(ax, ages), [effect - half, effect + half], atol=1e-10)


def test_a_factor_and_a_number_without_a_formula(data):
    fit = slsfast.fit(data[["x", "region"]], data.y, "poisson", cov="HC0")
    ax = plot.term(fit, "region", level=0.8)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["east", "north", "south"]
    assert_allclose(ax.lines[0].get_ydata().astype(float), [0, *fit.coef[1:]])
    bars = np.array(ax.collections[0].get_segments())[:, :, 1]
    assert_allclose(bars, [[0, 0], *fit.conf_int(level=0.8)[1:]], atol=1e-12)
    ax = plot.term(fit, "x", over=(-2, 1))
    assert_allclose(ax.lines[0].get_xydata()[0], [-2, -2 * fit.coef[0]])
    assert_allclose(np.ravel(band(ax, [1.0])), fit.conf_int()[0])


def test_an_interaction_is_drawn_as_predict_computes_it(data):
    fit = slsfast.fit_formula("y ~ bs(age, df=4):region", data, "poisson")
    ax = plot.term(fit, "bs(age, df=4):region")
    assert [line.get_label() for line in ax.lines[:3]] == ["east", "north", "south"]
    for line in ax.lines[:3]:
        new = pd.DataFrame({"age": line.get_xdata(), "region": line.get_label()})
        assert_allclose(line.get_ydata() + fit.intercept, fit.predict(new, kind="link"))

    fit = slsfast.fit_formula("y ~ fuel:C(region, Sum)", data, "poisson")
    ax = plot.term(fit, "fuel:C(region, Sum)")
    for bars in ax.containers:
        new = pd.DataFrame({"region": ["east", "north", "south"], "fuel": bars.get_label()})
        effect = bars.lines[0].get_ydata().astype(float)
        assert_allclose(effect + fit.intercept, fit.predict(new, kind="link"))


def test_term_names_what_it_cannot_draw(data):
    fit = slsfast.fit_formula("y ~ bs(age, df=3) + x:region:fuel + fuel", data, "poisson")
    for name, options, message in [
        ("agee", {}, "no term 'agee'"),
        ("x:region:fuel", {}, "two variables"),
        ("age", {"over": (0, 50)}, "within the spline's range"),
        ("age", {"over": (50, 30)}, "finite range"),
        ("fuel", {"over": (0, 1)}, "only levels"),
    ]:
        with pytest.raises(ValueError, match=message):
            plot.term(fit, name, **options)


def test_lift_shows_deciles_and_a_gini_index_that_follows_from_the_auc(data):
    X, y = data[["age", "x"]], (data.y > 0).to_numpy()
    fit = slsfast.fit(X, y, "logistic")
    predicted = fit.predict(X)
    ax = plot.lift(fit, X, y)
    order = np.argsort(predicted).reshape(10, -1)
    assert_allclose(ax.lines[0].get_ydata(), y[order].mean(axis=1))
    assert_allclose(ax.lines[1].get_ydata(), predicted[order].mean(axis=1))
    gini = (2 * roc_auc_score(y, predicted) - 1) * (1 - y.mean())
    assert ax.get_title() == f"Gini index {gini:.3f}"


def test_lift_with_an_exposure_is_that_of_rates_with_weights(data):
    X, rates = data[["age", "x"]], data.y / data.years
    counts = slsfast.fit(
        data[["age", "x", "years", "y"]], "y", "poisson", exposure="years", tol=1e-8
    )
    weighted = slsfast.fit(X, rates, "poisson", sample_weight=data.years, tol=1e-8)
    got, expected = (
        plot.lift(counts, data, "y"),
        plot.lift(weighted, X, rates, sample_weight=data.years),
    )
    assert got.get_title() == expected.get_title()
    for line, other in zip(got.lines, expected.lines, strict=True):
        assert_allclose(line.get_ydata(), other.get_ydata(), rtol=1e-6)
    for draw in plot.lift, plot.calibration:
        with pytest.warns(
            slsfast.FitWarning, match=f"{draw.__name__} was given none.*sample_weight="
        ):
            draw(weighted, X, rates)
