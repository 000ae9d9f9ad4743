"""`to_sql`, run in DuckDB and SQLite, against `predict`."""

import contextlib
import sqlite3
import warnings

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import slsfast
from slsfast import families

ROWS = 500


def in_duckdb(sql, frame):
    # Built from bare arrays, so that NaN stays NaN, which DuckDB tells from NULL.
    columns = {
        name: pa.array(column.to_numpy() if column.dtype.kind == "f" else column)
        for name, column in frame.items()
    }
    with duckdb.connect(config={"threads": 1}) as database:
        database.register("source", pa.table(columns))
        return database.execute(f"SELECT {sql} FROM source").fetchall()


def in_sqlite(sql, frame):
    with contextlib.closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("source", database, index=False)
        return database.execute(f"SELECT {sql} FROM source").fetchall()


def assert_scores(sql, frame, expected):
    """NaN in `expected` stands for NULL."""
    for engine in in_duckdb, in_sqlite:
        values = [value for (value,) in engine(sql, frame)]
        assert [value is None for value in values] == np.isnan(expected).tolist(), engine
        assert {type(value) for value in values} <= {float, type(None)}
        assert_allclose(np.array(values, dtype=float), expected, rtol=1e-9, err_msg=str(engine))


def assert_equals_predict(fit, frame):
    for kind in "mean", "link":
        assert_scores(fit.to_sql(kind=kind), frame, fit.predict(frame, kind=kind))


def predict_or_nan(fit, frame):
    values = np.full(len(frame), np.nan)
    for row in range(len(frame)):
        with contextlib.suppress(ValueError):
            values[row] = fit.predict(frame.iloc[[row]])[0]
    return values


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(8)
    sizes = pd.CategoricalDtype(["small", "medium", "large"], ordered=True)
    return pd.DataFrame(
        {
            "age": rng.integers(18, 80, ROWS),
            "k": rng.integers(-7, 8, ROWS),
            "x": rng.normal(size=ROWS),
            "tenth": rng.integers(1, 30, ROWS) / 10,
            "single": rng.random(ROWS, dtype=np.float32),
            "flag": rng.random(ROWS) < 0.4,
            "region": rng.choice(["east", "north", "south"], ROWS),
            "brand": pd.Categorical(rng.choice([30, 10, 20], ROWS)),
            "size": pd.Categorical(rng.choice(sizes.categories, ROWS), dtype=sizes),
            "years": rng.uniform(0.1, 1, ROWS),
            "y": rng.poisson(3, ROWS),
        }
    )


@pytest.mark.parametrize(
    "family",
    [
        *("gaussian", "logistic", "cloglog", "poisson", "boosting", "brier", "squared_hinge"),
        *(families.Binomial(link) for link in ("loglog", "cauchit")),
        *(families.Poisson(link=link) for link in ("inverse", "sqrt", "inverse_squared")),
        *(families.ActivationLoss(name) for name in ("sigmoid", "tanh", "softplus")),
    ],
    ids=str,
)
def test_every_mean(data, family):
    X = data[["age", "x", "single", "flag", "region", "brand", "size"]]
    y = data.y if "Poisson" in str(family) else (data.y > 3) * 1.0
    fit = slsfast.fit(X, y, family)
    far = X.assign(x=X.x * 100)
    assert_scores(fit.to_sql(), pd.concat([X, far]), np.r_[fit.predict(X), fit.predict(far)])


@pytest.mark.parametrize(
    "terms",
    [
        "1",
        "0 + region + x:region",
        "region * brand * flag + size:x",
        "C(region, Sum) * C(size, Poly) + C(k, Helmert) + C(tenth) + C(single > 0.5)",
        "I(age / 7) + I(k // 2) + I(k % -3)",
        "I(tenth // 0.1) + I(tenth % 0.1) + I(-x ** 2) + I(2 ** k) + I(k - -1):x",
        "log(age) + np.log2(years) + log10(tenth) + log1p(single) + sqrt(age) + expm1(years)",
        "abs(x) + sign(k) + sin(x) + cos(x) + tanh(x) + floor(x) + ceil(tenth)",
        "exp(x) + exp2(tenth) + square(k) + I(size >= 'medium')",
        "minimum(age, 40) + np.maximum(x, k) + clip(x, -1, 1) + np.clip(tenth, None, 2)",
        "np.where(x > 0, log(x), 0) + I((age > 30) & ~(region == 'east') | flag)",
        "I((brand == 10) * x) + I(region < 'o') + np.where(k > 2, 'high', 'low') + I(tenth <= 0.3)",
        "center(x) + scale(age) + standardize(years):region + I(scale(k) ** 2)",
        "bs(age, df=6) + bs(x, df=4, degree=1) + bs(log(years), df=4, extrapolation='clip')",
        "cr(age, df=4, constraints='center') + cc(x, df=4, constraints='center') + poly(years, 4)",
        "bs(age, df=4) * region + bs(x, df=3):bs(years, df=3) + poly(k, 2, raw=True):flag:size",
        "cut(age, [25, 40, 65]) * region + cut(tenth, [0.3, 1.1]) + offset(log(years))",
    ],
)
def test_formulas(data, terms, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", slsfast.AliasWarning)
        fit = slsfast.fit_formula(f"y ~ {terms}", data, "poisson")
    assert_equals_predict(fit, data)
    fit.save(tmp_path / "fit.json")
    assert slsfast.load(tmp_path / "fit.json").to_sql() == fit.to_sql()


def test_splines_beyond_their_knots(data):
    terms = "bs(x, df=4, extrapolation='extend') + cr(age, df=3, constraints='center')"
    fit = slsfast.fit_formula(f"y ~ {terms} + cc(k, df=3, constraints='center')", data, "gaussian")
    assert_equals_predict(fit, data.assign(x=3 * data.x, age=data.age * 2 - 50, k=data.k * 3.3))


def test_dates(data):
    frame = data.assign(day=pd.Timestamp("2020-01-10") + pd.to_timedelta(data.k, unit="D"))
    fit = slsfast.fit_formula("y ~ I(day > '2020-01-10') + C(day):x", frame, "poisson")
    assert_equals_predict(fit, frame)


def test_a_row_that_predict_refuses_gives_null(data):
    formula = "y ~ bs(age, df=4) + log(years) + x:region + I(1 / tenth) + I(size > 'small')"
    new = data[:9].astype({"age": float, "size": object})
    faults = [("age", 99), ("age", np.nan), ("years", 0), ("years", -1), ("x", np.inf)]
    faults += [("region", "west"), ("region", None), ("tenth", 0)]
    for row, (column, value) in enumerate(faults):
        new.loc[row, column] = value
    fit = slsfast.fit_formula(formula, data, "poisson")
    expected = predict_or_nan(fit, new)
    assert np.isnan(expected).sum() == len(faults)
    assert_scores(fit.to_sql(), new, expected)

    lasso = slsfast.fit(data[["age", "x", "region"]], data.y, "poisson", alpha=9, l1_ratio=1)
    assert not lasso.coef.any()
    assert_scores(lasso.to_sql(), new, predict_or_nan(lasso, new))


def test_sqlite_does_not_score_an_absent_column_or_text_as_zero(data):
    sql = slsfast.fit(data[["x"]], data.y, "poisson").to_sql()
    assert (
        in_sqlite(sql, data[["age"]][:1]) == in_sqlite(sql, pd.DataFrame({"x": ["?"]})) == [(None,)]
    )


@pytest.mark.parametrize("missing", ["level", "drop"])
def test_missing_values(data, missing):
    frame = data.astype({"age": float})
    for step, name in enumerate(["age", "x", "region", "brand", "tenth"]):
        frame[name] = frame[name].mask(np.arange(ROWS) % (5 + 2 * step) == step)
    columns = ["x", "region", "k", "age", "brand"]
    assert_equals_predict(slsfast.fit(frame[columns], frame.y, "poisson", missing=missing), frame)
    formula = "y ~ bs(age, df=4) + exp(x) * region + cut(tenth, [1, 2]) + I(brand == 10)"
    assert_equals_predict(slsfast.fit_formula(formula, frame, "poisson", missing=missing), frame)
    absorbed = slsfast.fit_formula("y ~ k | region^brand", frame, "poisson", missing=missing)
    assert_equals_predict(absorbed, frame)
    matrix = frame[["x", "k", "age"]].set_axis(["x0", "x1", "x2"], axis=1)
    fit = slsfast.fit(matrix.to_numpy(), frame.y, "poisson", missing=missing)
    assert_scores(fit.to_sql(), matrix, fit.predict(matrix.to_numpy()))


def test_a_named_exposure_is_read_and_an_offset_is_not(data):
    X = data[["x", "years"]]
    fit = slsfast.fit(X, data.y, "poisson", exposure="years")
    assert_equals_predict(fit, X.assign(years=X.years.mask(X.years < 0.2, 0.0)))
    assert_scores(fit.to_sql(), X.assign(years=-1.0), np.full(ROWS, np.nan))
    fit = slsfast.fit(X, data.y, "poisson", offset=data.single)
    with pytest.warns(slsfast.FitWarning, match="taken as 0"):
        assert_scores(fit.to_sql(), X, fit.predict(X, np.zeros(ROWS)))


def test_absorbed_factors(data):
    fit = slsfast.fit_formula("y ~ x | k + region^brand", data, "poisson")
    assert_equals_predict(fit, data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", slsfast.FitWarning)
        dropping = slsfast.fit(data[["x", "k"]], data.y * (data.k != 0), "poisson", absorb="k")
        assert dropping.n_dropped
        assert_equals_predict(dropping, data)
    with pytest.raises(ValueError, match="no names"):
        slsfast.fit(data[["x"]], data.y, "poisson", absorb=data[["k"]].to_numpy()).to_sql()
    assert_scores(fit.to_sql(), data.assign(k=99), np.full(ROWS, np.nan))
    with pytest.raises(ValueError, match="absorbed"):
        slsfast.fit(data[["x", "k"]], data.y, "poisson", absorb="k", cov="HC0").predict_interval(
            data
        )


def test_names_and_levels_stay_text(data):
    levels = ["o'neil", "a; b -- c", '/* "d" */', "back\\", "{0} é\n", ""]
    names = ['say "x"; --', "it's /* a */ {name}"]
    X = pd.DataFrame({names[0]: data.x, names[1]: pd.Categorical(np.resize(levels, ROWS))})
    assert_equals_predict(slsfast.fit(X, data.y, "poisson"), X)
    ids = pd.DataFrame({"id": pd.Categorical(2**60 + data.k)})
    assert_equals_predict(slsfast.fit(ids, data.y, "poisson"), ids)


def test_more_terms_than_engines_nest():
    X = np.random.default_rng(0).normal(size=(20, 1100))
    fit = slsfast.fit(X, X[:, 0], "gaussian", alpha=1.0)
    assert_scores(fit.to_sql(), pd.DataFrame(X, columns=fit.feature_names), fit.predict(X))


def test_what_sql_cannot_hold_is_refused(data):
    def twice(values):
        return 2 * values

    X, y = data[["x"]], data.y
    long_levels = pd.DataFrame({"g": pd.Categorical([f"{k:>70000}" for k in data.k])})
    for fit, message in [
        (slsfast.fit(X, data.region, "multinomial"), "multinomial"),
        (slsfast.fit(X, y > 3, "probit"), "kind='link'"),
        (slsfast.fit(X, y, families.Custom(np.cosh, [np.sinh, np.cosh])), "Python code"),
        (slsfast.fit_formula("y ~ twice(x)", data, "poisson"), r"twice\(x\)"),
        (slsfast.fit(X.assign(X=data.k), y, "poisson"), "'x' and 'X'"),
        (slsfast.fit(long_levels, y, "poisson"), "limit is 1,000,000 characters"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit.to_sql()
    probit = slsfast.fit(X, y > 3, "probit")
    assert_scores(probit.to_sql(kind="link"), X, probit.predict(X, kind="link"))


@pytest.mark.parametrize(
    "terms",
    [
        "I(single > 2.2) + I(3.3 == single) + I(single <= 1.1)",
        "C(long) + I(long % 1024):x",
        "log1p(x * 1e-12) + expm1(single * 1e-12) + log1p(x) + expm1(-x)",
        "cut(x, [10 / 3, 2 * 2]) + sin(2 * np.pi * x)",
        "cut(x, edges=np.arange(2, 5))",
    ],
)
def test_numbers_at_the_limits_of_their_types(terms):
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"x": rng.uniform(1, 5, ROWS), "y": rng.poisson(2, ROWS)})
    frame["single"] = rng.uniform(1, 4, ROWS).round(1).astype(np.float32)
    frame["long"] = 2**60 + 257 * rng.integers(0, 3, ROWS)
    assert_equals_predict(slsfast.fit_formula(f"y ~ {terms}", frame, "poisson"), frame)
