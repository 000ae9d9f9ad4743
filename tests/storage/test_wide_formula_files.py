"""A formula's levels and cells are packed, so they do not count against a file's values."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import slsfast
from slsfast._storage import files

ROWS = 21_000


@pytest.mark.parametrize("terms", ["C(shop)", "x + a:b + x:C(shop)"])
def test_levels_and_cells_are_not_values(terms, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_VALUES", 2_000)
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(ROWS, 2)), columns=["x", "y"])
    frame["shop"] = pd.array([*range(ROWS - 1), None], dtype="Int64")
    for name in "ab":
        frame[name] = pd.Categorical(rng.integers(0, 20, ROWS))
    fit = slsfast.fit_formula(f"y ~ {terms}", frame, "gaussian", alpha=0.1, missing="level")
    fit.save(tmp_path / "model.json")
    loaded = slsfast.load(tmp_path / "model.json")
    assert list(loaded.feature_names) == list(fit.feature_names)
    assert_array_equal(loaded.predict(frame), fit.predict(frame))
