"""A formula gives the model that was written, or says why not."""

import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import slsfast

ROWS = 300


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": rng.uniform(1, 5, ROWS), "z": rng.uniform(1, 2, ROWS)})
    data["k"] = rng.integers(0, 8, ROWS)
    data["g"] = rng.choice(["a", "b", "c"], ROWS)
    data["y"] = 1 + rng.poisson(data.x * data.z)
    return data


def poisson(formula, data, **options):
    return slsfast.fit_formula(formula, data, "poisson", tol=1e-8, **options)


@pytest.mark.parametrize(
    ("formula", "names"),
    [
        ("log(`a.b c`) ~ .", ["x", "net price"]),
        ("Q('a.b c') ~ .", ["x", "net price"]),
        ("I(`a.b c` / x) ~ .", ["net price"]),
        ("np.log(Q('a.b c')) ~ . - Q('net price')", ["x"]),
        ("`a.b c`.clip(0, 9) ~ . - `net price`", ["x"]),
        ("`a.b c` ~ . - `a.b c` - x", ["net price"]),
        ("`a.b c` ~ . + offset(log(x))", ["net price"]),
        ("`a.b c` ~ x + Q('x')", ["x"]),
    ],
)
def test_the_dot_knows_every_spelling_of_a_column(frame, formula, names):
    data = frame[["y", "x", "z"]].set_axis(["a.b c", "x", "net price"], axis=1)
    assert slsfast.fit_formula(formula, data, "gaussian").feature_names == names


@pytest.mark.parametrize("formula", ["y ~ .", "y ~ . - 1", "y ~ `0` + `1`", "y ~ `1`:`0` + 2:`1`"])
def test_columns_may_be_named_like_numbers(frame, formula, tmp_path):
    data = frame[["y", "x", "z"]].set_axis(["y", 0, 1], axis=1)
    fit = poisson(formula, data)
    expected = poisson(formula.replace("`0`", "x").replace("`1`", "z"), frame[["y", "x", "z"]])
    assert fit.feature_names == [
        n.replace("x", "0").replace("z", "1") for n in expected.feature_names
    ]
    fit.save(tmp_path / "model.json")
    assert_allclose(slsfast.load(tmp_path / "model.json").predict(data), expected.predict(frame))


@pytest.mark.parametrize(
    "name",
    [
        *("log", "C", "I", "Q", "np", "bs", "Sum", "scale", "cut", "offset", "Intercept", "e"),
        *("class", "yield", "µm", "ﬁeld", "e\u0301te\u0301", "Sale.Price", "f0"),
    ],
)
@pytest.mark.parametrize(
    "terms",
    [
        "{0} + log({0}):C(g, Sum) + bs({0}, df=4):z",
        "np.exp(`{0}`) + I(np.log({0}) * scale({0})).clip(0, 1) + cut({0}, [2, 3])",
    ],
)
def test_an_ordinary_name_is_an_ordinary_column(frame, name, terms):
    data = frame.rename(columns={"x": name})
    fit, expected = (
        poisson(f"y ~ {terms.format(name)}", data),
        poisson(f"y ~ {terms.format('x')}", frame),
    )
    assert_allclose(fit.predict(data), expected.predict(frame))
    assert f"({name}" in fit.feature_names[-1]


@pytest.mark.parametrize(
    ("terms", "spelling"),
    [
        ("x + x**2", r"I\(x \*\* 2\)"),
        ("log(x)^3", r"I\(log\(x\) \*\* 3\)"),
        ("x * x", r"I\(x \*\* 2\)"),
        ("z + x:x", r"I\(x \*\* 2\)"),
        ("x - z", r"takes away 'z'.*I\(a - b\)"),
        (". - C(k)", r"takes away 'C\(k\)'"),
        ("x + y", "its response, 'y'"),
    ],
)
def test_an_operator_that_does_nothing_warns(frame, terms, spelling):
    with pytest.warns(slsfast.FitWarning, match=spelling) as caught:
        poisson(f"y ~ {terms}", frame)
    assert [each.filename for each in caught] == [__file__]


def test_operators_that_do_something_are_silent(frame):
    assert poisson("y ~ (x + z + k)**2 - x:k - 1", frame).feature_names == [*"xzk", "x:z", "z:k"]
    assert poisson("y ~ 0 + g/x", frame).feature_names[-1] == "g[c]:x"


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ I(k & 4)", "& takes conditions"),
        ("y ~ I(k | 1)", r"\| takes conditions"),
        ("y ~ I(~k)", "~ takes conditions"),
        ("y ~ I(x > 2 & k)", "& takes conditions"),
        ("y ~ I(k ^ 2)", r"Write \*\*"),
        ("y ~ . - zz", "'zz', which is not a column"),
        ("y ** 2 ~ x", r"inside I\(\)"),
        ("2:y ~ x", "one response"),
        ("y / z ~ x", "cbind"),
        ("cbind(y) ~ x", "two columns"),
        ("y ~ cbind(x, z)", "as the response"),
        ("y ~ x + offset(z) - offset(z)", r"offset\(-z\)"),
        ("y ~ x + I(offset(z))", "a term of its own"),
        ("y ~ x + offset(g)", "must hold numbers"),
        ("y ~ x + offset(log(x - 2))", "undefined"),
        ("y ~ cut(x, 3)", "list of edges"),
        ("y ~ cut(x, [3, 2])", "increasing"),
        ("y ~ cut(log(x - 2), [0])", "undefined"),
        ("y ~ x | log(z)", "columns to absorb"),
        ("y ~ x | k | g", "must have the form"),
        ("y ~ poly(k % 2, 2)", "more than 2 distinct"),
        ("y ~ bs(x, df=1000000000)", "at most"),
        ("y ~ bs(x, dff=4)", "dff"),
    ],
)
def test_what_would_mean_something_else_is_refused(frame, formula, message):
    with pytest.raises((ValueError, TypeError), match=message):
        poisson(formula, frame)


def test_flags_of_0_and_1_are_conditions(frame):
    data = frame.assign(a=frame.k % 2, b=frame.k // 4)
    expected = poisson("y ~ both", data.assign(both=data.a * (1 - data.b)))
    assert_allclose(poisson("y ~ I(a & ~b)", data).coef, expected.coef)


def test_an_offset_is_part_of_the_model(frame, tmp_path):
    total = np.log(frame.z) + 0.1 * frame.k + 0.2 * frame.x
    expected = sm.GLM(frame.y, sm.add_constant(frame.x), sm.families.Poisson(), offset=total).fit()
    fit = poisson("y ~ x + offset(log(z)) + offset(0.1 * k + 0.2 * x)", frame)
    assert_allclose([fit.intercept, *fit.coef], expected.params)
    assert fit.null_deviance == pytest.approx(expected.null_deviance)
    fit.save(tmp_path / "model.json")
    for each in (fit, slsfast.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(each.predict(frame), expected.mu)
        assert each.check(frame) < 1e-6
    assert_allclose(fit.residuals(frame, frame.y), expected.resid_deviance, atol=1e-8)

    mixed = poisson("y ~ x + offset(0.1 * k)", frame, offset=0.2 * frame.x, exposure="z")
    assert_allclose(mixed.predict(frame, 0.2 * frame.x), expected.mu)
    with pytest.warns(slsfast.FitWarning, match="none was given"):
        mixed.predict(frame)


def test_a_conversion_keeps_the_offset(frame):
    data = frame.assign(y=frame.y > 5, o=frame.z - 1.5)
    own = slsfast.convert(
        slsfast.fit_formula("y ~ x + offset(o)", data, "logistic"), data, "boosting"
    )
    passed = slsfast.fit_formula("y ~ x", data, "logistic", offset="o")
    passed = slsfast.convert(passed, data, "boosting", offset="o")
    assert_allclose(own.predict(data), passed.predict(data, "o"))


def test_cbind_gives_successes_and_failures(frame):
    counts = np.column_stack([frame.y, 30 - frame.y])
    expected = sm.GLM(counts, sm.add_constant(frame.x), sm.families.Binomial()).fit(tol=1e-12)
    fit = slsfast.fit_formula(
        "cbind(y, 30 - y) ~ .", frame[["y", "x"]], "logistic", cov="classical"
    )
    assert_allclose(fit.coef, expected.params[1:], atol=1e-4)
    assert_allclose(fit.std_errors, expected.bse[1:], rtol=1e-4)
    assert fit.aic == pytest.approx(expected.aic)


def test_cut_makes_bands_that_hold_their_upper_edges(frame, tmp_path):
    fit = poisson("y ~ cut(k, [2, 4.5])", frame)
    assert fit.feature_names == ["cut(k, [2, 4.5])[T.(2, 4.5]]", "cut(k, [2, 4.5])[T.(4.5, inf)]"]
    means = frame.y.groupby(pd.cut(frame.k, [-1, 2, 4.5, 9]), observed=True).mean().to_numpy()
    fit.save(tmp_path / "model.json")
    found = slsfast.load(tmp_path / "model.json").predict({"k": [-50, 2, 2.01, 4.5, 1e9]})
    assert_allclose(found, means[[0, 0, 1, 1, 2]])
    turned = poisson("y ~ C(cut(k, [2, 4.5]), Treatment('(2, 4.5]'))", frame)
    assert turned.intercept == pytest.approx(np.log(means[1]))


def test_the_callers_functions_come_before_the_new_built_ins(frame):
    cut, offset = pd.cut, np.sqrt  # noqa: F841
    fit = slsfast.fit_formula("y ~ cut(k, [-1, 3, 9]) + offset(x)", frame, "poisson")
    assert fit.feature_names == ["cut(k, [-1, 3, 9])[T.(3, 9]]", "offset(x)"]


def test_a_variable_that_is_no_function_does_not(frame):
    cut, offset = 3, np.zeros(2)  # noqa: F841
    fit = slsfast.fit_formula("y ~ cut(k, [2]) + offset(log(x))", frame, "poisson")
    assert fit.feature_names == ["cut(k, [2])[T.(2, inf)]"]


def test_dates_are_levels_in_any_container(frame):
    days = [datetime.date(2024, 1, 1 + k % 3) for k in frame.k]
    data = frame.assign(day=pd.to_datetime(days))
    expected = poisson("y ~ C(k % 3, Treatment(1))", frame).predict(frame)
    others = [
        frame.assign(day=days),
        frame.assign(day=data.day.astype("category")),
        frame.assign(day=list(map(str, days))),
        pl.DataFrame({"day": days, "y": frame.y}),
        pa.table({"day": days, "y": frame.y}),
    ]
    for fitted in (data, others[0], *others[3:]):
        fit = poisson("y ~ C(day, Treatment('2024-01-02'))", fitted)
        assert [name[-20:-10] for name in fit.feature_names] == ["2024-01-01", "2024-01-03"]
        for new in (data, *others):
            assert_allclose(fit.predict(new), expected)
    late = poisson("y ~ I(day > '2024-01-01') + I(day.dt.day == 3)", data)
    assert_allclose(late.predict(others[3]), expected)
    with pytest.raises(TypeError, match="'day' must hold dates"):
        late.predict(frame.assign(day=1))
    with pytest.raises(TypeError, match="'day' must have no time zone"):
        late.predict(data.assign(day=data.day.dt.tz_localize("UTC")))


def test_an_interval_may_be_the_baseline(frame):
    data = frame.assign(band=pd.cut(frame.k, [-1, 2, 5, 9]))
    fit = slsfast.fit_formula("y ~ C(band, Treatment(pd.Interval(2, 5)))", data, "poisson")
    assert np.exp(fit.intercept) == pytest.approx(data.y[data.k.between(3, 5)].mean(), rel=1e-3)


def test_a_dict_gives_one_row_or_several(frame):
    fit = poisson("y ~ g * bs(x, df=4) + C(k)", frame, exposure="z")
    expected = fit.predict(frame)
    assert_array_equal(fit.predict(frame.iloc[3].to_dict()), expected[3:4])
    assert_array_equal(fit.predict(frame.to_dict("list")), expected)
    with pytest.raises(ValueError, match="'g' has 1 missing"):
        fit.predict({**frame.iloc[3].to_dict(), "g": None})
    with pytest.raises(ValueError, match="'x' has 2 values, but 'k' has 3"):
        fit.predict({"x": [2, 3], "k": [1, 2, 3], "g": "a", "z": 1})


def test_the_part_after_the_bar_is_parsed(frame):
    from slsfast._formula.parsing import Names, parse

    names = Names(["y", "x", "a", "b", "c d"], {}, None)
    terms, absorbed = parse("y ~ . | a + b^`c d` + C(a) + a:b", names, ())
    assert absorbed == ["a", ("b", "c d"), ("a", "b")]
    assert terms.products == [["1"], ["x"]]


def test_declared_levels_are_named_as_the_data_spell_them():
    frame = pd.DataFrame({"k": np.arange(12) % 2, "y": np.arange(12.0)})
    for kind, written, name in [(float, "[1, 0]", "0.0"), (int, "[1.0, 0.0]", "0")]:
        term = f"C(k, levels={written})"
        fit = slsfast.fit_formula(f"y ~ {term}", frame.astype({"k": kind}), "gaussian")
        assert fit.feature_names == [f"{term}[T.{name}]"]


@pytest.mark.parametrize("edges", ["bands", "edges=bands", "range(3, 9, 3)", "[6 / 2, 6]"])
def test_bands_can_be_saved_however_their_edges_are_written(edges, tmp_path):
    bands = [3, 6]
    frame = pd.DataFrame({"x": np.arange(10.0), "y": np.arange(10.0)})
    fit = slsfast.fit_formula(f"y ~ cut(x, {edges})", frame, "gaussian")
    bands[0] = 0
    fit.save(tmp_path / "model.json")
    for model in fit, slsfast.load(tmp_path / "model.json"):
        assert_allclose(model.predict(frame), [1.5] * 4 + [5] * 3 + [8] * 3)
