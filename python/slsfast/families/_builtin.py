"""The families whose formulas are in the core. μ is the mean and η the linear predictor."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._base.arguments import check_choice
from ._base import Family, Floats, check_finite


class _Builtin(Family):
    _likelihood = True

    def _native(self, n_classes: int = 0) -> _core.Family:
        return _core.make_family(self.name)


class Gaussian(_Builtin):
    """Least squares: `μ = η`, with an estimated variance."""

    name = "gaussian"


class Logistic(_Builtin):
    """Two labels or proportions, with `μ = 1/(1 + exp(−η))`."""

    name = "logistic"
    _binary = True


class Probit(_Builtin):
    """Two labels or proportions, with `μ = Φ(η)`."""

    name = "probit"
    _binary = True


class Cloglog(_Builtin):
    """Two labels or proportions, with `μ = 1 − exp(−exp η)`."""

    name = "cloglog"
    _binary = True


class Boosting(_Builtin):
    """The boosting loss under its canonical link: `Ψ(η) = η/2 + √(1 + η²/4)`."""

    name = "boosting"
    _binary = True
    _likelihood = False


class Brier(_Builtin):
    """The square loss `(y − μ)²` with `μ = (1 + η)/2`, which can leave [0, 1]."""

    name = "brier"
    _binary = True
    _likelihood = False


class Poisson(_Builtin):
    """Counts or rates, with the log link and variance μ."""

    name = "poisson"

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        return rng.poisson(np.exp(eta)).astype(np.float64)


class Gamma(_Builtin):
    """Positive amounts, with the log link and variance proportional to μ²."""

    name = "gamma"

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        return rng.exponential(np.exp(eta))


class Tweedie(_Builtin):
    """The log link, with variance proportional to `μ**power`, for a power of at least 1.

    Below 2, y may be 0. A power of 1 is the quasi-Poisson model, and 2 the gamma.
    """

    name = "tweedie"

    def __init__(self, power: float) -> None:
        self._power = check_finite("power", power)
        if self._power < 1:
            raise ValueError(f"Tweedie's power must be at least 1, not {power}.")

    @property
    def power(self) -> float:
        return self._power

    def _parameters(self) -> dict[str, object]:
        return {"power": self.power}

    def _native(self, n_classes: int = 0) -> _core.Family:
        return _core.make_family(self.name, self.power)

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        mean, power = np.exp(eta), self.power
        if power == 1:
            return Poisson()._draw(rng, eta)
        if power == 2:
            return Gamma()._draw(rng, eta)
        if power > 2:
            # An inverse Gaussian with the family's mean and variance; exact at a power of 3.
            return rng.wald(mean, mean ** (3 - power))
        # A Poisson number of gamma amounts.
        count = rng.poisson(mean ** (2 - power) / (2 - power))
        return rng.gamma(count * (2 - power) / (power - 1), (power - 1) * mean ** (power - 1))


class NegativeBinomial(_Builtin):
    """Counts, with the log link and variance `μ + μ²/size`. The size is given, not estimated."""

    name = "negative_binomial"

    def __init__(self, size: float) -> None:
        self._size = check_finite("size", size)
        if self._size <= 0:
            raise ValueError(f"The negative binomial's size must be positive, not {size}.")

    @property
    def size(self) -> float:
        return self._size

    def _parameters(self) -> dict[str, object]:
        return {"size": self.size}

    def _native(self, n_classes: int = 0) -> _core.Family:
        return _core.make_family(self.name, self.size)

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        return rng.poisson(rng.gamma(self.size, np.exp(eta) / self.size)).astype(np.float64)


class Multinomial(_Builtin):
    """Any number of labels, whose probabilities are the softmax of one η a class."""

    name = "multinomial"

    def _native(self, n_classes: int = 0) -> _core.Family:
        return _core.make_family(self.name, n_classes)

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        # With Gumbel noise added, each class is the largest with its softmax probability.
        labels: Floats = np.argmax(eta + rng.gumbel(size=eta.shape), axis=1).astype(np.float64)
        return labels


BY_NAME: dict[str, type[Family]] = {
    "gaussian": Gaussian,
    "linear": Gaussian,
    "logistic": Logistic,
    "binomial": Logistic,
    "poisson": Poisson,
    "boosting": Boosting,
    "brier": Brier,
    "probit": Probit,
    "cloglog": Cloglog,
    "gamma": Gamma,
    "multinomial": Multinomial,
}
_WITH_PARAMETER = {"tweedie": "Tweedie(power=1.5)", "negative_binomial": "NegativeBinomial(size=2)"}


def resolve_family(family: str | Family) -> Family:
    """The family object for a name, or the object itself."""
    if isinstance(family, Family):
        return family
    if isinstance(family, type) and issubclass(family, Family):
        raise TypeError(f"family is the class {family.__name__}. Call it to make a family.")
    if not isinstance(family, str):
        raise TypeError(
            "family must be a name, such as 'logistic', or an object from slsfast.families, "
            f"not {type(family).__module__}.{type(family).__name__}."
        )
    if family in _WITH_PARAMETER:
        raise ValueError(
            f"The family {family!r} has a parameter, so pass an object such as "
            f"slsfast.families.{_WITH_PARAMETER[family]}."
        )
    return BY_NAME[check_choice("family", family, tuple(BY_NAME))]()
