"""Dates and durations that a formula reads as numbers mean the same in any unit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import slsfast


def make_frame(unit):
    rng = np.random.default_rng(0)
    wait = pd.to_timedelta(rng.integers(1, 900, 200), "h")
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 90, 200), "D")
    times = {"wait": wait, "start": start, "end": start + wait}
    frame = pd.DataFrame({name: each.as_unit(unit) for name, each in times.items()})
    return frame.assign(y=rng.normal(size=200))


@pytest.mark.parametrize(
    "term", ["I(end - start)", "log(wait)", "scale(end)", "bs(end, df=4)", "cut(wait, [1e6])"]
)
def test_new_rows_are_counted_in_the_fitted_unit(term, tmp_path):
    frame = make_frame("s")
    seconds = frame.astype(dict.fromkeys(["wait", "start", "end"], "int64"))
    expected = slsfast.fit_formula(f"y ~ {term}", seconds, "gaussian").predict(seconds)
    fit = slsfast.fit_formula(f"y ~ {term}", frame, "gaussian")
    fit.save(tmp_path / "model.json")
    for model in fit, slsfast.load(tmp_path / "model.json"):
        for unit in "s", "ms", "ns":
            assert_allclose(model.predict(make_frame(unit)), expected, atol=1e-9)


def test_comparisons_keep_a_finer_unit():
    fit = slsfast.fit_formula("y ~ I(start > '2020-02-01')", make_frame("s"), "gaussian")
    later = pd.DataFrame({"start": [pd.Timestamp("2020-02-01 00:00:00.25")]})
    assert_allclose(fit.predict(later), fit.intercept + fit.coef)


def test_mixed_units_are_refused():
    coarse, fine = make_frame("s"), make_frame("ms")
    mixed = coarse.assign(end=fine.end)
    with pytest.raises(ValueError, match="different units: 'end' in ms and 'start' in s"):
        slsfast.fit_formula("y ~ I(end - start)", mixed, "gaussian")
    with pytest.raises(ValueError, match="'end' counts time in s in some batches, and in ms"):
        slsfast.fit_formula("y ~ scale(end)", [coarse, fine], "gaussian")
    days = slsfast.fit_formula("y ~ I((end - start).dt.days)", mixed, "gaussian")
    assert_allclose(days.predict(fine), days.predict(mixed))
