"""NIST's Statistical Reference Datasets for linear least squares, against certified values."""

import re
import warnings

import numpy as np
import pytest

import slsfast
from tests.oracle.containers import CONTAINERS, fit_slsfast
from tests.oracle.reference import Problem

DIGITS = {
    **dict.fromkeys(["Norris", "Pontius", "Longley", "NoInt1", "NoInt2"], 10),
    **dict.fromkeys(["Wampler1", "Wampler2", "Wampler3"], 8),
    "Wampler4": 7,
    "Wampler5": 5,
}


def read(folder, name):
    """The problem, and each parameter's certified estimate and standard error."""
    lines = (folder / "nist" / f"{name}.dat").read_text().splitlines()
    rows = [line.split() for line in lines[30:60] if re.match(r"\s*B\d+\s", line)]
    data = np.loadtxt(lines[60:])
    X, intercept = data[:, 1:], rows[0][0] == "B0"
    if X.shape[1] == 1:
        X = X ** np.arange(1, len(rows) - intercept + 1)
    certified = np.array([row[1:] for row in rows], dtype=float)
    return Problem(X, data[:, 0], "gaussian", fit_intercept=intercept), *certified.T


def estimates(problem, fit):
    return np.append(fit.intercept, fit.coef) if problem.fit_intercept else fit.coef


@pytest.mark.parametrize("name", DIGITS)
@pytest.mark.parametrize("container", CONTAINERS)
def test_coefficients_have_enough_correct_digits(data_folder, name, container):
    problem, certified, _ = read(data_folder, name)
    fit = fit_slsfast(problem, container)
    np.testing.assert_allclose(estimates(problem, fit), certified, rtol=10.0 ** -DIGITS[name])


@pytest.mark.parametrize("name", sorted(DIGITS.keys() - {"Wampler1", "Wampler2"}))  # exact fits
def test_standard_errors_have_six_correct_digits(data_folder, name):
    problem, _, certified = read(data_folder, name)
    fit = fit_slsfast(problem, cov="classical")
    errors = np.append(fit.intercept_std_error, fit.std_errors)[-len(certified) :]
    np.testing.assert_allclose(errors, certified, rtol=1e-6)


@pytest.mark.parametrize("container", CONTAINERS)
def test_filip_has_six_correct_digits_or_warns(data_folder, container):
    problem, certified, _ = read(data_folder, "Filip")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", slsfast.FitWarning)
        fit = fit_slsfast(problem, container)
    assert caught or np.allclose(estimates(problem, fit), certified, rtol=1e-6, atol=0)
