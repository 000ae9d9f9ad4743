"""The estimators with missing="drop", against the same estimators on the complete rows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression, LogisticRegression

from slsfast.sklearn import SLSClassifier, SLSClassifierCV, SLSRegressor

ROWS = 200


def problem(n_classes):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(ROWS, 3))
    return X, (X[:, :n_classes] + rng.gumbel(size=(ROWS, n_classes))).argmax(axis=1)


def assert_fits_complete_rows(X, y, weights, whole_X, whole_y, kept):
    ours = SLSClassifier(alpha=0.05, missing="drop", class_weight="balanced", tol=1e-8)
    ours.fit(X, y, weights)
    # Balanced by hand, since scikit-learn 1.6 leaves the sample weights out of its balance.
    weights = np.ones(kept.sum()) if weights is None else weights[kept]
    codes = np.unique(whole_y[kept], return_inverse=True)[1]
    totals = np.bincount(codes, weights)
    theirs = LogisticRegression(C=1 / (0.05 * weights.sum()), tol=1e-8)
    theirs.fit(whole_X[kept], whole_y[kept], weights * totals.mean() / totals[codes])
    assert ours.fit_.n_dropped == (~kept).sum()
    assert_array_equal(ours.classes_, theirs.classes_)
    assert_allclose(ours.predict_proba(whole_X), theirs.predict_proba(whole_X), atol=1e-5)
    assert_array_equal(ours.predict(whole_X), theirs.predict(whole_X))


@pytest.mark.parametrize("container", [np.array, scipy.sparse.csr_array, pd.DataFrame])
@pytest.mark.parametrize("lost", [30, ROWS], ids=["part of a class", "a whole class"])
def test_classes_and_their_balance_come_from_the_rows_that_stay(container, lost):
    X, y = problem(3)
    holed, weights = X.copy(), np.linspace(1, 2, ROWS)
    holed[np.flatnonzero(y == 0)[:lost], 1] = weights[7] = np.nan
    kept = ~np.isnan(holed[:, 1] + weights)
    assert_fits_complete_rows(container(holed), y, weights, X, y, kept)


@pytest.mark.parametrize("labels", [["ham", "spam"], [3, 7], [False, True]], ids=str)
@pytest.mark.parametrize(
    "container", [list, pl.Series, pd.Series, lambda y: pd.Series(y).convert_dtypes()]
)
def test_a_missing_label_is_dropped_or_named(labels, container):
    X, codes = problem(2)
    y = np.array(labels)[codes]
    holed = container([None if row == 4 else label for row, label in enumerate(y.tolist())])
    assert_fits_complete_rows(X, holed, None, X, y, np.arange(ROWS) != 4)
    assert SLSClassifierCV(missing="drop", n_alphas=3).fit(X, holed).fit_.n_dropped == 1
    for missing in ("error", "level"):
        with pytest.raises(ValueError, match=r"y has 1 missing value.*row 4"):
            SLSClassifier(missing=missing).fit(X, holed)


def test_a_regressor_drops_a_missing_y():
    X, codes = problem(3)
    y = np.r_[np.nan, codes[1:]]
    ours = SLSRegressor(alpha=0, missing="drop", tol=1e-8).fit(X, y)
    assert_allclose(ours.coef_, LinearRegression().fit(X[1:], y[1:]).coef_)


@pytest.mark.parametrize(
    ("family", "n_classes"), [("logistic", 2), ("logistic", 3), ("squared_hinge", 2)]
)
def test_a_row_with_a_gap_gets_no_label(family, n_classes):
    X, y = problem(n_classes)
    X[[5, 9], 0] = np.nan
    model = SLSClassifier(family, missing="drop").fit(X, y)
    assert np.isnan(model.decision_function(X)[5]).all()
    with pytest.raises(ValueError, match="2 of its rows, the first at row 5"):
        model.predict(X)


def test_no_complete_row_is_an_error():
    X, y = problem(2)
    with pytest.raises(ValueError, match="Every row has a missing value"):
        SLSClassifier(missing="drop").fit(X * np.nan, y)
    with pytest.raises(ValueError, match="Every value of y is missing"):
        SLSClassifier(missing="drop").fit(X, y * np.nan)
