import html.parser
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import slsfast
from slsfast import families
from slsfast.datasets import make_glm


def cells(summary, name):
    """The words after `name` in each line that starts with it."""
    lines = str(summary).splitlines()
    return [line[len(name) :].split() for line in lines if line.startswith(name + " ")]


def parse(summary):
    """The tags in a summary's HTML, and its pieces of text."""
    tags, texts = set(), []
    parser = html.parser.HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(summary._repr_html_())
    return tags, texts


def test_a_regression_small_enough_to_check_by_hand():
    # The slope is 6/10 and the residuals' squares sum to 2.4, so its error is √(0.8/10).
    frame = pd.DataFrame({"dose": [1.0, 2, 3, 4, 5]})
    summary = slsfast.fit(frame, [2, 4, 5, 4, 5], "gaussian", cov="classical").summary()
    assert repr(summary) == str(summary)
    assert str(summary).splitlines()[:-1] == [
        "Family: gaussian",
        "Method: auto",
        "Rows: 5",
        "",
        "Coefficients:",
        "             Estimate  Std. error  t value  Pr(>|t|)",
        "(Intercept)     2.200       0.938     2.35     0.101",
        "dose            0.600       0.283     2.12     0.124",
        "",
        "Significance: *** p < 0.001, ** p < 0.01, * p < 0.05, . p < 0.1",
        "Standard errors: classical",
        "",
        "Null deviance: 6 on 4 degrees of freedom",
        "Residual deviance: 2.4 on 3 degrees of freedom",
        "Dispersion: 0.8",
        "AIC: 14.52",
    ]


@pytest.mark.parametrize("units", [1.0, 1e9])
def test_the_numbers_are_statsmodels_at_any_scale(units):
    X, y, _ = make_glm(300, 2, "poisson", signal=0.2)
    reference = sm.GLM(y, sm.add_constant(X), sm.families.Poisson()).fit(cov_type="HC0")
    summary = slsfast.fit(X * [1, units], y, "poisson", cov="HC0").summary()
    [[estimate, error, z, p, *_]] = cells(summary, "x1")
    assert float(estimate) * units == pytest.approx(reference.params[2], abs=1e-3)
    assert float(error) * units == pytest.approx(reference.bse[2], rel=5e-3)
    assert float(z) == pytest.approx(reference.tvalues[2], abs=0.006)
    assert float(p) == pytest.approx(reference.pvalues[2], rel=5e-3)
    assert "Pr(>|z|)" in str(summary)
    assert {estimate, error, z, p} <= set(parse(summary)[1])


@pytest.mark.parametrize(
    ("family", "options", "advice"),
    [
        ("logistic", {}, "fit with cov='classical'."),
        ("boosting", {}, "fit with cov='HC0'."),
        ("logistic", {"method": "sls"}, "method='auto'"),
        ("logistic", {"alpha": 0.1}, "no penalty"),
    ],
)
def test_without_cov_it_shows_the_coefficients_and_how_to_get_the_rest(family, options, advice):
    X, y, _ = make_glm(500, 2)
    fit = slsfast.fit(X, y, family, **options)
    [[estimate]] = cells(fit.summary(), "x0")
    assert float(estimate) == pytest.approx(fit.coef[0], rel=1e-3)
    assert sum(advice in line for line in str(fit.summary()).splitlines()) == 1


def test_multinomial_has_a_table_a_class():
    X, y, _ = make_glm(600, 2, "multinomial")
    labels = np.array(["bus", "car", "train"])[y.astype(int)]
    reference = sm.MNLogit(y, sm.add_constant(X)).fit(disp=False)
    summary = slsfast.fit(X, labels, "multinomial", cov="classical").summary()
    assert re.findall("Class (.*):", str(summary)) == [
        "'car' against 'bus'",
        "'train' against 'bus'",
    ]
    shown = np.array([row[:2] for row in cells(summary, "x1")], dtype=float)
    assert_allclose(shown.T, [reference.params[2], reference.bse[2]], atol=1e-3)

    ridge = slsfast.fit(X, labels, "multinomial", alpha=0.01).summary()
    assert re.findall("Class (.*):", str(ridge)) == ["'bus'", "'car'", "'train'"]
    assert "degrees of freedom" not in str(ridge)


def test_aliased_and_separated_columns_are_marked():
    X, y, _ = make_glm(500, 3)
    X[:, 1], X[:, 2], y[:9] = 2 * X[:, 0], np.arange(500) < 9, 1
    with pytest.warns(slsfast.FitWarning):
        summary = slsfast.fit(X, y, "logistic", cov="classical").summary()
    assert cells(summary, "x1") == [["NA", "NA", "NA", "NA", "aliased"]]
    assert cells(summary, "x2")[0][1:] == ["NA", "NA", "NA", "separated"]
    assert "the data are separated" in str(summary)


def test_it_says_what_kind_of_fit_it_is():
    X, y, _ = make_glm(500, 2)
    with pytest.warns(slsfast.ConvergenceWarning):
        unfinished = slsfast.fit(X, y, "logistic", method="gd", max_iter=1)
    assert "NOT CONVERGED" in str(unfinished.summary())
    fit = slsfast.fit(X, np.where(y, "yes", "no"), "logistic", fit_intercept=False)
    assert "Outcome: 'yes' against 'no'" in str(fit.summary())
    assert not cells(fit.summary(), "(Intercept)")
    assert "deviance" not in str(slsfast.convert(fit, X, "boosting").summary())
    custom = str(slsfast.fit(X, y, families.Custom(np.exp, [np.exp, np.exp])).summary())
    assert "Custom(psi=exp, derivatives=[exp, exp])" in custom
    assert "up to a shared constant" in custom
    assert len(cells(slsfast.fit(X[:, :0], y, "logistic").summary(), "(Intercept)")) == 1


def test_names_and_labels_are_shown_as_text():
    X, y, _ = make_glm(300, 3, "multinomial")
    frame = pd.DataFrame(X, columns=["<script>alert(1)</script>", "two\nlines\x1b[2J", "年齢"])
    labels = np.array(["<b>", "<i>", "a&amp;b"])[y.astype(int)]
    summary = slsfast.fit(frame, labels, "multinomial").summary()
    tags, texts = parse(summary)
    assert tags == {"div", "p", "br", "table", "caption", "thead", "tbody", "tr", "th", "td"}
    assert {"<script>alert(1)</script>", "Class 'a&amp;b' against '<b>'"} <= set(texts)
    assert len(cells(summary, r"two\nlines\x1b[2J")) == 2
    rows = str(summary).replace("年齢", "wide").splitlines()[5:10]
    assert len(set(map(len, rows))) == 1
