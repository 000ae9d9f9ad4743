"""Estimators for scikit-learn's pipelines, searches and cross-validation."""

from .._base.optional import require

require("sklearn", "sklearn")

from ._estimators import SLSClassifier, SLSClassifierCV, SLSRegressor, SLSRegressorCV  # noqa: E402

__all__ = ["SLSClassifier", "SLSClassifierCV", "SLSRegressor", "SLSRegressorCV"]

# Pickles name this module, so that they do not depend on the files behind it.
for _estimator in (SLSClassifier, SLSClassifierCV, SLSRegressor, SLSRegressorCV):
    _estimator.__module__ = __name__
