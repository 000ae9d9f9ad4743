"""The same values predict the same in any container, or their column is refused by name."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import slsfast

NAMES = ["x", "log", "C", "net price", "1", "µ", "class", "it's", "a.b", "bs", "x[0]", "np", "é"]
WORDS = ["low", "mid", "high", "top"]
ROWS = 240
TERMS = {
    "float": ["{}", "log({})", "bs({}, df=4)", "I({} > 0.7)", "cut({}, [0.7])", "{}.clip(0, 1)"],
    "whole": ["{}", "C({})", "I({} == 2)", "poly({}, 2)", "C({}.astype(str) + 'th')", "I({} // 2)"],
    "flag": ["{}", "C({})", "I(~{})", "I({} * 2)", "{}.map({{True: 2, False: 5}})"],
    "text": ["{}", "C({}, Sum)", "I({} == 'mid')", "I({} >= 'mid')", "{}.str.len()"],
    "category": ["{}", "C({}, Helmert)", "I({} != 'mid')", "{}.cat.codes", "{}.isin(['top'])"],
    "ordered": ["{}", "I({} >= 'mid')", "I('mid' < {})", "C({}, Diff)", "{}.ge('mid')"],
}


def draw(kind, rng):
    if kind == "float":  # float32 holds these exactly.
        return pd.Series(rng.choice([0.7, *rng.uniform(0.1, 2, 30)], ROWS).astype(np.float32))
    if kind in ("whole", "flag"):
        return pd.Series(rng.integers(0, 4, ROWS) if kind == "whole" else rng.random(ROWS) < 0.5)
    words = pd.Series(rng.choice(WORDS, ROWS))
    if kind == "text":
        return words
    order = rng.permutation(WORDS).tolist()
    return words.astype(pd.CategoricalDtype(order, ordered=kind == "ordered"))


def disguise(column, rng):
    """The same values in another type, and whether a model must accept that."""
    if column.dtype.kind not in "biuf":
        order = rng.permutation([*WORDS, "unused"]).tolist()
        kinds = [object, str, *(pd.CategoricalDtype(order, ordered=o) for o in (False, True))]
        return column.astype(str).astype(kinds[rng.integers(4)]), True
    kinds = {"b": ["boolean", "int8"], "i": ["Int64", "uint8"], "f": ["Float64", "float32"]}
    kinds = [*kinds[column.dtype.kind], "float64", "category", object, str]
    kind = kinds[rng.choice(6, p=[0.2, 0.2, 0.2, 0.2, 0.15, 0.05])]
    return column.astype(kind), kind is not str


def contain(frame, rng):
    def polars(data):
        enums = {
            name: pl.Enum(list(column.cat.categories))
            for name, column in data.items()
            if getattr(column.dtype, "ordered", False)
        }
        return pl.from_pandas(data).cast(dict.fromkeys(enums, pl.String)).cast(enums)

    ways = [lambda data: data, polars, pa.Table.from_pandas, lambda data: data.to_dict("list")]
    if any(each == "category" and each.categories.dtype.kind in "biuf" for each in frame.dtypes):
        del ways[1]  # Polars has categories of text only.
    return ways[rng.integers(len(ways))](frame)


@pytest.mark.parametrize("seed", range(60))
def test_any_container_of_the_same_values_predicts_the_same(seed, tmp_path):
    rng = np.random.default_rng(seed)
    names, kinds = rng.choice(NAMES, 3, replace=False).tolist(), rng.choice(list(TERMS), 3)
    frame = pd.DataFrame({name: draw(kind, rng) for name, kind in zip(names, kinds, strict=True)})
    a, b, c = (rng.choice(TERMS[kinds[i]]).format(f"Q({names[i]!r})") for i in range(3))
    formula = f"y ~ {a} {rng.choice(['+', '*', ':'])} {b} + {c}"
    fit = slsfast.fit_formula(formula, frame.assign(y=rng.normal(size=ROWS)), "gaussian", alpha=0.1)
    expected = fit.predict(frame)
    try:
        fit.save(tmp_path / "model.json")
        fit = slsfast.load(tmp_path / "model.json")
    except ValueError:
        fit = pickle.loads(pickle.dumps(fit))

    for _ in range(6):
        rows = rng.choice(ROWS, rng.choice([1, 5, 60]))
        changed = {name: disguise(frame[name][rows].reset_index(drop=True), rng) for name in names}
        new = contain(pd.DataFrame({name: changed[name][0] for name in names[::-1]}), rng)
        if refused := [name for name in names if not changed[name][1]]:
            with pytest.raises(TypeError, match="must hold numbers") as error:
                fit.predict(new)
            assert any(repr(name) in str(error.value) for name in refused)
        else:
            assert_allclose(fit.predict(new), expected[rows], rtol=1e-12, atol=1e-12)


@pytest.fixture
def sizes():
    rng = np.random.default_rng(0)
    size = pd.Categorical(rng.choice(WORDS, ROWS), WORDS, ordered=True)
    return pd.DataFrame({"size": size, "y": rng.normal(size=ROWS) + size.codes})


def test_an_order_is_read_from_every_container(sizes):
    large = sizes["size"].cat.codes >= 1
    enum = pl.DataFrame({"size": list(sizes["size"]), "y": sizes.y}).cast({"size": pl.Enum(WORDS)})
    for data in (sizes, enum, pa.Table.from_pandas(sizes)):
        fit = slsfast.fit_formula("y ~ I(size >= 'mid')", data, "gaussian")
        assert fit.coef[0] == pytest.approx(sizes.y[large].mean() - sizes.y[~large].mean())


@pytest.mark.parametrize("term", ["I(size >= 'mid')", "size.ge('mid')"])
def test_a_value_with_no_place_in_the_order_is_refused(sizes, term):
    fit = slsfast.fit_formula(f"y ~ {term}", sizes, "gaussian")
    with pytest.raises(ValueError, match=r"'huge' has no place in the order of .*'size'"):
        fit.predict({"size": ["low", "huge"]})


def test_categories_without_an_order_do_not_compare(sizes):
    unordered = sizes.assign(size=sizes["size"].cat.as_unordered())
    with pytest.raises(ValueError, match="'size' has categories with no order"):
        slsfast.fit_formula("y ~ I(size >= 'mid')", unordered, "gaussian")


def test_text_that_arrives_as_numbers_is_refused(sizes):
    fit = slsfast.fit_formula("y ~ I(size == 'mid')", sizes, "gaussian")
    with pytest.raises(TypeError, match="'size' must hold text"):
        fit.predict({"size": 1}, unseen="baseline")


def test_long_identifiers_stay_distinct_as_levels():
    ids = pd.array([2**53, 2**53 + 1, None] * 4, dtype="Int64")
    frame = pd.DataFrame({"id": ids, "y": [1.0, 3, 9] * 4})
    fit = slsfast.fit_formula("y ~ C(id)", frame, "gaussian", missing="drop")
    assert_allclose(fit.predict(frame[:2]), [1, 3])
