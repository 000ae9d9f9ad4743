"""fit_formula against statsmodels' formula interface, which is built on patsy here."""

import builtins
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose, assert_array_equal

import slsfast
from slsfast._formula import restore


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    n = 1500
    data = pd.DataFrame(
        {
            "x": rng.normal(size=n),
            "z": rng.uniform(1, 5, n),
            "age": rng.integers(18, 90, n).astype(np.int8),
            "g": rng.choice(["a", "b", "c"], n),
            "h": pd.Categorical(rng.choice(["low", "high"], n), ["low", "high"]),
            "k": rng.integers(1, 5, n),
            "w": rng.integers(1, 4, n),
            "o": rng.normal(0, 0.2, n),
            "firm": rng.integers(0, 40, n),
        },
        index=rng.permutation(n),
    )
    data["y"] = rng.poisson(np.exp(0.3 * data.x + 0.2 * np.log(data.z) + 0.4 * (data.g == "b")))
    return data


def poisson(formula, data, **options):
    return slsfast.fit_formula(formula, data, "poisson", tol=1e-8, **options)


def reference(formula, data, **options):
    return smf.glm(formula, data, family=sm.families.Poisson(), **options)


FORMULAS = [
    "y ~ x + g + h",
    "y ~ x * g + g:h",
    "y ~ g + x - 1",
    "y ~ g:x + C(k)",
    "y ~ np.log(z) + I(x ** 2) + I(x > 0)",
    "y ~ bs(z, df=5) + center(x):h + standardize(age)",
    "y ~ cr(z, df=4, constraints='center') + C(k, Sum)",
    "y ~ C(g, Treatment('b')) * x + C(k, levels=[4, 3, 2, 1])",
    "y ~ 1",
]


@pytest.mark.parametrize("formula", FORMULAS)
def test_predictions_on_new_rows_match_statsmodels(frame, formula):
    expected = reference(formula, frame).fit(tol=1e-12)
    fit = poisson(formula, frame)
    new = frame[(frame.g != "a") & (frame.z > 3)].drop(columns="y").iloc[:, ::-1]
    assert fit.deviance == pytest.approx(expected.deviance, rel=1e-9)
    assert_allclose(fit.predict(new), expected.predict(new), rtol=1e-7)
    assert_allclose(fit.predict(new[:1]), expected.predict(new[:1]), rtol=1e-7)
    assert fit.predict(new[:0]).shape == (0,)


def test_names_coefficients_and_errors_match_statsmodels(frame):
    formula = "y ~ C(g, Treatment('b')) * x + h + np.log(z) + C(k)"
    expected = reference(formula, frame, freq_weights=frame.w, offset=frame.o).fit(tol=1e-12)
    fit = poisson(formula, frame, sample_weight="w", offset="o", cov="classical")
    assert sorted(fit.feature_names) == sorted(expected.params.index[1:])
    assert_allclose(fit.coef, expected.params[fit.feature_names], atol=1e-8)
    assert_allclose(fit.std_errors, expected.bse[fit.feature_names], rtol=1e-6)
    by_value = poisson(formula, frame, sample_weight=frame.w, offset=frame.o)
    assert_allclose(by_value.coef, fit.coef, atol=1e-10)


def test_clusters_may_name_a_column(frame):
    expected = reference("y ~ x", frame).fit(cov_type="cluster", cov_kwds={"groups": frame.firm})
    fit = poisson("y ~ x", frame, cov="cluster", clusters="firm")
    assert_allclose(fit.std_errors, expected.bse.iloc[1:], rtol=1e-6)


def test_dot_leaves_out_the_response_and_named_vectors(frame):
    fit = poisson("y ~ .", frame[["y", "x", "h", "w", "o"]], sample_weight="w", offset="o")
    assert fit.feature_names == ["x", "h[T.high]"]


@pytest.mark.parametrize("container", [pl.from_pandas, pa.Table.from_pandas])
def test_other_frames_give_the_same_fit(frame, container):
    formula = "y ~ g * x + bs(z, df=4) + C(k) + I(g == 'a'):z"
    expected = poisson(formula, frame, offset="o")
    fit = poisson(formula, container(frame), offset="o")
    assert fit.feature_names == expected.feature_names
    assert_allclose(fit.predict(container(frame), frame.o), expected.predict(frame, frame.o))


def test_responses_may_be_labels_or_expressions(frame):
    assert list(slsfast.fit_formula("h ~ x", frame, "logistic").classes) == ["low", "high"]
    assert list(slsfast.fit_formula("g ~ x", frame, "multinomial").classes) == ["a", "b", "c"]
    fit = slsfast.fit_formula("log(z) ~ x", frame, "gaussian")
    assert_allclose([fit.coef[0], fit.intercept], np.polyfit(frame.x, np.log(frame.z), 1))


def test_small_integers_do_not_wrap_round(frame):
    wide = frame.assign(square=frame.age.astype(float) ** 2)
    assert_allclose(poisson("y ~ I(age * age)", frame).coef, poisson("y ~ square", wide).coef)


def test_columns_may_have_any_name(frame):
    odd = frame.rename(columns={"z": "price (€)", "x": "scale", "g": "it's"})
    fit = poisson("y ~ log(`price (€)`) + scale(scale) + `it's`", odd)
    assert_allclose(fit.coef, poisson("y ~ log(z) + scale(x) + g", frame).coef)


def test_declared_levels_without_rows_are_left_out(frame):
    padded = frame.assign(h=frame.h.cat.set_categories(["none", "low", "high"]))
    assert poisson("y ~ h * x", padded).feature_names == ["h[T.high]", "x", "h[T.high]:x"]


def test_unseen_levels_are_an_error_or_the_baseline(frame):
    fit = poisson("y ~ C(g, Treatment('b')) * x", frame)
    new = pd.DataFrame({"g": ["c", "new"], "x": [1.0, 2.0]})
    with pytest.raises(ValueError, match=r"not seen: 'new'.*row 1"):
        fit.predict(new)
    assert_array_equal(fit.predict(new, unseen="baseline"), fit.predict(new.assign(g=["c", "b"])))


@pytest.mark.parametrize("container", [lambda data: data, pl.from_pandas])
@pytest.mark.parametrize("column", ["x", "g", "y"])
def test_missing_values_are_an_error(frame, column, container):
    holed = frame.assign(**{column: frame[column].mask(np.arange(len(frame)) == 7)})
    with pytest.raises(ValueError, match=f"'{column}' has 1 missing value, the first at row 7"):
        poisson("y ~ I(x > 0) + g", container(holed))
    assert poisson("k ~ z", container(holed)).n_obs == len(frame)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("x + z", {}, "response ~ terms"),
        ("y ~ x | g | k", {}, "response ~ terms"),
        ("y ~ (x", {}, "cannot be parsed"),
        ("y + k ~ x", {}, "one response"),
        ("y ~ agee", {}, "'agee'.*Did you mean 'age'"),
        ("y ~ x * offset(o)", {}, "a term of its own"),
        ("y ~ log(x)", {}, r"'log\(x\)' has \d+ undefined"),
        ("y ~ log(g)", {}, r"'log\(g\)' cannot be evaluated"),
        ("y ~ I(3)", {}, "one value a row"),
        ("y ~ C(k, levels=[1, 2])", {}, "outside its levels"),
        ("y ~ C(g, Treatment('zz'))", {}, "zz"),
        ("y ~ z.astype(str)", {}, "numbers read as text"),
        ("y ~ x", {"offset": "exposure"}, "offset names the column 'exposure'"),
        ("C(g, Treatment('b')) ~ x", {}, "cannot have contrasts"),
        ("C(g, levels=['a', 'b']) ~ x", {}, "outside its levels"),
        ("y ~ np.exp(x, z)", {}, "takes one argument"),
        ("y ~ x", {"alpah": 1}, "fit_formula.*Did you mean 'alpha'"),
        ("y ~ x", {"fit_intercept": False}, "- 1"),
    ],
)
def test_bad_formulas_name_the_cause(frame, formula, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        poisson(formula, frame, **options)


def test_bad_data_names_the_cause(frame):
    fit = poisson("y ~ x + g", frame)
    with pytest.raises(ValueError, match=r"lacks columns.*'g'"):
        fit.predict(frame[["x"]])
    with pytest.raises(TypeError, match="frame"):
        fit.predict(np.ones((3, 2)))
    with pytest.raises(TypeError, match="'x' must hold numbers"):
        fit.predict(frame.assign(x="text"))
    with pytest.raises(ValueError, match="no rows"):
        poisson("y ~ x + g", frame[:0])
    with pytest.raises(ValueError, match="different indexes"):
        poisson("y ~ x", frame, offset=frame.o.sort_index())


def cube(values):
    return values**3


def test_the_callers_names_work_and_pickle_but_do_not_save(frame, tmp_path):
    knots = [2, 3]  # noqa: F841
    formula = "y ~ cube(x) + bs(z, knots=knots) + pd.cut(age, [0, 40, 100]) + x.clip(0, 1)"
    fit = slsfast.fit_formula(formula, frame, "poisson", tol=1e-8)
    expected = smf.glm(formula, frame, family=sm.families.Poisson()).fit()
    assert fit.deviance == pytest.approx(expected.deviance, rel=1e-9)
    assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(frame[:9]), fit.predict(frame[:9]))
    with pytest.raises(ValueError, match=r"cannot be saved.*cube\(x\)"):
        fit.save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


def test_a_variable_with_a_value_a_row_is_refused(frame):
    noise = np.ones(len(frame))  # noqa: F841
    with pytest.raises(ValueError, match="Make it a column"):
        slsfast.fit_formula("y ~ I(x + noise)", frame, "poisson")


@pytest.mark.parametrize(
    "formula", [*FORMULAS, "y ~ poly(x, 3) + cc(z, df=3, constraints='center')"]
)
def test_saved_and_pickled_fits_predict_the_same_bits(frame, formula, tmp_path):
    fit = poisson(formula, frame)
    fit.save(tmp_path / "model.json")
    pickled = pickle.dumps(fit)
    assert len(pickled) < 8 * len(frame)
    for restored in (slsfast.load(tmp_path / "model.json"), pickle.loads(pickled)):
        assert_array_equal(restored.predict(frame[:20]), fit.predict(frame[:20]))


def test_a_loaded_fit_never_calls_eval(frame, tmp_path, monkeypatch):
    fit = poisson("y ~ bs(z, df=4) + C(g, Sum) * I(x ** 2) + h", frame)
    fit.save(tmp_path / "model.json")
    expected = fit.predict(frame)
    with monkeypatch.context() as patch:
        patch.setattr(builtins, "eval", lambda *_: pytest.fail("eval was called"))
        assert_array_equal(slsfast.load(tmp_path / "model.json").predict(frame), expected)


@pytest.mark.parametrize(
    "source",
    [
        "print(z)",
        "z.abs()",
        "z.values",
        "np.load('z')",
        "[v for v in z]",
        "(lambda: z)()",
        "log(**z)",
        "scale(z, _state=z)",
        "center(z)",
        "log(",
        3,
    ],
)
def test_a_record_with_code_or_without_state_is_refused(frame, source):
    record = json.loads(json.dumps(poisson("y ~ log(z)", frame)._transformer.to_record()))
    record["sources"]["log(z)"] = source
    with pytest.raises(ValueError, match="formula is not valid"):
        restore(record)


@pytest.mark.parametrize("extra", [["g", "x"], ["x", "x"], ["z"], []])
def test_a_record_with_impossible_terms_is_refused(frame, extra):
    record = poisson("y ~ x * g", frame)._transformer.to_record()
    with pytest.raises(ValueError, match="formula is not valid"):
        restore({**record, "products": [*record["products"], extra]})


def test_the_fits_other_methods_take_the_users_frame(frame):
    formula = "y ~ g * x + log(z)"
    fit = poisson(formula, frame)
    assert fit.check(frame, frame.y) < 1e-6
    expected = reference(formula.replace("log", "np.log"), frame).fit().resid_deviance
    assert_allclose(fit.residuals(frame, frame.y), expected, atol=1e-6)
    binary = slsfast.fit_formula("I(y > 1) ~ g * x", frame, "logistic")
    converted = slsfast.convert(binary, frame, "boosting")
    assert converted.predict(frame).mean() == pytest.approx((frame.y > 1).mean(), abs=1e-4)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(age ** 2 / two)", lambda d: d.age.astype(float) ** 2 / 2),
        ("I(age.pow(2))", lambda d: d.age.astype(float) ** 2),
        ("cube(Q('age'))", lambda d: d.age.astype(float) ** 3),
        ("I((b + c) * two)", lambda d: 2.0 * d.b + 2.0 * d.c),
        ("I((x > 0) + (z > two))", lambda d: 1.0 * (d.x > 0) + 1.0 * (d.z > 2)),
        ("I(np.exp(b) * two)", lambda d: 2 * np.exp(1.0 * d.b)),
        ("I(z.where(~b & c, two))", lambda d: d.z.where(~d.b & d.c, 2)),
        ("I(squares[k - 1])", lambda d: (d.k - 1.0) ** 2),
        ("center(age * two)", lambda d: 2.0 * d.age),
        ("np.clip(x, 0, None)", lambda d: d.x.clip(lower=0)),
        ("np.clip(x, a_min=0, a_max=1)", lambda d: d.x.clip(0, 1)),
        ("clip(x, max=1)", lambda d: d.x.clip(upper=1)),
    ],
)
def test_terms_have_their_float64_values(frame, term, expected):
    two, squares = 2, np.arange(4) ** 2  # noqa: F841
    data = frame.assign(b=frame.x > 0, c=frame.z > 2)
    fit = slsfast.fit_formula(f"y ~ {term}", data, "gaussian")
    line = np.polyfit(expected(data), data.y, 1)
    assert fit.coef[0] == pytest.approx(line[0], rel=1e-9)
    assert_allclose(fit.predict(data[:5]), np.polyval(line, expected(data)[:5]), rtol=1e-9)


def test_whole_numbers_stay_whole_as_levels(frame):
    order = [4, 3, 2, 1]  # noqa: F841
    fit = slsfast.fit_formula("y ~ C(k, levels=order)", frame, "poisson")
    assert [name[-5:] for name in fit.feature_names] == ["[T.3]", "[T.2]", "[T.1]"]


@pytest.mark.parametrize(
    "term",
    [
        "I(x - x.mean())",
        "I(x / np.max(x))",
        "I(x > x.median())",
        "x.clip(upper=x.quantile(0.999))",
        "x.cumsum()",
        "pd.qcut(x, 3)",
        "C(pd.cut(x, 3, labels=False))",
        "bs(z - z.min(), df=4)",
        "x.rank()",
    ],
)
def test_a_term_that_reads_other_rows_fits_but_does_not_predict(frame, term):
    fit = slsfast.fit_formula(f"y ~ {term}", frame, "poisson")
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        with pytest.raises(ValueError, match=r"depends on other rows.*center\(\), scale\(\)"):
            each.predict(frame[:5])


def test_levels_order_the_responses_classes(frame):
    usual = slsfast.fit_formula("h ~ x", frame, "logistic")
    turned = slsfast.fit_formula("C(h, levels=['high', 'low']) ~ x", frame, "logistic")
    assert list(turned.classes) == ["high", "low"]
    assert_allclose(turned.coef, -usual.coef)
    fit = slsfast.fit_formula("C(k, levels=[4, 3, 2, 1]) ~ x", frame, "multinomial")
    assert list(fit.classes) == [4, 3, 2, 1]
    assert fit.check(frame, frame.k) < 0.01


@pytest.mark.parametrize("formula", ["y ~ g", "y ~ g - 1"])
def test_a_new_level_is_the_first_however_the_column_is_coded(frame, formula):
    first = frame.y[frame.g == "a"].mean()
    full = slsfast.fit(frame[["g"]], frame.y, "poisson", drop_first=False, fit_intercept=False)
    for fit in (poisson(formula, frame), full):
        assert_allclose(fit.predict(pd.DataFrame({"g": ["new"]}), unseen="baseline"), first)


def test_column_names_that_collide_as_text_are_refused(frame):
    with pytest.raises(ValueError, match="duplicate column names: '1'"):
        poisson("y ~ .", frame[["y", "x", "z"]].set_axis(["y", 1, "1"], axis=1))
