"""Formulas of the first release do not know their columns' types."""

import pickle

import numpy as np
import pandas as pd
import pytest

import slsfast


def untyped_fit(term):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(60, 2)), columns=["x", "y"])
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(60) % 3, "D")
    frame["size"] = pd.Categorical(["low", "mid", "high"] * 20, ["low", "mid", "high"], True)
    fit = slsfast.fit_formula(f"y ~ {term}", frame, "gaussian")
    terms = fit._transformer
    terms.version, terms.types, terms.shapes = 1, {}, {}
    return pickle.loads(pickle.dumps(fit))


@pytest.mark.parametrize("term", ["C(day.dt.day)", "I(sum([x, x]))"])
def test_a_table_of_python_code_needs_no_rows(term):
    assert set(untyped_fit(term).table().term) == {"Intercept", term}


@pytest.mark.parametrize("term", ["I(day == '2020-01-02')", "I(size >= 'mid')"])
def test_sql_does_not_guess_how_a_column_compares(term):
    with pytest.raises(ValueError, match=r"cannot compare '(day|size)'.*Fit the model again"):
        untyped_fit(term).to_sql()
