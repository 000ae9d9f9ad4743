"""The models that each release leaves behind as pickles and model files, for later ones to open.

To add a release, install it and run this file with a new folder:

    python tests/storage/released_models.py tests/storage/released/version_N

The files of a release are never written again.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

import slsfast
from slsfast.families import ActivationLoss, Custom, NegativeBinomial, ScoringRule, Tweedie
from slsfast.sklearn import SLSClassifier, SLSRegressor

ROWS_PREDICTED = 12
FORMULAS = {
    "formula": "count ~ bs(x, df=4) + g * log(z) + C(k)",
    "formula_codings": "count ~ C(g, Sum) * scale(x) + C(k, Treatment(2)) + poly(z, 2)",
    "formula_no_intercept": "count ~ g:C(k) + cr(x, df=3, constraints='center') + I(z > 2) - 1",
    "formula_with_code": "count ~ np.arctan(x) + g:z.clip(1, 2)",
}


def rows(count=400):
    """Rows from irrational rotations, which unlike a random generator's no upgrade can change."""

    def uniform(prime):
        return np.arange(1, count + 1) * np.sqrt(prime) % 1

    frame = pd.DataFrame({"x": 4 * uniform(2) - 2, "z": 0.5 + 3 * uniform(3)})
    frame["g"] = pd.Categorical.from_codes((3 * uniform(5)).astype(int), ["west", "east", "north"])
    frame["k"] = (3 * uniform(7)).astype(int) + 1
    eta = 0.5 * frame.x - 0.2 * frame.z + 0.3 * frame.g.cat.codes
    frame["count"] = np.floor(np.exp(1 + eta) * 2 * uniform(11))
    frame["event"] = np.where(uniform(13) < special.expit(eta), "yes", "no")
    frame["kind"] = np.array(["a", "b", "c"])[np.digitize(eta + 3 * uniform(17), [0.7, 1.9])]
    frame["weight"] = 1 + (3 * uniform(19)).astype(int)
    return frame


def models(frame):
    X, matrix = frame[["x", "z", "g"]], frame[["x", "z"]].to_numpy()
    count, event = frame["count"], frame.event
    batches = [(X[start : start + 100], count[start : start + 100]) for start in range(0, 400, 100)]
    plain = slsfast.fit(X, event, "logistic", cov="classical")
    return {
        "plain": plain,
        "matrix": slsfast.fit(matrix, count, Tweedie(1.5), sample_weight=frame.weight, cov="HC1"),
        "penalised": slsfast.fit(X, count, NegativeBinomial(3), alpha=0.01, l1_ratio=0.5),
        "converted": slsfast.convert(plain, X, "boosting"),
        "streamed": slsfast.fit_batches(batches, "poisson", cov="HC0"),
        "multinomial": slsfast.fit(X, frame.kind, "multinomial", cov="classical"),
        "custom_family": slsfast.fit(X, count, Custom(np.exp, [np.exp, np.exp])),
        "activation": slsfast.fit(X, event == "yes", ActivationLoss("sigmoid")),
        "scoring_rule": slsfast.fit(X, event, ScoringRule(np.ones_like)),
        **{
            name: slsfast.fit_formula(formula, frame, "poisson", cov="classical")
            for name, formula in FORMULAS.items()
        },
        "absorbed": slsfast.fit_formula(
            "count ~ x + z | g + k", frame, "poisson", cov="cluster", clusters=["g", "kind"]
        ),
        "banded": slsfast.fit_formula(
            "count ~ cut(x, [-1, 1]) + g:z + offset(log(weight))", frame, NegativeBinomial()
        ),
        "grouped_penalty": slsfast.fit(
            X,
            event,
            "logistic",
            alpha=0.01,
            l1_ratio=1,
            standardize=True,
            penalty_groups=True,
            bounds={"z": (0, None)},
        ),
        "path": slsfast.path(X, event, "logistic", n_alphas=4, cv=3),
        "classifier": SLSClassifier().fit(X, frame.kind),
        "regressor": SLSRegressor("poisson").fit(X, count),
    }


def answers(name, model, frame):
    """What a user would read from the model, as JSON data."""
    new = frame[:ROWS_PREDICTED]
    if name in ("classifier", "regressor"):
        X = new[["x", "z", "g"]]
        values = model.predict_proba(X) if name == "classifier" else model.predict(X)
        return {"predictions": values.tolist(), "coef": model.coef_.tolist()}
    if name == "path":
        found = answers("best", model.best, frame)
        return found | {"alphas": model.alphas.tolist(), "cv": model.cv_deviance.tolist()}
    X = new[["x", "z"]].to_numpy() if name == "matrix" else new
    errors = model.std_errors
    return {
        "predictions": model.predict(X).tolist(),
        "coef": model.coef.tolist(),
        "names": model.feature_names,
        "std_errors": None if errors is None else np.nan_to_num(errors).tolist(),
        "statistics": [model.deviance, model.null_deviance, model.aic, model.dispersion],
        "losses": [at.loss for at in model.trace],
    }


def write(folder):
    folder.mkdir(parents=True)
    frame = rows()
    expected = {}
    for name, model in models(frame).items():
        expected[name] = answers(name, model, frame)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model))
        try:
            model.save(folder / f"{name}.json")
        except (AttributeError, ValueError):  # It is not a Fit, or it holds Python code.
            continue
    (folder / "expected.answers").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
