"""Each row's loss with its derivatives, written from the textbook for every family and link."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from .model import BINARY, ESTIMATES_DISPERSION, Floats, Problem

# For each link: the mean with its first two derivatives in η, and η from the mean.
LINKS = {
    "identity": (lambda z: (z, np.ones_like(z), np.zeros_like(z)), lambda mu: mu),
    "log": (lambda z: (np.exp(z),) * 3, np.log),
    "inverse": (lambda z: (1 / z, -(z**-2), 2 * z**-3), lambda mu: 1 / mu),
    "sqrt": (lambda z: (np.where(z > 0, z**2, np.nan), 2 * z, np.full_like(z, 2.0)), np.sqrt),
    "inverse_squared": (lambda z: (z**-0.5, -0.5 * z**-1.5, 0.75 * z**-2.5), lambda mu: mu**-2.0),
    "loglog": (
        lambda z: (np.exp(-np.exp(-z)), slope := np.exp(-z - np.exp(-z)), slope * np.expm1(-z)),
        lambda mu: -np.log(-np.log(mu)),
    ),
    "cauchit": (
        lambda z: (
            np.arctan2(1, -z) / np.pi,
            1 / (np.pi * (1 + z**2)),
            -2 * z / (np.pi * (1 + z**2) ** 2),
        ),
        lambda mu: np.tan(np.pi * (mu - 0.5)),
    ),
}


@np.errstate(all="ignore")
def row_terms(problem: Problem, eta: Floats) -> tuple[Floats, Floats, Floats]:
    """Each row's loss, gradient (n, m) and curvature (n, m, m), for m linear predictors."""
    if problem.family == "multinomial":
        logs = special.log_softmax(np.column_stack([np.zeros(len(eta)), eta]), axis=1)
        labels, shares = problem.y.astype(int), np.exp(logs[:, 1:])
        curvature = shares[:, :, None] * (np.eye(eta.shape[1]) - shares[:, None, :])
        observed = np.eye(logs.shape[1])[labels, 1:]
        return -logs[np.arange(len(eta)), labels], shares - observed, curvature
    value, gradient, curvature = (_linked_terms if problem.link else _scalar_terms)(
        problem, eta[:, 0]
    )
    return value, gradient[:, None], curvature[:, None, None]


@np.errstate(all="ignore")
def mean(problem: Problem, z: Floats) -> Floats:
    """The mean at each η, for a likelihood with one linear predictor."""
    if problem.link:
        return LINKS[problem.link][0](z)[0]
    inverse = {
        "gaussian": np.asarray,
        "logistic": special.expit,
        "probit": special.ndtr,
        "cloglog": lambda z: -np.expm1(-np.exp(z)),
    }
    return inverse.get(problem.family, np.exp)(z)


@np.errstate(all="ignore")
def expected_curvature(problem: Problem, eta: Floats) -> Floats:
    """The curvature is linear in y, so its expectation is its value at y = μ."""
    if problem.family == "multinomial":
        return row_terms(problem, eta)[2]
    if problem.family == "negative_binomial" and problem.link is None:
        eta = np.minimum(eta, 100)  # The curvature has reached the size long before μ overflows.
    return row_terms(replace(problem, y=mean(problem, eta[:, 0])), eta)[2]


@np.errstate(all="ignore")
def dispersion(problem: Problem, eta: Floats, degrees_of_freedom: float) -> float:
    """Pearson's estimate, for the families that have one."""
    if problem.family not in ESTIMATES_DISPERSION:
        return 1.0
    if problem.link or problem.family == "gaussian":
        mu = mean(problem, eta[:, 0])
        squares = (problem.y - mu) ** 2 / _variance(problem, mu)[0]
    else:  # In logs, since one factor can underflow where the other overflows.
        power = 2.0 if problem.family == "gamma" else problem.parameter
        squares = np.exp(2 * np.log(np.abs(row_terms(problem, eta)[1])) + (power - 2) * eta)[:, 0]
    return float(problem.weights @ squares / degrees_of_freedom)


def deviance(problem: Problem, eta: Floats) -> float:
    """Twice the loss over that of a perfect fit, which `row_terms` leaves in for some families."""
    y, size, floor = problem.y, problem.parameter, 0.0
    if problem.family in ("logistic", "probit", "cloglog"):
        floor = special.entr(y) + special.entr(1 - y)
    elif problem.family == "negative_binomial":
        floor = -special.xlogy(y, y / (y + size)) + size * np.log1p(y / size)
    return float(2 * problem.weights @ (row_terms(problem, eta)[0] - floor))


def _variance(problem: Problem, mu: Floats) -> tuple[Any, Any]:
    """The variance function and its derivative."""
    if problem.family == "gaussian":
        return 1.0, 0.0
    if problem.family in BINARY:
        return mu * (1 - mu), 1 - 2 * mu
    if problem.family == "negative_binomial":
        return mu + mu**2 / problem.parameter, 1 + 2 * mu / problem.parameter
    power = {"poisson": 1.0, "gamma": 2.0}.get(problem.family, problem.parameter)
    return mu**power, power * mu ** (power - 1)


def _linked_terms(problem: Problem, z: Floats) -> tuple[Any, Any, Any]:
    """By the chain rule. The loss is infinite where the mean leaves its range."""
    mu, slope, bend = LINKS[problem.link][0](z)
    variance, variance_slope = _variance(problem, mu)
    own_link = {"gaussian": np.asarray, "logistic": special.logit}.get(problem.family, np.log)
    value = _scalar_terms(problem, own_link(mu))[0]
    error = (mu - problem.y) / variance
    curvature = slope**2 / variance + error * (bend - slope**2 * variance_slope / variance)
    return np.where(np.isnan(value), np.inf, value), error * slope, curvature


def _scalar_terms(problem: Problem, z: Floats) -> tuple[Any, Any, Any]:
    y, family, parameter = problem.y, problem.family, problem.parameter
    if family == "gaussian":
        return (z - y) ** 2 / 2, z - y, np.ones_like(z)
    if family in BINARY and family != "cloglog" and np.all((y == 0) | (y == 1)):
        value, gradient, curvature = _success_terms(family, (2 * y - 1) * z)  # by symmetry
        return value, (2 * y - 1) * gradient, curvature
    if family in BINARY:
        success, failure = _success_terms(family, z), _failure_terms(family, z)
        value, gradient, curvature = (
            np.where(y > 0, y * a, 0.0) + np.where(y < 1, (1 - y) * b, 0.0)
            for a, b in zip(success, failure, strict=True)
        )
        return value, gradient, curvature
    mu, ratio = np.exp(z), z - np.log(np.where(y > 0, y, 1.0))  # ratio = log(μ/y)
    if family == "poisson":
        return np.where(y > 0, y * (np.expm1(ratio) - ratio), mu), mu - y, mu
    if family == "gamma":
        return np.expm1(-ratio) + ratio, -np.expm1(-ratio), np.exp(-ratio)
    if family == "tweedie":
        a, b = 1 - parameter, 2 - parameter
        fitted, observed = np.exp(b * z), np.where(y > 0, y * np.exp(a * z), 0.0)
        value = y**b * (np.expm1(b * ratio) / b - np.expm1(a * ratio) / a)
        return np.where(y > 0, value, fitted / b), fitted - observed, b * fitted - a * observed
    logit = z - np.log(parameter)  # the negative binomial is a binomial in μ/(μ + size)
    share, rest = special.expit(logit), special.expit(-logit)
    value = y * np.logaddexp(0, -logit) + parameter * np.logaddexp(0, logit)
    return value, parameter * share - y * rest, (y + parameter) * share * rest


def _success_terms(family: str, z: Floats) -> tuple[Any, Any, Any]:
    """The loss of y = 1, with two derivatives."""
    if family == "logistic":
        return np.logaddexp(0, -z), -special.expit(-z), special.expit(z) * special.expit(-z)
    if family == "probit":
        hazard = np.sqrt(2 / np.pi) / special.erfcx(-z / np.sqrt(2))
        return -special.log_ndtr(z), -hazard, hazard * (hazard + z)
    if family == "cloglog":
        t = np.exp(np.clip(z, -700, 6.5))
        hazard = t / np.expm1(t)
        value = np.where(z < -700, -z, -np.log(-np.expm1(-t)))
        return value, -hazard, hazard * np.where(t < 1e-6, t / 2, hazard + t - 1)
    if family == "boosting":
        angle = np.arcsinh(z / 2)
        return np.exp(-angle), -special.expit(-2 * angle), 0.25 / np.cosh(angle) ** 3
    return (1 - z) ** 2 / 4, (z - 1) / 2, np.full_like(z, 0.5)


def _failure_terms(family: str, z: Floats) -> tuple[Any, Any, Any]:
    if family == "cloglog":
        return np.exp(z), np.exp(z), np.exp(z)
    value, gradient, curvature = _success_terms(family, -z)
    return value, -gradient, curvature
