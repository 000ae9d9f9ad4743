"""Seeded, awkward GLM problems. A problem depends on its number alone."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .model import BINARY, LOG_LINK, Floats, Problem

FAMILY_SHARES = {
    "logistic": 0.24,
    "poisson": 0.20,
    "gaussian": 0.07,
    "gamma": 0.08,
    "tweedie": 0.08,
    "negative_binomial": 0.07,
    "probit": 0.07,
    "cloglog": 0.07,
    "multinomial": 0.07,
    "boosting": 0.04,
    "brier": 0.01,
}


def draw(number: int) -> tuple[Problem, dict[str, Any]]:
    """The problem, and the traits that it was drawn with."""
    rng = np.random.default_rng([2016, number])
    traits = _draw_traits(rng)
    while True:
        problem = _draw_problem(rng, traits)
        classes = traits["classes"] if problem.family == "multinomial" else 2
        if len(np.unique(problem.y)) >= classes:
            return problem, traits
        traits["level"] /= 2  # a class is missing, so draw again with less imbalance


def draw_response(rng: np.random.Generator, family: str, parameter: float, eta: Floats) -> Floats:
    """A response for each linear predictor; a multinomial one has a column a class."""
    if family == "multinomial":
        return np.asarray(np.argmax(eta + rng.gumbel(size=eta.shape), axis=1), dtype=np.float64)
    if family == "gaussian":
        return eta + rng.standard_normal(len(eta))
    if family in BINARY:
        chance = special.ndtr(eta) if family == "probit" else special.expit(eta)
        if family == "cloglog":
            chance = -np.expm1(-np.exp(np.minimum(eta, 10.0)))
        return np.asarray(rng.random(len(eta)) < chance, dtype=np.float64)
    mean = np.exp(eta)
    if family == "gamma":
        return np.asarray(rng.gamma(2.0, mean / 2.0))
    if family == "tweedie":  # a Poisson number of gamma-distributed claims
        claims = rng.poisson(mean ** (2 - parameter) / (2 - parameter))
        shape = claims * (2 - parameter) / (parameter - 1)
        return np.asarray(rng.gamma(shape, (parameter - 1) * mean ** (parameter - 1)))
    if family == "negative_binomial":
        mean = rng.gamma(parameter, mean / parameter)
    return np.asarray(rng.poisson(mean), dtype=np.float64)


def simple_response(family: str, eta: Floats, rng: np.random.Generator) -> NDArray[Any]:
    """A response from one linear predictor. A multinomial one has three classes."""
    if family == "multinomial":
        return draw_response(rng, family, 0.0, np.outer(eta, [-1.0, 0.0, 1.0])).astype(int)
    return draw_response(rng, "logistic" if family == "squared_hinge" else family, 0.0, eta)


def _draw_traits(rng: np.random.Generator) -> dict[str, Any]:
    def pick(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    def log_uniform(low: float, high: float) -> int:
        return int(np.exp(rng.uniform(np.log(low), np.log(high + 1))))

    family = str(rng.choice(list(FAMILY_SHARES), p=list(FAMILY_SHARES.values())))
    # Subsampling starts at about 20,000 rows of 12 columns.
    rows = log_uniform(20_001, 40_000) if rng.random() < 0.15 else log_uniform(50, 20_000)
    widest = min(rows // 10, 10 if family == "multinomial" else pick(15, 30, 60))
    parameters = {"tweedie": pick(1.1, 1.5, 1.9), "negative_binomial": pick(0.2, 1.0, 20.0)}
    return {
        "family": family,
        "parameter": parameters.get(family, 0.0),
        "classes": pick(3, 4, 5) if family == "multinomial" else 0,
        "rows": rows,
        "columns": log_uniform(min(12, widest) if rows > 20_000 else 2, widest),
        "tails": pick("normal", "normal", "exponential", "signs", "lognormal", "t2"),
        "correlation": pick(0.0, 0.0, 0.5, 0.95),
        "twin_gap": pick(0.0, 0.0, 0.0, 0.0, 1e-2, 1e-4),
        "rare_dummies": pick(0, 0, 0, 1, 3),
        "outliers": pick(0, 0, 0, 0, 0, 2),
        "signal": pick(0.1, 0.5, 1.0, 1.0, 2.0, 5.0),
        "level": pick(0.0, 0.0, -2.0, -5.0, 3.0),
        "misspecified": pick(False, False, False, True),
        "units": pick("standard", "standard", "scaled", "shifted"),
        "weights": pick("none", "none", "none", "integer", "lognormal"),
        "offset": family != "multinomial" and rng.random() < 0.2,
        "intercept": rng.random() < 0.9,
        "sorted": rng.random() < 0.2,
    }


def _draw_problem(rng: np.random.Generator, traits: dict[str, Any]) -> Problem:
    family, rows, columns = traits["family"], traits["rows"], traits["columns"]
    X = _draw_columns(rng, traits)
    scores = X @ rng.standard_normal((columns, max(traits["classes"], 1)))
    eta = traits["signal"] * (scores - scores.mean(axis=0)) / scores.std(axis=0)
    if traits["misspecified"]:
        eta += np.sin(2 * X[:, :1]) + 0.5 * rng.standard_normal(eta.shape)
    dummies = np.zeros((rows, traits["rare_dummies"]))
    for dummy, members in enumerate(np.array_split(rng.permutation(rows), 4)[: dummies.shape[1]]):
        dummies[members[: rng.choice([3, 10, 30, 100])], dummy] = 1.0
    eta += dummies @ rng.standard_normal((dummies.shape[1], eta.shape[1]))
    eta[:, 0] += max(traits["level"], np.log(5 / rows))
    offset = 0.5 * np.tanh(X[:, 0]) + rng.uniform(-2, 1, rows) if traits["offset"] else None
    if offset is not None:
        eta[:, 0] += offset
    if family in LOG_LINK:
        eta = np.clip(eta, -15.0, 12.0)
    y = draw_response(rng, family, traits["parameter"], eta if traits["classes"] else eta[:, 0])

    for _ in range(traits["outliers"]):  # errors in X that y knows nothing of
        X[rng.integers(rows), rng.integers(columns)] = rng.choice([-1, 1]) * 10 ** rng.uniform(2, 4)
    if traits["units"] == "shifted" and traits["intercept"]:
        X = X + 10.0 ** rng.uniform(0, 5, columns)
    if traits["units"] == "scaled":
        X = X * 10.0 ** rng.uniform(-4, 4, columns)
    weights = {
        "none": None,
        "integer": rng.integers(1, 6, rows).astype(np.float64),
        "lognormal": rng.lognormal(0.0, 1.5, rows),
    }[traits["weights"]]
    order = np.argsort(y, kind="stable") if traits["sorted"] else slice(None)
    return Problem(
        np.hstack([X, dummies])[order],
        y[order],
        family,
        traits["parameter"],
        None if weights is None else weights[order],
        None if offset is None else offset[order],
        traits["intercept"],
    )


def _draw_columns(rng: np.random.Generator, traits: dict[str, Any]) -> Floats:
    shape = (traits["rows"], traits["columns"])
    X: Floats
    match traits["tails"]:
        case "normal":
            X = rng.standard_normal(shape)
        case "exponential":
            X = rng.standard_exponential(shape) - 1.0
        case "signs":
            X = 2.0 * rng.integers(0, 2, shape) - 1.0
        case "lognormal":
            X = rng.lognormal(0.0, 1.5, shape)
        case _:
            X = rng.standard_t(2, shape)
    correlation = traits["correlation"]
    X[:, 1:] = np.sqrt(1 - correlation**2) * X[:, 1:] + correlation * X[:, :1]
    if traits["twin_gap"]:
        X[:, -1] = X[:, 0] + traits["twin_gap"] * X[:, 0].std() * rng.standard_normal(len(X))
    return X
