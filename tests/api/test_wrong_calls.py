"""A call in another library's words, or to the wrong function, is told what to write."""

import pandas as pd
import pytest

import slsfast

FRAME = pd.DataFrame({"x": [1.0, 2, 3, 4], "y": [1.0, 3, 2, 5]})
CALLS = {
    "fit": (FRAME, "y"),
    "path": (FRAME, "y"),
    "fit_formula": ("y ~ x", FRAME),
    "path_formula": ("y ~ x", FRAME),
    "fit_batches": ([FRAME],),
}


@pytest.mark.parametrize("function", CALLS)
@pytest.mark.parametrize(
    ("given", "meant"),
    [("weights", "sample_weight"), ("n_jobs", "n_threads"), ("maxiter", "max_iter")],
)
def test_an_unknown_keyword_gets_its_counterpart(function, given, meant):
    with pytest.raises(TypeError, match=rf"^{function}\(\) .* '{given}'\. .*{meant}"):
        getattr(slsfast, function)(*CALLS[function], "gaussian", **{given: 1})


def test_no_advice_names_a_keyword_that_the_function_lacks():
    with pytest.raises(TypeError, match=r"'vcov'\.( Did you mean 'cv'\?)?$"):
        slsfast.path(FRAME, "y", "gaussian", vcov="HC1")


def test_the_data_before_the_formula():
    with pytest.raises(TypeError, match="comes before the data"):
        slsfast.fit_formula(FRAME, "y ~ x", "gaussian")


def test_one_frame_in_place_of_batches():
    with pytest.raises(TypeError, match=r"one DataFrame.*slsfast\.fit "):
        slsfast.fit_batches(FRAME, "gaussian", y="y")
