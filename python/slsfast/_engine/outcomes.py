"""A fit's numerical outcomes, as warnings."""

from __future__ import annotations

from .._base.arguments import list_some
from .._base.warnings import (
    AliasWarning,
    ConvergenceWarning,
    NoRootWarning,
    SeparationWarning,
    warn,
)
from .._model import Model
from .options import Options


def warn_about(fit: Model, options: Options, no_root: bool) -> None:
    """Issue a warning for each numerical outcome that the user should act on."""
    if fit.aliased:
        warn(
            f"Aliased {_columns(fit, fit.aliased)}: constant, or a linear combination of earlier "
            "columns. An aliased column's coefficient is set to 0, which leaves the predictions "
            "unchanged. Drop such columns, or add a ridge penalty with alpha.",
            AliasWarning,
        )
    if no_root:
        warn(
            "The Stein equation for the scale has no root on these data, so the likelihood scale "
            "was used. Pass scale_rule='likelihood' to ask for it, or use method='auto' for the "
            "maximum-likelihood fit.",
            NoRootWarning,
        )
    if fit._is_separated:
        warn(
            f"Separation in {_columns(fit, fit.separated)}: some rows are predicted perfectly, so "
            "the optimum is at infinity and those coefficients are large but arbitrary. Drop the "
            "columns, merge rare levels, or add a ridge penalty with alpha.",
            SeparationWarning,
        )
    elif not fit.converged:
        warn(_not_converged(fit, options), ConvergenceWarning)
    elif fit.method == "sls" and _worse_than_null(fit):
        warn(
            f"The SLS estimate fits worse than no predictors at all: its deviance is "
            f"{fit.deviance:.6g}, and the null model's {fit.null_deviance:.6g}. X is too far from "
            "Gaussian for it, or the subsample too small. Use scale_rule='likelihood', or "
            "method='auto' for the maximum-likelihood fit."
        )


def _worse_than_null(fit: Model) -> bool:
    """By more than the noise of a subsample would explain."""
    if fit.deviance is None or fit.null_deviance is None:
        return False
    return fit.deviance > 1.05 * fit.null_deviance > 0


def _columns(fit: Model, indices: list[int]) -> str:
    names = [fit._layout.feature_names[index] for index in indices]
    if not names:
        return "the intercept"
    return f"column{'s' * (len(names) > 1)} {list_some(names, 12)}"


def _not_converged(fit: Model, options: Options) -> str:
    steps = f"{fit.n_iter} iteration{'s' * (fit.n_iter != 1)}"
    message = f"Method {fit.method!r} did not converge in {steps}"
    if fit.mle_distance is not None:
        message += (
            f": the fit is about {fit.mle_distance:.3g} standard errors from the optimum, and tol "
            f"is {options.tol:g}"
        )
    remedies = {
        "auto": "Raise max_iter or tol, or add a ridge penalty with alpha.",
        "sls": "Raise max_iter, or use method='auto'.",
    }
    message += ". " + remedies.get(fit.method, "Raise max_iter or tol, or use method='auto'.")
    if options.cov is not None and fit.cov is None:
        message += " There are no standard errors, since they hold only at the optimum."
    return message
