"""How columns, levels and labels are read, and what is refused."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import slsfast
from slsfast._inputs import Factor, read_column, survey

ROWS = 60
rng = np.random.default_rng(1)
X = rng.standard_normal((ROWS, 2))
Y = rng.integers(0, 2, ROWS)
TOWNS = ["Oslo", "Bern", "Lima"] * 20
FRAME = pd.DataFrame({"age": X[:, 0], "town": TOWNS})
each_frame = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])


@pytest.mark.parametrize(
    "wrap",
    [
        lambda values: pd.Series(values, copy=False),
        lambda values: pd.Series(pd.arrays.FloatingArray(values, np.zeros(ROWS, bool)), copy=False),
        lambda values: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values)), copy=False),
        lambda values: pl.concat([pl.Series(values[:9]), pl.Series(values[9:])], rechunk=False),
        lambda values: pa.chunked_array([values[:9], values[9:]]),
    ],
)
def test_numbers_are_read_where_they_lie(wrap):
    values = np.arange(ROWS, dtype=float)
    column = read_column("x", wrap(values))
    assert_array_equal(column.values, values)
    assert all(np.shares_memory(chunk, values) for chunk in column.chunks)


@each_frame
@pytest.mark.parametrize("values", [X[:, 1].tolist(), Y.tolist(), (Y > 0).tolist(), TOWNS])
def test_a_missing_value_is_named(frame, values):
    holed = frame({"age": X[:, 0], "other": [*values[:41], None, *values[42:]]})
    with pytest.raises(ValueError, match=r"(?=.*missing)(?=.*'other').*row 41"):
        slsfast.fit(holed, Y, "logistic")


@pytest.mark.parametrize("dtype", ["Float64", "Int64", "boolean", "category", "int64[pyarrow]"])
@pytest.mark.parametrize("argument", ["y", "clusters"])
def test_pandas_na_is_missing(dtype, argument):
    holed = pd.Series(Y).astype(dtype)
    holed[41] = pd.NA
    arguments = {"y": Y, "clusters": np.arange(ROWS), argument: holed}
    with pytest.raises(ValueError, match=f"{argument} has 1 missing.*row 41"):
        slsfast.fit(X, family="logistic", cov="cluster", **arguments)


@pytest.mark.parametrize("argument", ["X", "y", "sample_weight", "offset"])
def test_a_masked_entry_is_missing(argument):
    arguments = {"X": X, "y": Y, "sample_weight": np.ones(ROWS), "offset": np.zeros(ROWS)}
    arguments[argument] = np.ma.array(arguments[argument])
    arguments[argument][41] = np.ma.masked
    with pytest.raises(ValueError, match=f"{argument} .*missing.*row 41"):
        slsfast.fit(family="logistic", **arguments)


@each_frame
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["1,5", " 12", "n/a"] * 20, "numbers read as text"),
        (["2024-01-31", "2024-02-29"] * 30, "dates read as text"),
        ([datetime.date(2024, 1, 31)] * ROWS, "dates"),
        ([datetime.datetime(2024, 1, 31)] * ROWS, "dates"),
        ([f"user{row}" for row in range(ROWS)], "identifier"),
        ([[1, 2]] * ROWS, "must hold numbers"),
    ],
)
def test_columns_that_are_not_predictors_are_refused(frame, values, cause):
    with pytest.raises((TypeError, ValueError), match=f"'other'.*{cause}"):
        slsfast.fit(frame({"age": X[:, 0], "other": values}), Y, "logistic")


@pytest.mark.parametrize(
    ("values", "names"),
    [
        (pd.Categorical(["10", "2", "3"] * 20), ["c[2]", "c[3]"]),
        (pd.Categorical([10, 2, 3] * 20), ["c[3]", "c[10]"]),
        (["1", "2", "3+"] * 20, ["c[2]", "c[3+]"]),
        (pd.cut(np.arange(ROWS), [-1, 29, 59]), ["c[(29, 59]]"]),
    ],
)
def test_levels_that_look_like_numbers(values, names):
    frame = pd.DataFrame({"c": values})
    fit = slsfast.fit(frame, X[:, 0], "gaussian")
    assert fit.feature_names == names
    assert_allclose(fit.predict(frame), frame.assign(y=X[:, 0]).groupby("c").y.transform("mean"))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (X[:, 0], "reshape"),
        ([[1, 2], [3]], "rectangular"),
        (X.astype(complex), "real numbers"),
        ([[1.0, "2"]] * ROWS, "'2' in column 1 at row 0"),
        (None, "NoneType"),
        (FRAME.set_axis(["a", "a"], axis=1), "duplicate"),
        (FRAME.set_axis([1, "1"], axis=1), "duplicate"),
        (pl.LazyFrame({"a": Y}), "Collect"),
        (FRAME[:0], "rows"),
    ],
)
def test_what_is_not_a_matrix_is_refused(bad, message):
    with pytest.raises((TypeError, ValueError), match=message):
        slsfast.fit(bad, Y, "logistic")


@pytest.mark.parametrize(
    ("y", "classes"),
    [
        (Y > 0, [False, True]),
        (2 * Y - 1, [-1, 1]),
        (Y + 1.0, [1, 2]),
        (Y[:, None], [0, 1]),
        (pd.DataFrame({"y": Y}), [0, 1]),
        (np.where(Y, "yes", "no"), ["no", "yes"]),
        (np.where(Y, "yes", "no").tolist(), ["no", "yes"]),
        (pl.Series(np.where(Y, "yes", "no")), ["no", "yes"]),
        (pa.array(Y > 0), [False, True]),
        (pd.Categorical.from_codes(2 * Y, ["low", "mid", "high"]), ["low", "high"]),
    ],
)
def test_the_later_of_two_labels_is_positive(y, classes):
    expected = slsfast.fit(X, Y * 1.0, "logistic")
    fit = slsfast.fit(X, y, "logistic")
    assert fit.classes.tolist() == classes
    assert_array_equal(fit.coef, expected.coef)
    assert_array_equal(fit.residuals(X, y), expected.residuals(X, Y))


@pytest.mark.parametrize(
    ("y", "family", "message"),
    [
        (np.r_[Y[1:], 7], "logistic", "7"),
        (TOWNS, "logistic", "'Bern'.*multinomial"),
        (["yes"] * ROWS, "logistic", "only one class"),
        (["yes", "no", np.nan] * 20, "logistic", "missing.*row 2"),
        (TOWNS, "poisson", "y must hold numbers.*'Bern'"),
        (X, "gaussian", "y must have one value a row"),
        (np.arange(200) / 7, "multinomial", "continuous"),
    ],
)
def test_bad_responses_are_refused(y, family, message):
    with pytest.raises((TypeError, ValueError), match=message):
        slsfast.fit(X, y, family)


def test_a_new_class_is_named():
    fit = slsfast.fit(X, 2 * Y - 1, "logistic")
    with pytest.raises(ValueError, match=r"y has 0 at row \d+, which is not one of the classes"):
        fit.check(X, Y)


@pytest.mark.parametrize("argument", ["y", "sample_weight", "offset"])
def test_different_indexes_are_refused(argument):
    arguments = {"y": Y, argument: pd.Series(Y)[::-1]}
    with pytest.raises(ValueError, match=f"X and {argument} have different indexes"):
        slsfast.fit(FRAME, family="logistic", **arguments)


@each_frame
def test_prediction_matches_columns_and_levels_by_name(frame):
    fit = slsfast.fit(FRAME, Y, "logistic")
    age, lima, oslo = fit.coef
    for town, effect in {"Bern": 0, "Lima": lima, "Oslo": oslo}.items():
        row = frame({"day": [datetime.date(2024, 1, 1)], "town": [town], "age": [2.0]})
        assert_allclose(fit.predict(row, kind="link"), [fit.intercept + 2 * age + effect])
    new = frame({"age": [0.0, 0.0], "town": ["Oslo", "Rome"]})
    with pytest.raises(ValueError, match=r"'town'.*'Rome'.*row 1.*unseen='baseline'"):
        fit.predict(new)
    assert_allclose(fit.predict(new, None, "link", "baseline"), fit.intercept + np.r_[oslo, 0])
    with pytest.raises(ValueError, match=r"lacks.*'town'"):
        fit.predict(frame({"age": [0.0]}))
    with pytest.raises(TypeError, match="'age'"):
        fit.predict(frame({"age": ["old"], "town": ["Oslo"]}))


def test_prediction_on_no_rows_and_on_matrices():
    fit = slsfast.fit(FRAME, Y, "logistic")
    assert fit.predict(FRAME[:0]).shape == (0,)
    with pytest.raises(TypeError, match="data frame"):
        fit.predict(X)
    numeric = slsfast.fit(pd.DataFrame(X, columns=["a", "b"]), Y, "logistic")
    assert_allclose(numeric.predict(X), slsfast.fit(X, Y, "logistic").predict(pd.DataFrame(X)))
    with pytest.raises(ValueError, match="X has 1 columns, but the model has 2"):
        numeric.predict(X[:, :1])


def test_surveys_add_across_batches():
    def batch(values, order=None):
        return survey(pd.DataFrame({"c": pd.Categorical(values, order) if order else values}))

    late = batch(["b"]) + batch([]) + batch(["c", "a"])
    assert late.layout(True).factors == {"c": Factor(("a", "b", "c"), True)}
    declared = batch(["M"], ["S", "M"]) + batch(["L", "S"], ["S", "M", "L", "XL"])
    assert declared.layout(False).factors == {"c": Factor(("S", "M", "L"), False)}
    with pytest.raises(ValueError, match="'c'"):
        late + batch([1.0])
