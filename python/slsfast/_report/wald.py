"""The Wald test that some coefficients are all 0."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arguments import list_some
from .._model import Model
from .._model.selection import select
from . import inference
from .spectrum import Spectrum


def wald_test(fit: Model, names: Sequence[str]) -> inference.Test:
    """βᵀV⁻¹β for the named coefficients, in every class of a multinomial fit."""
    cov = inference.covariance(fit)
    chosen = _places(fit, names)
    width = fit.coef.shape[-1] + 1
    places = np.array([start + at for start in range(0, len(cov), width) for at in chosen])
    if unknown := sorted(set(places[np.isnan(np.diagonal(cov)[places])] % width)):
        features = [inference.INTERCEPT, *fit.feature_names]
        is_held = np.r_[False, fit._penalty.at_bound(fit.coef).ravel()][unknown].any()
        advice = (
            "A coefficient that a bound holds has none."
            if is_held
            else "If the cause is separation, fit the model without the term and use "
            "slsfast.compare."
        )
        raise ValueError(
            f"There is no standard error for {list_some([features[at] for at in unknown])}, so "
            f"there is no Wald test. {advice}"
        )
    spectrum = Spectrum.of(cov[np.ix_(places, places)])
    if spectrum.values.min() <= spectrum.noise:
        cause = "nearly collinear columns"
        if fit._cov_type == "cluster":
            cause = f"too few clusters for so many, or {cause}"
        raise ValueError(
            f"The covariance of these {len(places):,} coefficients is singular, so they cannot be "
            f"tested together. The cause is {cause}."
        )
    estimates = inference.estimates(fit).ravel()[-len(cov) :][places]
    scores = spectrum.vectors.T @ (estimates / spectrum.deviations)
    statistic, df = float(np.sum(scores**2 / spectrum.values)), len(places)
    # Where single coefficients follow Student's t, the statistic over its df follows F.
    residual_df = fit._df_residual if inference.uses_t(fit) else None
    return inference.Test(statistic, df, inference.upper_tail(statistic, df, residual_df))


def _places(fit: Model, names: Sequence[str]) -> list[int]:
    """Where the named coefficients are, with the intercept at 0. Aliased ones are left out."""
    if not names:
        raise TypeError("test needs the name of at least one term, column or feature.")
    chosen: set[int] = set()
    for name in names:
        if not isinstance(name, str):
            raise TypeError(
                f"test takes each name as its own argument, as in test('a', 'b'), not {name!r}."
            )
        if name == inference.INTERCEPT and fit._fit_intercept and name not in fit.feature_names:
            chosen.add(-1)
        else:
            chosen.update(select(name, "test", fit._layout, fit._transformer).tolist())
    if not (estimated := chosen.difference(fit.aliased)):
        raise ValueError(
            f"There is nothing to test: no coefficient of {list_some(names)} is estimated, since "
            "each is aliased."
        )
    return sorted(index + 1 for index in estimated)
