"""What a fit may take: no copy of X, and few passes over it."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import sparse, special

import slsfast
from bench.timing import best_of

ROWS, COLUMNS = 100_000, 120
HOLDERS = {
    "C order": lambda X: X,
    "Fortran order": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "every other column": lambda X: np.repeat(X, 2, axis=1)[:, ::2],
    "pandas": lambda X: pd.DataFrame(X).add_prefix("x"),
    "Arrow": lambda X: pa.table({f"x{j}": column for j, column in enumerate(X.T.copy())}),
    "CSR": sparse.csr_array,
}


@pytest.fixture(scope="module")
def tall():
    return slsfast.datasets.make_glm(ROWS, COLUMNS, "logistic")[:2]


def extra_bytes(call):
    """The rise in the process's peak memory, which counts C++'s as well as Python's."""
    if (extra := best_of(call, budget=0).extra_bytes) is None:
        pytest.skip("this system cannot reset a process's peak memory")
    return extra


def test_a_copy_would_be_seen(tall):
    assert extra_bytes(tall[0].copy) > 0.9 * tall[0].nbytes


@pytest.mark.parametrize("holder", HOLDERS)
def test_a_fit_makes_no_copy_of_x(tall, holder):
    X, y = HOLDERS[holder](tall[0]), tall[1]
    extra = extra_bytes(lambda: slsfast.fit(X, y, "logistic", cov="HC1", n_threads=2))
    assert extra < tall[0].nbytes / 4


def test_folds_make_no_copy_of_x(tall):
    X, y = tall
    options = {"alphas": [0.1, 0.01], "cv": 2, "n_threads": 2}
    assert extra_bytes(lambda: slsfast.path(X, y, "logistic", **options)) < X.nbytes / 4


def test_a_tall_fit_reaches_the_optimum_in_few_passes(tall):
    X, y = tall
    fit = slsfast.fit(X, y, "logistic")
    design, mu = np.c_[np.ones(ROWS), X], special.expit(fit.intercept + X @ fit.coef)
    score = design.T @ (y - mu)
    hessian = design.T @ (design * (mu * (1 - mu))[:, None])
    assert np.sqrt(score @ np.linalg.solve(hessian, score)) < 0.01
    assert fit.n_passes <= 7
