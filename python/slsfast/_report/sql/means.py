"""The mean of each family, as SQL of its linear predictor."""

from __future__ import annotations

import math

from ...families import ActivationLoss, Family

# η can be very long, so the formulas are arranged to hold it as few times as they can.
_MEANS = {
    "identity": "{0}",
    "log": "EXP({0})",
    "logit": "(1e0 / (1e0 + EXP(-{0})))",
    # 1 − exp(−t) = 2/(1 + coth(t/2)), which keeps its digits where t is tiny.
    "cloglog": "(2e0 / (1e0 + 1e0 / (TANH(EXP({0}) / 2e0) + 1e-300)))",
    "loglog": "EXP(-EXP(-{0}))",
    "cauchit": f"(ATAN2(1e0, -{{0}}) / {math.pi!r}e0)",
    "inverse": "(1e0 / NULLIF({0}, 0e0))",
    "sqrt": "POWER({0}, 2e0)",
    "inverse_squared": "CASE WHEN {0} > 0e0 THEN POWER({0}, -0.5e0) END",
    # ½ + η/(2·√(4 + η²)) is sin²(θ/2), where cos θ = −η/√(4 + η²).
    "boosting": "POWER(SIN(ATAN2(2e0, -{0}) / 2e0), 2e0)",
    "brier": "((1e0 + {0}) / 2e0)",
    "tanh": "TANH({0})",
    # Beyond 40, log(1 + exp η) is η to rounding, and exp η may overflow.
    "softplus": "CASE WHEN {0} > 40e0 THEN {0} ELSE LN(1e0 + EXP({0})) END",
}
_MEANS |= {"sigmoid": _MEANS["logit"], "squared_hinge": _MEANS["identity"]}


def mean_template(family: Family) -> str:
    """A format string whose only field is η."""
    key = family.activation if isinstance(family, ActivationLoss) else None
    key = key or getattr(family, "link", family.name)
    if key in _MEANS:
        return _MEANS[key]
    reason = "SQL has no normal distribution function" if key == "probit" else "it is Python code"
    raise ValueError(
        f"to_sql cannot write the mean of {family!r}, because {reason}. Pass kind='link' for the "
        "linear predictor."
    )
