"""Clustering in several ways gives the same covariance from every kind of source."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import slsfast
from tests.oracle.panels import make_panel

COLUMNS, WAYS = ["x1", "x2"], ["g", "h", "a"]
OPTIONS = {"cov": "cluster", "tol": 1e-6}


@pytest.fixture(scope="module")
def frame():
    frame, _ = make_panel("one")
    return frame.assign(g="group " + frame.g.astype(str), h=frame.h + 2**60)


@pytest.fixture(scope="module")
def expected(frame):
    codes = np.column_stack([frame[way].factorize()[0] for way in WAYS])
    return slsfast.fit(frame[COLUMNS], frame.y, "poisson", clusters=codes, **OPTIONS).cov


def test_tables_in_memory(frame, expected):
    for table in (frame[WAYS], pl.from_pandas(frame[WAYS]), [frame[way] for way in WAYS]):
        fit = slsfast.fit(frame[COLUMNS], frame.y, "poisson", clusters=table, **OPTIONS)
        assert_allclose(fit.cov, expected, rtol=1e-9)
    fit = slsfast.fit_formula("y ~ .", frame, "poisson", clusters=WAYS, **OPTIONS)
    assert_allclose(fit.cov, expected, rtol=1e-9)


def test_batches(frame, expected):
    pieces = [frame[start : start + 170] for start in range(0, len(frame), 170)]
    named = slsfast.fit_batches(pieces, "poisson", y="y", clusters=WAYS, **OPTIONS)
    dicts = [{"X": each[COLUMNS], "y": each.y, "clusters": each[WAYS]} for each in pieces]
    for fit in (named, slsfast.fit_batches(dicts, "poisson", **OPTIONS)):
        assert_allclose(fit.cov, expected, rtol=1e-5)


def test_parquet(frame, expected, tmp_path):
    frame.to_parquet(tmp_path / "panel", partition_cols=["g"])
    fit = slsfast.fit_parquet(tmp_path / "panel", "poisson", response="y", clusters=WAYS, **OPTIONS)
    assert_allclose(fit.cov, expected, rtol=1e-5)


def test_dask(frame, expected):
    lazy = dd.from_pandas(frame, npartitions=3)
    codes = np.column_stack([frame[way].factorize()[0] for way in WAYS])
    array = da.from_array(frame[COLUMNS].to_numpy(), chunks=(250, 2))
    for X, y, clusters in [
        (lazy, "y", WAYS),
        (lazy[COLUMNS], lazy.y, lazy[WAYS]),
        (array, frame.y, codes),
        (array, frame.y, da.from_array(codes, chunks=100)),
    ]:
        fit = slsfast.fit(X, y, "poisson", clusters=clusters, **OPTIONS)
        assert_allclose(fit.cov, expected, rtol=1e-5)


def test_a_missing_label_is_an_error_or_drops_its_row(frame):
    gappy = frame.assign(a=frame.a.where(frame.index != 7))
    with pytest.raises(ValueError, match=r"clusters.*1 missing value.*row 7"):
        slsfast.fit(gappy, "y", "poisson", clusters=WAYS, **OPTIONS)
    fit = slsfast.fit(gappy, "y", "poisson", clusters=WAYS, missing="drop", **OPTIONS)
    assert_allclose(
        fit.cov,
        slsfast.fit(gappy.dropna(), "y", "poisson", clusters=WAYS, **OPTIONS).cov,
        rtol=1e-6,
    )


@pytest.mark.parametrize(
    ("clusters", "message"),
    [
        (["g", "h", "a", "x1"], "up to 3 columns"),
        (["g", "g"], "distinct columns"),
        (["g", "k"], "names the column 'k'"),
        (np.zeros((600, 4)), "up to 3 columns"),
        (np.column_stack([np.arange(600), np.zeros(600)]), "at least 2 clusters"),
    ],
)
def test_bad_clusters_are_refused(frame, clusters, message):
    X = frame if isinstance(clusters, list) else frame[["y", *COLUMNS]]
    with pytest.raises(ValueError, match=message):
        slsfast.fit(X, "y", "poisson", clusters=clusters, cov="cluster")
