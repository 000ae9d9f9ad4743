"""Every container gives the model that dense dummies give."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit

import slsfast
from slsfast._engine.options import METHODS

ROWS = 1500
rng = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "age": rng.integers(-8, 8, ROWS) / 4,
        "size": pd.Categorical(rng.choice(["S", "M", "L"], ROWS), ["S", "M", "L", "XL"], True),
        "count": rng.integers(0, 3, ROWS),
        "town": rng.choice(["Oslo", "Bern", "Lima"], ROWS),
        "owner": rng.random(ROWS) < 0.4,
    }
)
NAMES = ["age", "size[M]", "size[L]", "count", "town[Lima]", "town[Oslo]", "owner"]
DENSE = pd.get_dummies(FRAME, prefix_sep="[").add_suffix("]")
DENSE = DENSE[[name.removesuffix("]") + "]" for name in NAMES]].to_numpy(float)
Y = (rng.random(ROWS) < expit(DENSE @ np.linspace(-0.5, 0.5, 7))) * 1.0


def polars_frame(town=pl.String):
    columns = {name: column.tolist() for name, column in FRAME.items()}
    frame = pl.DataFrame(columns).cast({"size": pl.Enum(["S", "M", "L", "XL"]), "town": town})
    return pl.concat([frame[:700], frame[700:]], rechunk=False)


def arrow_table(town=None):
    parts = [pa.Table.from_pandas(part, preserve_index=False) for part in (FRAME[:9], FRAME[9:])]
    if town is not None:
        parts = [part.set_column(3, "town", town(part["town"])) for part in parts]
    return pa.concat_tables(parts)


def scrambled_csr():
    """Each entry split in two, and each row's indices in decreasing order."""
    plain = sparse.csr_array(DENSE[:, ::-1])
    parts = plain.data.repeat(2) / 2, 6 - plain.indices.repeat(2), 2 * plain.indptr
    return sparse.csr_array(parts, DENSE.shape)


def wide_indices():
    matrix = sparse.csc_array(DENSE)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


def unaligned():
    records = np.zeros(ROWS, dtype=[("pad", "u1"), ("values", "f8", 7)])
    records["values"] = DENSE
    return records["values"]


FRAMES = {
    "pandas": lambda: FRAME,
    "pandas objects": lambda: FRAME.astype({"age": object, "town": object, "owner": object}),
    "pandas nullable": lambda: FRAME.convert_dtypes(),
    "pandas on arrow": lambda: arrow_table().to_pandas(types_mapper=pd.ArrowDtype),
    "polars": polars_frame,
    "polars categorical": lambda: polars_frame(pl.Categorical),
    "arrow": arrow_table,
    "arrow dictionaries": lambda: arrow_table(lambda town: town.dictionary_encode()),
    "arrow views": lambda: arrow_table(lambda town: town.cast(pa.string_view())),
    "arrow batch": lambda: arrow_table().combine_chunks().to_batches()[0],
}
MATRICES = {
    "fortran": lambda: np.asfortranarray(DENSE),
    "strided": lambda: DENSE[::-1].repeat(2, axis=0).repeat(2, axis=1)[::-2, ::2],
    "float32": lambda: DENSE.astype(np.float32),
    "float16": lambda: DENSE.astype(np.float16),
    "big-endian": lambda: DENSE.astype(">f8"),
    "unaligned": unaligned,
    "objects": lambda: DENSE.astype(object),
    "masked": lambda: np.ma.array(DENSE, mask=False),
    "lists": DENSE.tolist,
    "csr": lambda: sparse.csr_matrix(DENSE),
    "csc int64": wide_indices,
    "coo float32": lambda: sparse.coo_array(DENSE.astype(np.float32)),
    "csr scrambled": scrambled_csr,
}
CONTAINERS = FRAMES | MATRICES


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("container", CONTAINERS)
def test_predictions(container, method):
    X = CONTAINERS[container]()
    options = {"subsample": "all"} if method == "sls" else {"tol": 1e-4, "max_iter": 5000}
    expected = slsfast.fit(DENSE, Y, "logistic", method=method, **options).predict(DENSE)
    fit = slsfast.fit(X, Y, "logistic", method=method, **options)
    assert_allclose(fit.predict(X), expected, atol=1e-5)


@pytest.mark.parametrize("cov", ["classical", "HC0", "HC1", "cluster"])
@pytest.mark.parametrize("container", CONTAINERS)
def test_covariances(container, cov):
    options = {"cov": cov, "sample_weight": 1 + np.arange(ROWS) % 3, "offset": DENSE[:, 0] ** 2 / 4}
    options["clusters"] = np.arange(ROWS) % 50 if cov == "cluster" else None
    expected = slsfast.fit(DENSE, Y, "logistic", **options)
    fit = slsfast.fit(CONTAINERS[container](), Y, "logistic", **options)
    assert_allclose(fit.cov, expected.cov, atol=1e-7)
    assert fit.feature_names == (NAMES if container in FRAMES else [f"x{j}" for j in range(7)])


@pytest.mark.parametrize("container", ["pandas", "polars", "arrow", "csr", "csc int64"])
@pytest.mark.parametrize(
    ("family", "options"), [("multinomial", {}), ("poisson", {"alpha": 0.01, "l1_ratio": 0.5})]
)
def test_other_models(container, family, options):
    X, y = CONTAINERS[container](), Y + np.roll(Y, 1)
    expected = slsfast.fit(DENSE, y, family, tol=1e-5, **options).predict(DENSE)
    assert_allclose(slsfast.fit(X, y, family, tol=1e-5, **options).predict(X), expected, atol=1e-6)


@pytest.mark.parametrize("container", FRAMES)
def test_a_fit_predicts_on_any_other_frame(container):
    fit = slsfast.fit(FRAME, Y, "logistic")
    assert_allclose(fit.predict(FRAMES[container]()), expit(fit.intercept + DENSE @ fit.coef))


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint16, np.int64, np.uint64])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_whole_numbers(dtype, container):
    X = DENSE > 0
    expected = slsfast.fit(X * 1.0, Y, "logistic").coef
    assert_allclose(slsfast.fit(container(X.astype(dtype)), Y, "logistic").coef, expected, 1e-6)


def test_a_scrambled_sparse_matrix_is_left_as_it_was():
    X = scrambled_csr()
    slsfast.fit(X, Y, "logistic")
    assert_array_equal(X.indices, scrambled_csr().indices)
    assert_array_equal(X.data, scrambled_csr().data)


def test_all_levels_are_kept_on_request():
    fit = slsfast.fit(FRAME[["size"]], Y, "gaussian", drop_first=False, fit_intercept=False)
    assert fit.feature_names == ["size[S]", "size[M]", "size[L]"]
    assert_allclose(fit.coef, [Y[FRAME["size"] == level].mean() for level in "SML"])


@pytest.mark.parametrize("X", [FRAME[[]], DENSE[:, :0], pd.DataFrame({"town": ["Oslo"] * ROWS})])
def test_no_features_give_the_null_model(X):
    assert_allclose(slsfast.fit(X, Y, "logistic").predict(X), np.full(ROWS, Y.mean()))
