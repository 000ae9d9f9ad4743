"""Seeded frames and formulas for the property tests."""

import numpy as np
import pandas as pd

CURVES = [
    "bs({x}, df=5)",
    "bs({x}, df=7)",
    "bs({x}, df=3)",
    "bs({x}, df=5, include_intercept=True)",
    "bs({x}, df=4, degree=2, extrapolation='extend')",
    "bs({x}, knots=[2, 2, 3.5], degree=1)",
    "bs({x}, df=3, degree=0)",
    "bs({x}, df=5, lower_bound=1.5, upper_bound=4, extrapolation='clip')",
    "bs({x}, df=4, lower_bound=1.5, upper_bound=4, extrapolation='zero')",
    "bs({x}, knots=[3], lower_bound=1.5, upper_bound=4, extrapolation='extend')",
    "bs(scale({x}), df=4)",
    "bs({x}, degree=9)",
    "cr({x}, df=3)",
    "cr({x}, df=3, constraints='center')",
    "cr({x}, df=3, constraints='center', upper_bound=4)",
    "cr({x}, knots=[3], constraints='center', upper_bound=4, extrapolation='zero')",
    "cc({x}, df=3, constraints='center')",
    "cc({x}, df=3, lower_bound=2, upper_bound=4)",
    "cc({x}, df=3, upper_bound=4, extrapolation='clip', constraints='center')",
    "poly({x}, 3)",
    "poly({x}, 2, raw=True)",
    "poly(log({x}), degree=2)",
]
NUMBERS = ["{x}", "log({x})", "scale({x})", "center({x})", "I({x} > 2)", "standardize({x})"]
CODINGS = [
    "{g}",
    "C({g})",
    "C({g}, Sum)",
    "C({g}, Helmert)",
    "C({g}, Diff)",
    "C({g}, Poly)",
    "C({g}, contr.SAS)",
    "C({g}, Treatment('b'))",
    "C({g}, levels=['c', 'a', 'b'])",
    "C({g}, [[1, 0], [0.5, 2], [-1, 1]])",
]


def random_frame(rng, rows=400):
    """x and z are continuous, and `age` has ties, so that rows lie on its knots."""
    return pd.DataFrame(
        {
            "x": rng.uniform(1, 5, rows),
            "z": 1 + 4 * rng.beta(2, 3, rows),
            "age": rng.integers(1, 6, rows).astype(np.int8),
            "g": rng.choice(["a", "b", "c"], rows),
            "h": pd.Categorical(rng.choice(["a", "b", "c"], rows), ["b", "c", "a"]),
            "y": rng.normal(size=rows),
        }
    )


def random_formula(rng):
    factors = [
        *(rng.choice(CURVES if rng.random() < 0.7 else NUMBERS).format(x=x) for x in ("x", "age")),
        rng.choice(NUMBERS if rng.random() < 0.7 else CURVES).format(x="z"),
        *(rng.choice(CODINGS).format(g=g) for g in "gh"),
    ]
    terms = [
        rng.choice([":", "*"]).join(rng.choice(factors, size, replace=False))
        for size in rng.choice([1, 2, 3], rng.integers(1, 4), p=[0.3, 0.55, 0.15])
    ]
    return "y ~ " + " + ".join(terms) + rng.choice(["", " - 1"], p=[0.7, 0.3])
