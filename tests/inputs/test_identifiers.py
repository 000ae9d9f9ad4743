"""Identifiers that float64 cannot tell apart stay distinct, as clusters, levels and classes."""

import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose

import slsfast
from slsfast._inputs import as_coded, read_column

rng = np.random.default_rng(0)
GROUPS = np.arange(400) // 50
X = rng.normal(size=(400, 1))
Y = X[:, 0] + rng.normal(size=8)[GROUPS] + rng.normal(size=400)


def above(start):
    return [start + int(group) for group in GROUPS]


def decimals(start):
    return list(map(Decimal, above(start)))


IDS = {
    "int64": np.array(above(2**60)),
    "uint64 across 2**63": np.array(above(2**63 - 4), np.uint64),
    "a list across 2**63": above(2**63 - 4),
    "a list with a negative": [-1 if each == 2**63 else each for each in above(2**63)],
    "Python integers": pd.Series(above(10**30)),
    "Python decimals": pd.Series(decimals(10**17)),
    "arrow decimal128": pa.array(decimals(10**17), pa.decimal128(38, 0)),
    "arrow decimal256": pa.chunked_array([decimals(10**50)], pa.decimal256(60, 2)),
    "arrow fractions": pa.array([Decimal(f"1.{group + 1:020}") for group in GROUPS]),
    "pandas on arrow": pd.Series(decimals(10**17), dtype=pd.ArrowDtype(pa.decimal128(20, 0))),
    "polars decimal": pl.Series(decimals(10**17)),
    "polars Int128": pl.Series(above(2**100), dtype=pl.Int128),
    "polars UInt64": pl.Series(above(2**63 - 4), dtype=pl.UInt64),
}


def errors(clusters):
    return slsfast.fit(X, Y, "gaussian", cov="cluster", clusters=clusters).std_errors


def streamed_errors(parts, cuts):
    batches = [
        {"X": X[rows], "y": Y[rows], "clusters": part}
        for rows, part in zip(cuts, parts, strict=True)
    ]
    return slsfast.fit_batches(batches, "gaussian", cov="cluster").std_errors


@pytest.mark.parametrize("kind", IDS)
def test_clusters(kind):
    assert_allclose(errors(IDS[kind]), errors(GROUPS))
    cuts = [slice(0, 120), slice(120, 310), slice(310, 400)]
    assert_allclose(streamed_errors([IDS[kind][rows] for rows in cuts], cuts), errors(GROUPS))


def test_batches_that_hold_one_identifier_in_different_types():
    cuts = [slice(0, 120), slice(120, 400)]
    ids = np.array(above(2**60))
    days = np.datetime64("2024-01-01") + GROUPS
    for parts in [(ids[:120], ids[120:].astype("u8")), (days[:120], days[120:].astype("M8[ns]"))]:
        assert_allclose(streamed_errors(parts, cuts), errors(GROUPS))


@pytest.mark.parametrize("kind", IDS)
def test_classes(kind):
    fit = slsfast.fit(X, IDS[kind], "multinomial")
    assert len(set(fit.classes.tolist())) == 8
    assert_allclose(fit.predict(X), slsfast.fit(X, GROUPS, "multinomial").predict(X))


def test_levels_are_found_again_from_any_type_and_after_saving(tmp_path):
    frame = pd.DataFrame({"x": X[:, 0], "id": pd.Categorical(above(10**17))})
    slsfast.fit(frame, Y, "gaussian").save(tmp_path / "model.json")
    fit = slsfast.load(tmp_path / "model.json")
    expected = slsfast.fit(frame.assign(id=pd.Categorical(GROUPS)), Y, "gaussian")
    for table in (pa.table, pl.DataFrame, pd.DataFrame):
        means = fit.predict(table({"x": X[:, 0], "id": decimals(10**17)}))
        assert_allclose(means, expected.predict(frame.assign(id=GROUPS)))


@pytest.mark.parametrize("make", [pa.array, pl.Series, lambda ids: pd.array(ids, "Int64"), list])
def test_a_missing_identifier_does_not_round_the_others(make):
    column = as_coded(read_column("id", make([2**60 + 1, None, 2**60, 7])))
    assert [column.labels[code] if code >= 0 else None for code in column.codes] == [
        2**60 + 1,
        None,
        2**60,
        7,
    ]


def test_clusters_beside_dropped_rows():
    ids = pd.array([None, *above(2**60)[1:]], "Int64")
    found = slsfast.fit(X, Y, "gaussian", cov="cluster", clusters=ids, missing="drop")
    expected = slsfast.fit(X[1:], Y[1:], "gaussian", cov="cluster", clusters=GROUPS[1:])
    assert_allclose(found.std_errors, expected.std_errors)


@pytest.mark.parametrize("index", [pa.int8(), pa.uint8()], ids=str)
@pytest.mark.parametrize("label", [int, "firm {}".format])
def test_dictionaries_that_together_outgrow_their_indices(index, label):
    firms = np.arange(400) % 100 + np.minimum(np.arange(400) // 100, 2) * 100
    chunks = [pa.array(map(label, part.tolist())) for part in np.split(firms, 4)]
    kind = pa.dictionary(index, chunks[0].type)
    ids = pa.chunked_array([chunk.dictionary_encode().cast(kind) for chunk in chunks])
    assert_allclose(errors(ids), errors(firms))
    fit = slsfast.fit(pa.table({"x": X[:, 0], "firm": ids}), Y, "gaussian")
    assert len(fit.coef) == 300


UUIDS = [uuid.UUID(int=2**127 + int(group)) for group in GROUPS]
BYTES = [each.bytes for each in UUIDS]


@pytest.mark.parametrize(
    "ids",
    [
        UUIDS,
        pd.Series(UUIDS),
        pd.Series(BYTES),
        pd.Series(BYTES, dtype=pd.ArrowDtype(pa.binary(16))),
        pl.Series(BYTES),
    ],
    ids=["list", "pandas UUID", "pandas bytes", "pandas on Arrow", "Polars"],
)
def test_bytes_and_uuids_as_clusters(ids):
    fit, expected = (
        slsfast.fit(X, Y, "gaussian", cov="cluster", clusters=each) for each in (ids, GROUPS)
    )
    assert_allclose(fit.std_errors, expected.std_errors)
