"""missing= in formulas, against frames from which the gaps were removed by hand."""

import re

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from random_formulas import random_formula, random_frame

import slsfast


def with_gaps(frame, columns, rng):
    return frame.assign(**{n: frame[n].mask(rng.random(len(frame)) < 0.08) for n in columns})


def ridge(formula, data, **options):
    return slsfast.fit_formula(formula, data, "gaussian", alpha=0.1, tol=1e-8, **options)


def in_batches(frame):
    return [frame[start : start + 90] for start in range(0, len(frame), 90)]


@pytest.mark.parametrize("seed", range(12))
def test_dropping_is_fitting_the_complete_rows(seed):
    rng = np.random.default_rng(seed)
    formula = random_formula(rng) + " + offset(log(z))"
    frame = random_frame(rng).assign(w=rng.uniform(1, 2, 400), unread=np.nan)
    frame = with_gaps(frame, ["x", "age", "g", "h", "z", "y", "w"], rng)
    frame.loc[:99, "z"] = np.nan  # A whole batch goes.
    read = [name for name in ("x", "age", "z", "g", "h") if re.search(rf"\b{name}\b", formula)]
    complete = frame.dropna(subset=[*read, "y", "w"])
    expected = ridge(formula, complete, sample_weight="w")
    for data in (frame, in_batches(frame)):
        fit = ridge(formula, data, sample_weight="w", missing="drop")
        assert fit.feature_names == expected.feature_names
        assert (fit.n_obs, fit.n_dropped) == (len(complete), len(frame) - len(complete))
        assert_allclose(fit.coef, expected.coef, atol=1e-7)
    new = pd.concat([complete, frame[frame[read].isna().any(axis=1)]])
    found = fit.predict(new)
    assert_allclose(found[: len(complete)], expected.predict(complete), atol=1e-6)
    assert np.isnan(found[len(complete) :]).all()


def test_a_dropped_row_may_hold_anything():
    frame = random_frame(np.random.default_rng(0))
    frame.loc[0, ["y", "g", "x", "z"]] = [np.nan, "only here", 99, -1]
    formula = "y ~ g * bs(x, df=4) + log(z)"
    fit = ridge(formula, frame, missing="drop")
    assert_allclose(fit.coef, ridge(formula, frame[1:]).coef, atol=1e-9)
    assert fit.check(frame) < 1e-6
    assert np.isnan(fit.predict({"g": None, "x": 99, "z": -1}))


def test_an_undefined_transform_is_not_a_gap():
    frame = random_frame(np.random.default_rng(0))
    frame.loc[[0, 5], "x"] = [np.nan, -1]
    for missing in ("drop", "level"):
        with pytest.raises(ValueError, match=r"'log\(x\)' has 1 undefined.*row 5"):
            ridge("y ~ log(x)", frame, missing=missing)
    with pytest.raises(ValueError, match="leaves none"):
        ridge("y ~ x", frame.assign(x=np.nan), missing="drop")
    with pytest.raises(ValueError, match="'x' is missing in every row"):
        ridge("y ~ x", frame.assign(x=np.nan), missing="level")


@pytest.mark.parametrize("container", [lambda data: data, pl.from_pandas, in_batches])
def test_a_missing_number_is_zero_after_its_transform(container, tmp_path):
    rng = np.random.default_rng(1)
    frame = with_gaps(random_frame(rng), ["x", "z", "g"], rng)
    frame.loc[:89, "g"] = None
    fit = ridge("y ~ bs(x, df=5) + z + g + g:log(z) + scale(x)", container(frame), missing="level")

    spline = formulaic.model_matrix("bs(x, df=5) - 1", frame.dropna(subset="x"))
    dummies = pd.get_dummies(frame.g.fillna("missing"), dtype=float)
    scaled = (frame.x - frame.x.mean()) / frame.x.std()
    parts = [spline.reindex(frame.index), frame.z, dummies.iloc[:, 1:], scaled]
    parts += [dummies.mul(np.log(frame.z), axis=0), frame[["x", "z"]].isna()]
    X = pd.concat(parts, axis=1).astype(float).fillna(0).to_numpy()
    expected = slsfast.fit(X, frame.y, "gaussian", alpha=0.1, tol=1e-8)
    assert_allclose(fit.coef, expected.coef, atol=1e-8)
    assert fit.feature_names[8] == "g[missing]"
    assert fit.feature_names[-3:] == ["g[missing]:log(z)", "x[missing]", "z[missing]"]
    fit.save(tmp_path / "model.json")
    assert_allclose(slsfast.load(tmp_path / "model.json").predict(frame), expected.predict(X))
    blank = fit.predict({"x": None, "z": None, "g": None})
    assert_allclose(blank, fit.intercept + fit.coef[[8, -2, -1]].sum())


def test_bands_and_whole_numbers_get_a_level_and_no_indicator():
    rng = np.random.default_rng(2)
    frame = with_gaps(random_frame(rng).astype({"age": "Int8"}), ["x", "age"], rng)
    fit = slsfast.fit_formula("y ~ cut(x, [3]) + C(age):z", frame, "gaussian", missing="level")
    assert fit.feature_names[:3] == [
        "cut(x, [3])[T.(3, inf)]",
        "cut(x, [3])[missing]",
        "C(age)[1]:z",
    ]
    assert fit.feature_names[-1] == "C(age)[missing]:z"


def test_what_a_level_cannot_stand_for_is_refused():
    rng = np.random.default_rng(3)
    frame = random_frame(rng)
    for column in ("y", "z"):
        with pytest.raises(ValueError, match=f"'{column}' has .* missing"):
            ridge("y ~ x + offset(z)", with_gaps(frame, [column], rng), missing="level")
    with pytest.raises(ValueError, match="real level 'missing'"):
        ridge("y ~ g", with_gaps(frame.replace({"g": {"a": "missing"}}), "g", rng), missing="level")
    fit = ridge("y ~ x + g", with_gaps(frame, "g", rng), missing="level")
    with pytest.raises(ValueError, match="'x' has missing values, but had none"):
        fit.predict({"x": None, "g": "a"})
    with pytest.raises(ValueError, match="real level 'missing'"):
        fit.predict({"x": 1, "g": "missing"})


@pytest.mark.parametrize(
    ("terms", "column", "baseline"),
    [
        ("g * z", "g", "a"),
        ("g - 1", "g", "a"),
        ("C(g, Treatment('b')) * z", "g", "b"),
        ("C(g, Sum)", "g", "a"),
        ("cut(x, [3]) + g", "x", 0.0),
    ],
)
def test_a_newly_missing_category_is_a_new_level(terms, column, baseline, tmp_path):
    rng = np.random.default_rng(4)
    frame = random_frame(rng).replace({"g": {"c": "missing"}})
    ridge(f"y ~ {terms}", frame, missing="level").save(tmp_path / "model.json")
    fit = slsfast.load(tmp_path / "model.json")
    new = with_gaps(frame, [column], rng)
    expected = fit.predict(new.fillna({column: baseline}))
    for rows in (new, in_batches(new)):
        assert_allclose(fit.predict(rows, unseen="baseline"), expected)
        for refusing in (fit.predict, fit.check):
            with pytest.raises(ValueError, match=f"'{column}' has missing .* unseen='baseline'"):
                refusing(rows)
    row = {"g": "b", "x": 4.0, "z": 1.0}
    blank = fit.predict(row | {column: None}, unseen="baseline")
    assert_allclose(blank, fit.predict(row | {column: baseline}))


@pytest.mark.parametrize("other", ["x", "bs(x, df=4)", "offset(x)"])
def test_a_newly_missing_number_has_no_baseline(other):
    frame = random_frame(np.random.default_rng(5))
    fit = ridge(f"y ~ cut(x, [3]) + {other}", frame, missing="level")
    with pytest.raises(ValueError, match="'x' has missing values, but had none"):
        fit.predict({"x": None}, unseen="baseline")
