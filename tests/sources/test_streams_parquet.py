"""Parquet files and folders."""

import re
import threading

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

import slsfast
from slsfast._sources import parquet


@pytest.fixture
def frame(rows):
    return rows[["age", "region", "count"]]


@pytest.fixture
def folder(frame, tmp_path):
    for name in "abc":
        frame.to_parquet(tmp_path / f"{name}.parquet")
    return tmp_path


def fit(path, **options):
    return slsfast.fit_parquet(path, "poisson", **{"response": "count", "tol": 1e-6, **options})


def assert_fits(fitted, frame):
    expected = slsfast.fit(frame.drop(columns="count"), frame["count"], "poisson", tol=1e-6)
    assert fitted.feature_names == expected.feature_names
    assert_allclose(fitted.coef, expected.coef, atol=1e-6)


def damage(file, column):
    chunk = pq.read_metadata(file).row_group(0).column(column)
    start = chunk.dictionary_page_offset or chunk.data_page_offset
    with open(file, "r+b") as stream:
        stream.seek(start)
        stream.write(b"\xff" * chunk.total_compressed_size)


def test_a_file_in_many_batches_without_its_index(frame, tmp_path, monkeypatch):
    monkeypatch.setattr(parquet, "_BATCH_VALUES", 1000)
    monkeypatch.setattr(parquet, "_FEWEST_BATCH_ROWS", 1)
    shuffled = frame.sample(frac=1, random_state=0)
    shuffled.to_parquet(tmp_path / "rows.parquet", row_group_size=700)
    assert_fits(fit(tmp_path / "rows.parquet"), frame)


def test_folder_names_are_categories(frame, tmp_path):
    frame = frame.assign(year=pd.Categorical(np.arange(len(frame)) % 3 + 2020))
    frame.to_parquet(tmp_path, partition_cols=["region", "year"])
    (tmp_path / "_SUCCESS").touch()
    assert_fits(fit(tmp_path), frame)


def test_categories_that_are_numbers(frame, tmp_path):
    frame = frame.assign(band=pd.Categorical(np.arange(len(frame)) % 3 * 10))
    frame.to_parquet(tmp_path / "rows.parquet")
    assert_fits(fit(tmp_path), frame)


def test_only_the_needed_columns_are_read(frame, tmp_path):
    frame.to_parquet(tmp_path / "rows.parquet")
    damage(tmp_path / "rows.parquet", column=0)
    assert_fits(fit(tmp_path, columns=["region"]), frame.drop(columns="age"))


def test_the_next_batch_is_read_while_one_is_in_use():
    second = threading.Event()

    def items():
        yield "first", 1
        second.set()
        yield "second", 2

    ahead = parquet._read_ahead(items())
    assert next(ahead) == ("first", 1)
    assert second.wait(30)
    assert list(ahead) == [("second", 2)]


@pytest.mark.parametrize("name", ["a.parquet", "b.parquet"])
@pytest.mark.parametrize(
    "spoil",
    [
        lambda file: file.write_bytes(file.read_bytes()[:-100]),
        lambda file: file.write_bytes(b""),
        lambda file: file.write_text("age,count\n1,2\n"),
        lambda file: damage(file, column=0),
    ],
    ids=["truncated", "empty", "text", "overwritten"],
)
def test_a_corrupt_file_is_named(folder, name, spoil):
    spoil(folder / name)
    with pytest.raises(ValueError, match=f"corrupt.*{name}|{name}.*corrupt"):
        fit(folder)
    assert not [thread for thread in threading.enumerate() if "slsfast" in thread.name]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda frame: frame.drop(columns="age"), "lacks the columns 'age'"),
        (lambda frame: frame.assign(extra=1), "first file lacks: 'extra'"),
        (lambda frame: frame.assign(age=frame.age.where(frame.index != 9)), "'age' at row 9"),
        (lambda frame: frame.assign(region=frame.region.where(frame.index != 9)), "'region'.*9"),
        (lambda frame: frame.assign(age="old"), "labels in others in 'age'"),
    ],
)
def test_a_file_with_other_contents_is_named(folder, frame, change, message):
    change(frame).to_parquet(folder / "b.parquet")
    with pytest.raises(ValueError, match=rf"b\.parquet': .*{message}"):
        fit(folder)


def test_numbers_stored_as_text(tmp_path):
    table = pa.table({"price": ["1,5", "2,5", "3,5"] * 9, "count": [0, 1, 2] * 9})
    pq.write_table(table, tmp_path / "rows.parquet")
    with pytest.raises(ValueError, match="'price' looks like numbers read as text"):
        fit(tmp_path)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"response": "claims"}, ValueError, "lacks the columns 'claims'"),
        ({"response": None}, TypeError, "the response must be a column's name"),
        ({"offset": np.zeros(3)}, TypeError, "offset must be a column's name"),
        ({"columns": "age"}, TypeError, "list of names"),
        ({"columns": ["age", "count"]}, ValueError, "includes the response"),
        ({"columns": ["age", "age"]}, ValueError, "repeats"),
    ],
)
def test_bad_arguments(folder, options, error, message):
    with pytest.raises(error, match=message):
        fit(folder, **options)


def test_nothing_to_read(tmp_path):
    with pytest.raises(ValueError, match="no Parquet files"):
        fit(tmp_path)
    with pytest.raises(FileNotFoundError, match=re.escape("absent.parquet")):
        fit(tmp_path / "absent.parquet")


@pytest.mark.parametrize("through_pandas", [True, False])
def test_a_response_whose_order_the_file_has_lost_warns(frame, tmp_path, through_pandas):
    values = np.where(frame["count"] > 0, 1, 2)
    data = frame[["age"]].assign(
        k=pd.Categorical(np.resize([1, 2, 3], len(frame)), [3, 2, 1]),
        numbers=pd.Categorical(values, [2, 1], ordered=True),
        text=pd.Categorical(values.astype(str), ["2", "1"], ordered=True),
        plain=values,
    )
    table = pa.Table.from_pandas(data)
    pq.write_table(table if through_pandas else table.replace_schema_metadata(), tmp_path / "f")

    def classify(response):
        return slsfast.fit_parquet(tmp_path, "logistic", response=response, columns=["age", "k"])

    with pytest.warns(slsfast.FitWarning, match="2 is the positive class"):
        lost = classify("numbers")
    assert lost.feature_names == ["age", "k[2]", "k[3]"]
    assert_allclose(lost.coef, classify("plain").coef)
    assert_allclose(lost.coef, -classify("text").coef, atol=1e-6)
