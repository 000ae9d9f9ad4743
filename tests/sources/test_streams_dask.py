"""Dask collections, on threads and on a cluster of two worker processes."""

import itertools
import os
import signal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, wait
from numpy.testing import assert_allclose

import slsfast
from slsfast._inputs.reader import Reader
from slsfast._sources.partitions import Partitions

X, y, _ = slsfast.datasets.make_glm(4000, 5, "logistic")
LAZY_X, LAZY_Y = da.from_array(X, (400, -1)), da.from_array(y, 400)
COLUMNS = ["age", "size", "region", "grade"]


@pytest.fixture(scope="module")
def expected():
    return slsfast.fit(X, y, "logistic", tol=1e-6)


@pytest.mark.parametrize(
    "arguments",
    [
        (LAZY_X, LAZY_Y),
        (LAZY_X.persist(), LAZY_Y.persist()),
        (da.from_array(X, ((0, 1, 3000, 0, 999), 2)), da.from_array(y[:, None], 700)),
        (LAZY_X, y),
        (LAZY_X, pd.Categorical.from_codes(y.astype(int), ["later", "earlier"])),
        (LAZY_X[LAZY_Y < 2], LAZY_Y[LAZY_Y < 2]),
        (dd.from_dask_array(LAZY_X), LAZY_Y),
        (LAZY_X, dd.from_dask_array(LAZY_Y)),
    ],
    ids=["plain", "persisted", "uneven", "y", "labels", "unknown sizes", "frame", "series"],
)
def test_collections(arguments, expected):
    assert_allclose(slsfast.fit(*arguments, "logistic", tol=1e-6).coef, expected.coef, atol=1e-6)


@pytest.mark.parametrize(
    ("family", "options"),
    [("logistic", {"cov": "HC0"}), ("poisson", {"alpha": 0.01, "l1_ratio": 0.5})],
)
def test_a_persisted_array_longer_than_the_sample(family, options):
    X, y, _ = slsfast.datasets.make_glm(250_000, 8, family)
    X[:, 7] = np.arange(len(X)) >= len(X) - 10
    persisted = da.from_array(X, (60_000, -1), name=False).persist()
    assert Partitions(persisted, {}, Reader(), None).resident
    assert not Partitions(persisted + 1, {}, Reader(), None).resident
    fit = slsfast.fit(persisted, y, family, offset=X[:, 0] ** 2 / 50, **options)
    assert fit.converged
    assert fit.check(X, y, offset=X[:, 0] ** 2 / 50) <= 0.01


def test_real_data_in_a_persisted_array(covertype_poisson):
    X, y, family, deviance, _ = covertype_poisson
    persisted = da.from_array(X.to_numpy(np.float32), (100_000, -1), name=False).persist()
    fit = slsfast.fit(persisted, y, family)
    assert fit.n_passes <= 7
    assert fit.check(X, y) <= 0.01
    assert fit.deviance == pytest.approx(deviance, abs=0.01)


def test_a_frame_read_from_files(rows, tmp_path):
    dd.from_pandas(rows, npartitions=12).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    fit = slsfast.fit(lazy[COLUMNS], lazy["count"], "poisson", offset=lazy["shift"] * 2, tol=1e-6)
    same = slsfast.fit(rows[COLUMNS], rows["count"], "poisson", offset=rows["shift"] * 2, tol=1e-6)
    assert_allclose(fit.coef, same.coef, atol=1e-6)


def test_the_same_bits_on_any_scheduler():
    threaded = slsfast.fit(LAZY_X, LAZY_Y, "logistic")
    with dask.config.set(scheduler="synchronous"):
        assert np.array_equal(slsfast.fit(LAZY_X, LAZY_Y, "logistic").coef, threaded.coef)


def threads_of_each_task(X, n_threads=None):
    source = Partitions(X, {}, Reader(needs_y=False), n_threads)
    return source.add_up(lambda batch, place: [place.threads], None)


def test_threads_are_not_oversubscribed():
    assert threads_of_each_task(LAZY_X, 4) == [1] * 10
    assert threads_of_each_task(LAZY_X.rechunk(2000), 4) == [2, 2]


def test_predict_is_lazy(expected):
    reads = []
    counted = LAZY_X.map_blocks(lambda block: reads.append(1) or block, meta=X[:0])
    lazy = expected.predict(counted, offset=y, kind="link")
    assert not reads
    assert lazy.shape == (4000,)
    assert_allclose(lazy.compute(), expected.intercept + X @ expected.coef + y)
    with pytest.raises(ValueError, match="4 columns"):
        expected.predict(LAZY_X[:, :4])


def test_predict_classes_of_an_array():
    fit = slsfast.fit(X, np.arange(4000) % 3, "multinomial")
    lazy = fit.predict(LAZY_X.rechunk((900, 2)))
    assert lazy.shape == (4000, 3)
    assert_allclose(lazy.compute(), fit.predict(X))


def test_predict_on_a_frame(rows):
    lazy = dd.from_pandas(rows, npartitions=3)
    lazy, kept = lazy[lazy.region == "east"], rows[rows.region == "east"]  # Two are empty.
    fit = slsfast.fit(rows[COLUMNS], rows["count"], "poisson", offset=rows["shift"])
    means = fit.predict(lazy, offset=lazy["shift"]).compute()
    assert means.index.equals(kept.index)
    assert_allclose(means, fit.predict(kept, offset=kept["shift"]))
    fit = slsfast.fit(rows[COLUMNS], rows.kind, "multinomial")
    shares = fit.predict(lazy).compute()
    assert list(shares.columns) == ["a", "b", "c"]
    assert_allclose(shares, fit.predict(kept))


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((LAZY_X, LAZY_Y[1:]), ValueError, "4,000 rows, but y has 3,999"),
        ((LAZY_X, y[1:]), ValueError, "4,000 rows, but y has 3,999"),
        ((LAZY_X, None), TypeError, "y is needed"),
        ((LAZY_Y, LAZY_Y), ValueError, "rows and columns"),
        ((dd.from_dask_array(LAZY_X), y), TypeError, "y must be a Dask collection"),
        ((dd.from_dask_array(LAZY_X), LAZY_Y.rechunk(500)), ValueError, "10 partitions, but y"),
        ((da.where(X[805, 2] == LAZY_X, np.nan, LAZY_X), y), ValueError, "partition 2: .*row 5"),
    ],
)
def test_bad_input(arguments, error, message):
    with pytest.raises(error, match=message):
        slsfast.fit(*arguments, "logistic")


def test_partitions_that_change():
    reads = itertools.count()
    drifting = LAZY_X.map_blocks(lambda block: block + next(reads), meta=X[:0])
    with pytest.raises(ValueError, match=r"In partition \d: The source changed"):
        slsfast.fit(drifting, LAZY_Y, "logistic")


def test_progress_on_threads(capsys):
    slsfast.fit(LAZY_X, LAZY_Y, "logistic", progress=True)
    assert "4.00k/4.00k" in capsys.readouterr().err


class TestCluster:
    @pytest.fixture(scope="class")
    @staticmethod
    def client():
        settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
        with (
            LocalCluster(dashboard_address=None, **settings) as cluster,
            Client(cluster) as client,
        ):
            yield client

    def test_arrays(self, client, expected, capsys):
        persisted = client.persist([LAZY_X + 0, LAZY_Y + 0])
        wait(persisted)
        fit = slsfast.fit(*persisted, "logistic", tol=1e-6, progress=True)
        assert "4.00k/4.00k" in capsys.readouterr().err
        assert_allclose(fit.coef, expected.coef, atol=1e-6)
        assert fit.check(*persisted) < 1e-4
        assert_allclose(fit.predict(persisted[0]).compute(), fit.predict(X))
        assert threads_of_each_task(persisted[0]) == [1] * 10

    def test_frames(self, client, rows):
        def fit(frame):
            options = {"cov": "cluster", "clusters": frame.firm, "tol": 1e-6}
            return slsfast.fit(frame[COLUMNS], frame.answer, "probit", **options)

        on_cluster, in_memory = fit(dd.from_pandas(rows, npartitions=5).persist()), fit(rows)
        assert_allclose(on_cluster.coef, in_memory.coef, atol=1e-6)
        assert_allclose(on_cluster.std_errors, in_memory.std_errors, rtol=1e-5)

    def test_a_merged_frame(self, client, rows):
        def fit(frame):
            return slsfast.fit(frame[["age", "staff"]], frame["count"], "poisson", tol=1e-6)

        firms = pd.DataFrame({"firm": rows.firm.unique(), "staff": np.arange(40)})
        lazy = dd.from_pandas(rows, npartitions=3).merge(dd.from_pandas(firms, 3), on="firm")
        assert_allclose(fit(lazy).coef, fit(rows.merge(firms, on="firm")).coef, atol=1e-6)
        with pytest.raises(ValueError, match="persist"):
            slsfast.fit(lazy[["age"]].values, lazy["count"].values, "poisson")

    @pytest.mark.parametrize("progress", [False, True])
    def test_errors_come_back(self, client, progress):
        with pytest.raises(ValueError, match=r"In partition \d: y must be"):
            slsfast.fit(LAZY_X, LAZY_Y - 0.5, "logistic", progress=progress)

    def test_a_worker_is_killed_in_the_middle_of_a_pass(self, client, tmp_path):
        def fatal(block, block_id):
            """Ends the worker that reads partition 6 for the third time."""
            if block_id[0] == 6:
                reads = len(list(tmp_path.iterdir()))
                (tmp_path / str(reads)).write_text(str(os.getpid()))
                if reads == 2:
                    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
            return block

        persisted = (LAZY_X + 0).persist()
        calm = slsfast.fit(persisted, LAZY_Y, "logistic")
        workers = set(client.run(os.getpid).values())
        troubled = slsfast.fit(persisted.map_blocks(fatal, meta=X[:0]), LAZY_Y, "logistic")
        killed = int((tmp_path / "2").read_text())
        client.wait_for_workers(2, timeout=60)  # The nanny may still be restarting it.
        assert killed in workers - set(client.run(os.getpid).values())
        assert np.array_equal(troubled.coef, calm.coef)
        assert troubled.n_passes == calm.n_passes
