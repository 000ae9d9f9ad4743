"""The limits in docs/limits.md: refused at once beyond them, and no obstacle below them."""

import json
import os
import sys

import numpy as np
import pandas as pd
import pytest
from hard_cases import make, normal, run_python

import slsfast

# Each call may take 300 MB more than its input, where the refused problem needs gigabytes.
UNDER_A_CAP = """
    import json, resource, sys
    import numpy as np, pandas as pd, narwhals, scipy.sparse, slsfast
    import slsfast._sources

    rows = 100_000
    y = np.arange(rows) % 2
    levels = pd.DataFrame({"town": pd.Categorical(np.arange(rows) % 30_000)})
    text = pd.DataFrame({"town": [f"town{row % 30_000}" for row in range(rows)]})
    factors = pd.DataFrame({name: pd.Categorical(np.arange(rows) % 8000) for name in "abc"})
    dense = np.broadcast_to(1.0, (rows, 20_001))
    hashed = scipy.sparse.csr_array((rows, 10**9))
    tall = np.broadcast_to(np.int8(1), (2**31,))
    def formula(terms):
        return slsfast.fit_formula(f"y ~ {terms}", {"x": np.arange(rows), "y": y}, "logistic")
    with open("huge.json", "wb") as file:
        file.truncate(2**29 + 1)
    with open("crowded.json", "w") as file:
        file.write("[" + "[]," * 5_000_000 + "[]]")
    calls = {
        "dense": lambda: slsfast.fit(dense, y, "logistic"),
        "sparse": lambda: slsfast.fit(hashed, y, "logistic"),
        "penalised": lambda: slsfast.fit(hashed, y, "logistic", alpha=1.0),
        "newton": lambda: slsfast.fit(factors, y, "logistic", alpha=1.0, method="newton"),
        "sls": lambda: slsfast.fit(dense, y, "logistic", method="sls"),
        "path": lambda: slsfast.path(factors, y, "logistic", alphas=[1, 0]),
        "levels": lambda: slsfast.fit(levels, y, "logistic"),
        "text": lambda: slsfast.fit(text, y, "logistic"),
        "factors": lambda: slsfast.fit(factors, y, "logistic"),
        "formula": lambda: slsfast.fit_formula("y ~ a:b", factors.assign(y=y), "logistic"),
        "batches": lambda: slsfast.fit_batches(lambda: [(factors, y)], "logistic"),
        "classes times columns": lambda: slsfast.fit(
            dense[:, :500], np.arange(rows) % 50, "multinomial"
        ),
        "wide classes": lambda: slsfast.fit(
            scipy.sparse.csr_array((rows, 2**26)), np.arange(rows) % 3, "multinomial", alpha=1.0
        ),
        "absorbed columns": lambda: slsfast.fit(dense, y, "logistic", absorb=y),
        "absorbed rows": lambda: slsfast.fit(tall[:, None], tall, "poisson", absorb=tall),
        "absorbed sums": lambda: slsfast.fit(
            scipy.sparse.eye_array(2 * rows, 10_001), np.tile(y, 2), "gaussian",
            absorb=np.arange(2 * rows) // 2,
        ),
        "free": lambda: slsfast.fit(
            scipy.sparse.eye_array(rows, 30_000), y, "logistic", alpha=1.0,
            penalty_weights=np.arange(30_000) >= 4097,
        ),
        "crossings": lambda: formula("*".join(f"I(x + {k})" for k in range(20))),
        "power": lambda: formula("(x + I(2 * x) + I(3 * x)) ** 1000"),
        "degree": lambda: formula("bs(x, degree=101)"),
        "basis": lambda: formula("cr(x, df=20000)"),
        "classes": lambda: slsfast.fit(dense[:, :2], np.arange(rows) % 101, "multinomial"),
        "continuous": lambda: slsfast.fit(dense[:, :2], np.arange(rows) / 7, "multinomial"),
        "bytes": lambda: slsfast.load("huge.json"),
        "values": lambda: slsfast.load("crowded.json"),
        "memory": lambda: slsfast.fit(dense[:, :15_000], y, "logistic", n_threads=1),
    }
    slsfast.fit_formula("y ~ town", levels[:4].assign(y=[0.0, 1, 2, 4]), "gaussian", alpha=1.0)
    messages = {}
    for name, call in calls.items():
        with open("/proc/self/statm") as file:
            used = int(file.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20, resource.RLIM_INFINITY))
        try:
            messages[name] = repr(call())
        except (ValueError, MemoryError) as error:
            messages[name] = f"{type(error).__name__}: {error}"
    print(json.dumps(messages))
"""


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("caps memory through RLIMIT_AS and /proc")
    # Each new thread takes address space for its stack and its heap, which would use up the cap.
    env = os.environ | {"OMP_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "1"}
    return json.loads(run_python(UNDER_A_CAP, cwd=tmp_path_factory.mktemp("limits"), env=env))


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        *[(name, "20000") for name in ("dense", "sparse", "sls", "path", "levels", "text")],
        *[(name, "20000") for name in ("factors", "formula", "batches", "classes times columns")],
        ("penalised", "67108864"),
        ("newton", "20000"),
        ("wide classes", "134217728 coefficients. The limit is 67108864"),
        ("absorbed columns", "With absorb the limit is 20000"),
        ("absorbed rows", "2147483647"),
        ("absorbed sums", "1000000000"),
        ("free", "4096"),
        ("crossings", "1000000 products"),
        ("power", "1000000 products"),
        ("degree", "at most 100"),
        ("classes", "at most 100"),
        ("continuous", "at most 100"),
        ("bytes", "512 MiB"),
        ("values", "2000000"),
    ],
)
def test_a_problem_beyond_a_limit_is_refused_before_it_takes_memory(messages, name, limit):
    assert messages[name].startswith("ValueError")
    assert limit in messages[name].replace(",", "")


@pytest.mark.parametrize("name", ["memory", "basis"])
def test_running_out_of_memory_below_the_limits_is_an_exception(messages, name):
    assert messages[name].startswith("MemoryError")


def test_the_most_classes():
    y = np.arange(3000) % 100
    fit = slsfast.fit(normal(3000, 1), y, "multinomial")
    assert fit.converged
    np.testing.assert_allclose(fit.predict(normal(3000, 1)).sum(axis=0), 30, atol=0.06)


def test_a_factor_with_a_thousand_levels():
    level = np.arange(30_000) % 1000
    y = 1.0 + np.random.default_rng(11).poisson(1 + level % 5)
    X = pd.DataFrame({"town": pd.Categorical(level)})
    means = np.bincount(level, y) / 30
    np.testing.assert_allclose(slsfast.fit(X, y, "poisson").predict(X[:1000]), means, rtol=2e-3)


@pytest.mark.parametrize("family", ["gaussian", "logistic", "poisson", "multinomial"])
def test_more_rows_take_no_more_passes(family):
    problems = [make(family, normal(rows, 10)) for rows in (30_000, 300_000)]
    fewer, more = (slsfast.fit(each.X, each.y, family).n_passes for each in problems)
    assert more <= fewer + 1
