"""One small problem, and the same rows as each kind of source."""

from itertools import pairwise

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import slsfast

PREDICTORS = ["age", "size", "region", "grade"]


@pytest.fixture(scope="session")
def rows():
    """Sorted so that one level comes only at the end. `grade` has a declared order."""
    rng = np.random.default_rng(0)
    n = 3000
    frame = pd.DataFrame(
        {
            "age": rng.normal(50, 10, n),
            "size": rng.exponential(size=n).astype(np.float32),
            "region": np.where(np.arange(n) < n - 200, rng.choice(["north", "south"], n), "east"),
            "grade": pd.Categorical(rng.choice(["low", "high"], n), ["low", "unused", "high"]),
            "weight": rng.integers(0, 4, n).astype(float),
            "shift": rng.normal(0, 0.2, n),
            "firm": rng.choice([f"firm {k}" for k in range(40)], n),
        }
    )
    eta = (frame.age - 50) / 25 - 0.3 * frame["size"] + 0.4 * (frame.region == "east")
    eta += 0.3 * (frame.grade == "high") + frame["shift"]
    return frame.assign(
        count=rng.poisson(np.exp(eta)),
        amount=rng.gamma(2, np.exp(eta) / 2),
        answer=np.where(rng.logistic(size=n) < eta, "yes", "no"),
        kind=np.array(["a", "b", "c"])[np.digitize(eta + rng.logistic(size=n), [-1, 1])],
    )


class Streamed:
    """A frame as batches, Parquet files or a Dask frame. Vectors are given by column names."""

    def __init__(self, kind, frame, predictors, folder):
        self.kind, self.frame, self.predictors, self.folder = kind, frame, predictors, folder
        n = len(frame)
        cuts = [0, 0, 1, n // 7, n // 7, n // 2, n - 100, n]
        self.pieces = [frame.iloc[start:end] for start, end in pairwise(cuts)]
        if kind == "parquet":
            for number, piece in enumerate(self.pieces):
                piece.to_parquet(folder / f"{number}.parquet", row_group_size=n // 4)

    def arguments(self, **names):
        """X, and the keywords that go with it."""
        if self.kind == "parquet":
            return self.folder, names
        if self.kind == "dask":
            lazy = dd.from_map(
                lambda k: self.pieces[k], range(len(self.pieces)), meta=self.pieces[0]
            )
            return lazy[self.predictors], {role: lazy[name] for role, name in names.items()}
        batches = [
            {"X": piece[self.predictors]} | {role: piece[name] for role, name in names.items()}
            for piece in self.pieces
        ]
        return lambda: iter(batches), {}

    def fit(self, family, names, **options):
        X, vectors = self.arguments(**names)
        if self.kind == "parquet":
            vectors["response"] = vectors.pop("y")
            return slsfast.fit_parquet(X, family, columns=self.predictors, **vectors, **options)
        if self.kind == "dask":
            return slsfast.fit(X, family=family, **vectors, **options)
        return slsfast.fit_batches(X, family, **options)

    def in_memory(self, **names):
        return {"X": self.frame[self.predictors]} | {k: self.frame[v] for k, v in names.items()}


@pytest.fixture(scope="session", params=["batches", "parquet", "dask"])
def stream_of(request, tmp_path_factory):
    return lambda frame, predictors: Streamed(
        request.param, frame, predictors, tmp_path_factory.mktemp("stream")
    )


@pytest.fixture(scope="session")
def stream(stream_of, rows):
    return stream_of(rows, PREDICTORS)
