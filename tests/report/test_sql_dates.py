"""Dates and times are found in SQL, however the database writes them."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import slsfast

MOMENTS = [
    "2020-01-01",
    "2020-01-02",
    "2020-01-02 10:00",
    "2020-01-02 10:30:15",
    "2020-01-02 10:30:15.5",
    "2020-01-02 10:30:15.00025",
]


def in_sqlite(frame, query):
    with closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("panel", database)
        return pd.read_sql(query, database)


def in_duckdb(frame, query):
    with pytest.importorskip("duckdb").connect() as database:
        database.register("panel", frame)
        return database.sql(query).df()


@pytest.mark.parametrize("run", [in_sqlite, in_duckdb])
@pytest.mark.parametrize("factors", ["when", "when^shop", "shop^when"])
@pytest.mark.parametrize("kind", ["timestamps", "dates", "text"])
def test_absorbed_moments_score_as_predict_does(run, factors, kind):
    rng = np.random.default_rng(0)
    text = pd.Series(MOMENTS * 20)
    moments = pd.to_datetime(text, format="ISO8601")
    # As text, two spellings of one moment are two levels.
    text = text.replace("2020-01-02", "2020-01-01 00:00:00")
    when = {"timestamps": moments, "dates": moments.dt.date, "text": text}[kind]
    frame = pd.DataFrame({"when": when, "shop": np.arange(120) // 60})
    frame["x"], frame["y"] = rng.normal(size=(2, 120))
    fit = slsfast.fit_formula(f"y ~ x | {factors}", frame, "gaussian")
    scores = run(frame, f"SELECT {fit.to_sql()} AS score FROM panel").score.astype(float)
    np.testing.assert_allclose(scores, fit.predict(frame), rtol=1e-9, equal_nan=False)


STEPS = np.arange(80) % 4
TIMES = pd.Series(pd.Timestamp("2020-01-10") + pd.to_timedelta(STEPS * 500, "ms"))
DAYS = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(STEPS * 9, "D"))


def frame_of(when):
    x, y = np.random.default_rng(1).normal(size=(2, len(when)))
    return pd.DataFrame({"when": when, "x": x, "y": y})


@pytest.mark.parametrize("run", [in_sqlite, in_duckdb])
@pytest.mark.parametrize(
    ("terms", "when"),
    [
        ("C(when)", DAYS.dt.date),
        ("C(when):x", TIMES),
        ("C(when)", TIMES.dt.time),
        ("x | when", TIMES.dt.time),
        ("I(when == '2020-01-10 00:00:00.5') + I(when > '2020-01-10 00:00:01')", TIMES),
        ("I(when > '2020-01-10') + I(when <= '2020-01-19')", DAYS.dt.date),
        ("C(when)", DAYS.dt.tz_localize("UTC").astype(str)),
    ],
)
def test_moments_in_terms_score_as_predict_does(run, terms, when):
    frame = frame_of(when)
    fit = slsfast.fit_formula(f"y ~ {terms}", frame, "gaussian")
    scores = run(frame, f"SELECT {fit.to_sql()} AS score FROM panel").score.astype(float)
    np.testing.assert_allclose(scores, fit.predict(frame), rtol=1e-9, equal_nan=False)


@pytest.mark.parametrize(
    ("when", "bound", "holds"),
    [
        (DAYS.dt.tz_localize("Europe/Paris"), "2020-01-10", "times with a zone"),
        (DAYS - DAYS[1], "1 days", "durations"),
    ],
)
def test_times_that_databases_spell_differently_are_refused_by_name(when, bound, holds):
    frame = frame_of(when)
    formulas = ["C(when)", "x | when", f"I(when > '{bound}')"]
    fits = [slsfast.fit_formula(f"y ~ {terms}", frame, "gaussian") for terms in formulas]
    fits.append(slsfast.fit(frame.astype({"when": "category"}), "y", "gaussian"))
    for fit in fits:
        with pytest.raises(ValueError, match=f'"when", which holds {holds}'):
            fit.to_sql()


def test_dates_that_are_read_as_numbers_are_refused_by_name():
    with pytest.raises(ValueError, match=r'"when".*reads as numbers'):
        slsfast.fit_formula("y ~ scale(when)", frame_of(DAYS), "gaussian").to_sql()
