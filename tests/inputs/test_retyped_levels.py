"""A level in another type is matched or refused, and never predicted as the baseline."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import slsfast

Y = np.array([1.0, 5.0, 3.0, 7.0])


def rows(levels):
    return pd.DataFrame({"k": np.resize(levels, 4), "y": Y})


def as_factor(frame):
    return slsfast.fit(frame.astype({"k": "category"}), "y", "gaussian")


def as_absorbed(frame):
    return slsfast.fit(frame, "y", "gaussian", absorb="k")


@pytest.mark.parametrize("fit", [as_factor, as_absorbed])
@pytest.mark.parametrize(
    ("fitted", "given"),
    [
        ([1, 2], ["1", "2"]),
        (["1", "2"], [1.0, 2.0]),
        ([False, True], ["false", "true"]),
        ([0.1, 0.2], np.float32([0.1, 0.2])),
        (np.float32([0.1, 0.2]), [0.1, 0.2]),
    ],
)
def test_a_level_in_another_type_is_refused(fit, fitted, given):
    with pytest.raises(ValueError, match=r"'k' has .* Give the column the type"):
        fit(rows(fitted)).predict(rows(given), unseen="baseline")


@pytest.mark.parametrize(("fit", "baseline"), [(as_factor, 2), (as_absorbed, 4)])
def test_a_level_that_is_new_in_any_type_is_the_baseline(fit, baseline):
    assert_allclose(fit(rows([1, 2])).predict(rows(["3", "other"]), unseen="baseline"), baseline)


def test_a_date_is_the_level_of_its_midnight():
    days = [datetime.date(2024, 5, day) for day in (1, 2)]
    dates, times = (rows(each).astype({"k": "category"}) for each in (days, pd.to_datetime(days)))
    assert_allclose(as_factor(dates).predict(times), [2, 6, 2, 6])
    assert_allclose(as_factor(times).predict(dates), [2, 6, 2, 6])
