"""Estimators for scikit-learn's pipelines, searches and cross-validation."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from ._api.fitting import fit as _fit
from ._base.arguments import check_choice
from ._base.optional import require
from ._engine.default_penalty import DEFAULT_ALPHA, warn_if_moved
from ._inputs import check_indexes
from ._inputs.arrays import as_array
from ._inputs.column_types import missing_error
from ._inputs.columns import as_frame
from .families import Family, Logistic, Multinomial
from .families._builtin import resolve_family

require("sklearn", "sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin  # noqa: E402
from sklearn.utils import check_random_state  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, validate_data  # noqa: E402

if TYPE_CHECKING:
    from ._api.result import Fit

__all__ = ["SLSClassifier", "SLSRegressor"]

_SOFTMAX = ("logistic", "binomial", "multinomial", Logistic(), Multinomial())


class _Estimator(BaseEstimator):  # type: ignore[misc]
    def __init__(
        self,
        family: str | Family = "gaussian",
        *,
        alpha: float | None = None,
        l1_ratio: float = 0.0,
        fit_intercept: bool = True,
        method: str = "auto",
        tol: float = 0.01,
        max_iter: int | None = None,
        subsample: int | str = "auto",
        drop_first: bool = True,
        unseen: str = "error",
        random_state: Any = 0,
        n_threads: int | None = None,
    ) -> None:
        self.family = family
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.method = method
        self.tol = tol
        self.max_iter = max_iter
        self.subsample = subsample
        self.drop_first = drop_first
        self.unseen = unseen
        self.random_state = random_state
        self.n_threads = n_threads

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _checked(self, X: Any, *, reset: bool) -> Any:
        """X in its own container. The core finds NaN as it reads, which saves a pass here."""
        if as_frame("X", X) is not None:
            return validate_data(self, X, reset=reset, skip_check_array=True)
        if np.ma.is_masked(X):  # scikit-learn would drop the mask.
            X = as_array("X", X)
        return validate_data(
            self, X, reset=reset, accept_sparse=["csr", "csc"], ensure_all_finite=False
        )

    def _checked_y(self, X: Any, y: Any, sample_weight: Any, *, numeric: bool) -> NDArray[Any]:
        check_indexes(X=X, y=y, sample_weight=sample_weight)
        if np.ma.is_masked(y):
            raise missing_error("y", np.ma.getmaskarray(y))
        values: NDArray[Any] = validate_data(self, y=y, y_numeric=numeric)
        return values

    def _run(self, X: Any, y: NDArray[Any], family: Family, sample_weight: Any) -> Fit:
        options = {name: getattr(self, name) for name in self.get_params(deep=False)}
        del options["family"]
        check_choice("unseen", options.pop("unseen"), ("error", "baseline"))
        if not isinstance(self.random_state, Integral):
            options["random_state"] = check_random_state(self.random_state).randint(2**31 - 1)
        if self.alpha is None:
            options["alpha"] = DEFAULT_ALPHA
        X = self._checked(X, reset=True)
        self.fit_ = _fit(X, y, family, sample_weight=sample_weight, progress=False, **options)
        self.n_iter_ = self.fit_.n_iter + 1
        if self.alpha is None:
            warn_if_moved(self.fit_, X, y, sample_weight, self.n_threads)
        return self.fit_

    def _predict(self, X: Any, kind: str) -> NDArray[np.float64]:
        check_is_fitted(self, "fit_")
        return self.fit_.predict(self._checked(X, reset=False), kind=kind, unseen=self.unseen)


class SLSRegressor(RegressorMixin, _Estimator):  # type: ignore[misc]
    """A generalized linear model of a numeric response. `score` is R², for every family.

    Unlike `slsfast.fit`, it has a small ridge penalty by default: `alpha=None` stands for 1e-6, so
    that a fold with aliased columns, separation or more columns than rows still has one finite
    answer. If that moves a well-posed fit by more than a standard error, a `FitWarning` says so.
    Pass `alpha=0` for the maximum-likelihood fit. `unseen` is as for `Fit.predict`, and the other
    parameters as for `slsfast.fit`. X may be a frame with categorical columns or a sparse matrix.

    Attributes:
        fit_: The `slsfast.Fit`, with `feature_names` and `summary()`.
        coef_, intercept_: Shape (p,), with one entry for each of `fit_.feature_names`, and a float.
        n_iter_: Iterations, counting the start as one.
    """

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        family = resolve_family(self.family)
        if family.name == "multinomial":
            raise ValueError("The multinomial family predicts classes. Use SLSClassifier.")
        y = self._checked_y(X, y, sample_weight, numeric=True)
        fitted = self._run(X, y, family, sample_weight)
        self.coef_, self.intercept_ = fitted.coef, fitted.intercept
        return self

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Each row's mean."""
        return self._predict(X, "mean")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        name = self.family if isinstance(self.family, str) else self.family.name
        tags.target_tags.positive_only = name in (
            "poisson",
            "gamma",
            "tweedie",
            "negative_binomial",
        )
        return tags


class SLSClassifier(ClassifierMixin, _Estimator):  # type: ignore[misc]
    """A generalized linear model of classes. "logistic" turns multinomial for more than two.

    Unlike `slsfast.fit`, it has a small ridge penalty by default, of 1e-6. The parameters and
    attributes are those of `SLSRegressor`, with `classes_` as well; `coef_` has the shape (1, p)
    for two classes and (K, p) for more.
    """

    def __init__(
        self,
        family: str | Family = "logistic",
        *,
        alpha: float | None = None,
        l1_ratio: float = 0.0,
        fit_intercept: bool = True,
        method: str = "auto",
        tol: float = 0.01,
        max_iter: int | None = None,
        subsample: int | str = "auto",
        drop_first: bool = True,
        unseen: str = "error",
        random_state: Any = 0,
        n_threads: int | None = None,
    ) -> None:
        # scikit-learn reads the defaults from this signature, and the family's differs.
        super().__init__(
            family,
            alpha=alpha,
            l1_ratio=l1_ratio,
            fit_intercept=fit_intercept,
            method=method,
            tol=tol,
            max_iter=max_iter,
            subsample=subsample,
            drop_first=drop_first,
            unseen=unseen,
            random_state=random_state,
            n_threads=n_threads,
        )

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        y = self._checked_y(X, y, sample_weight, numeric=False)
        check_classification_targets(y)
        classes = np.unique(y)
        fitted = self._run(X, y, self._family(len(classes)), sample_weight)
        self.classes_ = classes
        self.coef_, self.intercept_ = np.atleast_2d(fitted.coef), np.atleast_1d(fitted.intercept)
        return self

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """The linear predictor: one value a row for two classes, else one a class."""
        return self._predict(X, "link")

    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """One column for each of `classes_`."""
        mean = self._predict(X, "mean")
        if mean.ndim == 2:
            return mean
        mean = mean.clip(0, 1)  # The Brier link is linear.
        return np.column_stack([1 - mean, mean])

    def predict_log_proba(self, X: Any) -> NDArray[np.float64]:
        with np.errstate(divide="ignore"):
            return np.log(self.predict_proba(X))

    def predict(self, X: Any) -> NDArray[Any]:
        """Each row's most probable class."""
        likeliest = self.predict_proba(X).argmax(axis=1)
        labels: NDArray[Any] = self.classes_.take(likeliest)
        return labels

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.family in _SOFTMAX
        return tags

    def _family(self, n_classes: int) -> Family:
        if n_classes < 2:
            raise ValueError("y has only one class. A fit needs at least two.")
        if self.family in _SOFTMAX:
            return resolve_family("logistic" if n_classes == 2 else "multinomial")
        family = resolve_family(self.family)
        if not family._binary:
            raise ValueError(f"The {family.name} family does not model classes. Use SLSRegressor.")
        if n_classes > 2:
            raise ValueError(
                f"Only binary classification is supported by the {family.name} family, and y has "
                f"{n_classes} classes. Use family='logistic'."
            )
        return family
