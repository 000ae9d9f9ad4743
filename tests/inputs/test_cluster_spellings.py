"""Clusters that are written as in a formula get advice on what to pass instead."""

import pandas as pd
import pytest

import slsfast


@pytest.mark.parametrize(
    ("clusters", "advice"),
    [
        ("a + b", r"pass \['a', 'b'\]"),
        ("a^b", "make a column"),
        (["x", "a:b"], "make a column"),
        ([("a", "b"), "x"], "make a column"),
    ],
)
def test_formula_syntax_in_clusters_is_explained(clusters, advice):
    frame = pd.DataFrame({"a": [0, 1] * 3, "b": [0, 1, 2] * 2, "x": range(6), "y": [1, 3, 2] * 2})
    with pytest.raises(ValueError, match=advice):
        slsfast.fit_formula("y ~ x", frame, "poisson", cov="cluster", clusters=clusters)
