"""How each stateful transform gets its state from a summary of its argument.

The state is the one that formulaic would learn from all the rows at once. A centred natural spline
takes two lessons: its knots, and then the means of its basis.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import check_count
from .calls import Call
from .expression import State
from .pieces import pieces_of
from .statistics import Distribution, Moments, Totals

Summary = Distribution | Moments | Totals
# A B-spline's time grows with the square of its degree, and far lower ones are already collinear.
_MOST_SPLINE_DEGREE = 100


def is_learnt(call: Call, state: State) -> bool:
    return call.key in state and not isinstance(state[call.key].get("constraints"), str)


def summarize(call: Call, state: State, x: NDArray[np.float64]) -> Summary:
    """What the call's next lesson needs to know of these values of its argument."""
    if call.key in state:
        # formulaic centres the basis before it sets the rows beyond the knots to zero.
        beyond = "clip" if call.extrapolation == "clip" else "extend"
        free = pieces_of(call, state[call.key] | {"constraints": None}, extrapolation=beyond)
        assert free is not None
        return Totals(len(x), free.total(x))
    if call.name in ("bs", "cc", "cr", "cs"):
        return Distribution.of(x)
    degree = call.options.get("degree", 1)
    return Moments.of(x, check_count("degree", degree, maximum=_core.MAX_COEFFICIENTS))


def conclude(call: Call, state: State, summary: Summary) -> None:
    if isinstance(summary, Totals):
        state[call.key]["constraints"] = summary.sums[None] / summary.rows
    elif isinstance(summary, Distribution):
        state[call.key] = _knots(call, summary)
    else:
        state[call.key] = (_orthogonal if call.name == "poly" else _scaling)(call, summary)


def _knots(call: Call, found: Distribution) -> dict[str, Any]:
    options, state = call.options, dict[str, Any]()
    if options.get("df") is not None:
        check_count("df", options["df"], minimum=0, maximum=_core.MAX_COEFFICIENTS)
    if "degree" in options:
        check_count("degree", options["degree"], minimum=0, maximum=_MOST_SPLINE_DEGREE)
    low, high = (
        float(found.values[end]) if options.get(name) is None else options[name]
        for name, end in (("lower_bound", 0), ("upper_bound", -1))
    )
    # On a stand-in for the column, formulaic checks the options and counts the knots.
    call.apply(np.array([low, high], dtype=np.float64), state)
    if isinstance(options.get("constraints"), str):
        state["constraints"] = options["constraints"]
    ends = options.get("degree", 3) + 1 if call.name == "bs" else 1
    if not options.get("df") or not (inner := len(state["knots"]) - 2 * ends):
        return state
    if not (call.name == "bs" and call.extrapolation == "extend"):
        found = found.within(low, high)
    if not len(found.values):
        raise ValueError(f"no value lies between its bounds, {low:g} and {high:g}.")
    shares = np.linspace(0, 1, inner + 2)[1:-1]
    knots = found.quantiles(shares) if call.name == "bs" else np.quantile(found.values, shares)
    state["knots"][ends:-ends] = knots.tolist()
    if call.name != "bs" and not (np.diff(state["knots"]) > 0).all():
        raise ValueError(f"it has too few distinct values for {inner} inner knots.")
    return state


def _orthogonal(call: Call, found: Moments) -> dict[str, Any]:
    if call.options.get("raw"):
        return {}
    means, norms = found.recurrence()
    if len(norms) <= found.degree:
        raise ValueError(f"it needs more than {found.degree} distinct values.")
    alpha = {k: found.center + mean for k, mean in enumerate(means[:-1])}
    return {"alpha": alpha, "norms2": dict(enumerate(norms))}


def _scaling(call: Call, found: Moments) -> dict[str, Any]:
    options, state = call.options, dict[str, Any]()
    means, norms = found.recurrence()
    if options.get("center", True) is True:
        state["center"] = found.center + means[0]
    call.apply(np.arange(3.0), state)  # It fills in what does not depend on the rows.
    if call.name != "center" and options.get("scale", options.get("rescale", True)) is True:
        center = 0.0 if state["center"] is None else float(state["center"])
        squares = float(found.weights @ (found.offsets + (found.center - center)) ** 2)
        state["scale"] = math.sqrt(squares / (norms[0] - state["ddof"]))
    return state
