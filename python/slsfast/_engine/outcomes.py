"""A fit's numerical outcomes, as warnings."""

from __future__ import annotations

import math

import numpy as np

from .. import _core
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


def warn_about(fit: Model, options: Options, no_root: bool, on_boundary: bool = False) -> None:
    """Issue a warning for each numerical outcome that the user should act on."""
    absorbs = fit._absorbed is not None
    or_penalty = "" if absorbs else ", or add a ridge penalty with alpha"
    if fit.aliased:
        warn(
            f"Aliased {_columns(fit, fit.aliased)}: constant, or a linear combination of earlier "
            f"columns{' and the absorbed factors' * absorbs}. An aliased column's coefficient is "
            f"set to 0, which leaves the predictions unchanged. Drop such columns{or_penalty}.",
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
            f"columns, {'or ' * absorbs}merge rare levels{or_penalty}.",
            SeparationWarning,
        )
    elif on_boundary:
        warn(
            "The optimum lies on the boundary of what this link allows: some row's mean is at the "
            "end of its range. The fit stopped just inside, and has no standard errors. Use a link "
            "that keeps the mean in range, such as the family's default.",
            ConvergenceWarning,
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


def warn_about_statistics(fit: Model, options: Options, result: _core.Result) -> None:
    """Warn where the coefficients are right, but a number beside them may not be what it seems."""
    if result.size == math.inf:
        warn(
            "These counts show no overdispersion, so the negative binomial's size is infinite and "
            "the fit is the Poisson one. Use the 'poisson' family."
        )
    if result.undetermined:
        columns = _columns(fit, [index for index in result.undetermined if index >= 0])
        warn(
            f"The robust standard error of {columns} is NaN, because no residual bears on it, as "
            "when a level has one row or one cluster. Merge such levels, or use cov='classical'."
            + " With several ways of few clusters, a variance can also come out negative."
            * (fit._cov_type == "cluster")
        )
    dependent = _lacking_errors(fit, result)
    if dependent and _is_bounded(fit):
        warn(
            f"Aliased {_columns(fit, dependent)}: constant, or a linear combination of earlier "
            "columns. Within the bounds other coefficients fit as well as these, and the standard "
            "errors treat an aliased one as known. Drop such columns.",
            AliasWarning,
        )
    elif dependent and fit.converged and len(dependent) + len(fit.aliased) < fit.coef.size:
        warn(
            f"The standard error of {_columns(fit, dependent)} is NaN, because at the fitted means "
            "it is a linear combination of earlier columns, up to rounding. The other errors treat "
            "its coefficient as known. Drop such columns."
        )
    if options.weight_type is None and result.fractional_weights and _errors_count_weights(fit):
        warn(
            "sample_weight is taken as counts of repeated rows, but it looks like exposures, "
            "trials or precisions, and the standard errors depend on which. Pass "
            "weight_type='variance' if each row is one observation, or weight_type='frequency' to "
            "keep these errors."
        )


def _is_bounded(fit: Model) -> bool:
    return fit._penalty.lower is not None or fit._penalty.upper is not None


def _lacking_errors(fit: Model, result: _core.Result) -> list[int]:
    """Columns that only the covariance shows to be dependent. A bounded one is never dropped as
    aliased, since the bounds may need it. Another may depend on the rest once rows are weighted."""
    if fit.cov is None or fit.coef.ndim > 1:
        return []
    unknown = np.isnan(np.diagonal(fit.cov)[1:]) & ~fit._penalty.at_bound(fit.coef)
    explained = {*fit.aliased, *fit.separated, *result.undetermined}
    return [index for index in np.flatnonzero(unknown).tolist() if index not in explained]


def _errors_count_weights(fit: Model) -> bool:
    """Whether the other `weight_type` would change the standard errors by over a percent."""
    if fit._cov_type == "classical":
        return fit._estimates_dispersion
    if fit._cov_type == "cluster":  # Only its factor for small samples differs.
        return fit.coef.size > 0.02 * min(fit.n_obs, fit._df_residual)
    return fit._cov_type is not None


def _worse_than_null(fit: Model) -> bool:
    """By more than the noise of a subsample would explain."""
    if fit.deviance is None or fit.null_deviance is None:
        return False
    return fit.deviance > 1.05 * fit.null_deviance > 0


def _columns(fit: Model, indices: list[int]) -> str:
    names = [fit._layout.feature_names[index] for index in indices]
    if not names:
        return "the intercept" if fit._absorbed is None else "the absorbed effects"
    return f"column{'s' * (len(names) > 1)} {list_some(names, 12)}"


def _not_converged(fit: Model, options: Options) -> str:
    steps = f"{fit.n_iter} iteration{'s' * (fit.n_iter != 1)}"
    message = f"Method {fit.method!r} did not converge in {steps}"
    # A distance within tol is one that the solver could not trust, so quoting it would mislead.
    untrusted = fit.mle_distance is not None and not fit.mle_distance > options.tol
    if fit.mle_distance is not None and not untrusted:
        message += (
            f": the fit is about {fit.mle_distance:.3g} standard errors from the optimum, and tol "
            f"is {options.tol:g}"
        )
    or_penalty = ", or add a ridge penalty with alpha" * (fit._absorbed is None)
    remedies = {
        "auto": f"Raise max_iter or tol{or_penalty}.",
        "sls": "Raise max_iter, or use method='auto'.",
    }
    if untrusted and options.max_iter is None:
        remedies["auto"] = (
            "The loss is too flat to place its optimum, as when columns are nearly collinear or "
            f"nearly separate y. Drop such columns{or_penalty}."
        )
    message += ". " + remedies.get(fit.method, "Raise max_iter or tol, or use method='auto'.")
    if options.cov is not None and fit.cov is None:
        message += " There are no standard errors, since they hold only at the optimum."
    return message
