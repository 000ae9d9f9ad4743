"""Terms in compact form against formulaic's dense matrix of the same formula."""

import dataclasses
import tracemalloc
import warnings

import formulaic
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from random_formulas import CODINGS, CURVES, random_formula, random_frame

import slsfast


def dense(formula, frame):
    """In float64, since formulaic would take the logarithm of an int8 in float16."""
    matrix = formulaic.model_matrix(formula, frame.astype({"age": float})).rhs
    return matrix.drop(columns="Intercept", errors="ignore").astype(float), matrix.model_spec


def assert_fits_the_dense_matrix(formula, frame):
    """A ridge makes the coefficients unique, whatever the columns."""
    X, spec = dense(formula, frame)
    intercept = not formula.endswith("- 1")
    fit = slsfast.fit_formula(formula, frame, "gaussian", alpha=0.1, tol=1e-8)
    expected = slsfast.fit(X, frame.y, "gaussian", alpha=0.1, tol=1e-8, fit_intercept=intercept)
    assert fit.feature_names == list(X)
    assert_allclose(fit.coef, expected.coef, atol=1e-7)
    coef = np.random.default_rng(0).normal(size=X.shape[1])
    other = dataclasses.replace(fit, coef=coef, intercept=0.0)
    assert_allclose(other.predict(frame), X @ coef, rtol=1e-10, atol=1e-10)
    return other, spec


@pytest.mark.parametrize("seed", range(50))
def test_random_formulas(seed):
    rng = np.random.default_rng(seed)
    assert_fits_the_dense_matrix(random_formula(rng), random_frame(rng))


@pytest.mark.parametrize("curve", CURVES)
def test_curves_within_and_beyond_their_knots(curve):
    frame = random_frame(np.random.default_rng(0))
    formula = f"y ~ g:{curve.format(x='x')} + {curve.format(x='age')}"
    fit, spec = assert_fits_the_dense_matrix(formula, frame)
    new = frame[:4].assign(x=[0.3, 5.5, 40, 2], age=[9, 1, 4, 0.5])
    if curve.startswith("bs") and "extrapolation" not in curve:
        with pytest.raises(ValueError, match="bounds"):
            fit.predict(new)
    else:
        expected = spec.get_model_matrix(new).iloc[:, 1:] @ fit.coef
        assert_allclose(fit.predict(new), expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("coding", CODINGS)
def test_standard_errors_of_every_coding(coding):
    frame = random_frame(np.random.default_rng(1), 1500)
    g = coding.format(g="g")
    formula = f"y ~ {g} * bs(x, df=5) + C(h, Sum) * z + {g}:C(h, Sum)"
    fit = slsfast.fit_formula(formula, frame, "gaussian", cov="HC1")
    expected = slsfast.fit(dense(formula, frame)[0], frame.y, "gaussian", cov="HC1")
    assert_allclose(fit.std_errors, expected.std_errors, rtol=1e-6)


@pytest.mark.parametrize("family", ["poisson", "multinomial"])
def test_a_fit_large_enough_to_be_sampled(family):
    rng = np.random.default_rng(2)
    frame = random_frame(rng, 60_000)
    frame["y"] = rng.poisson(np.exp(np.sin(frame.x) * (frame.g == "a") - 0.2 * frame.z)).clip(0, 2)
    formula = "y ~ C(g, Sum) * bs(x, df=5) + h:z + poly(age, 2)"
    fit = slsfast.fit_formula(formula, frame, family)
    expected = slsfast.fit(dense(formula, frame)[0], frame.y, family, tol=1e-6)
    assert fit.deviance == pytest.approx(expected.deviance, abs=1e-3)


def test_a_number_may_scale_a_term():
    frame = random_frame(np.random.default_rng(3))
    assert_fits_the_dense_matrix("y ~ 2:x + 0.5:g + 3:h:z", frame)


def test_a_spline_far_from_zero_and_with_tied_knots():
    frame = random_frame(np.random.default_rng(4))
    frame = frame.assign(x=frame.x + 1e9, z=frame.z.clip(2.4, 3))
    assert_fits_the_dense_matrix("y ~ bs(x, df=6) + g:bs(z, df=9)", frame)


def test_a_level_with_rows_only_at_a_knot_has_exact_zeros():
    frame = random_frame(np.random.default_rng(5))
    frame.loc[frame.g == "c", "x"] = 3.0
    formula = "y ~ g:bs(x, knots=[2, 3, 4]) - 1"
    with pytest.warns(slsfast.AliasWarning):
        fit = slsfast.fit_formula(formula, frame, "gaussian")
    X = dense(formula, frame)[0]
    assert len(fit.coef) - len(fit.aliased) == np.linalg.matrix_rank(X)
    assert_allclose(fit.predict(frame), X @ np.linalg.lstsq(X, frame.y)[0], atol=1e-6)


def test_empty_cells_and_cells_without_events_get_one_short_warning_each():
    rng = np.random.default_rng(6)
    a, b = rng.integers(0, 25, (2, 20_000))
    frame = pd.DataFrame({"a": a, "b": b, "y": rng.poisson(2, 20_000)})
    inner = (a > 0) & (b > 0)
    frame.loc[inner & ((a + b) % 7 == 1), "y"] = 0
    frame = frame[~(inner & ((a + b) % 7 == 0))]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = slsfast.fit_formula("y ~ C(a) * C(b)", frame, "poisson")
    assert sorted(each.category.__name__ for each in caught) == [
        "AliasWarning",
        "SeparationWarning",
    ]
    assert all(len(str(each.message)) < 700 for each in caught)
    for found, remainder in ((fit.aliased, 0), (fit.separated, 1)):
        cells = [(i, j) for i in range(1, 25) for j in range(1, 25) if (i + j) % 7 == remainder]
        expected = {f"C(a)[T.{i}]:C(b)[T.{j}]" for i, j in cells}
        assert {fit.feature_names[index] for index in found} == expected
    assert_allclose(fit.predict(frame), frame.groupby(["a", "b"]).y.transform("mean"), atol=0.01)
    assert fit.n_passes <= 40


def test_memory_does_not_grow_with_the_coefficients():
    rng = np.random.default_rng(7)
    frame = random_frame(rng, 50_000).assign(k=rng.integers(0, 12, 50_000))
    formula = "y ~ C(k, Sum) * bs(x, df=8) + cr(z, df=6, constraints='center'):g + poly(z, 4):h"
    slsfast.fit_formula("y ~ bs(x, df=4) + g", frame[:99], "gaussian")  # The imports.
    tracemalloc.start()
    fit = slsfast.fit_formula(formula, frame, "gaussian", alpha=1e-3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(fit.coef) > 130
    assert peak < 12 * 8 * len(frame)


def test_a_penalised_formula_may_pass_the_dense_limit():
    rng = np.random.default_rng(9)
    a, b = rng.integers(0, 300, (2, 30_000))
    frame = pd.DataFrame({"a": a, "b": b, "x": rng.normal(size=30_000)})
    frame["y"] = rng.normal(size=30_000) + frame.x
    fit = slsfast.fit_formula("y ~ C(a):C(b):x - 1", frame, "gaussian", alpha=1e-4, tol=1e-6)
    cell = a + 300 * b  # Each cell is a ridge regression of its own.
    sums = [np.bincount(cell, frame.x * other, 90_000) for other in (frame.y, frame.x)]
    assert_allclose(fit.coef, sums[0] / (sums[1] + 3), atol=1e-6)
    assert fit.feature_names[301] == "C(a)[1]:C(b)[1]:x"


def test_blocks_describe_the_coefficients(tmp_path):
    frame = random_frame(np.random.default_rng(8))
    fit = slsfast.fit_formula("y ~ z + C(g, Sum):bs(x, df=5)", frame, "gaussian")
    fit.save(tmp_path / "model.json")
    terms = slsfast.load(tmp_path / "model.json")._transformer
    spans = [(block.term, block.start, block.stop) for block in terms.blocks]
    assert spans == [("z", 0, 1), ("C(g, Sum):bs(x, df=5)", 1, 16)]
    assert terms.blocks[1].columns == ("g", "x")
    curve = terms.blocks[1].parts[1]
    origins, scales, powers = curve.power_form()
    piece = np.searchsorted(curve.edges, frame.x, "right")
    u = (frame.x.to_numpy() - origins[piece]) * scales[piece]
    basis = np.einsum("ij,ijk->ik", u[:, None] ** np.arange(4), powers[piece])
    assert_allclose(basis, dense("y ~ bs(x, df=5)", frame)[0], atol=1e-12)
