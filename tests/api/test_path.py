"""Paths against glum, single fits and cross-validation written out by hand."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from glum import GeneralizedLinearRegressor
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression, Ridge

import slsfast


def sparse_truth(family, n=3000, p=8):
    rng = np.random.default_rng(1)
    X = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    eta = 0.2 + X[:, :3] @ [0.5, -0.4, 0.2]
    if family == "binomial":
        return X, (rng.random(n) < 1 / (1 + np.exp(-eta))).astype(float)
    return X, rng.poisson(np.exp(eta)) if family == "poisson" else eta + rng.normal(size=n)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.5, 0.0])
def test_each_point_matches_glum(family, l1_ratio):
    X, y = sparse_truth(family)
    rng = np.random.default_rng(2)
    extras = {"sample_weight": rng.uniform(0.5, 2, len(y)), "offset": 0.1 * X[:, 4]}
    path = slsfast.path(X, y, family, l1_ratio=l1_ratio, n_alphas=8, tol=1e-6, **extras)
    expected = GeneralizedLinearRegressor(
        family=family,
        l1_ratio=l1_ratio,
        alpha_search=True,
        alpha=list(path.alphas),
        gradient_tol=1e-9,
    ).fit(X, y, **extras)
    assert_allclose(path.coefs, expected.coef_path_, atol=1e-6)
    assert_allclose(path.intercepts, expected.intercept_path_, atol=1e-6)
    assert path.best is path.best_alpha is path.cv_deviance is None


def test_the_grid_starts_where_the_first_coefficient_enters():
    X, y = sparse_truth("binomial")
    path = slsfast.path(X, y, "logistic")
    largest = np.abs(X.T @ (y - y.mean())).max() / len(y)
    assert_allclose(path.alphas, np.geomspace(largest, 1e-4 * largest, 100), rtol=1e-6)
    assert not path.coefs[0].any()
    assert path.coefs[1].any()


@pytest.mark.parametrize("l1_ratio", [0.0, 0.1])
def test_the_grid_ends_where_the_lassos_does(l1_ratio):
    X, y = sparse_truth("gaussian")
    lasso, other = (slsfast.path(X, y, "gaussian", l1_ratio=r, n_alphas=2) for r in (1, l1_ratio))
    assert other.alphas[-1] == pytest.approx(lasso.alphas[-1])


def test_the_sls_path_is_the_sls_fit_at_each_alpha():
    X, y = sparse_truth("binomial")
    options = {"method": "sls", "subsample": "all", "l1_ratio": 0.7}
    path = slsfast.path(X, y, "logistic", alphas=[0.001, 0.05, 0.01], **options)
    assert path.alphas.tolist() == [0.05, 0.01, 0.001]
    for alpha, coef in zip(path.alphas, path.coefs, strict=True):
        assert_allclose(coef, slsfast.fit(X, y, "logistic", alpha=alpha, **options).coef, atol=1e-6)


def test_a_multinomial_path_matches_scikit_learn():
    X, y = sparse_truth("poisson", n=600, p=4)
    labels = np.array(["none", "one", "many"])[np.minimum(y, 2)]
    path = slsfast.path(X, labels, "multinomial", l1_ratio=0, alphas=[0.1, 0.01], cv=3, tol=1e-6)
    assert path.coefs.shape == (2, 3, 4)
    for alpha, fit in zip(path.alphas, path.fits, strict=True):
        peer = LogisticRegression(C=1 / (alpha * len(y)), solver="newton-cg", tol=1e-10)
        assert_allclose(fit.predict(X), peer.fit(X, labels).predict_proba(X), atol=1e-6)


def test_leave_one_out_matches_refitting_without_each_row():
    X, y = sparse_truth("gaussian", n=25, p=4)
    path = slsfast.path(X, y, "gaussian", l1_ratio=0, alphas=[1.0, 0.1, 0.001], cv=25, tol=1e-8)

    def held_out(alpha, row):
        peer = Ridge(24 * alpha).fit(np.delete(X, row, 0), np.delete(y, row))
        return (y[row] - peer.predict(X[[row]])[0]) ** 2

    expected = np.array([[held_out(alpha, row) for alpha in path.alphas] for row in range(25)])
    assert_allclose(np.sort(path.cv_deviance, 0), np.sort(expected, 0), atol=1e-7)
    assert path.best is path.fits[expected.mean(axis=0).argmin()]


@pytest.mark.parametrize("method", ["auto", "sls"])
def test_cross_validation_prefers_a_penalty_when_most_columns_are_noise(method):
    X, y = sparse_truth("binomial", n=600, p=40)
    path = slsfast.path(X, y, "logistic", n_alphas=20, cv=4, method=method)
    assert path.cv_deviance.shape == (4, 20)
    assert path.alphas[-1] < path.best_alpha < path.alphas[0]
    assert path.best.coef[:2].all()
    assert np.count_nonzero(path.best.coef) < 30
    again = slsfast.path(X, y, "logistic", n_alphas=20, cv=4, method=method)
    assert_array_equal(pickle.loads(pickle.dumps(path)).cv_deviance, again.cv_deviance)
    assert f"best {path.best_alpha:.3g} by 4 folds" in repr(path)


def test_every_container_gives_the_path_of_dense_dummies():
    X, y = sparse_truth("poisson", n=800, p=3)
    frame = pd.DataFrame(X, columns=list("abc")).assign(g=np.resize(list("uvw"), len(y)))
    dense = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    options = {"n_alphas": 5, "cv": 3, "tol": 1e-7}
    expected = slsfast.path(dense, y, "poisson", **options)
    for container in (scipy.sparse.csc_array(dense), pl.from_pandas(frame), frame):
        path = slsfast.path(container, y, "poisson", **options)
        assert_allclose(path.coefs, expected.coefs, atol=1e-7)
        assert_allclose(path.cv_deviance, expected.cv_deviance, rtol=1e-7)
    assert_allclose(path.best.predict(frame), expected.best.predict(dense), rtol=1e-6)


def test_a_path_warns_once_and_from_the_callers_line():
    X, y = sparse_truth("poisson")
    with pytest.warns(slsfast.ConvergenceWarning, match="of the path's 6 fits") as caught:
        path = slsfast.path(X, y, "poisson", n_alphas=6, max_iter=1, tol=1e-9)
    assert sum(not fit.converged for fit in path.fits) > 1
    assert [warning.filename for warning in caught] == [__file__]


def test_an_unpenalised_end_reports_aliased_columns():
    X, y = sparse_truth("gaussian", p=3)
    with pytest.warns(slsfast.AliasWarning, match="x3") as caught:
        slsfast.path(X[:, [0, 1, 2, 0]], y, "gaussian", l1_ratio=0, alphas=[0.1, 0])
    assert len(caught) == 1


def test_the_bar_shows_only_when_asked_for(capsys):
    X, y = sparse_truth("gaussian")
    slsfast.path(X, y, "gaussian", n_alphas=3)
    assert capsys.readouterr().err == ""
    slsfast.path(X, y, "gaussian", n_alphas=3, progress=True)
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "lbfgs"}, "'auto', 'sls'"),
        ({"cv": 1}, "cv must be at least 2"),
        ({"cv": 500}, "folds|cv"),
        ({"alphas": [0.1, -1]}, "none negative"),
        ({"alphas": []}, "one or more"),
        ({"alphas": 10}, "n_alphas"),
        ({"alphas": [0.1], "n_alphas": 5}, "cannot go with alphas"),
        ({"min_alpha_ratio": 2}, "min_alpha_ratio"),
        ({"l1_ratio": 2}, "l1_ratio"),
        ({"method": "sls", "tol": 1e-6}, "tol"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        slsfast.path(*sparse_truth("gaussian", n=100), "gaussian", **options)
