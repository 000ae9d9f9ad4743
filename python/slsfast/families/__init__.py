"""The families: what is minimised, and how the linear predictor becomes a mean."""

from ._activation import ActivationLoss
from ._base import Family
from ._builtin import (
    Binomial,
    Boosting,
    Brier,
    Cloglog,
    Gamma,
    Gaussian,
    Logistic,
    Multinomial,
    NegativeBinomial,
    Poisson,
    Probit,
    SquaredHinge,
    Tweedie,
)
from ._custom import Custom
from ._scoring_rule import ScoringRule

__all__ = [
    "ActivationLoss",
    "Binomial",
    "Boosting",
    "Brier",
    "Cloglog",
    "Custom",
    "Family",
    "Gamma",
    "Gaussian",
    "Logistic",
    "Multinomial",
    "NegativeBinomial",
    "Poisson",
    "Probit",
    "ScoringRule",
    "SquaredHinge",
    "Tweedie",
]
