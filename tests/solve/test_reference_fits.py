"""The default fit on the real data sets."""

import numpy as np
import pytest
import statsmodels.api as sm

import slsfast


def fit_reference(reference):
    return slsfast.fit(reference.X, reference.y, reference.family, offset=reference.offset)


@pytest.mark.parametrize("name", ["covertype_poisson", "higgs", "frequency"])
def test_reaches_the_deviance_and_the_coefficients_of_statsmodels(name, request):
    reference = request.getfixturevalue(name)
    fit = fit_reference(reference)
    assert fit.converged
    assert fit.deviance == pytest.approx(reference.deviance, abs=0.01)

    # From this close, one Newton step of statsmodels' model lands on its optimum.
    model = {"poisson": sm.Poisson, "logistic": sm.Logit}[reference.family](
        reference.y.to_numpy(float),
        np.column_stack([np.ones(fit.n_obs), reference.dummies()]),
        offset=None if reference.offset is None else reference.offset.to_numpy(),
        check_rank=False,
        hasconst=True,
    )
    ours = np.r_[fit.intercept, fit.coef]
    cov = np.linalg.inv(-model.hessian(ours))
    assert np.abs(cov @ model.score(ours) / np.sqrt(np.diag(cov))).max() < 0.01


def test_adult_has_one_aliased_and_one_separating_level(adult):
    with pytest.warns(slsfast.FitWarning) as caught:
        fit = fit_reference(adult)
    messages = {warning.category: str(warning.message) for warning in caught}
    assert set(messages) == {slsfast.AliasWarning, slsfast.SeparationWarning}
    assert "occupation[unknown]" in messages[slsfast.AliasWarning]
    assert "workclass[Never-worked]" in messages[slsfast.SeparationWarning]
    assert fit.coef.shape == (44,)
    assert fit.deviance == pytest.approx(adult.deviance, abs=0.1)


def test_covertype_logistic_names_the_soils_that_separate(covertype_logistic):
    with pytest.warns(slsfast.SeparationWarning, match="Soil_Type37"):
        fit = fit_reference(covertype_logistic)
    soils = [fit.feature_names[index] for index in fit.separated]
    assert soils == [f"Soil_Type{number}" for number in (1, 5, 7, 14, 15, 37)]
    assert fit.deviance == pytest.approx(covertype_logistic.deviance, abs=0.1)


def test_severity_agrees_with_statsmodels(severity):
    fit = slsfast.fit(severity.X, severity.y, "gamma", cov="classical")
    gamma = sm.families.Gamma(sm.families.links.Log())
    ours = np.r_[fit.intercept, fit.coef]
    expected = sm.GLM(severity.y.to_numpy(), sm.add_constant(severity.dummies()), gamma).fit(
        start_params=ours, method="newton", tol=1e-10
    )
    assert fit.n_obs == 26_444
    assert fit.deviance == pytest.approx(severity.deviance, abs=0.01)
    assert np.abs((ours - expected.params) / expected.bse).max() < 0.01
