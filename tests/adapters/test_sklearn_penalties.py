"""The estimators' cross-validation, class weights and agreement with themselves."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_matrix
from sklearn.base import clone
from sklearn.linear_model import LassoCV, LogisticRegression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.utils.estimator_checks import parametrize_with_checks

import slsfast
from slsfast.families import Binomial
from slsfast.sklearn import SLSClassifier, SLSClassifierCV, SLSRegressor, SLSRegressorCV
from tests.oracle.problems import simple_response


def problem(family, rows=300):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, 12))
    return X, simple_response(family, X[:, :3] @ [1, -0.6, 0.3] - 0.5, rng)


# Several checks have no noise, so that the best penalty is rightly the smallest.
@pytest.mark.filterwarnings("ignore:The held-out deviance:slsfast.FitWarning")
@parametrize_with_checks([SLSClassifierCV(n_alphas=6, cv=3), SLSRegressorCV(n_alphas=6, cv=3)])
def test_scikit_learns_checks_of_the_cross_validating_estimators(estimator, check):
    check(estimator)


def test_the_regressor_matches_lasso_cv():
    X, y = problem("gaussian")
    ours = SLSRegressorCV(n_alphas=30, cv=KFold(4), tol=1e-7).fit(X, y)
    peer = LassoCV(alphas=ours.alphas_, cv=KFold(4), tol=1e-12).fit(X, y)
    assert_allclose(ours.path_.cv_deviance, peer.mse_path_.T, rtol=1e-7)
    assert ours.alpha_ == peer.alpha_
    assert_allclose(ours.predict(X), peer.predict(X), atol=1e-7)


@pytest.mark.parametrize("family", ["logistic", "multinomial"])
def test_the_classifier_matches_a_grid_search(family):
    X, y = problem(family)
    alphas, shared = [0.1, 0.02, 0.004, 0.0001], {"l1_ratio": 0.8, "tol": 1e-7}
    ours = SLSClassifierCV(alphas=alphas, cv=KFold(3), **shared).fit(X, y)
    search = GridSearchCV(
        SLSClassifier(**shared), {"alpha": alphas}, scoring="neg_log_loss", cv=KFold(3)
    ).fit(X, y)
    scores = search.cv_results_["mean_test_score"]
    assert_allclose(ours.path_.cv_deviance.mean(axis=0), -2 * scores, rtol=1e-7)
    assert_allclose(ours.predict_proba(X), search.predict_proba(X), atol=1e-7)


@pytest.mark.parametrize("family", ["logistic", "multinomial"])
@pytest.mark.parametrize("class_weight", ["balanced", {1: 4.0}])
def test_class_weights_match_logistic_regression(family, class_weight):
    X, y = problem(family)
    ours = SLSClassifier(alpha=0, class_weight=class_weight, tol=1e-7).fit(X, y)
    peer = LogisticRegression(C=1e15, class_weight=class_weight, solver="newton-cg", tol=1e-11)
    assert_allclose(ours.predict_proba(X), peer.fit(X, y).predict_proba(X), atol=1e-7)


def test_balanced_classes_count_the_sample_weights():
    X, y = problem("logistic")
    repeats = np.arange(len(y)) % 3 + 2 * y.astype(int)
    model = SLSClassifier(alpha=0.01, class_weight="balanced", tol=1e-7)
    repeated = clone(model).fit(X.repeat(repeats, axis=0), y.repeat(repeats))
    assert_allclose(model.fit(X, y, repeats).coef_, repeated.coef_, atol=1e-7)


@pytest.mark.parametrize(
    ("class_weight", "message"),
    [({"yes": 2}, "names 'yes'"), ({1: -1}, r"class_weight\[1.0\]"), ("even", "'balanced'")],
)
def test_bad_class_weights_are_named(class_weight, message):
    with pytest.raises(ValueError, match=message):
        SLSClassifier(class_weight=class_weight).fit(*problem("logistic"))


def test_the_penalty_keywords_reach_the_fit():
    X, y = problem("gaussian")
    frame = pd.DataFrame(X[:, :3] * [1, 100, 1], columns=list("abc"))
    options = {"alpha": 0.1, "standardize": True, "penalty_weights": {"a": 0}}
    options["bounds"] = {"c": (None, 0.1)}
    model = clone(SLSRegressor(**options)).fit(frame, y)
    assert_array_equal(model.coef_, slsfast.fit(frame, y, "gaussian", **options).coef)


@pytest.mark.parametrize("family", ["logistic", "cloglog", "brier", "boosting", Binomial("loglog")])
def test_the_sign_of_the_decision_is_the_likelier_class(family):
    X, y = problem("logistic")
    model = SLSClassifier(family).fit(X, y)
    likelier = model.predict_proba(X)[:, 1] > 0.5
    assert_array_equal(model.decision_function(X) > 0, likelier)
    assert_array_equal(model.predict(X), likelier)


def test_a_support_vector_machine_has_no_probabilities():
    X, y = problem("logistic")
    model = SLSClassifier("squared_hinge", alpha=0.01).fit(X, y)
    assert not hasattr(model, "predict_proba")
    assert_array_equal(model.predict(X), X @ model.coef_[0] + model.intercept_ > 0)


@pytest.mark.parametrize(
    ("estimator", "family"),
    [
        (SLSRegressor(), "gaussian"),
        (SLSRegressorCV(n_alphas=5), "gaussian"),
        (SLSClassifier(), "logistic"),
        (SLSClassifier(), "multinomial"),
    ],
)
def test_edited_coefficients_are_used(estimator, family):
    X, y = problem(family)
    model = clone(estimator).fit(X, y)
    model.coef_ = model.coef_ * 2
    model.coef_[..., 0] = 0
    model.intercept_ = model.intercept_ + 1
    model = pickle.loads(pickle.dumps(model))
    linear = model.predict if family == "gaussian" else model.decision_function
    assert_allclose(linear(X), np.squeeze(X @ model.coef_.T + model.intercept_), atol=1e-12)
    model.coef_ = model.coef_[..., 1:]
    with pytest.raises(ValueError, match="coef_ has the shape"):
        model.predict(X)


def test_a_splitters_class_is_refused():
    with pytest.raises(TypeError, match=r"such as KFold\(\), not its class"):
        SLSRegressorCV(cv=KFold).fit(*problem("gaussian"))


def test_a_sparse_dask_array_is_refused():
    dask_array = pytest.importorskip("dask.array")
    X, y = problem("gaussian")
    with pytest.raises(TypeError, match="need X in memory"):
        SLSRegressor().fit(dask_array.from_array(csr_matrix(X), asarray=False), y)
