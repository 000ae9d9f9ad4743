"""Long paths on tall data, whose points share their passes, against one fit for each penalty."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

import slsfast
from tests.oracle.problems import simple_response

ROWS = 40_000


def awkward(family, seed):
    """Correlated and skewed columns, one far from 0, a duplicate, and a factor with rare levels."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(ROWS, 6)) + rng.normal(size=(ROWS, 1))
    X[:, 0] = rng.lognormal(0, 0.7, ROWS)
    chances = 1 / np.arange(1, 9) ** 4
    level = rng.choice(8, ROWS, p=chances / chances.sum())
    y = simple_response(family, X @ rng.normal(0, 0.25, 6) + rng.normal(0, 0.7, 8)[level] - 1, rng)
    X[:, 1] += 1000
    frame = pd.DataFrame(np.c_[X, X[:, 2]]).add_prefix("x").assign(level=pd.Categorical(level))
    return frame, y, rng


@pytest.mark.parametrize("seed", range(10))
def test_every_point_is_within_tol_and_reports_its_own_statistics(seed):
    family = ["logistic", "poisson", "gaussian", "gamma", "multinomial"][seed % 5]
    frame, y, rng = awkward(family, seed)
    dense = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    X = [dense, frame, scipy.sparse.csr_array(dense), np.asfortranarray(dense)][seed % 4]
    rows = {"sample_weight": rng.integers(0, 3, ROWS)} if seed % 2 else {}
    if seed % 3 == 0 and family != "multinomial":
        rows["offset"] = rng.normal(0, 0.3, ROWS)
    options = {"l1_ratio": [1, 0.5, 0][seed % 3], "standardize": seed >= 5}
    path = slsfast.path(X, y, family, n_alphas=60, **options, **rows)
    assert all(fit.converged and fit.mle_distance <= 0.01 for fit in path.fits)
    for fit in path.fits[seed % 3 :: 3]:
        assert fit.check(X, y, **rows) <= 0.01
    for alpha, fit in zip(path.alphas[5::27], path.fits[5::27], strict=True):
        alone = slsfast.fit(X, y, family, alpha=alpha, tol=1e-6, **options, **rows)
        squares = (fit.residuals(X, y, **rows) ** 2).sum()
        assert fit.deviance == pytest.approx(squares, rel=1e-7)
        assert fit.dispersion == pytest.approx(alone.dispersion, rel=1e-3)


def test_a_hundred_points_take_few_passes_and_repeat_their_bits():
    X, y, _ = slsfast.datasets.make_glm(ROWS, 20, "logistic")
    path = slsfast.path(X, y, "logistic")
    assert path.fits[-1].n_passes <= 20
    assert_array_equal(path.coefs, slsfast.path(X, y, "logistic").coefs)


@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_a_folds_deviances_are_those_of_its_exact_path(family):
    frame, y, _ = awkward(family, 0)
    train, test = np.arange(30_000), np.arange(30_000, ROWS)
    alphas = np.geomspace(0.1, 1e-5, 50)
    path = slsfast.path(frame, y, family, alphas=alphas, cv=[(train, test)])
    exact = slsfast.path(frame[:30_000], y[train], family, alphas=alphas, tol=1e-6)
    expected = [(fit.residuals(frame[30_000:], y[test]) ** 2).mean() for fit in exact.fits]
    assert_allclose(path.cv_deviance[0], expected, rtol=1e-4)
