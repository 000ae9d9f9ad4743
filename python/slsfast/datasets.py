"""Synthetic data in the style of the paper's experiments."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ._base.arguments import check_choice, check_count
from .families import Family
from .families._base import REAL_LINE, Floats, check_finite
from .families._builtin import resolve_family

__all__ = ["make_glm"]

_DESIGNS: dict[str, Callable[[np.random.Generator, tuple[int, int]], Floats]] = {
    "exponential": lambda rng, shape: rng.standard_exponential(shape) - 1.0,
    "binary": lambda rng, shape: 2.0 * rng.integers(0, 2, shape, dtype=np.int8) - 1.0,
    "normal": lambda rng, shape: rng.standard_normal(shape),
}
_CHUNK_ELEMENTS = 1 << 21


def make_glm(
    n: int,
    p: int,
    family: str | Family = "logistic",
    design: str = "exponential",
    *,
    signal: float = 1.0,
    random_state: int = 0,
) -> tuple[Floats, Floats, Floats]:
    """Draw `X`, `y` and the true coefficients of a model without an intercept.

    `X = Z·Σ^½`, where Z's entries are `Exp(1) - 1`, ±1 or normal, as `design` says, and Σ has
    random eigenvectors and eigenvalues spaced geometrically from 1 to 0.01. The coefficients
    point in a random direction, scaled so that the linear predictor's standard deviation is
    `signal`. For `"multinomial"` there are three classes and the coefficients have shape (3, p).
    """
    n, p = check_count("n", n), check_count("p", p)
    draw = _DESIGNS[check_choice("design", design, tuple(_DESIGNS))]
    if check_finite("signal", signal) < 0:
        raise ValueError(f"signal must not be negative, but is {signal}.")
    model = resolve_family(family)
    if model.name != "multinomial" and model._native().traits.domain != REAL_LINE:
        raise ValueError(
            f"make_glm draws η of both signs and any size, which the link of {model!r} does not "
            "allow."
        )
    rng = np.random.default_rng(random_state)

    basis, _ = np.linalg.qr(rng.standard_normal((p, p)))
    root = (basis * np.sqrt(np.geomspace(1.0, 0.01, p))) @ basis.T
    coef = rng.standard_normal((2, p) if model.name == "multinomial" else p)
    coef *= signal / np.linalg.norm(coef @ root, axis=-1, keepdims=True)
    if coef.ndim == 2:
        coef = np.vstack([np.zeros(p), coef])

    X = np.empty((n, p))
    step = max(1, _CHUNK_ELEMENTS // p)
    for start in range(0, n, step):
        rows = X[start : start + step]
        np.matmul(draw(rng, (len(rows), p)), root, out=rows)
    return X, model._draw(rng, X @ coef.T), coef
