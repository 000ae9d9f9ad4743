"""Interrupts, forks, threads, callbacks that raise, and files that break."""

import os
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numpy as np
import pytest
from hard_cases import LARGE, make, normal, run_python, sizes
from threadpoolctl import threadpool_limits

import slsfast

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses fork, signals or /proc")
PRELUDE = """
        import os, signal, threading, time
        import numpy as np
        import slsfast
        X, y, _ = slsfast.datasets.make_glm(60_000, 30, "logistic")
"""


@linux_only
def test_ctrl_c_stops_a_long_fit_and_the_next_one_works():
    # The signal's timer and the check both count CPU time in user mode, which neither a busy
    # machine stretches nor one whose kernel is slow to hand out pages.
    printed = run_python(f"""{PRELUDE}
        from resource import RUSAGE_THREAD, getrusage
        before = slsfast.fit(X, y, "logistic").coef
        signal.signal(signal.SIGVTALRM, signal.default_int_handler)
        wide = np.broadcast_to(X[:, :1], (len(X), 6000))
        for data, options in [
            (X * np.geomspace(1e-4, 1e4, 30), dict(method="gd", tol=1e-12, max_iter=10**9)),
            (wide, dict(alpha=1.0, subsample="all")),
        ]:
            start = getrusage(RUSAGE_THREAD).ru_utime
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.3)
            try:
                slsfast.fit(data, y, "logistic", **options)
            except KeyboardInterrupt:
                print(getrusage(RUSAGE_THREAD).ru_utime - start < 1.3)
        print(np.array_equal(slsfast.fit(X, y, "logistic").coef, before))
    """)
    assert printed.split() == ["True"] * 3


def test_other_python_threads_run_during_a_fit():
    # With so long a switch interval, the other thread runs only when this one gives up the lock.
    # It must then find this one inside the core, in a fit that calls no Python code.
    printed = run_python(f"""{PRELUDE}
        import sys
        from slsfast import _core
        table = _core.Table(_core.Design.dense(X), y.astype(float), None, None)
        family, options = _core.make_family("logistic"), _core.Options()
        sys.setswitchinterval(1000)
        go, ran = threading.Event(), []
        threading.Thread(target=lambda: ran.append(go.wait())).start()
        go.set()
        for _ in range(1000):
            if not ran:
                _core.fit(table, family, options)
        print(list(ran))
    """)
    assert printed.strip() == "[True]"


@pytest.mark.parametrize(
    "call",
    [
        "slsfast.fit(X, y, 'logistic', n_threads=2)",
        "slsfast.fit(X, y, slsfast.families.Custom(np.exp, [np.exp, np.exp]), n_threads=2)",
        "slsfast.fit_batches([(X, y)] * 2, 'logistic')",
    ],
)
def test_python_exits_cleanly_while_daemon_threads_fit(call):
    # The slow destructor keeps the interpreter in its last phase until the threads meet it there.
    printed = run_python(f"""{PRELUDE}
        import sys
        class Slow:
            def __del__(self, sleep=time.sleep):
                sleep(0.3)
        sys.modules["slow"] = Slow()
        fitted = threading.Semaphore(0)
        def work():
            while True:
                {call}
                fitted.release()
        for _ in range(2):
            threading.Thread(target=work, daemon=True).start()
        for _ in range(3):
            fitted.acquire()
        print("leaving")
    """)
    assert printed.strip() == "leaving"


@linux_only
def test_a_child_fits_that_was_forked_after_openmp_ran_and_before_the_import():
    maps = Path("/proc/self/maps").read_text().split()
    runtimes = sorted({word for word in maps if "/libgomp" in word})
    if not runtimes:
        pytest.skip("needs GNU OpenMP")
    printed = run_python(f"""
        import ctypes, os, signal
        for runtime in {runtimes}:
            getpid = ctypes.CDLL(None).getpid
            ctypes.CDLL(runtime).GOMP_parallel(getpid, None, 2, 0)
        if os.fork() == 0:
            signal.alarm(60)
            import slsfast
            X, y, _ = slsfast.datasets.make_glm(60_000, 30, "logistic")
            os._exit(0 if slsfast.fit(X, y, "logistic", n_threads=2).converged else 1)
        print(os.wait()[1])
    """)
    assert printed.strip() == "0"


@linux_only
def test_a_forked_child_fits_after_its_parent():
    printed = run_python(f"""{PRELUDE}
        parent = slsfast.fit(X, y, "logistic", n_threads=2, tol=1e-6).coef
        if os.fork() == 0:
            signal.alarm(60)
            child = slsfast.fit(X, y, "logistic", n_threads=2, tol=1e-6).coef
            os._exit(0 if np.array_equal(child, parent) else 1)
        print(os.wait()[1])
    """)
    assert printed.strip() == "0"


@linux_only
def test_a_forked_child_fits_a_dask_array_after_its_parent():
    printed = run_python(f"""{PRELUDE}
        import dask.array as da
        lazy = da.from_array(X, (10_000, -1), name=False)
        parent = slsfast.fit(lazy, y, "logistic").coef
        if os.fork() == 0:
            signal.alarm(60)
            os._exit(0 if np.array_equal(slsfast.fit(lazy, y, "logistic").coef, parent) else 1)
        print(os.wait()[1])
    """)
    assert printed.strip() == "0"


def test_a_thread_reads_parquet_after_the_main_thread_has_ended(tmp_path):
    printed = run_python(f"""{PRELUDE}
        import pyarrow as pa, pyarrow.parquet as pq
        path = {str(tmp_path / "rows.parquet")!r}
        pq.write_table(pa.table({{"x": X[:, 0], "y": y}}), path)
        before = slsfast.fit_parquet(path, "logistic", response="y").coef
        def work():
            threading.main_thread().join()
            print(slsfast.fit_parquet(path, "logistic", response="y").coef == before)
        threading.Thread(target=work).start()
    """)
    assert printed.strip() == "[ True]"


@linux_only
def test_a_thread_limit_is_respected():
    printed = run_python(f"""{PRELUDE}
        from threadpoolctl import threadpool_limits
        before = len(os.listdir("/proc/self/task"))
        with threadpool_limits(1):
            slsfast.fit(X, y, "logistic")
        slsfast.fit(X, y, "logistic", n_threads=1)
        print(len(os.listdir("/proc/self/task")) - before)
    """)
    assert printed.strip() == "0"


def test_concurrent_fits_give_the_same_bits():
    jobs = [make(name, normal(LARGE, 12)) for name in ("logistic", "poisson", "multinomial")] * 2
    calls = [joblib.delayed(slsfast.fit)(job.X, job.y, job.family, n_threads=2) for job in jobs]

    def run(call):
        return call[0](*call[1], **call[2])

    expected = list(map(run, calls))
    with ThreadPoolExecutor(4) as pool:
        threaded = list(pool.map(run, calls))
    for fit, alone in zip(threaded, expected, strict=True):
        np.testing.assert_array_equal(fit.coef, alone.coef)
    with threadpool_limits(1):
        limited = [slsfast.fit(job.X, job.y, job.family) for job in jobs]
    for fit, alone in zip(limited + joblib.Parallel(2)(calls), expected * 2, strict=True):
        np.testing.assert_allclose(fit.coef, alone.coef, atol=1e-4)


class Failure(Exception):
    pass


@sizes
@pytest.mark.parametrize("calls", [0, 1, 5])
@pytest.mark.parametrize("method", ["auto", "lbfgs"])
def test_a_custom_family_that_raises(rows, calls, method):
    left = [np.inf]

    def mean(eta):
        left[0] -= 1
        if left[0] < 0:
            raise Failure
        return np.exp(eta)

    problem, family = make("poisson", rows), slsfast.families.Custom(np.exp, [mean, np.exp])
    left[0] = calls
    with pytest.raises(Failure):
        slsfast.fit(problem.X, problem.y, family, method=method, n_threads=2)
    left[0] = np.inf
    assert slsfast.fit(problem.X, problem.y, family).converged


@pytest.mark.parametrize("good_passes", [0, 1, 2])
def test_a_batch_source_that_raises(good_passes):
    problem, passes = make("poisson", LARGE), iter(range(100))

    def batches():
        yield problem.X[:100], problem.y[:100]
        if next(passes) == good_passes:
            raise Failure
        yield problem.X[100:], problem.y[100:]

    with pytest.raises(Failure):
        slsfast.fit_batches(batches, "poisson")


@pytest.fixture
def saved(tmp_path):
    problem = make("logistic", 100)
    fit = slsfast.fit(problem.X, problem.y, "logistic")
    fit.save(tmp_path / "model.json")
    return fit, tmp_path / "model.json"


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: text.replace("logistic", "probit"), "edited"),
        (lambda text: text.replace('"version": 2', '"version": 99'), "newer"),
    ],
)
def test_a_spoilt_model_file_is_refused(saved, spoil, cause):
    _, path = saved
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=cause):
        slsfast.load(path)


def test_loading_a_pickle_runs_nothing(tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    (tmp_path / "model.json").write_bytes(pickle.dumps(Trap()))
    with pytest.raises(ValueError, match="not a model file"):
        slsfast.load(tmp_path / "model.json")
    assert not (tmp_path / "ran").exists()


@linux_only
def test_a_save_that_runs_out_of_space_leaves_the_earlier_file(saved):
    _, path = saved
    before = path.read_bytes()
    printed = run_python(f"""
        import resource, slsfast
        fit = slsfast.load({str(path)!r})
        resource.setrlimit(resource.RLIMIT_FSIZE, ({len(before) // 2},) * 2)
        try:
            fit.save({str(path)!r})
        except OSError as error:
            print(error)
    """)
    assert "model.json" in printed
    assert path.read_bytes() == before and os.listdir(path.parent) == ["model.json"]
