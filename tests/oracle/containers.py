"""A problem handed to slsfast in each container that it reads."""

from __future__ import annotations

from typing import Any

import numpy as np

from .reference import Problem

CONTAINERS = ("array", "fortran", "frame", "csr", "csc", "batches")


def fit_slsfast(problem: Problem, container: str = "array", **options: Any) -> Any:
    """The `slsfast.Fit` of a problem whose X is held in the named container."""
    import slsfast

    family = options.pop("family", None) or family_of(problem)
    options["fit_intercept"] = problem.fit_intercept
    vectors = {"y": problem.y, "sample_weight": problem.sample_weight, "offset": problem.offset}
    vectors["clusters"] = options.pop("clusters", None)
    given: dict[str, Any] = {name: values for name, values in vectors.items() if values is not None}
    if container != "batches":
        return slsfast.fit(hold(problem.X, container), family=family, **given, **options)
    size = len(problem.y) // 3 + 1
    batches = [
        {name: values[start : start + size] for name, values in {"X": problem.X, **given}.items()}
        for start in range(0, len(problem.y), size)
    ]
    return slsfast.fit_batches(lambda: iter(batches), family, **options)


def family_of(problem: Problem) -> Any:
    """The problem's family, as slsfast takes it."""
    from slsfast import families

    link = {"link": problem.link} if problem.link else {}
    if problem.family == "tweedie":
        return families.Tweedie(problem.parameter, **link)
    if problem.family == "negative_binomial":
        return families.NegativeBinomial(size=problem.parameter, **link)
    if link:
        name = "Binomial" if problem.family == "logistic" else problem.family.capitalize()
        return getattr(families, name)(**link)
    return problem.family


def hold(X: Any, container: str) -> Any:
    """X in the named container. A frame's columns are x0, x1 and so on."""
    if container == "frame":
        import pandas as pd

        return pd.DataFrame(X).add_prefix("x")
    if container in ("csr", "csc"):
        from scipy import sparse

        return sparse.csr_array(X) if container == "csr" else sparse.csc_array(X)
    return np.asfortranarray(X) if container == "fortran" else X
