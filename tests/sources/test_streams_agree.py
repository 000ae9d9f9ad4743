"""Batches, Parquet and Dask give the fit that the same rows give in memory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import slsfast
from slsfast.families import NegativeBinomial, Tweedie

WEIGHTED = {"sample_weight": "weight", "offset": "shift"}


def both(stream, family, names, **options):
    expected = slsfast.fit(family=family, **stream.in_memory(**names), **options)
    return stream.fit(family, names, **options), expected


def assert_same(fit, expected):
    assert fit.converged
    assert fit.feature_names == expected.feature_names
    assert fit.n_obs == expected.n_obs
    assert np.array_equal(fit.classes, expected.classes)
    assert_allclose(fit.coef, expected.coef, atol=1e-6)
    assert_allclose(fit.intercept, expected.intercept, atol=1e-6)
    assert_allclose(fit.deviance, expected.deviance, rtol=1e-8)
    assert_allclose(fit.null_deviance, expected.null_deviance, rtol=1e-8)


@pytest.mark.parametrize(
    ("family", "y"),
    [
        ("gaussian", "amount"),
        ("poisson", "count"),
        ("gamma", "amount"),
        (Tweedie(1.5), "count"),
        (NegativeBinomial(size=3.0), "count"),
        *((name, "answer") for name in ("logistic", "probit", "cloglog", "boosting", "brier")),
        ("multinomial", "kind"),
    ],
    ids=str,
)
def test_every_family(stream, family, y):
    names = {"sample_weight": "weight"} if family == "multinomial" else WEIGHTED
    fit, expected = both(stream, family, {"y": y, **names}, tol=1e-6, cov="HC1")
    assert_same(fit, expected)
    assert fit.feature_names == ["age", "size", "region[north]", "region[south]", "grade[high]"]
    assert_allclose(fit.cov, expected.cov, rtol=1e-4, atol=1e-10)


@pytest.mark.parametrize(
    "options",
    [
        {"alpha": 0.05},
        {"alpha": 0.02, "l1_ratio": 1.0},
        {"alpha": 0.02, "l1_ratio": 0.5, "drop_first": False},
        {"fit_intercept": False},
        {"method": "newton"},
    ],
    ids=str,
)
def test_options(stream, options):
    assert_same(*both(stream, "poisson", {"y": "count", **WEIGHTED}, tol=1e-6, **options))


def test_sls_alone(stream):
    names = {"y": "answer", **WEIGHTED}
    fit, expected = both(stream, "logistic", names, method="sls", subsample="all")
    assert_same(fit, expected)
    assert fit.scale == pytest.approx(expected.scale)


@pytest.mark.parametrize(
    ("cov", "clusters"), [("classical", None), ("cluster", "firm"), ("cluster", "count")]
)
def test_standard_errors(stream, cov, clusters):
    names = {"y": "amount", **WEIGHTED} | ({"clusters": clusters} if clusters else {})
    fit, expected = both(stream, "gamma", names, cov=cov, tol=1e-6)
    assert_allclose(fit.std_errors, expected.std_errors, rtol=1e-5)
    assert_allclose([fit.dispersion, fit.aic], [expected.dispersion, expected.aic], rtol=1e-6)


def test_check(stream):
    names = {"y": "answer", **WEIGHTED}
    rough = slsfast.fit(family="logistic", method="sls", **stream.in_memory(**names))
    X, vectors = stream.arguments(**names)
    expected = rough.check(**stream.in_memory(**names))
    assert expected > 0.01
    assert rough.check(X, **vectors) == pytest.approx(expected, rel=1e-4)


def test_convert(stream):
    fit = slsfast.fit(family="logistic", **stream.in_memory(y="answer", **WEIGHTED))
    X, vectors = stream.arguments(**WEIGHTED)
    converted = slsfast.convert(fit, X, "boosting", **vectors)
    expected = slsfast.convert(fit, family="boosting", **stream.in_memory(**WEIGHTED))
    assert_allclose(converted.coef, expected.coef, rtol=1e-7)
    assert_allclose(converted.intercept, expected.intercept, rtol=1e-7)
    assert converted.scale == pytest.approx(expected.scale)
    assert (converted.n_obs, converted.n_passes) == (expected.n_obs, 1)


def test_check_of_a_formula_fit(stream):
    frame = stream.frame
    rough = slsfast.fit_formula("count ~ np.log(age) + region", frame, "poisson", method="sls")
    X, vectors = stream.arguments(y="count")
    expected = rough.check(frame, frame["count"])
    assert rough.check(X, **vectors) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["covertype_poisson", "frequency"])
def test_real_data_in_seven_passes(stream_of, request, name):
    X, y, family, deviance, offset = request.getfixturevalue(name)
    frame, names = X.assign(y=y), {"y": "y"}
    if offset is not None:
        frame["offset"], names["offset"] = offset, "offset"
    fit = stream_of(frame, list(X.columns)).fit(family, names)
    expected = slsfast.fit(X, y, family, offset=offset, cov="classical", tol=1e-4)
    assert fit.converged
    assert fit.n_passes <= 7
    assert fit.feature_names == expected.feature_names
    assert np.max(np.abs(fit.coef - expected.coef) / expected.std_errors) <= 0.01
    assert fit.deviance == pytest.approx(deviance, abs=0.01)
