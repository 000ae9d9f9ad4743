"""Random formulas, judged on the dense matrix that formulaic builds."""

from __future__ import annotations

import numpy as np

import slsfast
from tests.oracle import problems
from tests.oracle.containers import family_of
from tests.oracle.model import Problem

from ..grading import draw_inference, grade
from ..outcome import WRONG, Outcome, attempt
from .case import Case

TERMS = (
    *("a", "b", "x", "age", "a:b", "a*b", "a:x", "b*z", "x:z", "a:b:x", "I(x**2)", "log(z)"),
    *("bs(x, df=5)", "bs(age, df=4)", "bs(z, df=3, degree=1)", "cr(x, df=4)", "poly(age, 3)"),
    *("b:bs(age, df=4)", "bs(x, df=3):bs(age, df=3)", "C(a, contr.sum)", "C(b, contr.helmert):x"),
)


def run(case: Case) -> Outcome:
    import formulaic
    import pandas as pd

    rng = case.rng
    rows = (
        case.count("rows", 20_000, 25_000)
        if case.chance("large", 0.05)
        else case.count("rows", 400, 4000)
    )
    chances = 1 / np.arange(1, case.pick("levels", 3, 8) + 1) ** case.pick("decay", 0, 2)
    codes = rng.choice(len(chances), rows, p=chances / chances.sum())
    frame = pd.DataFrame(
        {
            "a": pd.Categorical(np.array(list("pqrstuvw"))[codes]),
            "b": pd.Categorical(rng.choice(["low", "mid", "top"], rows), ["top", "low", "mid"]),
            "x": rng.standard_normal(rows),
            "z": rng.lognormal(0, 0.7, rows),
            "age": rng.integers(18, 90, rows),
        }
    )
    family, parameter = case.family("logistic", "poisson", "gaussian", "gamma", "tweedie")
    eta = (
        np.sin(frame.x.to_numpy())
        + rng.normal(0, 0.5, len(chances))[codes]
        - case.pick("level", 0, 2)
    )
    frame["y"] = problems.draw_response(rng, family, parameter, eta)
    intercept = case.chance("intercept", 0.85)
    right = " + ".join(rng.choice(TERMS, rng.integers(1, 5), replace=False)) + (
        "" if intercept else " - 1"
    )
    case.traits["formula"] = right

    matrix = formulaic.model_matrix(right, frame, context={})
    X = matrix.to_numpy(np.float64)[:, int(intercept) :]
    problem = Problem(X, frame.y.to_numpy(), family, parameter, case.weights(rows), None, intercept)
    asked = draw_inference(rng, problem)
    case.traits |= {"cov": asked.cov, "weight_type": asked.weight_type}
    options = {"sample_weight": problem.sample_weight, **vars(asked), **case.options}
    tried = attempt(
        lambda: slsfast.fit_formula(f"y ~ {right}", frame, family_of(problem), **options)
    )
    fit = tried.fit
    if len(fit.coef) != X.shape[1]:
        return tried.outcome(WRONG, f"{len(fit.coef)} columns, not {X.shape[1]}")
    predicted = attempt(lambda: fit.predict(frame[:50], kind="link")).fit
    rounding = 1e-9 * (1 + np.abs(X[:50]) @ np.abs(fit.coef))
    if not np.all(np.abs(predicted - fit.intercept - X[:50] @ fit.coef) <= rounding):
        return tried.outcome(WRONG, "predict: not the dense matrix times the coefficients")
    return grade(problem, tried, asked, case.tol)
