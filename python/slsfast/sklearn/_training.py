"""How an estimator comes by its penalty: it is given, or chosen by cross-validation."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from .._api.fitting import fit
from .._api.path import path
from .._api.result import Fit, as_fit
from .._engine.default_penalty import fit_with_default_penalty
from ..families import Family
from ._estimator import Estimator


@dataclass(eq=False, repr=False, kw_only=True)
class AtOnePenalty(Estimator):
    alpha: float | None = None
    l1_ratio: float = 0.0

    def _train(self, X: Any, y: NDArray[Any], family: Family, **options: Any) -> Fit:
        if self.alpha is not None:
            return fit(X, y, family, progress=False, **options)
        del options["alpha"]
        return as_fit(fit_with_default_penalty(X, y, family, progress=False, **options))


@dataclass(eq=False, repr=False, kw_only=True)
class AlongPath(Estimator):
    l1_ratio: float = 1.0
    alphas: Any = None
    n_alphas: int | None = None
    min_alpha_ratio: float | None = None
    cv: Any = 5

    def _train(self, X: Any, y: NDArray[Any], family: Family, **options: Any) -> Fit:
        if self.cv is None:  # In scikit-learn, None asks for the default folds.
            options["cv"] = AlongPath.cv
        self.path_ = path(X, y, family, progress=False, **options)
        self.alphas_, self.alpha_ = self.path_.alphas, self.path_.best_alpha
        assert self.path_.best is not None
        return self.path_.best
