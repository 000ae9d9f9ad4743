"""The estimators against scikit-learn's own checks and models."""

import tracemalloc
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    parametrize_with_checks,
)

import slsfast
from slsfast.sklearn import SLSClassifier, SLSRegressor


@parametrize_with_checks([SLSClassifier(), SLSRegressor(), SLSRegressor("poisson")])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("estimator", [SLSClassifier(), SLSRegressor()])
def test_column_names_are_checked(estimator):
    check_dataframe_column_names_consistency(type(estimator).__name__, estimator)


@pytest.fixture(scope="module")
def counts():
    return slsfast.datasets.make_glm(1200, 4, "poisson")[:2]


@pytest.mark.parametrize("n_classes", [2, 3])
def test_the_classifier_matches_logistic_regression(counts, n_classes):
    X, y = counts
    labels = np.array(["none", "one", "many"])[np.minimum(y, n_classes - 1).astype(int)]
    ours = SLSClassifier(alpha=0.01, tol=1e-7).fit(X, labels)
    peer = LogisticRegression(C=100 / len(y), solver="newton-cg", tol=1e-11).fit(X, labels)
    assert_array_equal(ours.classes_, peer.classes_)
    assert_allclose(ours.coef_, peer.coef_, atol=1e-7)
    assert_allclose(ours.predict_proba(X), peer.predict_proba(X), atol=1e-7)
    assert_array_equal(ours.predict(X), peer.predict(X))


def test_a_grid_search_over_a_pipeline_matches_poisson_regressor(counts):
    def search(estimator):
        pipeline = make_pipeline(StandardScaler(), estimator)
        grid = {f"{pipeline.steps[-1][0]}__alpha": [1e-3, 0.1, 10]}
        found = GridSearchCV(pipeline, grid, scoring="neg_mean_poisson_deviance", cv=3)
        return found.fit(*counts).cv_results_["mean_test_score"]

    peer = PoissonRegressor(solver="newton-cholesky", tol=1e-10)
    assert_allclose(search(SLSRegressor("poisson", tol=1e-7)), search(peer), rtol=1e-7)


def test_categorical_columns_score_as_their_dummies(counts):
    X, y = counts
    frame = pd.DataFrame(X, columns=list("abcd")).assign(g=np.resize(list("uvw"), len(y)))
    dummies = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    scores = [
        cross_val_score(SLSClassifier(tol=1e-7), each, y > 1, scoring="neg_log_loss", cv=3)
        for each in (frame, dummies)
    ]
    assert_allclose(*scores, rtol=1e-7)
    model = SLSRegressor().fit(frame, y)
    with pytest.raises(ValueError, match="not seen"):
        model.predict(frame.assign(g="new"))
    model.set_params(unseen="baseline")
    assert_array_equal(model.predict(frame.assign(g="new")), model.predict(frame.assign(g="u")))


@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame, scipy.sparse.csr_array])
def test_x_is_not_copied(container):
    X, y, _ = slsfast.datasets.make_glm(10_000, 60, "logistic")
    held = container(X.astype(np.float32))
    SLSClassifier().fit(held, y)  # Whatever is imported on first use is not a copy.
    tracemalloc.start()
    try:
        SLSClassifier().fit(held, y).predict(held)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < X.size * 4 / 3


def test_the_default_ridge_gives_separated_data_a_finite_fit():
    X = np.arange(20.0).reshape(-1, 1)
    assert SLSClassifier().fit(X, X[:, 0] > 9).score(X, X[:, 0] > 9) == 1
    with pytest.warns(slsfast.SeparationWarning):
        SLSClassifier(alpha=0).fit(X, X[:, 0] > 9)


@pytest.mark.parametrize("family", ["probit", "cloglog", "boosting", "brier"])
def test_other_binary_families_give_probabilities(counts, family):
    X, y = counts
    expected = slsfast.fit(X, y > 1, family, alpha=1e-6).predict(X).clip(0, 1)
    model = SLSClassifier(family).fit(X, y > 1)
    assert_allclose(model.predict_proba(X)[:, 1], expected)
    assert_array_equal(model.predict(X), expected > 0.5)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (SLSClassifier("poisson"), "Use SLSRegressor"),
        (SLSClassifier("probit"), "Only binary"),
        (SLSRegressor("multinomial"), "Use SLSClassifier"),
        (SLSRegressor(unseen="ignore"), "unseen"),
    ],
)
def test_a_wrong_setting_is_named(counts, estimator, message):
    with pytest.raises(ValueError, match=message):
        estimator.fit(counts[0], np.minimum(counts[1], 2))


def test_misaligned_indexes_are_refused(counts):
    with pytest.raises(ValueError, match="different indexes"):
        SLSRegressor().fit(pd.DataFrame(counts[0]), pd.Series(counts[1])[::-1])


def test_masked_entries_are_missing(counts):
    X, y = (np.ma.array(each) for each in counts)
    model = SLSRegressor().fit(X, y)
    X[3, 0] = y[3] = np.ma.masked
    for call in (
        lambda: model.predict(X),
        lambda: SLSRegressor().fit(X, counts[1]),
        lambda: SLSRegressor().fit(counts[0], y),
        lambda: SLSClassifier().fit(counts[0], y > 0),
    ):
        with pytest.raises(ValueError, match=r"1 missing value.*row 3"):
            call()


def spoilt_by_the_default(case):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(4000, 2))
    eta = X @ [0.5, 1.0]
    noisy = eta + rng.normal(size=len(X))
    return {
        "tiny column": (SLSRegressor(), X * [1, 1e-4], noisy),
        "tinier column": (SLSRegressor(), X * [1, 1e-9], noisy),
        "lasso": (SLSRegressor(l1_ratio=1), X * [1, 1e-9], noisy),
        "nearly collinear": (SLSRegressor(), X @ [[1, 1], [0, 1e-3]], noisy),
        "tiny rates": (SLSRegressor("poisson"), X, rng.poisson(np.exp(eta)) * 1e-6),
        "two classes": (SLSClassifier(), X * [1, 1e-4], noisy > 0),
        "sls": (SLSClassifier(method="sls"), X * [1, 1e-4], noisy > 0),
        "three classes": (SLSClassifier(), X * [1, 1e-4], np.digitize(noisy, [-1, 1])),
    }[case]


@pytest.mark.parametrize(
    "case",
    [
        *("tiny column", "tinier column", "lasso", "nearly collinear", "tiny rates"),
        *("two classes", "sls", "three classes"),
    ],
)
@pytest.mark.parametrize(
    "container", [np.asarray, pd.DataFrame, pl.DataFrame, scipy.sparse.csc_array]
)
def test_the_default_penalty_warns_when_it_moves_the_fit(case, container):
    estimator, X, y = spoilt_by_the_default(case)
    with pytest.warns(slsfast.FitWarning, match="default penalty.*alpha=0"):
        default = estimator.fit(container(X), y).coef_
    assert_array_equal(estimator.set_params(alpha=1e-6).fit(container(X), y).coef_, default)


@pytest.mark.parametrize("weight", [None, 1e-3, 1e3])
@pytest.mark.parametrize("standard_errors", [0.6, 1.6])
def test_the_warning_begins_at_one_standard_error(standard_errors, weight):
    # Ridge shrinks a slope of 1/sd by alpha/sd², and its standard error is 1/(sd·√n).
    rng, n = np.random.default_rng(0), 10_000
    x = rng.normal(size=(n, 1))
    sd = np.sqrt(1e-6 * np.sqrt(n * max(weight or 1, 1)) / standard_errors)
    with warnings.catch_warnings(record=True, action="always") as caught:
        SLSRegressor().fit(sd * x, x[:, 0] + rng.normal(size=n), weight and np.full(n, weight))
    assert len(caught) == (standard_errors > 1)


@pytest.mark.parametrize("family", ["gaussian", "poisson", "logistic", "multinomial"])
def test_an_ordinary_fit_is_cleared_by_a_sample(family, monkeypatch):
    X, y, _ = slsfast.datasets.make_glm(30_000, 10, family)
    frame = pd.DataFrame(X, columns=list("abcdefghij")).assign(k=np.resize(list("uvw"), len(y)))
    monkeypatch.setattr(slsfast._core, "check", lambda *_: pytest.fail("X was read again"))
    (SLSRegressor if family in ("gaussian", "poisson") else SLSClassifier)(family).fit(frame, y)


def test_the_default_penalty_is_silent_where_it_is_needed_or_harmless(counts):
    X, y = counts
    SLSRegressor().fit(np.column_stack([X, X[:, 0]]), y)
    SLSRegressor().fit(X[:3], [1, 2, 4])
    SLSRegressor().fit(X, X @ [1, 2, 3, 4])
    SLSClassifier().fit(X, X[:, 0] > 0)
