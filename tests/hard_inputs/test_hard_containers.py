"""X and y as users hold them."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hard_cases import (
    LARGE,
    SEPARABLE,
    SMALL,
    TOL,
    distance,
    families_and_sizes,
    make,
    normal,
    sizes,
)
from scipy import sparse

import slsfast
from tests.oracle import reference
from tests.oracle.containers import fit_slsfast, hold

main_families = families_and_sizes("gaussian", "logistic", "poisson", "gamma", "multinomial")


def zeros_and_ones(family, rows):
    """A problem that every type holds exactly, and its optimum."""
    problem = make(family, (normal(rows) > 0.5).astype(float))
    return problem, reference.solve(problem)


def with_regions(rows):
    problem = make("poisson", rows)
    region = np.array(["east", "north", "west"])[np.arange(rows) % 3]
    return hold(problem.X, "frame").assign(region=region), problem.y + (region == "west")


@main_families
def test_array_layouts_and_types(family, rows, tmp_path):
    problem, optimum = zeros_and_ones(family, rows)
    X, y = problem.X, problem.y
    read_only = X.copy()
    read_only.flags.writeable = False
    np.save(tmp_path / "X.npy", X)
    unaligned = np.frombuffer(b"." + X.tobytes(), offset=1).reshape(X.shape)
    forms = {
        "Fortran": (np.asfortranarray(X), y),
        "first columns": (np.hstack([X, np.full_like(X, np.nan)])[:, :12], y),
        "every other row, reversed": (np.repeat(X, 2, axis=0)[::-2], np.repeat(y, 2)[::-2]),
        "reversed columns": (X[:, ::-1].copy()[:, ::-1], y),
        "read-only": (read_only, y),
        "memory-mapped": (np.load(tmp_path / "X.npy", mmap_mode="r"), y),
        "unaligned": (unaligned, y),
        "big-endian": (X.astype(">f8"), y.astype(">f8")),
        "lists": (X.tolist(), y.tolist()),
        "y as a column": (X, y[:, None]),
        **{kind: (X.astype(kind), y) for kind in ("f2", "f4", "i1", "u2", "i4", "i8", "bool")},
    }
    for name, (given, response) in forms.items():
        before = np.array(given), np.array(response)
        assert distance(problem, optimum, slsfast.fit(given, response, family)) <= TOL, name
        assert np.array_equal(given, before[0]) and np.array_equal(response, before[1]), name


@pytest.mark.skipif(
    not os.environ.get("SLSFAST_TEST_HUGE"), reason="needs 4 GB; set SLSFAST_TEST_HUGE=1"
)
@pytest.mark.parametrize("order", ["C", "F"])
def test_more_than_two_to_the_31_elements(order):
    # Copies of one block, so the fit is that of the block with weights. The last copy, which lies
    # beyond element 2³¹, has other rows and a column of its own.
    block, columns, copies = 2**15, 64, 1025
    rows = np.random.default_rng(10).integers(-3, 4, (2 * block, columns)).astype(float)
    rows[:block, -1] = 0
    weights = np.repeat([copies - 1.0, 1.0], block)
    problem = replace(make("logistic", rows), sample_weight=weights)
    X = np.empty((copies * block, columns), np.int8, order)
    common = rows[:block].astype(np.int8, order)
    for start in range(0, len(X) - block, block):
        X[start : start + block] = common
    X[-block:] = rows[block:]
    y = np.concatenate([np.tile(problem.y[:block], copies - 1), problem.y[block:]])
    assert X.size > 2**31
    fit = slsfast.fit(X, y, "logistic")
    assert distance(problem, reference.solve(problem), fit) <= TOL
    np.testing.assert_allclose(fit.predict(X)[-block:], fit.predict(rows[block:]), rtol=1e-12)


@main_families
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_array, sparse.csr_matrix])
def test_sparse_matrices_that_are_not_canonical(family, rows, kind):
    problem, optimum = zeros_and_ones(family, rows)
    tidy = kind(problem.X)
    lines = np.repeat(np.arange(len(tidy.indptr) - 1), np.diff(tidy.indptr))
    backwards = np.lexsort((-tidy.indices, lines))
    forms = {
        "int64": (tidy.data, tidy.indices, tidy.indptr),
        "unsorted": (tidy.data[backwards], tidy.indices[backwards], tidy.indptr),
        "duplicates": (np.repeat(tidy.data / 2, 2), np.repeat(tidy.indices, 2), 2 * tidy.indptr),
    }
    for name, (values, indices, starts) in forms.items():
        X = kind((values.copy(), indices.copy(), starts.copy()), shape=tidy.shape)
        X.indices, X.indptr = X.indices.astype(np.int64), X.indptr.astype(np.int64)
        assert distance(problem, optimum, slsfast.fit(X, problem.y, family)) <= TOL, name
        assert np.array_equal(X.data, values) and np.array_equal(X.indices, indices), name


@sizes
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize(
    "options", [{}, {"method": "sls", "subsample": 100}, {"method": "gd"}, {"alpha": 0.1}], ids=str
)
def test_a_value_that_is_not_finite_is_located(rows, value, options):
    row = rows - 59
    clean = replace(make("poisson", rows), sample_weight=np.ones(rows), offset=np.zeros(rows))
    X = clean.X.copy()
    X[row, 2] = value
    for container in ("array", "fortran", "frame", "csr", "csc"):
        with pytest.raises(ValueError, match=rf"^X.*column '?x?2'?.*row {row}\b"):
            fit_slsfast(replace(clean, X=X), container, **options)
    for name in ("y", "sample_weight", "offset"):
        vector = getattr(clean, name).copy()
        vector[row] = value
        with pytest.raises(ValueError, match=rf"^{name}\b.*row {row}\b"):
            fit_slsfast(replace(clean, **{name: vector}), **options)


@sizes
def test_missing_values_in_each_library_are_located(rows):
    problem, _ = zeros_and_ones("logistic", rows)
    missing = np.zeros(problem.X.shape, bool)
    missing[rows - 59, 2] = True
    frame = hold(problem.X, "frame")
    arrow = pa.Table.from_pandas(frame.mask(missing))
    forms = [np.ma.array(problem.X, mask=missing), arrow, pl.from_arrow(arrow)]
    kinds = ("Float64", "Int64", "boolean", "double[pyarrow]", "category")
    forms += [frame.astype(kind).mask(missing) for kind in kinds]
    for X in forms:
        with pytest.raises(ValueError, match=rf"^X.*column '?x?2'?.*row {rows - 59}\b"):
            slsfast.fit(X, problem.y, "logistic")
    labels = pd.Series(problem.y).astype("boolean").mask(missing[:, 2])
    for y in (np.ma.array(problem.y, mask=missing[:, 2]), labels):
        with pytest.raises(ValueError, match=rf"^y.*row {rows - 59}\b"):
            slsfast.fit(problem.X, y, "logistic")


@pytest.mark.parametrize("container", ["array", "frame", "csr"])
def test_a_missing_value_is_an_error_even_where_it_would_not_count(container):
    problem = replace(make("logistic", LARGE), sample_weight=np.arange(LARGE) % 2.0)
    fit = fit_slsfast(problem, container, alpha=10.0, l1_ratio=1.0)
    assert not fit.coef.any()
    problem.X[100, 2] = np.nan
    with pytest.raises(ValueError, match=r"row 100\b"):
        fit_slsfast(problem, container)
    with pytest.raises(ValueError, match=r"row 100\b"):
        fit.predict(hold(problem.X, container))


@main_families
def test_nullable_and_arrow_backed_columns(family, rows):
    problem, optimum = zeros_and_ones(family, rows)
    frame = hold(problem.X, "frame")
    nullable = frame.astype({"x0": "Float64", "x1": "Int64", "x2": "boolean", "x3": "UInt8"})
    for X in (nullable, nullable.convert_dtypes(dtype_backend="pyarrow"), pl.DataFrame(nullable)):
        fit = slsfast.fit(X, pd.Series(problem.y, dtype="Float64"), family)
        assert distance(problem, optimum, fit) <= TOL


@families_and_sizes(*SEPARABLE, "brier")
def test_codings_of_a_binary_response(family, rows):
    problem = make(family, rows)
    optimum, positive = reference.solve(problem), problem.y == 1
    labels = np.where(positive, "yes", "no")
    declared = pd.Categorical(np.where(positive, "bad", "good"), ["good", "bad"])
    for y in (positive, 2 * problem.y - 1, problem.y + 1, labels, pl.Series(labels), declared):
        assert distance(problem, optimum, slsfast.fit(problem.X, y, family)) <= TOL
    for value in (7.0, -0.25):
        problem.y[33] = value
        with pytest.raises(ValueError, match=rf"^y.*{value:g}"):
            fit_slsfast(problem)
    with pytest.raises(ValueError, match="'Yes'"):
        slsfast.fit(problem.X, [*labels[1:], "Yes"], family)


@families_and_sizes(*SEPARABLE, "brier")
def test_proportions_with_weights_are_their_trials(family, rows):
    trials = make(family, np.repeat(normal(rows), 3, axis=0))
    shares = trials.y.reshape(rows, 3).mean(axis=1)
    fit = slsfast.fit(normal(rows), shares, family, sample_weight=np.full(rows, 3))
    assert distance(trials, reference.solve(trials), fit) <= TOL


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda row: f"{row % 9},5", "numbers read as text"),
        (lambda row: f" {row % 40}", "numbers read as text"),
        (lambda row: f"2020-01-{1 + row % 28:02}", "dates"),
        (lambda row: pd.Timestamp(2020, 1, 1 + row % 28), "dates"),
        (lambda row: f"policy-{row}", "identifier"),
    ],
)
@sizes
def test_text_that_is_not_categories_is_refused(write, cause, rows):
    X, y = with_regions(rows)
    X["suspect"] = [write(row) for row in range(rows)]
    for frame in (X, pl.from_pandas(X), pa.Table.from_pandas(X)):
        with pytest.raises((TypeError, ValueError), match=rf"'suspect'.*{cause}"):
            slsfast.fit(frame, y, "poisson")


@pytest.mark.parametrize("name", ["y", "sample_weight", "offset"])
def test_pandas_objects_with_different_indexes_are_refused(name):
    X, y = with_regions(SMALL)
    arguments = {"y": y, name: pd.Series(y)[::-1]}
    with pytest.raises(ValueError, match=f"X and {name} have different indexes"):
        slsfast.fit(X, family="poisson", **arguments)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.Table.from_pandas])
def test_prediction_matches_columns_and_levels_by_name(convert):
    X, y = with_regions(SMALL)
    fit = slsfast.fit(X, y, "poisson")
    dummies = np.column_stack([X.iloc[:, :12], X.region == "north", X.region == "west"])
    expected = np.exp(fit.intercept + dummies @ fit.coef)
    reordered = X.astype({"region": pd.CategoricalDtype(["west", "south", "east", "north"])})
    for frame in (X[X.columns[::-1]], X[2:3], X[X.region != "east"], reordered):
        np.testing.assert_allclose(fit.predict(convert(frame)), expected[frame.index], rtol=1e-12)

    new = convert(X[:1].assign(region="south"))
    with pytest.raises(ValueError, match=r"'region'.*'south'.*unseen='baseline'"):
        fit.predict(new)
    np.testing.assert_allclose(fit.predict(new, unseen="baseline"), expected[:1], rtol=1e-12)


def test_markup_in_names_is_shown_as_text():
    X, y = with_regions(SMALL)
    X = X.rename(columns={"x0": "<script>"}).replace({"west": "west<b>"})
    page = slsfast.fit(X, y, "poisson", cov="classical").summary()._repr_html_()
    assert "&lt;script&gt;" in page and "west&lt;b&gt;" in page
    assert "<script" not in page and "west<b>" not in page
