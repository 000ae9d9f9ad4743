"""What all the estimators share: parameters, checks of the input, and the linear predictor."""

from __future__ import annotations

import copy
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from .._base.arguments import check_choice
from .._inputs import check_indexes, is_dask
from .._inputs.arrays import as_array, is_sparse
from .._inputs.column_types import Numbers, missing_error
from .._inputs.columns import as_frame, read_column
from .._inputs.gaps import fill, find_gaps
from ..families import Family

if TYPE_CHECKING:
    from .._api.result import Fit


# scikit-learn reads the parameters from the signature of __init__, which a dataclass writes. The
# defaults are then class attributes too, so an older pickle has those that were added since.
@dataclass(eq=False, repr=False)
class Estimator(BaseEstimator):  # type: ignore[misc]
    family: str | Family = "gaussian"
    _: KW_ONLY
    standardize: bool = False
    penalty_weights: Any = None
    penalty_groups: Any = False
    bounds: Any = None
    fit_intercept: bool = True
    method: str = "auto"
    tol: float = 0.01
    max_iter: int | None = None
    subsample: int | str = "auto"
    drop_first: bool = True
    missing: str = "error"
    unseen: str = "error"
    random_state: Any = 0
    n_threads: int | None = None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.allow_nan = self.missing != "error"
        return tags

    def _train(self, X: Any, y: NDArray[Any], family: Family, **options: Any) -> Fit:
        """Fit checked data. `options` has `sample_weight` and the estimator's own parameters."""
        raise NotImplementedError

    def _run(self, X: Any, y: NDArray[Any], family: Family, sample_weight: Any) -> Fit:
        options = self.get_params(deep=False)
        check_choice("unseen", options["unseen"], ("error", "baseline"))
        for name in ("family", "unseen", "class_weight"):
            options.pop(name, None)
        if not isinstance(self.random_state, Integral):
            options["random_state"] = check_random_state(self.random_state).randint(2**31 - 1)
        X = self._checked(X, reset=True)
        self.fit_ = self._train(X, y, family, sample_weight=sample_weight, **options)
        self.n_iter_ = self.fit_.n_iter + 1
        return self.fit_

    def _predict(self, X: Any, kind: str) -> NDArray[np.float64]:
        """From `coef_` and `intercept_`, which users edit to prune or recalibrate a model."""
        check_is_fitted(self, "fit_")
        model = copy.copy(self.fit_)
        model.coef = _shaped_like("coef_", self.coef_, model.coef)
        intercept = _shaped_like("intercept_", self.intercept_, np.asarray(model.intercept))
        model.intercept = intercept if intercept.ndim else float(intercept)
        return model.predict(self._checked(X, reset=False), kind=kind, unseen=self.unseen)

    def _checked(self, X: Any, *, reset: bool) -> Any:
        """X in its own container. The core finds NaN as it reads, which saves a pass here."""
        if as_frame("X", X) is not None:
            return validate_data(self, X, reset=reset, skip_check_array=True)
        if is_dask(X) and is_sparse(X._meta):
            raise TypeError("The estimators need X in memory. Compute it, or use slsfast.fit.")
        if np.ma.is_masked(X):  # scikit-learn would drop the mask.
            X = as_array("X", X)
        return validate_data(
            self, X, reset=reset, accept_sparse=["csr", "csc"], ensure_all_finite=False
        )

    def _checked_y(self, X: Any, y: Any, sample_weight: Any, *, numeric: bool) -> NDArray[Any]:
        """y as an array. With missing="drop", its missing values are masked."""
        check_indexes(X=X, y=y, sample_weight=sample_weight)
        try:
            column = read_column("y", y)
            gaps = find_gaps([column])
        except (TypeError, ValueError):  # scikit-learn's check below says what is wrong with y.
            gaps = None
        if gaps is not None:
            if self.missing != "drop":
                raise missing_error("y", gaps)
            if gaps.all():
                raise ValueError("Every value of y is missing, so there is nothing to fit.")
            y = fill(as_array("y", y).ravel(), gaps)
            if y.dtype == object and isinstance(column, Numbers):
                y = np.array(y.tolist())
        values: NDArray[Any] = validate_data(self, y=y, y_numeric=numeric)
        return values if gaps is None else np.ma.array(values, mask=gaps)


def _shaped_like(name: str, given: object, fitted: NDArray[np.float64]) -> NDArray[np.float64]:
    values = np.asarray(given, dtype=np.float64)
    if values.squeeze().shape != fitted.squeeze().shape:
        raise ValueError(f"{name} has the shape {values.shape}, but was fitted as {fitted.shape}.")
    return values.reshape(fitted.shape)
