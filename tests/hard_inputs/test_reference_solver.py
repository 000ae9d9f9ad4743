"""The NumPy reference that judges the other tests and the stress script, itself put to the test."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from hard_cases import (
    COLUMNS,
    COUNTS,
    SEPARABLE,
    SMALL,
    dummy_on,
    families,
    make,
    normal,
)
from scipy import optimize

from tests.oracle import reference

STATSMODELS = {
    "gaussian": sm.families.Gaussian(),
    "logistic": sm.families.Binomial(),
    "probit": sm.families.Binomial(sm.families.links.Probit()),
    "cloglog": sm.families.Binomial(sm.families.links.CLogLog()),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(sm.families.links.Log()),
    "tweedie": sm.families.Tweedie(var_power=1.5),
    "negative_binomial": sm.families.NegativeBinomial(alpha=0.5),
}


@families(*STATSMODELS)
def test_optimum_and_distance_match_statsmodels(family):
    weights, offset = np.exp(normal(SMALL, 2, seed=5).T / 3)
    problem = replace(make(family, SMALL, offset=offset - 1), sample_weight=weights)
    design = sm.add_constant(problem.X)
    model = sm.GLM(problem.y, design, STATSMODELS[family], offset - 1, var_weights=weights)
    expected = model.fit(tol=1e-13)
    optimum = reference.solve(problem)
    np.testing.assert_allclose([optimum.intercept, *optimum.coef], expected.params, atol=1e-6)

    # This move shifts one coefficient by a tenth of its standard error, at the least cost.
    cov = np.linalg.inv(-model.hessian(expected.params, expected.scale, observed=True))
    moved = expected.params + 0.1 * cov[1] / np.sqrt(cov[1, 1])
    assert reference.distance(problem, optimum, moved[0], moved[1:]) == pytest.approx(0.1, rel=0.01)


def test_multinomial_optimum_matches_statsmodels():
    problem = make("multinomial", SMALL)
    expected = sm.MNLogit(problem.y, sm.add_constant(problem.X)).fit(disp=False).params
    np.testing.assert_allclose(reference.solve(problem).coef[1:], expected[1:].T, atol=1e-7)


@pytest.mark.parametrize(
    ("family", "psi"),
    [("boosting", lambda z: z / 2 + np.sqrt(1 + z**2 / 4)), ("brier", lambda z: z / 2 + z**2 / 4)],
)
def test_scoring_rule_optimum_matches_a_general_minimiser(family, psi):
    problem = make(family, SMALL)
    design = sm.add_constant(problem.X)
    found = optimize.minimize(
        lambda beta: np.mean(psi(design @ beta) - problem.y * (design @ beta)),
        np.zeros(COLUMNS + 1),
        tol=1e-7,
    )
    np.testing.assert_allclose(reference.solve(problem).coef, found.x[1:], atol=1e-5)


@families(*SEPARABLE, *COUNTS, "multinomial")
def test_one_row_decides_whether_the_optimum_is_finite(family):
    problem = make(family, SMALL)
    zeros = np.flatnonzero(problem.y == 0)[:5]
    others = [np.argmax(problem.y == top) for top in np.unique(problem.y)[1:3]]
    assert not reference.has_finite_optimum(dummy_on(problem, zeros))
    assert reference.has_finite_optimum(dummy_on(problem, [*zeros, *others]))


def test_a_row_whose_mean_underflows_leaves_the_distance_as_it_was():
    x = np.linspace(-1, 1, 200)
    y = np.random.default_rng(0).gamma(2.0, np.exp(x))
    plain = reference.Problem(x[:, None], y, "tweedie", 1.5)
    extended = replace(plain, X=np.append(x, -1e5)[:, None], y=np.append(y, 0.0))
    optimum = reference.solve(plain)
    before, after = (
        reference.distance(problem, optimum, optimum.intercept + 0.01, optimum.coef)
        for problem in (plain, extended)
    )
    assert after == pytest.approx(before * np.sqrt(199 / 198))  # one more degree of freedom
