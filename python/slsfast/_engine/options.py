"""The keywords of `fit` that are not one value a row."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._base.arguments import check_choice, check_count, check_flag, check_number, list_some
from .._inputs.gaps import MODES
from .._model import Model

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .._inputs import Layout
    from ..families import Family

METHODS = ("auto", "sls", "newton", "newton-stein", "bfgs", "lbfgs", "gd", "agd")
COVARIANCES = ("classical", "HC0", "HC1", "cluster")
_INT_MAX = 2**31 - 1


@dataclass(kw_only=True, slots=True)
class Options:
    """Types and spellings are checked here; ranges and combinations by the core."""

    method: str = "auto"
    fit_intercept: bool = True
    alpha: float = 0.0
    l1_ratio: float = 0.0
    standardize: bool = False
    # These three are checked once the features are known.
    penalty_weights: Any = None
    penalty_groups: Any = False
    bounds: Any = None
    tol: float = 0.01
    max_iter: int | None = None
    subsample: int | str = "auto"
    root: str = "halley"
    scale_rule: str | None = None
    init: str | ArrayLike | Model | None = None
    drop_first: bool = True
    cov: str | None = None
    weight_type: str | None = None
    missing: str = "error"
    random_state: int = 0
    n_threads: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("root", self.root, ("halley", "newton"))
        if self.weight_type is not None:
            check_choice("weight_type", self.weight_type, ("frequency", "variance"))
        check_choice("missing", self.missing, MODES)
        self.fit_intercept = check_flag("fit_intercept", self.fit_intercept)
        self.drop_first = check_flag("drop_first", self.drop_first)
        self.standardize = check_flag("standardize", self.standardize)
        self.alpha = check_number("alpha", self.alpha)
        self.l1_ratio = check_number("l1_ratio", self.l1_ratio)
        self.tol = check_number("tol", self.tol)
        self.random_state = check_count("random_state", self.random_state, 0, 2**64 - 1)
        if isinstance(self.subsample, str):
            check_choice("subsample, if not a count,", self.subsample, ("auto", "all"))
        else:
            self.subsample = check_count("subsample", self.subsample)
        if isinstance(self.init, str):
            check_choice("init", self.init, ("sls", "ols", "random", "zeros"))
        if self.scale_rule is not None:
            check_choice("scale_rule", self.scale_rule, ("stein", "likelihood"))
        if self.cov is not None:
            check_choice("cov", self.cov, COVARIANCES)
        if self.max_iter is not None:
            self.max_iter = check_count("max_iter", self.max_iter, 1, _INT_MAX)
        if self.n_threads is not None:
            self.n_threads = check_count("n_threads", self.n_threads, 1, _INT_MAX)
        if self.progress is not None:
            self.progress = check_flag("progress", self.progress)

    @property
    def most_coefficients(self) -> int:
        """A penalised fit by the default method or by SLS needs no Hessian, and may be wider."""
        wide = self.alpha > 0 and self.method in ("auto", "sls")
        return _core.MAX_WIDE_COEFFICIENTS if wide else _core.MAX_COEFFICIENTS

    def check_against(self, family: Family, has_clusters: bool) -> None:
        """Refuse standard errors that do not suit the family or the data."""
        if self.cov == "classical" and not family._likelihood:
            raise ValueError(
                f"cov='classical' assumes a likelihood, and the {family.name} loss is not one. "
                "Use cov='HC0', 'HC1' or 'cluster'."
            )
        if self.cov == "cluster" and not has_clusters:
            raise ValueError("cov='cluster' needs clusters=, with one label a row.")
        if has_clusters and self.cov != "cluster":
            raise ValueError("clusters is used only with cov='cluster'.")

    def native(
        self, layout: Layout | None = None, classes: NDArray[Any] | None = None
    ) -> _core.Options:
        """The core's options, less `progress`. The arguments are needed to check a given start."""
        options = _core.Options()
        options.method = self.method
        options.fit_intercept = self.fit_intercept
        options.alpha = self.alpha
        options.l1_ratio = self.l1_ratio
        options.tol = self.tol
        options.max_iter = self.max_iter
        options.root = self.root
        options.scale_rule = self.scale_rule
        options.cov = self.cov
        options.weight_type = self.weight_type or "frequency"
        options.random_state = self.random_state
        options.n_threads = self.n_threads or 0
        if not isinstance(self.subsample, str):
            options.subsample = self.subsample
        elif self.subsample == "all":
            options.subsample = _core.ALL_ROWS
        if isinstance(self.init, str):
            options.init = self.init
        elif self.init is not None:
            assert layout is not None
            options.start = self._start(layout, classes)
        return options

    def _start(self, layout: Layout, classes: NDArray[Any] | None) -> _core.Coefficients:
        names = layout.feature_names
        intercept = np.empty(0)
        if isinstance(self.init, Model):
            coef = _matched_coef(self.init, layout, classes)
            if self.fit_intercept:
                intercept = np.ravel(self.init.intercept)
        else:
            try:
                coef = np.asarray(self.init, dtype=np.float64)
            except (TypeError, ValueError) as error:
                raise TypeError(
                    f"init must be a name, an array of coefficients or a Fit ({error})."
                ) from None
        if coef.ndim not in (1, 2) or coef.shape[-1] != len(names):
            raise ValueError(
                f"init has shape {coef.shape}, but the model has {len(names)} coefficients, not "
                "counting the intercept."
            )
        if not np.isfinite(coef).all():
            raise ValueError("init has missing or infinite values.")
        return _core.Coefficients(coef.ravel(), intercept)


KEYWORDS = tuple(field.name for field in fields(Options))


def _matched_coef(fit: Model, layout: Layout, classes: NDArray[Any] | None) -> NDArray[np.float64]:
    """An earlier fit's coefficients, in the order of this layout's features."""
    if fit.coef.ndim == 2 and not np.array_equal(np.asarray(fit.classes), np.asarray(classes)):
        raise ValueError(f"init was fitted to the classes {fit.classes}, but y has {classes}.")
    if not (layout.named and fit._layout.named) or layout == fit._layout:
        return fit.coef
    position = {name: index for index, name in enumerate(fit.feature_names)}
    if different := sorted(position.keys() ^ set(layout.feature_names)):
        raise ValueError(f"init and X differ in the features {list_some(different)}.")
    return fit.coef[..., [position[name] for name in layout.feature_names]]
