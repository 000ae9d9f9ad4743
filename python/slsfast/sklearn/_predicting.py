"""What an estimator models: a number, or a class."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets

from .._base.arguments import check_choice, check_number, list_some
from .._inputs import read_bounded, read_vector
from .._inputs.gaps import Mask
from .._inputs.reader import Reader
from ..families import Family, Logistic, Multinomial
from ..families._builtin import resolve_family
from ._estimator import Estimator

_SOFTMAX = ("logistic", "binomial", "multinomial", Logistic(), Multinomial())
_POSITIVE = ("poisson", "quasipoisson", "gamma", "inverse_gaussian", "tweedie", "negative_binomial")


class Regressor(RegressorMixin, Estimator):  # type: ignore[misc]
    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        family = resolve_family(self.family)
        if family.name == "multinomial":
            raise ValueError("The multinomial family predicts classes. Use SLSClassifier.")
        y = self._checked_y(X, y, sample_weight, numeric=True)
        fitted = self._run(X, y, family, sample_weight)
        self.coef_, self.intercept_ = fitted.coef.copy(), fitted.intercept
        return self

    def predict(self, X: Any) -> NDArray[np.float64]:
        """Each row's mean."""
        return self._predict(X, "mean")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = _family_name(self) in _POSITIVE
        return tags


def _family_name(estimator: Estimator) -> object:
    return getattr(estimator.family, "name", estimator.family)


def _has_probabilities(estimator: Estimator) -> bool:
    return _family_name(estimator) != "squared_hinge"


class Classifier(ClassifierMixin, Estimator):  # type: ignore[misc]
    class_weight: Any

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        y = self._checked_y(X, y, sample_weight, numeric=False)
        dropped = self._dropped(X, y, sample_weight)
        kept = np.asarray(y if dropped is None else y[~dropped])
        check_classification_targets(kept)
        classes = np.unique(kept)
        family = self._family(len(classes))
        if self.class_weight is not None:
            sample_weight = _weigh_classes(self.class_weight, classes, kept, sample_weight, dropped)
        fitted = self._run(X, y, family, sample_weight)
        self.classes_ = classes
        self.coef_ = np.array(fitted.coef, ndmin=2)
        self.intercept_ = np.array(fitted.intercept, ndmin=1)
        return self

    def decision_function(self, X: Any) -> NDArray[np.float64]:
        """The linear predictor of each class; for two, one value that is positive for the later.

        Where a link gives even odds away from 0, as cloglog does, that point is subtracted.
        """
        eta = self._predict(X, "link")
        if eta.ndim == 2 or not _has_probabilities(self):
            return eta
        return eta - _even_odds(self.fit_.family)

    @available_if(_has_probabilities)  # type: ignore[untyped-decorator]
    def predict_proba(self, X: Any) -> NDArray[np.float64]:
        """One column for each of `classes_`."""
        mean = self._predict(X, "mean")
        if mean.ndim == 2:
            return mean
        both = np.empty((len(mean), 2))
        positive = mean.clip(0, 1, out=both[:, 1])  # The Brier link is linear.
        np.subtract(1, positive, out=both[:, 0])
        return both

    @available_if(_has_probabilities)  # type: ignore[untyped-decorator]
    def predict_log_proba(self, X: Any) -> NDArray[np.float64]:
        with np.errstate(divide="ignore"):
            logarithms: NDArray[np.float64] = np.log(self.predict_proba(X))
        return logarithms

    def predict(self, X: Any) -> NDArray[Any]:
        """Each row's most probable class."""
        scores = self.decision_function(X)
        if len(unknown := np.unique(np.isnan(scores).nonzero()[0])):
            raise ValueError(
                f"X has missing values in {len(unknown):,} of its rows, the first at row "
                f"{unknown[0]}, and such a row has no class. Leave those rows out, fit with "
                "missing='level', or call decision_function, which gives them NaN."
            )
        labels: NDArray[Any] = self.classes_.take(
            scores.argmax(axis=1) if scores.ndim == 2 else scores > 0
        )
        return labels

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.family in _SOFTMAX
        return tags

    def _dropped(self, X: Any, y: NDArray[Any], sample_weight: Any) -> Mask | None:
        """The rows that the fit will leave out. They bring no class and no weight to one."""
        if self.missing != "drop":
            return None
        parts = {"X": self._checked(X, reset=True), "y": y, "sample_weight": sample_weight}
        dropped = Reader(missing="drop").read(parts).dropped
        if dropped is not None and dropped.all():
            raise ValueError("Every row has a missing value, so missing='drop' leaves none.")
        return dropped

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


def _even_odds(family: Family) -> float:
    """The linear predictor at which a binary family's mean is one half."""
    native = family._predictor()

    def excess(eta: float) -> float:
        return float(native.mean(np.array([eta]))[0][0]) - 0.5

    if excess(0.0) == 0:
        return 0.0
    reach = 1.0
    while excess(-reach) * excess(reach) > 0 and reach < 1e300:
        reach *= 2
    return float(brentq(excess, -reach, reach, xtol=1e-15))


def _weigh_classes(
    class_weight: object,
    classes: NDArray[Any],
    kept: NDArray[Any],
    sample_weight: Any,
    dropped: Mask | None,
) -> NDArray[np.float64]:
    """Each row's weight times its class's. `kept` has the labels of the rows not `dropped`."""
    if dropped is None:
        dropped = np.zeros(len(kept), np.bool_)
    elif sample_weight is not None:
        sample_weight = np.where(dropped, 0.0, read_vector("sample_weight", sample_weight))
    codes = np.searchsorted(classes, kept)
    weights = np.ones(len(kept))
    if sample_weight is not None:
        weights = read_bounded("sample_weight", sample_weight, len(dropped), lower=0.0)[~dropped]
    if isinstance(class_weight, Mapping):
        factors = _given_factors(class_weight, classes.tolist())
    else:
        check_choice("class_weight, if not a dict,", class_weight, ("balanced",))
        totals = np.bincount(codes, weights)
        factors = totals.mean() / np.where(totals > 0, totals, np.inf)
    weighted = np.full(len(dropped), np.nan)  # The fit then drops and counts the same rows.
    weighted[~dropped] = weights * factors[codes]
    return weighted


def _given_factors(class_weight: Mapping[Any, Any], labels: list[Any]) -> NDArray[np.float64]:
    # A training fold may lack a class, so a spare key is a mistake only if a class has no key.
    unknown = [key for key in class_weight if key not in labels]
    if unknown and not all(label in class_weight for label in labels):
        raise ValueError(
            f"class_weight names {list_some(unknown)}, but y's classes are {list_some(labels)}."
        )
    factors = [check_number(f"class_weight[{k!r}]", class_weight.get(k, 1.0)) for k in labels]
    for label, factor in zip(labels, factors, strict=True):
        if not 0 <= factor < np.inf:
            raise ValueError(
                f"class_weight[{label!r}] must be finite and not negative, not {factor:g}."
            )
    return np.array(factors)
