"""Absorbed dates and times are found in SQL, however the database writes them."""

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
