"""A fit that meets the edge of its link's domain goes on to the best valid point."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize

import slsfast
from slsfast import families

PAIRS = {
    "sqrt": (families.Poisson(link="sqrt"), sm.families.Poisson(), np.square),
    "identity": (families.Poisson(link="identity"), sm.families.Poisson(), np.positive),
    "log": (families.Binomial(link="log"), sm.families.Binomial(), np.exp),
}


@pytest.mark.parametrize("link", PAIRS)
@pytest.mark.parametrize("alpha", [0.0, 0.02])
def test_the_fit_is_that_of_a_constrained_optimiser(link, alpha):
    family, twin, mean = PAIRS[link]
    rng = np.random.default_rng(9)
    X = np.c_[rng.exponential(size=300), rng.random(300) < 0.1, rng.normal(size=300)]
    offset, weights = 0.3 * rng.normal(size=300), rng.integers(1, 4, 300)
    is_binary = link == "log"
    y = rng.logistic(size=300) < X[:, 0] - 1 if is_binary else rng.poisson(np.exp(1.5 * X[:, 2]))
    with pytest.warns(slsfast.ConvergenceWarning, match="boundary"):
        fit = slsfast.fit(X, y, family, offset=offset, sample_weight=weights, alpha=alpha)

    side = -1 if is_binary else 1

    def room(coef):
        return side * (coef[0] + X @ coef[1:] + offset)

    def objective(coef):
        means = mean(side * np.maximum(room(coef), 1e-12))
        loss = twin.deviance(y * 1.0, means, freq_weights=weights) / (2 * weights.sum())
        return loss + alpha * coef[1:] @ coef[1:] / 2

    best = optimize.minimize(
        objective,
        [2.0 * side, 0, 0, 0],
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda coef: room(coef) - 1e-9},
        options={"ftol": 1e-13},
    )
    found = np.r_[fit.intercept, fit.coef]
    assert room(found).min() > 0
    assert room(best.x).min() > -1e-7
    assert objective(found) < best.fun + 1e-7  # SciPy's own answer may be the less exact.
    assert len(fit.trace) == fit.n_iter + 1
    assert fit.trace[-1].loss == pytest.approx(objective(found))


def test_an_optimum_just_inside_is_not_taken_for_the_boundary():
    rng = np.random.default_rng(365)
    rows = rng.choice([30, 200, 1500])
    X = np.c_[rng.exponential(size=rows), rng.random(rows) < 0.3, rng.random(rows)]
    trend = rng.choice([0.02, 0.1, 0.5, 2]) + X @ [1, 0.5, 1] * rng.choice([0.3, 3])
    y = rng.random((2, rows))[1] < 0.02 + 0.96 * trend / trend.max()
    fit = slsfast.fit(X, y, families.Binomial(link="identity"), tol=1e-6)
    p = fit.predict(X)
    assert fit.converged
    assert np.abs(sm.add_constant(X).T @ ((y - p) / (p * (1 - p)))).max() < 1e-4
