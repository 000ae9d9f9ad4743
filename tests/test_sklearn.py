"""The estimators against scikit-learn's own checks and models."""

import tracemalloc

import numpy as np
import pandas as pd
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
