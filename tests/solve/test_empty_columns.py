"""A matrix whose columns are nearly all empty gets the fit of the others, in their own places."""

import numpy as np
import pytest
from scipy import sparse

import slsfast

COLUMNS = 2**19


@pytest.fixture(scope="module")
def hashed():
    rng = np.random.default_rng(0)
    narrow = sparse.random_array((600, 40), density=0.2, random_state=rng, format="csr")
    places = np.sort(rng.choice(np.arange(2, COLUMNS), 40, replace=False))
    wide = sparse.csr_array((narrow.data, places[narrow.indices], narrow.indptr), (600, COLUMNS))
    return narrow, wide, places, np.argmax(narrow[:, :3].toarray() + rng.random((600, 3)), axis=1)


@pytest.mark.parametrize("family", ["poisson", "multinomial"])
@pytest.mark.parametrize("l1_ratio", [0, 0.5])
def test_fit_and_check(hashed, family, l1_ratio):
    narrow, wide, places, y = hashed
    options = {"alpha": 0.003, "l1_ratio": l1_ratio, "tol": 1e-6}
    expected = slsfast.fit(narrow, y, family, **options)
    for X in (wide, wide.tocsc()):
        fit = slsfast.fit(X, y, family, **options)
        np.testing.assert_allclose(fit.coef[..., places], expected.coef, atol=1e-6)
        assert np.count_nonzero(fit.coef) == np.count_nonzero(expected.coef)
        assert fit.check(X, y) < 1e-5
    fit.coef[..., 0] = 1.0 if family == "poisson" else [1.0, -1.0, 0.0]
    assert fit.check(wide, y) > 0.5


def test_empty_columns_that_are_free_or_bounded(hashed):
    _, wide, _, y = hashed
    with pytest.warns(slsfast.AliasWarning):
        fit = slsfast.fit(
            wide, y, "poisson", alpha=0.01, penalty_weights={"x1": 0}, bounds={"x0": (0.5, None)}
        )
    assert fit.aliased == [1] and fit.coef[0] == 0.5


def test_path(hashed):
    narrow, wide, places, y = hashed
    alphas = [0.05, 0.01, 0.002]
    expected, found = (slsfast.path(X, y, "poisson", alphas=alphas, cv=3) for X in (narrow, wide))
    np.testing.assert_allclose(found.coefs[:, places], expected.coefs, atol=1e-6)
    np.testing.assert_allclose(found.cv_deviance, expected.cv_deviance, rtol=1e-6)
