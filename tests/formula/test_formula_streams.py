"""Formulas on batches, Parquet and Dask give the fit of the same frame in memory."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from random_formulas import random_formula, random_frame

import slsfast
from slsfast._formula.statistics import MOST_DISTINCT, Distribution


def in_batches(frame, size=70):
    return [frame[start : start + size] for start in range(0, len(frame), size)]


@pytest.fixture(params=["list", "function", "dicts", "parquet", "dask"])
def stream(request, tmp_path):
    def make(frame):
        if request.param == "parquet":
            frame.to_parquet(tmp_path / "rows.parquet", row_group_size=70)
            return tmp_path / "rows.parquet"
        return {
            "list": lambda: in_batches(frame),
            "function": lambda: lambda: map(pl.from_pandas, [frame[:0], *in_batches(frame)]),
            "dicts": lambda: [{"X": batch} for batch in in_batches(frame)],
            "dask": lambda: dd.from_pandas(frame.reset_index(drop=True), npartitions=3),
        }[request.param]()

    return make


@pytest.mark.parametrize("seed", range(25))
def test_random_formulas_learn_the_same_from_sorted_batches(seed):
    rng = np.random.default_rng(100 + seed)
    formula, frame = random_formula(rng), random_frame(rng).sort_values(["g", "x"])
    expected = slsfast.fit_formula(formula, frame, "gaussian", alpha=0.1, tol=1e-8)
    fit = slsfast.fit_formula(formula, in_batches(frame), "gaussian", alpha=0.1, tol=1e-8)
    assert fit.feature_names == expected.feature_names
    assert_allclose(fit.coef, expected.coef, atol=1e-8)


def test_every_source_fits_predicts_checks_and_converts(stream):
    rng = np.random.default_rng(0)
    frame = random_frame(rng).drop(columns="h").assign(w=rng.integers(1, 4, 400))
    frame = frame.assign(y=frame.y > 0, firm=rng.integers(0, 30, 400)).sort_values("g")
    formula = "y ~ . - x + g * bs(x, df=4) + np.arctan(age) + offset(0.1 * z)"
    options = {"sample_weight": "w", "clusters": "firm", "cov": "cluster", "tol": 1e-8}
    expected = slsfast.fit_formula(formula, frame, "logistic", **options)
    data = stream(frame)
    fit = slsfast.fit_formula(formula, data, "logistic", **options)
    assert fit.feature_names == expected.feature_names
    assert_allclose(fit.coef, expected.coef, atol=1e-7)
    assert_allclose(fit.std_errors, expected.std_errors, rtol=1e-6)
    assert_allclose(np.asarray(fit.predict(data)), expected.predict(frame), atol=1e-7)
    assert fit.check(data, sample_weight="w") < 1e-6
    converted = slsfast.convert(fit, data, "boosting")
    assert_allclose(converted.coef, slsfast.convert(expected, frame, "boosting").coef, atol=1e-6)


def test_responses_and_exposures_on_every_source(stream):
    rng = np.random.default_rng(1)
    frame = random_frame(rng).assign(n=rng.integers(0, 4, 400)).sort_values("g")
    for formula, family, options in [
        ("C(g, levels=['c', 'a', 'b']) ~ x", "multinomial", {}),
        ("cbind(n, age) ~ x", "logistic", {}),
        ("n ~ cut(x, [2, 3])", "poisson", {"exposure": "z"}),
        ("scale(y) ~ 1", "gaussian", {}),
    ]:
        expected = slsfast.fit_formula(formula, frame, family, tol=1e-8, **options)
        fit = slsfast.fit_formula(formula, stream(frame), family, tol=1e-8, **options)
        assert_allclose(fit.predict(frame), expected.predict(frame), atol=1e-8)
        assert fit.aic == pytest.approx(expected.aic)


@pytest.mark.parametrize(
    "term", ["I(x - x.mean())", "x.rank()", "scale(x).clip(0, 1)", "bs(x, knots=x.head(1) * 0 + 3)"]
)
def test_a_term_that_a_stream_cannot_teach_is_refused_by_name(term):
    batches = in_batches(random_frame(np.random.default_rng(2)))
    with pytest.raises(ValueError, match="learnt from a stream") as error:
        slsfast.fit_formula(f"y ~ {term}", batches, "gaussian")
    assert term in str(error.value)


def test_a_class_order_that_parquet_lost_is_reported(tmp_path):
    frame = random_frame(np.random.default_rng(6))
    frame["y"] = pd.Categorical(np.where(frame.y + frame.x > 3, "high", "low"), ["low", "high"])
    frame.to_parquet(tmp_path / "kept.parquet")
    assert slsfast.fit_formula("y ~ x", tmp_path / "kept.parquet", "logistic").coef[0] > 0
    frame.to_parquet(tmp_path / "lost.parquet", use_dictionary=False)
    with pytest.warns(slsfast.FitWarning, match="'low' is the positive class"):
        slsfast.fit_formula("y ~ x", tmp_path / "lost.parquet", "logistic")


def test_text_in_parquet_compares_as_text(tmp_path):
    frame = random_frame(np.random.default_rng(7))
    frame.to_parquet(tmp_path / "rows.parquet")
    fits = [
        slsfast.fit_formula("y ~ I(g >= 'b') + h", data, "gaussian")
        for data in (frame, tmp_path / "rows.parquet")
    ]
    assert_allclose(fits[0].coef, fits[1].coef, atol=1e-6)


def test_bad_streams_name_the_cause():
    frame = random_frame(np.random.default_rng(3))
    for data, message in [
        ([frame, frame.assign(x="a")], "batch 1.*'x' holds numbers in some batches"),
        ([frame, frame.drop(columns="x")], "batch 1.*lacks columns.*'x'"),
        ([{"X": frame, "y": frame.y}], "must not bring a y"),
        ([frame[:0]], "no rows"),
        (iter([frame]), "one-shot"),
        ([np.ones((3, 2))], "needs a pandas"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            slsfast.fit_formula("y ~ x", data, "gaussian")


def test_learning_takes_one_pass_and_a_nested_transform_one_more():
    frame, calls = random_frame(np.random.default_rng(4)), []

    def batches():
        yield from in_batches(frame)
        calls.append(1)

    simple = slsfast.fit_formula("y ~ g * bs(x, df=4)", batches, "gaussian")
    assert simple.n_passes == len(calls)
    nested = slsfast.fit_formula("y ~ g * bs(scale(x), df=4)", batches, "gaussian")
    assert nested.n_passes == simple.n_passes + 1


def test_the_quantiles_of_very_many_values_are_close_in_rank():
    rng = np.random.default_rng(5)
    x = np.concatenate([np.zeros(90_000), np.sort(rng.lognormal(size=400_000))])
    first, *others = (Distribution.of(part).small() for part in np.array_split(x, 12))
    found = sum(others, first)
    assert len(found.values) <= MOST_DISTINCT
    assert (found.values[0], found.values[-1]) == (0, x[-1])
    shares = np.array([0.1, 0.3, 0.5, 0.9])
    knots = found.quantiles(shares)
    assert knots[0] == 0
    assert_allclose(np.searchsorted(x, knots[1:]) / len(x), shares[1:], atol=1e-4)
