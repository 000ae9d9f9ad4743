"""Parquet as five programs write it must give the fit of the same frame in memory."""

import datetime
import decimal
import uuid

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose

import slsfast

ROWS = 600

# Before version 1.5, DuckDB's plain text looks like an ENUM.
if tuple(map(int, duckdb.__version__.split(".")[:2])) < (1, 5):
    pytestmark = pytest.mark.filterwarnings("ignore:.*may have been a categorical")


@pytest.fixture(scope="module")
def frame():
    """No text column starts with its least value, so an order of first appearance would show."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=ROWS)
    made = pd.DataFrame(
        {
            "x": x,
            "town": np.resize(["Örebro", "St Ives", "Ayr"], ROWS),
            "code": rng.choice(["1", "01", "001"], ROWS),
            "member": rng.random(ROWS) < 0.5,
            "bought": np.where(rng.logistic(size=ROWS) < x, "yes", "no"),
        }
    )
    return made.sort_values("bought", ascending=False, ignore_index=True)


def with_pyarrow(notes=True, **settings):
    def write(frame, path, keys):
        table = pa.Table.from_pandas(frame, preserve_index=False)
        table = table if notes else table.replace_schema_metadata()
        if keys:
            pq.write_to_dataset(table, path, keys, **settings)
        else:
            pq.write_table(table, path, row_group_size=250, store_schema=notes, **settings)

    return write


def with_encoding(encoding, **settings):
    text = dict.fromkeys(["town", "bought"], encoding)
    columns = text | {"x": "BYTE_STREAM_SPLIT"}
    return with_pyarrow(use_dictionary=False, column_encoding=columns, **settings)


def with_duckdb(frame, path, keys):
    partitions = f", PARTITION_BY ({', '.join(keys)})" if keys else ""
    with duckdb.connect() as connection:
        connection.register("frame", pa.Table.from_pandas(frame, preserve_index=False))
        connection.execute(f"COPY frame TO '{path}' (FORMAT parquet{partitions})")


WRITERS = {
    "pandas": lambda frame, path, keys: frame.to_parquet(path, partition_cols=keys),
    "pyarrow": with_pyarrow(data_page_version="2.0", compression="zstd"),
    "pyarrow without notes": with_pyarrow(notes=False),
    "pyarrow plain": with_pyarrow(use_dictionary=False),
    "pyarrow small dictionaries": with_pyarrow(dictionary_pagesize_limit=1, write_batch_size=9),
    "pyarrow delta": with_encoding("DELTA_BYTE_ARRAY"),
    "pyarrow delta length": with_encoding("DELTA_LENGTH_BYTE_ARRAY", data_page_version="2.0"),
    "polars": lambda frame, path, keys: pl.from_pandas(frame).write_parquet(
        path, partition_by=keys
    ),
    "duckdb": with_duckdb,
    "dask": lambda frame, path, keys: dd.from_pandas(frame, npartitions=2).to_parquet(
        path, partition_on=keys
    ),
}
WITHOUT_NOTES_ON_KEYS = ("pyarrow without notes", "duckdb", "dask")


def assert_same_fit(path, frame, missing="error", **options):
    fit = slsfast.fit_parquet(
        path, "logistic", response="bought", tol=1e-8, missing=missing, **options
    )
    X = frame.drop(columns="bought")
    expected = slsfast.fit(X, frame.bought, "logistic", tol=1e-8, missing=missing)
    assert fit.n_obs == expected.n_obs
    assert fit.classes.tolist() == expected.classes.tolist()
    assert dict(zip(fit.feature_names, fit.coef, strict=True)) == pytest.approx(
        dict(zip(expected.feature_names, expected.coef, strict=True)), abs=1e-6
    )
    assert_allclose(fit.predict(X), expected.predict(X), atol=1e-6)
    assert expected.check(path, "bought") < 1e-4


@pytest.mark.parametrize("keys", [None, ["code", "member"], ["town", "bought"]], ids=str)
@pytest.mark.parametrize("writer", WRITERS)
def test_every_writer(frame, tmp_path, writer, keys):
    if keys and "delta" in writer and "town" in keys:
        keys = ["code"]  # Those two are the columns that have the encoding.
    WRITERS[writer](frame, tmp_path / "table", keys)
    if keys and "bought" in keys and writer in WITHOUT_NOTES_ON_KEYS:
        with pytest.warns(slsfast.FitWarning, match="may have been a categorical"):
            assert_same_fit(tmp_path / "table", frame)
    else:
        assert_same_fit(tmp_path / "table", frame)


@pytest.fixture(scope="module")
def declared(frame):
    """Orders that are neither sorted nor those of first appearance."""
    return frame[::-1].assign(
        town=pd.Categorical(frame.town[::-1], ["St Ives", "unused", "Örebro", "Ayr"]),
        bought=pd.Categorical(frame.bought[::-1], ["yes", "no"]),
    )


@pytest.mark.parametrize("writer", ["pandas", "pyarrow", "pyarrow small dictionaries", "dask"])
@pytest.mark.parametrize("keys", [None, ["code"]], ids=str)
def test_a_declared_order_is_kept(declared, tmp_path, writer, keys):
    WRITERS[writer](declared, tmp_path / "table", keys)
    assert_same_fit(tmp_path / "table", declared)


@pytest.mark.parametrize("keys", [None, ["town", "bought"]], ids=str)
def test_the_order_of_a_polars_enum_is_kept(frame, declared, tmp_path, keys):
    enums = {name: pl.Enum(list(declared[name].cat.categories)) for name in ("town", "bought")}
    pl.from_pandas(frame).cast(enums).write_parquet(tmp_path / "table", partition_by=keys)
    assert_same_fit(tmp_path / "table", declared)


@pytest.mark.parametrize("first", ["yes", "no"])
@pytest.mark.parametrize(
    ("writer", "keys"),
    [
        ("pyarrow plain", None),
        ("pyarrow delta", None),
        *((writer, ["bought"]) for writer in ("pandas", *WITHOUT_NOTES_ON_KEYS)),
    ],
)
def test_a_lost_order_is_sorted_with_a_warning(frame, tmp_path, writer, keys, first):
    rows = frame.sort_values("bought", ascending=first == "no", ignore_index=True)
    written = rows.assign(bought=pd.Categorical(rows.bought, ["yes", "no"]))
    WRITERS[writer](written, tmp_path / "table", keys)
    with pytest.warns(slsfast.FitWarning, match="'yes' is the positive class"):
        assert_same_fit(tmp_path / "table", rows)


@pytest.mark.parametrize("keys", [None, ["code", "member"]], ids=str)
@pytest.mark.parametrize("writer", ["pandas", "pyarrow delta", "polars", "duckdb", "dask"])
def test_a_formula_on_every_writer(frame, tmp_path, writer, keys):
    WRITERS[writer](frame, tmp_path / "table", keys)
    fit, expected = (
        slsfast.fit_formula("bought ~ x * town + code + member", data, "logistic", tol=1e-8)
        for data in (tmp_path / "table", frame)
    )
    assert fit.feature_names == expected.feature_names
    assert_allclose(fit.coef, expected.coef, atol=1e-6)


def test_a_formula_keeps_long_identifiers_apart_beside_a_null(frame, tmp_path):
    frame.assign(id=pd.array([None, *(2**60 + GROUPS[1:])], "Int64")).to_parquet(tmp_path / "f")
    fit = slsfast.fit_formula("x ~ C(id)", tmp_path / "f", "gaussian", missing="drop")
    means = frame.x[1:].groupby(GROUPS[1:]).mean()
    assert_allclose(fit.coef, means[1:] - means[0], atol=1e-8)


def test_a_formula_keeps_an_order_or_says_that_it_is_lost(declared, tmp_path):
    def fit(formula, data):
        return slsfast.fit_formula(formula, data, "logistic", tol=1e-8)

    rows = declared.assign(town=declared.town.cat.as_ordered())
    rows.to_parquet(tmp_path / "kept")
    rows.to_parquet(tmp_path / "lost", use_dictionary=False)
    for formula in ("bought ~ x + town", "bought ~ x + I(town > 'St Ives')"):
        assert_allclose(fit(formula, tmp_path / "kept").coef, fit(formula, rows).coef, atol=1e-6)
    for response in ("bought", 'Q("bought")', "C(bought)", "I(bought)"):
        assert fit(f"{response} ~ x", tmp_path / "kept").coef[0] < 0
        with pytest.warns(slsfast.FitWarning, match="'yes' is the positive class") as caught:
            assert fit(f"{response} ~ x", tmp_path / "lost").coef[0] > 0
        assert len(caught) == 1
    with pytest.raises((ValueError, TypeError), match="town"):
        fit("I(bought == 'yes') ~ I(town > 'St Ives')", tmp_path / "lost")
    assert fit("I(bought == 'yes') ~ x", tmp_path / "lost").coef[0] > 0


def test_files_that_declare_different_orders_warn(frame, declared, tmp_path):
    declared.assign(town=frame.town).to_parquet(tmp_path / "a.parquet", index=False)
    frame.astype({"bought": "category"}).to_parquet(tmp_path / "b.parquet")
    with pytest.warns(slsfast.FitWarning, match="'yes' is the positive class"):
        assert_same_fit(tmp_path, pd.concat([frame, frame], ignore_index=True))


def test_an_order_that_shows_only_in_the_dictionary_warns(frame, declared, tmp_path):
    WRITERS["pyarrow without notes"](declared, tmp_path / "f", None)
    with pytest.warns(slsfast.FitWarning, match="'yes' is the positive class"):
        assert_same_fit(tmp_path / "f", frame)


def with_enums(frame, path, **levels):
    with duckdb.connect() as connection:
        connection.register("frame", pa.Table.from_pandas(frame, preserve_index=False))
        casts = ", ".join(f"{name}::ENUM{order} AS {name}" for name, order in levels.items())
        connection.execute(f"COPY (SELECT * REPLACE ({casts}) FROM frame) TO '{path}'")


@pytest.mark.parametrize("missing", ["error", "drop"])
def test_a_duckdb_enum_with_unused_levels_keeps_each_rows_label(frame, tmp_path, missing):
    path, towns = tmp_path / "f.parquet", ("Hull", "Bath", "Ayr", "Wells", "St Ives", "Örebro")
    with_enums(frame, path, town=towns, bought=("never", "maybe", "no", "yes"))
    assert_same_fit(path, frame, missing=missing)
    fit = slsfast.fit_formula("x ~ 0 + town", path, "gaussian", missing=missing)
    assert_allclose(fit.coef, frame.groupby("town").x.mean())


@pytest.mark.parametrize("one_class_a_file", [False, True])
def test_the_lost_order_of_a_duckdb_enum_warns(frame, tmp_path, one_class_a_file):
    for number, (_, rows) in enumerate(frame.groupby("bought" if one_class_a_file else "member")):
        with_enums(rows, tmp_path / f"{number}.parquet", bought=("yes", "no"))
    with pytest.warns(slsfast.FitWarning, match="'yes' is the positive class"):
        assert_same_fit(tmp_path, frame)
    stated = slsfast.fit_formula("C(bought, levels=['yes', 'no']) ~ x", tmp_path, "logistic")
    assert stated.classes.tolist() == ["yes", "no"]


@pytest.mark.parametrize("writer", ["pandas", "polars", "duckdb", "dask"])
def test_a_key_of_numbers_is_a_number_in_a_formula_and_for_a_fitted_model(frame, tmp_path, writer):
    rows = frame[["x"]].assign(year=np.resize([2010, 2011, 2020], ROWS))
    WRITERS[writer](rows, tmp_path / "table", ["year"])
    fit = slsfast.fit_formula("x ~ year", tmp_path / "table", "gaussian")
    assert_allclose([*fit.coef, fit.intercept], np.polyfit(rows.year, rows.x, 1), rtol=1e-6)
    for X in (rows[["year"]], rows[["year"]].astype("category")):
        assert slsfast.fit(X, rows.x, "gaussian").check(tmp_path / "table", "x") < 1e-4


@pytest.mark.parametrize("writer", ["pandas", "duckdb"])
def test_a_key_of_dates_predicts_on_the_frame(frame, tmp_path, writer):
    for name, days in {"dates": DAYS, "times": pd.to_datetime(DAYS)}.items():
        rows = frame[["x"]].assign(day=days)
        WRITERS[writer](rows, tmp_path / name, ["day"])
        fit = slsfast.fit_formula("x ~ C(day)", tmp_path / name, "gaussian")
        assert_allclose(fit.predict(rows), rows.groupby("day").x.transform("mean"))


def test_text_that_is_stored_as_bytes(frame, tmp_path):
    table = pa.Table.from_pandas(frame).replace_schema_metadata()
    kinds = [pa.float64(), pa.binary(), pa.large_string(), pa.bool_(), pa.binary()]
    pq.write_table(table.cast(pa.schema(zip(frame, kinds, strict=True))), tmp_path / "f")
    assert_same_fit(tmp_path / "f", frame)


@pytest.mark.parametrize(
    ("written", "levels"),
    [
        (["10", "9", "-1"], ["9", "10"]),
        (["1", "0.5", "2.5"], ["1.0", "2.5"]),
        (["1", "1.0", "1.00"], ["1.0", "1.00"]),
        (["a%2Fb", "a%3Db", "a b"], ["a/b", "a=b"]),
        (["2024-01-02", "2024-01-01", "2024-01-03"], ["2024-01-02", "2024-01-03"]),
        ([str(2**64 + k) for k in range(3)], [str(2**64 + k) for k in (1, 2)]),
    ],
)
def test_a_folder_as_spark_writes_it(frame, tmp_path, written, levels):
    for number, value in enumerate(written):
        (folder := tmp_path / f"_key={value}").mkdir()
        frame[["x", "bought"]][number::3].to_parquet(folder / "part-0.snappy.parquet", index=False)
        (folder / ".part-0.snappy.parquet.crc").write_text("crc")
    (tmp_path / "_temporary").mkdir()
    frame.to_parquet(tmp_path / "_temporary" / "part-1.parquet")
    (tmp_path / "_SUCCESS").touch()
    for path in (tmp_path, tmp_path / "**" / "*.parquet", tmp_path / "*"):
        fit = slsfast.fit_parquet(path, "logistic", response="bought")
        assert fit.feature_names == ["x", *(f"_key[{level}]" for level in levels)]
        assert fit.n_obs == ROWS


def test_keys_that_pandas_noted_as_text_stay_text(frame, tmp_path):
    rows = frame[["x", "bought"]].assign(key=np.resize(["10", "9", "true"], ROWS))[1::3]
    rows = pd.concat([rows, frame[["x", "bought"]].assign(key="10")[::3]], ignore_index=True)
    rows.to_parquet(tmp_path, partition_cols=["key"])
    assert_same_fit(tmp_path, rows.astype({"key": "category"}))


@pytest.mark.parametrize("writer", ["pandas", "polars", "duckdb"])
@pytest.mark.parametrize("key", ["town", "member"])
def test_a_missing_key_is_a_missing_value(frame, tmp_path, writer, key):
    rows = frame.convert_dtypes()
    rows[key] = rows[key].where(frame.x < 1)
    WRITERS[writer](rows, tmp_path / "table", [key])
    with pytest.raises(ValueError, match=f"'{key}' has .* missing|missing .* '{key}'"):
        slsfast.fit_parquet(tmp_path / "table", "logistic", response="bought")
    for missing in ("drop", "level"):
        assert_same_fit(tmp_path / "table", rows, missing=missing)


@pytest.mark.parametrize(("version", "dropped"), [("1.4.0", 200), ("1.5.0", 0)])
def test_a_key_spelt_null_is_missing_only_from_early_duckdb(frame, tmp_path, version, dropped):
    rows = frame[["x"]].assign(key=np.resize(["a", "b", "NULL"], ROWS))
    with_duckdb(rows, tmp_path / "table", ["key"])
    own = f"v{duckdb.__version__}".encode()
    for file in tmp_path.rglob("*.parquet"):
        file.write_bytes(file.read_bytes().replace(own, f"v{version}".encode().ljust(len(own))))
    fit = slsfast.fit_parquet(tmp_path / "table", "gaussian", response="x", missing="drop")
    assert fit.n_dropped == dropped


def test_lists_patterns_and_single_files(frame, tmp_path):
    table = tmp_path / "run=7" / "table[1]"
    frame.to_parquet(table, partition_cols=["code"])
    files = sorted(table.glob("*/*.parquet"))
    pattern = tmp_path / "run=7" / "tab*" / "code=*" / "*.parquet"
    for path in (table, files, list(map(str, files)), sorted(table.iterdir()), pattern):
        assert_same_fit(path, frame)
    assert slsfast.fit_parquet(table.glob("*/*"), "logistic", response="bought").n_obs == ROWS
    assert_same_fit(files[0].as_uri(), frame[frame.code == "001"].drop(columns="code"))
    with pytest.raises(ValueError, match="more than once"):
        assert_same_fit([table, files[0]], frame)
    with pytest.raises(FileNotFoundError, match="No file matches"):
        assert_same_fit(tmp_path / "*.parquet", frame)
    with pytest.raises(ValueError, match=r"list .* is empty"):
        assert_same_fit([], frame)
    with pytest.raises(TypeError, match="not a DataFrame"):
        assert_same_fit(frame, frame)


GROUPS = np.arange(ROWS) % 7
DAYS = [datetime.date(2024, 1, 1 + int(group)) for group in GROUPS]


@pytest.mark.parametrize(
    "ids",
    [
        pa.array(DAYS),
        pa.array(DAYS).cast(pa.timestamp("ms", "Europe/Oslo")),
        pa.array(GROUPS, pa.duration("s")),
        pa.array([decimal.Decimal(10**30 + int(k)) for k in GROUPS], pa.decimal128(38, 0)),
        pa.array([uuid.UUID(int=2**127 + int(k)).bytes for k in GROUPS], pa.binary(16)),
        pa.array(np.uint64(2**63 - 3) + GROUPS.astype(np.uint64)),
    ],
    ids=lambda ids: str(ids.type),
)
def test_clusters_of_any_type(frame, tmp_path, ids):
    table = pa.table({"x": frame.x, "bought": frame.bought, "id": ids})
    pq.write_table(table.filter(GROUPS < 2), tmp_path / "a")
    pq.write_table(table.filter(GROUPS >= 2), tmp_path / "b")
    fit = slsfast.fit_parquet(
        tmp_path, "logistic", response="bought", cov="cluster", clusters="id", tol=1e-8
    )
    expected = slsfast.fit(
        frame[["x"]], frame.bought, "logistic", cov="cluster", clusters=GROUPS, tol=1e-8
    )
    assert_allclose(fit.std_errors, expected.std_errors, rtol=1e-6)


@pytest.mark.parametrize("days", [DAYS, pd.to_datetime(DAYS), pd.to_datetime(DAYS, utc=True)])
def test_dates_as_levels(frame, tmp_path, days):
    rows = frame.assign(day=pd.Categorical(days))
    if str(pa.array(rows.day)[0].as_py()) != str(rows.day[0]):
        pytest.skip("this pyarrow drops the time zone of a categorical when it writes")
    rows.to_parquet(tmp_path / "f")
    assert_same_fit(tmp_path / "f", rows)


@pytest.mark.skipif(pl.__version__.startswith("1."), reason="needs a Polars that writes Int128")
def test_a_type_that_pyarrow_lacks_spoils_no_other_column(frame, tmp_path):
    wide = pl.Series("id", [2**100 + int(k) for k in GROUPS], pl.Int128)
    pl.from_pandas(frame).with_columns(wide).write_parquet(tmp_path / "f")
    assert_same_fit(tmp_path / "f", frame, columns=["x", "town", "code", "member"])


def test_a_sound_file_is_not_called_corrupt(frame, tmp_path):
    frame.assign(wait=pd.Timedelta(1, "s")).to_parquet(tmp_path / "a.parquet")
    with pytest.raises(TypeError, match="'wait' holds dates or times"):
        assert_same_fit(tmp_path, frame)
    (tmp_path / "README.txt").write_text("These are the sales of last year.")
    with pytest.raises(ValueError, match=r"README\.txt' is not a Parquet file\. To leave out"):
        assert_same_fit(tmp_path, frame)


@pytest.mark.parametrize(
    ("name", "marker"),
    [
        ("Delta Lake", "_delta_log/00000000000000000000.json"),
        ("Iceberg", "metadata/v1.metadata.json"),
        ("Hudi", ".hoodie/hoodie.properties"),
    ],
)
def test_a_table_format_is_refused_by_name(frame, tmp_path, name, marker):
    table = tmp_path / "lake" / "sales"
    frame.to_parquet(table / "data", partition_cols=["code"])
    (table / marker).parent.mkdir()
    (table / marker).write_text("{}")
    parts = ["", "data", "data/code=1", "data/*/*.parquet", "**/*.parquet", ".."]
    for path in [table / part for part in parts]:
        with pytest.raises(ValueError, match=f"sales' is an? {name} table.*fit_batches"):
            assert_same_fit(path, frame)
    assert_same_fit(sorted(table.glob("data/*/*.parquet")), frame)


def test_a_folder_that_is_only_called_metadata(frame, tmp_path):
    (tmp_path / "metadata").mkdir()
    frame.to_parquet(tmp_path / "metadata" / "a.parquet")
    assert_same_fit(tmp_path, frame)
