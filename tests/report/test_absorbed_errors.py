"""Robust and multi-way clustered standard errors, against NumPy and pyfixest."""

import itertools
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import slsfast
from tests.oracle.panels import DESIGNS, make_panel, with_dummies

COLUMNS = ["x1", "x2"]


def clustered(design, residuals, curvatures, ways, parameters):
    """The covariance by inclusion and exclusion, with the fewest clusters in its factor."""
    bread = np.linalg.inv(design.T @ (curvatures[:, None] * design))
    scores, meat = pd.DataFrame(residuals[:, None] * design), 0
    for size in range(1, len(ways) + 1):
        for subset in itertools.combinations(ways, size):
            sums = scores.groupby([np.asarray(way) for way in subset]).sum().to_numpy()
            meat = meat - (-1) ** size * sums.T @ sums
    rows, fewest = len(design), min(way.nunique() for way in ways)
    return fewest / (fewest - 1) * (rows - 1) / (rows - parameters) * bread @ meat @ bread


@pytest.mark.parametrize("ways", [["g"], ["a"], ["a", "g"], ["g", "h", "b"]])
@pytest.mark.parametrize("design", ["unbalanced", "nested", "disconnected"])
def test_clustered_errors_are_those_with_dummies(design, ways):
    frame, factors = make_panel(design)
    fit = slsfast.fit(
        frame[COLUMNS],
        frame.y,
        "poisson",
        absorb=frame[factors],
        cov="cluster",
        clusters=frame[ways],
    )
    means = fit.predict(frame)
    rows, means = frame[~np.isnan(means)], means[~np.isnan(means)]
    free = [f for f in factors if all(rows.groupby(f)[way].nunique().max() > 1 for way in ways)]
    parameters = 3 + sum(rows[name].nunique() - 1 for name in free)
    dummies = with_dummies(rows, COLUMNS, factors)
    cov = clustered(dummies, rows.y.to_numpy() - means, means, [rows[w] for w in ways], parameters)
    assert_allclose(fit.cov[1:, 1:], cov[:2, :2], rtol=1e-5)


@pytest.mark.parametrize("ways", [["g", "h"], ["g", "h", "a"]])
def test_several_ways_with_nothing_absorbed(ways):
    frame, _ = make_panel("one")
    fit = slsfast.fit(frame[COLUMNS + ways], frame.y, "poisson", cov="cluster", clusters=ways)
    means, design = fit.predict(frame), np.column_stack([np.ones(len(frame)), frame[COLUMNS]])
    cov = clustered(design, frame.y.to_numpy() - means, means, [frame[way] for way in ways], 3)
    assert_allclose(fit.cov, cov, rtol=1e-7)


def test_a_negative_variance_is_not_reported_as_an_error_of_zero():
    # In a chequerboard the residuals cancel within each way, but not within the cells.
    g, h = np.divmod(np.arange(64) // 4, 4)
    y = (g + h) % 2 + np.random.default_rng(0).normal(0, 0.01, 64)
    with pytest.warns(slsfast.FitWarning, match="negative"):
        fit = slsfast.fit(np.empty((64, 0)), y, "gaussian", cov="cluster", clusters=[g, h])
    assert np.isnan(fit.intercept_std_error)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("design", DESIGNS[:4])
def test_errors_match_pyfixest(design, family):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pyfixest = pytest.importorskip("pyfixest")
    frame, factors = make_panel(design, family)
    formula = f"y ~ x1 + x2 | {' + '.join(factors)}"
    for keywords, vcov in [
        ({"cov": "HC1"}, "hetero"),
        ({"cov": "cluster", "clusters": "a"}, {"CRV1": "a"}),
        ({"cov": "cluster", "clusters": ["a", "g"]}, {"CRV1": "a+g"}),
    ]:
        fit = slsfast.fit_formula(formula, frame, family, **keywords)
        rows = frame[~np.isnan(fit.predict(frame))]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if family == "gaussian":
                expected = pyfixest.feols(formula, rows, vcov=vcov)
            else:
                expected = pyfixest.fepois(formula, rows, vcov=vcov, iwls_tol=1e-12)
        assert_allclose(fit.coef, expected.coef(), rtol=1e-5)
        assert_allclose(fit.std_errors, expected.se(), rtol=1e-5)
