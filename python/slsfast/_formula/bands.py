"""`cut(x, edges)`: a number as a factor of bands."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._inputs import Coded


def cut(x: Any, edges: Any) -> Coded:
    """Each band holds its upper edge, and the outer two have no end."""
    limits = np.atleast_1d(np.asarray(edges, dtype=np.float64))
    if np.ndim(edges) != 1 or not limits.size:
        raise ValueError("cut takes a list of edges, as in cut(age, [25, 40, 65]).")
    if not (np.isfinite(limits).all() and (np.diff(limits) > 0).all()):
        raise ValueError(
            f"cut's edges must be finite and increasing, not {limits.tolist()}. The first and the "
            "last band are open, so they need no outer edges."
        )
    values = np.asarray(x, dtype=np.float64)
    codes = np.searchsorted(limits, values).astype(np.min_scalar_type(-len(limits) - 1))
    codes[np.isnan(values)] = -1
    return Coded("cut", [codes], band_labels(limits.tolist()), declared=True)


def band_labels(edges: Sequence[float]) -> list[str]:
    texts = ["-inf", *(repr(float(edge)).removesuffix(".0") for edge in edges)]
    return [*(f"({low}, {high}]" for low, high in pairwise(texts)), f"({texts[-1]}, inf)"]
