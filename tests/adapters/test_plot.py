"""What each plot draws, read back from its Axes."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.calibration import calibration_curve

import slsfast
from slsfast import plot


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def data():
    return slsfast.datasets.make_glm(2000, 4, "logistic")[:2]


def tick_labels(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def test_coefficients_draws_statsmodels_intervals(data):
    X, y = data
    ax = plt.subplot()
    fit = slsfast.fit(X, y, "logistic", cov="classical", tol=1e-8)
    assert plot.coefficients(fit, features=["x2", "x0"], level=0.9, ax=ax) is ax
    expected = sm.Logit(y, sm.add_constant(X)).fit(disp=0).conf_int(0.1)[[3, 1]]
    assert_allclose(np.array(ax.collections[0].get_segments())[:, :, 0], expected, rtol=1e-6)
    assert tick_labels(ax) == ["x2", "x0"]


def test_coefficients_marks_aliased_columns_and_draws_any_name(data):
    X, y = data
    frame = pd.DataFrame({r"$\from $": X[:, 0], "twin": X[:, 0]})
    with pytest.warns(slsfast.AliasWarning):
        ax = plot.coefficients(slsfast.fit(frame, y, "logistic", cov="HC0"))
    ax.figure.canvas.draw()
    assert tick_labels(ax)[1] == "twin (aliased)"
    assert np.isnan(ax.lines[0].get_xdata()[1])


def test_coefficients_says_when_it_leaves_some_out():
    X, y, _ = slsfast.datasets.make_glm(500, 45, "gaussian")
    fit = slsfast.fit(X, y, "gaussian")
    ax = plot.coefficients(fit)
    assert ax.get_title() == "The 40 largest of 45 coefficients"
    assert_array_equal(np.sort(np.abs(ax.lines[0].get_xdata())), np.sort(np.abs(fit.coef))[5:])


def test_multinomial_fits_get_a_series_a_class(data):
    X, y = data
    labels = np.where(y, "yes", np.resize(["no", "maybe"], len(y)))
    fit = slsfast.fit(X, labels, "multinomial", cov="classical")
    assert plot.coefficients(fit).get_legend_handles_labels()[1] == ["no", "yes"]
    ax = plot.calibration(fit, X, labels, bins=1)
    assert_allclose(ax.lines[2].get_xydata(), [[y.mean(), y.mean()]], atol=1e-3)


def test_convergence_draws_each_trace_above_the_lowest_loss(data):
    fits = [slsfast.fit(*data, "logistic", method=method) for method in ("auto", "lbfgs")]
    ax = plot.convergence(*fits, x="iterations")
    ax.figure.canvas.draw()
    lowest = min(fit.deviance for fit in fits) / (2 * 2000)
    assert [line.get_label() for line in ax.lines] == ["auto", "lbfgs"]
    assert ax.lines[1].get_ydata()[0] == pytest.approx(fits[1].trace[0].loss - lowest, abs=1e-7)
    assert len(ax.lines[1].get_xdata()) == len(fits[1].trace)


def test_path_draws_the_coefficients_or_the_held_out_deviance(data):
    path = slsfast.path(*data, "logistic", n_alphas=6, cv=3)
    lines = {line.get_label(): line for line in plot.path(path).lines}
    assert_array_equal(lines["x1"].get_xydata(), np.column_stack([path.alphas, path.coefs[:, 1]]))
    assert lines["best alpha"].get_xdata()[0] == path.best_alpha
    curve = plot.path(path, kind="deviance").lines[0]
    assert_allclose(curve.get_ydata(), path.cv_deviance.mean(axis=0))


def test_calibration_matches_scikit_learn(data):
    X, y = data
    fit = slsfast.fit(X, np.where(y, "yes", "no"), "logistic")
    observed, predicted = calibration_curve(y, fit.predict(X), n_bins=10, strategy="quantile")
    line = plot.calibration(fit, X, np.where(y, "yes", "no")).lines[0]
    assert_allclose(line.get_xydata(), np.column_stack([predicted, observed]))


def test_calibration_takes_weights_as_repeats_and_keeps_ties_together(data):
    X, y = data
    order = np.argsort(y)
    X, y, weights = X[order, :2] > 0, y[order], np.resize([0, 1, 3], len(y))
    fit = slsfast.fit(X, y, "logistic")
    weighted = plot.calibration(fit, X, y, sample_weight=weights).lines[0].get_xydata()
    repeated = plot.calibration(fit, X.repeat(weights, 0), y.repeat(weights)).lines[0].get_xydata()
    assert_allclose(weighted, repeated)
    assert len(weighted) <= 4


def test_bad_input_is_named_and_opens_no_figure(data):
    X, y = data
    fit = slsfast.fit(X, y, "logistic")
    with pytest.raises(ValueError, match="no features 'age'"):
        plot.coefficients(fit, features=["age"])
    with pytest.raises(ValueError, match="one or more fits"):
        plot.convergence()
    with pytest.raises(ValueError, match="fitted with cv"):
        plot.path(slsfast.path(X, y, "logistic", n_alphas=2), kind="deviance")
    with pytest.raises(ValueError, match="y has 5 values"):
        plot.calibration(fit, X, y[:5])
    assert plt.get_fignums() == []
