"""The test of a fit against a larger one in which it is nested."""

from __future__ import annotations

import math

from .._base.warnings import warn
from .._model import Model
from ..families import Family, NegativeBinomial
from . import inference

#: Sums over the same rows agree to this share, whatever the order or the container.
_SAME_SUM = 1e-9
#: A null deviance is the result of a search, and so is less exact than a sum.
_SAME_NULL_DEVIANCE = 1e-7


def compare(smaller: Model, larger: Model) -> inference.Test:
    """The likelihood-ratio test, or the F test where the dispersion is estimated."""
    deviances = _deviance("smaller", smaller), _deviance("larger", larger)
    if _as_asked(smaller) != _as_asked(larger):
        raise ValueError(
            f"The fits must be of one family, but are of {_as_asked(smaller)!r} and "
            f"{_as_asked(larger)!r}."
        )
    _check_same_rows(smaller, larger)
    _check_offsets(smaller, larger)
    df = larger._rank - smaller._rank
    if df <= 0:
        raise ValueError(
            f"The second fit must be the larger, but it estimates {larger._rank:,} coefficients "
            f"and the first {smaller._rank:,}."
        )

    gain, dispersion = deviances[0] - deviances[1], 1.0
    if larger._estimated_size:
        # Each fit has its own size, and deviances at different sizes cannot be compared.
        assert smaller.aic is not None and larger.aic is not None
        gain = smaller.aic - larger.aic + 2 * df
    elif larger._estimates_dispersion:
        if not larger.dispersion:
            raise ValueError("The larger fit is exact, so it leaves no dispersion to test with.")
        dispersion = larger.dispersion
    statistic = gain / dispersion
    # A fit that stops d standard errors short of its optimum has a statistic too low by d².
    slack = 0.01 + 2 * (larger.mle_distance or 0.0) ** 2 + _SAME_SUM * deviances[1] / dispersion
    if statistic < -slack:
        raise ValueError("The larger model fits worse than the smaller, so they are not nested.")
    statistic = max(statistic, 0.0)
    if not larger._estimates_dispersion:
        return inference.Test(statistic, df, inference.upper_tail(statistic, df))
    p_value = inference.upper_tail(statistic, df, larger._df_residual)
    return inference.Test(statistic / df, df, p_value)


def _deviance(name: str, fit: Model) -> float:
    """The fit's deviance, if it is at the maximum of a likelihood."""
    if not isinstance(fit, Model):
        raise TypeError(f"{name} must be a Fit, not a {type(fit).__name__}.")
    if not fit.family._likelihood:
        obstacle = f"the {fit.family.name} loss is not a likelihood. Use test, with cov='HC0'"
    elif fit._alpha:
        obstacle = f"the {name} fit has a penalty"
    elif fit._penalty.at_bound(fit.coef).any():
        obstacle = f"the {name} fit has coefficients that are held at a bound"
    elif fit.method in ("sls", "convert") or fit.deviance is None:
        obstacle = f"the {name} fit is by {fit.method!r}. Fit it with method='auto'"
    elif not (fit.converged or fit._is_separated):
        obstacle = f"the {name} fit has not converged"
    else:
        return fit.deviance
    raise ValueError(f"compare needs maximum-likelihood fits, but {obstacle}.")


def _as_asked(fit: Model) -> Family:
    """The family before any size was estimated."""
    if fit._estimated_size and isinstance(fit.family, NegativeBinomial):
        return NegativeBinomial(link=fit.family.link)
    return fit.family


def _offsets(fit: Model) -> int:
    """How many parts its offset has. A larger model may free what the smaller holds in one."""
    in_formula = 0 if fit._transformer is None else len(fit._transformer.offsets)
    return fit._has_offset + fit._has_exposure + in_formula


def _check_offsets(smaller: Model, larger: Model) -> None:
    """An offset that was forgotten in one fit would count as evidence about the terms."""
    if _offsets(larger) and not _offsets(smaller):
        raise ValueError(
            "The larger fit has an exposure or an offset and the smaller has none. Give both the "
            "same."
        )
    if _offsets(larger):
        return
    held = [] if smaller._exposure is None else [smaller._exposure]
    if smaller._transformer is not None:
        held += [name for offset in smaller._transformer.offsets for name in offset.columns]
    read = larger._layout.columns if larger._transformer is None else larger._transformer.columns
    if lost := [name for name in held if name not in read]:
        warn(
            f"The smaller fit has an exposure or an offset from {lost[0]!r}, which the larger does "
            "not read. Unless another column stands for it, the fits are not nested."
        )


def _check_same_rows(smaller: Model, larger: Model) -> None:
    """Fits hold no data, so the rows are told apart by the sums that do not depend on X."""
    sums = {
        "number of rows": (smaller.n_obs, larger.n_obs, 0.0),
        "total weight": (smaller._observations, larger._observations, _SAME_SUM),
        "sum of y": (smaller._response_sum, larger._response_sum, _SAME_SUM),
    }
    same_null_model = (
        smaller._fit_intercept == larger._fit_intercept
        and _offsets(smaller) == _offsets(larger)
        and not larger._estimated_size
    )
    if same_null_model:
        sums["null deviance"] = (smaller.null_deviance, larger.null_deviance, _SAME_NULL_DEVIANCE)
    for name, (first, second, share) in sums.items():
        if first is None or second is None:
            continue
        # A sum of y can cancel to nothing, so its rounding is also measured by the rows' spread.
        spread = math.sqrt(larger._observations * abs(larger.null_deviance or 0.0))
        floor = share * spread if name == "sum of y" else 0.0
        if not math.isclose(first, second, rel_tol=share, abs_tol=floor):
            raise ValueError(
                f"The fits must be of the same rows, y, weights and offset, but the {name} is "
                f"{first:,.12g} in one and {second:,.12g} in the other. If rows were dropped, "
                "drop the same ones from both."
            )
