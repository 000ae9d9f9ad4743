"""A warning for a grid of penalties that stops before the best one.

The grid starts at the penalty that silences the column with the largest units. If those dwarf the
others', it ends while the others are still held near 0, and cross-validation never sees them.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.warnings import warn
from .._model import Model
from .._model.cross_validation import best_index, within_one_error
from .options import Options

# A last fit within this many standard errors of the unpenalised one leaves nothing to try.
_NEAR = 2.0


def warn_if_cut_short(
    last: Model, held_out: NDArray[np.float64], table: _core.Table, options: Options
) -> None:
    if held_out.shape[1] < 2 or not last.coef.size or not within_one_error(held_out)[-1]:
        return
    distance = _distance_to_no_penalty(last, table, options)
    if best_index(held_out) == held_out.shape[1] - 1:
        if distance is not None and distance <= _NEAR:
            return
    else:
        # The curve is flat, and noise chose the best. Each coefficient that a smaller penalty
        # frees adds 1 to the squared distance by chance and 1 to the held-out deviance, so the
        # distance must be clearly beyond both.
        count = last.coef.size
        chance = 2 * count + 5 * math.sqrt(2 * count)
        if last.method == "sls" or distance is None or distance**2 <= chance:
            return
    units = "If the columns have unlike units, pass standardize=True. Otherwise lower"
    warn(
        f"The held-out deviance is at or near its least at the grid's end, "
        f"alpha={last._alpha:.3g}, where the penalty still holds the fit back, so a smaller one "
        f"may be better. {'Lower' if options.standardize else units} min_alpha_ratio."
    )


def _distance_to_no_penalty(last: Model, table: _core.Table, options: Options) -> float | None:
    """In standard errors, or None if these data have no unpenalised fit to measure against."""
    if last.coef.size >= min(last.n_obs, _core.MAX_COEFFICIENTS):
        return None
    native = Options(fit_intercept=options.fit_intercept, n_threads=options.n_threads).native()
    last._penalty.only_bounds().write_to(native)
    try:
        return _core.check(table, last._native_family(), last._coefficients(), native)
    except ValueError:  # The loss has no minimum, or the columns are too many for a Hessian.
        return None
