"""Rows of a Dask frame stay together, whatever Dask did to make the frame."""

import itertools

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import slsfast
from slsfast._sources.pairing import bundle_frames

rng = np.random.default_rng(0)
SALES = pd.DataFrame({"x": rng.normal(size=800), "shop": rng.integers(0, 90, 800)})
SALES = SALES.assign(o=rng.normal(size=800), unused=1.0, w=rng.uniform(1, 2, 800))
SALES["y"] = 2 * SALES.x + SALES.o + rng.normal(size=800)
SHOPS = pd.DataFrame({"shop": np.arange(90), "area": rng.uniform(size=90)})

STEPS = {
    "shuffle": lambda d: d.shuffle("shop") if isinstance(d, dd.DataFrame) else d,
    "set_index": lambda d: d.set_index("shop"),
    "sort_values": lambda d: d.sort_values("shop").reset_index(drop=True),
    "merge": lambda d: d.merge(like(d, SHOPS), on="shop"),
    "merge and more": lambda d: (
        d.merge(like(d, SHOPS), on="shop").assign(x=lambda m: m.x * m.area).query("w < 1.8")
    ),
    "groupby": lambda d: d.groupby("shop").sum(**{"split_out": 3} if d is not SALES else {}),
}


def like(frame, table):
    return dd.from_pandas(table, npartitions=3) if isinstance(frame, dd.DataFrame) else table


def lazy_sales():
    return dd.from_pandas(SALES, npartitions=4)


def fit(d):
    return slsfast.fit(
        d[["x"]], d.y, "gaussian", offset=d.o, sample_weight=d.w, cov="HC1", weight_type="variance"
    )


def assert_paired(lazy, frame):
    expected, found = fit(frame), fit(lazy)
    assert_allclose(found.coef, expected.coef, rtol=1e-7)
    assert_allclose(found.std_errors, expected.std_errors, rtol=1e-6)
    assert expected.check(lazy, lazy.y, offset=lazy.o, sample_weight=lazy.w) < 1e-5
    errors = expected.predict(lazy, offset=lazy.o - lazy.y).compute()
    assert_allclose(np.sort(errors), np.sort(expected.predict(frame, offset=frame.o - frame.y)))


@pytest.mark.parametrize("step", STEPS)
def test_a_frame_after_a_shuffle(step):
    assert_paired(STEPS[step](lazy_sales()), STEPS[step](SALES))


@pytest.mark.parametrize("step", ["none", "merge and more"])
def test_a_frame_of_many_files(tmp_path, step):
    dd.from_pandas(SALES, npartitions=8).to_parquet(tmp_path)
    change = STEPS.get(step, lambda d: d)
    assert_paired(change(dd.read_parquet(tmp_path)), change(SALES))


def test_predictions_can_join_their_frame(tmp_path):
    dd.from_pandas(SALES, npartitions=8).to_parquet(tmp_path)
    lazy, model = dd.read_parquet(tmp_path), fit(SALES)
    joined = lazy.assign(mean=model.predict(lazy, offset=lazy.o)).compute()
    assert_allclose(joined["mean"], model.predict(SALES, offset=SALES.o))


def test_one_shuffle_moves_only_the_columns_in_use():
    lazy = lazy_sales().shuffle("shop")
    bundle, _ = bundle_frames({"X": lazy[["x"]], "y": lazy.y})
    (shuffle,) = [step for step in bundle.expr.walk() if type(step).__name__ == "DiskShuffle"]
    assert {"x", "y"} <= set(shuffle.columns) and "unused" not in shuffle.columns


def test_a_shuffle_that_gives_only_a_number_pairs_nothing():
    lazy = lazy_sales()
    found = slsfast.fit(lazy[["x"]], lazy.y / lazy.shuffle("shop").w.max(), "gaussian")
    assert_allclose(found.coef, np.polyfit(SALES.x, SALES.y / SALES.w.max(), 1)[:1])


@pytest.mark.parametrize(
    "cut",
    [
        lambda d: (d[["x"]].to_dask_array(), d.y.to_dask_array()),
        lambda d: (d[["x"]].to_dask_array(lengths=True), d.y.to_dask_array(lengths=True)),
        lambda d: (d[["x"]].to_dask_array(), d.y),
        lambda d: (d[["x"]], lazy_sales()[["shop", "y"]].shuffle("shop").y),
    ],
    ids=["arrays", "arrays of known sizes", "an array and a series", "two shuffles"],
)
def test_rows_that_cannot_be_paired_are_refused(cut):
    X, y = cut(lazy_sales().shuffle("shop"))
    with pytest.raises(ValueError, match=r"X and y .* persist"):
        slsfast.fit(X, y, "gaussian")
    with pytest.raises(ValueError, match=r"X and offset .* persist"):
        fit(SALES).predict(X, offset=y)


def test_arrays_from_one_array_or_a_persisted_frame():
    lazy = lazy_sales().shuffle("shop")
    both, kept = lazy[["x", "y"]].to_dask_array(), lazy.persist()
    for X, y in [(both[:, :1], both[:, 1]), (kept[["x"]].values, kept.y.values)]:
        assert_allclose(slsfast.fit(X, y, "gaussian").coef, np.polyfit(SALES.x, SALES.y, 1)[:1])


def test_an_offset_with_another_index_is_refused():
    offset = dd.from_pandas(SALES.o[::-1], npartitions=4, sort=False)
    with pytest.raises(ValueError, match="different indexes"):
        fit(SALES).predict(lazy_sales(), offset=offset).compute()


def test_a_shuffled_frame_that_changes_is_refused():
    reads = itertools.count()
    with dask.config.set({"tokenize.ensure-deterministic": False}):
        lazy = lazy_sales().map_partitions(lambda d: d.assign(x=d.x + next(reads)), meta=SALES[:0])
        with pytest.raises(ValueError, match="source changed"):
            fit(lazy.shuffle("shop"))
