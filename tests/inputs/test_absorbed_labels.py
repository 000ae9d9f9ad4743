"""New rows' labels are matched to the factors that a model absorbs."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import slsfast
from tests.oracle.panels import make_panel

COLUMNS = ["x1", "x2"]


@pytest.fixture(scope="module")
def frame():
    return make_panel("unbalanced", "gaussian")[0]


@pytest.fixture(scope="module")
def fit(frame):
    return slsfast.fit(frame[COLUMNS], frame.y, "gaussian", absorb=frame[["a", "c"]])


def test_labels_match_by_name_and_by_value(frame, fit):
    expected = fit.predict(frame)
    assert_allclose(fit.predict(frame[COLUMNS], absorb=frame[["c", "g", "a"]]), expected)
    assert_allclose(fit.predict(frame.astype({"a": float, "c": "category"})), expected)
    assert_allclose(fit.predict(frame.rename(columns={"a": "k"}), absorb=["k", "c"]), expected)


@pytest.mark.parametrize(
    ("absorb", "message"),
    [
        (None, "absorbs 'a', 'c', and needs their labels.*give X the columns 'a', 'c'"),
        ("x1", "absorb names 'x1', but the model absorbs 'a', 'c'"),
        ({"a": np.zeros(600)}, "lacks columns that the model absorbs: 'c'"),
        (np.zeros((600, 3)), "absorb has 3 columns, but the model has 2"),
        ([np.zeros(600), np.zeros(5)], "differ in length"),
        (np.full((600, 2), "1"), "has not seen: '1'"),
    ],
)
def test_labels_that_do_not_match_are_refused(frame, fit, absorb, message):
    with pytest.raises(ValueError, match=message):
        fit.predict(frame[COLUMNS], absorb=absorb)


@pytest.mark.parametrize("kind", ["durations", "zoned", "plain"])
def test_times_match_in_any_container_unit_or_zone(frame, kind):
    when = pd.to_timedelta((np.arange(len(frame)) % 5 - 2) * 46_800_250, "ms")
    if kind != "durations":
        when = when + pd.Timestamp("2020-03-28", tz="Europe/Paris" if kind == "zoned" else None)
    own = frame[[*COLUMNS, "y"]].assign(when=when)
    fit = slsfast.fit(own, "y", "gaussian", absorb="when")
    assert len(fit.effects["when"]) == 5
    table = pa.Table.from_pandas(own)
    others = [table, pl.from_arrow(table), table.to_pandas(types_mapper=pd.ArrowDtype)]
    others += [own.assign(when=when.as_unit(unit)) for unit in ("ms", "us", "ns")]
    others.append(own.astype({"when": "category"}))
    if kind == "zoned":
        others.append(own.assign(when=when.tz_convert("Asia/Kolkata")))
    for other in others:
        assert_allclose(fit.predict(other), fit.predict(own))
