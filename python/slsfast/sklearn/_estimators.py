"""The four estimators: what they predict, joined to how they choose the penalty."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Any

from ..families import Family
from ._predicting import Classifier, Regressor
from ._training import AlongPath, AtOnePenalty


@dataclass(eq=False, repr=False)
class SLSRegressor(Regressor, AtOnePenalty):
    """A generalized linear model of a numeric response. `score` is R², for every family.

    Unlike `slsfast.fit`, it has a small ridge penalty by default: `alpha=None` stands for 1e-6, so
    that a fold with aliased columns, separation or more columns than rows still has one finite
    answer. If that moves a well-posed fit by more than a standard error, a `FitWarning` says so.
    Pass `alpha=0` for the maximum-likelihood fit. `unseen` is as for `Fit.predict`, and the other
    parameters as for `slsfast.fit`. X may be a frame with categorical columns or a sparse matrix.

    Attributes:
        fit_: The `slsfast.Fit`, with `feature_names` and `summary()`.
        coef_, intercept_: Shape (p,), with one entry for each of `fit_.feature_names`, and a float.
            Predictions use these, also after they are edited.
        n_iter_: Iterations, counting the start as one.
    """


@dataclass(eq=False, repr=False)
class SLSClassifier(Classifier, AtOnePenalty):
    """A generalized linear model of classes. "logistic" turns multinomial for more than two.

    Unlike `slsfast.fit`, it has a small ridge penalty by default, of 1e-6. The parameters and
    attributes are those of `SLSRegressor`, with `classes_` as well; `coef_` has the shape (1, p)
    for two classes and (K, p) for more. `class_weight` multiplies `sample_weight`: a dict from
    labels to factors, or "balanced" to give every class the same total weight.
    """

    family: str | Family = "logistic"
    _: KW_ONLY
    class_weight: Any = None


@dataclass(eq=False, repr=False)
class SLSRegressorCV(Regressor, AlongPath):
    """`SLSRegressor` at the penalty with the least held-out deviance, by default a lasso.

    The parameters are as for `slsfast.path`, with five folds by default.

    Attributes:
        alpha_, alphas_: The chosen penalty, and all that were tried, from the largest.
        path_: The `slsfast.Path`. `fit_` is its `best`.
    """


@dataclass(eq=False, repr=False)
class SLSClassifierCV(Classifier, AlongPath):
    """`SLSClassifier` at the penalty with the least held-out deviance, by default a lasso.

    The parameters and attributes are those of `SLSRegressorCV`, with `class_weight` and `classes_`.
    A count of folds is stratified by class.
    """

    family: str | Family = "logistic"
    _: KW_ONLY
    class_weight: Any = None
