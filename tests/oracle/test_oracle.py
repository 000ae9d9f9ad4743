"""The references for links, statistics, separation and penalties, against other libraries."""

import warnings

import numpy as np
import pytest
import statsmodels.api as sm
from glum import GeneralizedLinearRegressor
from scipy import sparse
from sklearn.linear_model import LogisticRegression

from . import reference, separation, statistics
from .model import Problem, linear_predictor, orthonormal_basis
from .penalised import Objective, Penalty

links = sm.families.links
MODELS = [
    ("gaussian", "log", sm.families.Gaussian, links.Log),
    ("poisson", "identity", sm.families.Poisson, links.Identity),
    ("poisson", "sqrt", sm.families.Poisson, links.Sqrt),
    ("gamma", "inverse", sm.families.Gamma, links.InversePower),
    ("tweedie", "inverse_squared", sm.families.InverseGaussian, links.InverseSquared),
    ("logistic", "loglog", sm.families.Binomial, links.LogLog),
    ("logistic", "cauchit", sm.families.Binomial, links.Cauchy),
    ("logistic", "log", sm.families.Binomial, links.Log),
    ("probit", None, sm.families.Binomial, links.Probit),
]


def rows(binary):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 1, (400, 4)) * [1, 10, 0.1, 1]
    return X, 1.0 * rng.binomial(1, 0.2 + 0.3 * X[:, 0]) if binary else 1.0 + rng.poisson(
        4 + 3 * X[:, 0]
    )


@pytest.mark.parametrize(("family", "link", "variance", "their_link"), MODELS)
@pytest.mark.parametrize("cov", ["classical", "HC0", "cluster"])
def test_statistics_match_statsmodels(family, link, variance, their_link, cov):
    X, y = rows(variance is sm.families.Binomial)
    problem, groups = Problem(X, y, family, 3.0, link=link), np.arange(len(y)) % 17
    options = {"classical": {}, "HC0": {"cov_type": cov}}.get(
        cov, {"cov_type": cov, "cov_kwds": {"groups": groups}}
    )
    with warnings.catch_warnings(action="ignore"):
        model = sm.GLM(y, sm.add_constant(X), variance(their_link()))
        expected = model.fit([their_link()(y.mean()), 0, 0, 0, 0], tol=1e-13, **options)
        null_deviance = expected.null_deviance
    eta = linear_predictor(problem, **vars(reference.solve(problem)))
    asked = statistics.Inference(cov, clusters=groups)
    found = statistics.reported(problem, *orthonormal_basis(problem), eta, asked)
    np.testing.assert_allclose(found["std_errors"], expected.bse, rtol=1e-4)
    assert found["deviance"] == pytest.approx(expected.deviance)
    assert found["dispersion"] == pytest.approx(expected.scale)
    assert statistics.null_deviance(problem) == pytest.approx(null_deviance)
    if family != "tweedie":
        assert found["aic"] == pytest.approx(expected.aic, rel=1e-8)


def test_every_separated_row_is_found():
    X, y = rows(binary=True)
    first, second = np.flatnonzero(y == 0)[:3], np.flatnonzero(y == 1)[:4]
    dummies = [np.isin(np.arange(len(y)), members) for members in (first, second)]
    problem = Problem(np.column_stack([X, *dummies]), y, "logistic")
    found = separation.find(problem, orthonormal_basis(problem)[0])
    assert set(np.flatnonzero(found.rows)) == {*first, *second}
    assert found.directions.shape[1] == 2


@pytest.mark.parametrize("hold", [np.asarray, sparse.csr_array])
def test_only_the_penalised_optimum_cannot_be_improved(hold):
    X, y = rows(binary=False)
    factors, lower, upper = np.array([0, 1, 2, 0.5]), np.zeros(4), np.array([0.3, 9, 9, 9])
    expected = GeneralizedLinearRegressor(
        family="poisson",
        alpha=0.01,
        l1_ratio=0.5,
        P1=factors,
        P2=factors,
        lower_bounds=lower,
        upper_bounds=upper,
        gradient_tol=1e-9,
    ).fit(X, y)
    objective = Objective(
        Problem(hold(X), y, "poisson"), Penalty(0.01, 0.5, False, factors, None, (lower, upper))
    )
    assert objective.distance(objective.point(expected.intercept_, expected.coef_), 1e-6) < 1e-4
    for moved in expected.coef_ + np.diag([-0.01, 0.001, 0.01, 0.01]):
        assert objective.distance(objective.point(expected.intercept_, moved), 1e-6) > 0.05


def test_a_multinomial_penalty_covers_every_class():
    X, y = rows(binary=False)
    y, X = y % 3, X / X.std(axis=0)
    expected = LogisticRegression(C=0.1, tol=1e-10, solver="newton-cg").fit(X, y)
    objective = Objective(Problem(X, y, "multinomial"), Penalty(10 / len(y)))
    assert objective.distance(objective.point(expected.intercept_, expected.coef_), 1e-6) < 1e-4
    shifted = objective.point(expected.intercept_, expected.coef_ + 0.1)
    # The shift leaves the loss alone, and adds 10·0.1²/2 for each of the 12 coefficients.
    assert objective.distance(shifted, 1e-6) == pytest.approx(np.sqrt(1.2), rel=1e-4)
