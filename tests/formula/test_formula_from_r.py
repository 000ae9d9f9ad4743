"""R's functions are refused with a spelling that works here."""

import numpy as np
import pytest
from random_formulas import random_frame

import slsfast


@pytest.mark.parametrize(
    ("term", "advice"),
    [("factor(x)", r"C\(x\)"), ("pmin(x, 3)", "minimum"), ("cut(x, c(2, 3))", "a list")],
)
def test_an_r_function_is_refused_with_its_counterpart(term, advice):
    frame = random_frame(np.random.default_rng(0))
    with pytest.raises(ValueError, match=f"not defined. Write {advice}"):
        slsfast.fit_formula(f"y ~ {term}", frame, "gaussian")


@pytest.mark.parametrize(
    ("term", "advice"),
    [
        ("as.factor(x)", r"write C\(x\)"),
        ("x + (1 | x)", "random effects"),
        ("(x > 2)", r"inside I\(\)"),
        ("I(x > 0 & x < 2)", "each comparison in brackets"),
        ("I(0 < x < 2)", "each comparison in brackets"),
        ("max(x, 0)", r"maximum\(a, b\)"),
        ("sum(x)", r"'sum\(x\)' must give one value a row"),
    ],
)
def test_a_habit_from_another_language_gets_the_spelling_that_works(term, advice):
    frame = random_frame(np.random.default_rng(0))
    with pytest.raises(ValueError, match=advice):
        slsfast.fit_formula(f"y ~ {term}", frame, "gaussian")
