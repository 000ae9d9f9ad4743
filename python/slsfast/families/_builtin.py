"""The families whose formulas are in the core. μ is the mean and η the linear predictor."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np

from .. import _core
from .._base.arguments import check_choice
from ._base import Family, Floats, check_finite


class _Builtin(Family):
    _likelihood = True

    def _native(self, n_classes: int = 0) -> _core.Family:
        return _core.make_family(self.name)


class _Linked(_Builtin):
    """A variance with a choice of links. The class's own `_link` is the usual one."""

    _links: ClassVar[tuple[str, ...]] = ("identity", "log", "inverse", "sqrt", "inverse_squared")
    _link = "log"

    def __init__(self, link: str | None = None) -> None:
        if link is not None:
            self._link = check_choice("link", link, self._links)

    @property
    def link(self) -> str:
        """The name of the function that takes the mean to η."""
        return self._link

    def _parameters(self) -> dict[str, object]:
        return {} if self.link == type(self)._link else {"link": self.link}

    def _native(self, n_classes: int = 0) -> _core.Family:
        return _core.make_family(self.name, 0.0, self.link)


class Gaussian(_Linked):
    """Least squares, with an estimated variance. The usual link is the identity."""

    name = "gaussian"
    _link = "identity"


class Binomial(_Linked):
    """Two labels or proportions, with variance `μ(1 − μ)`.

    The link is "logit", "probit", "cloglog", "loglog", "cauchit", "log" or "identity". The first
    three give a `Logistic`, a `Probit` and a `Cloglog`.
    """

    name = "binomial"
    _binary = True
    _links: ClassVar[tuple[str, ...]] = (
        *("logit", "probit", "cloglog", "loglog", "cauchit", "log", "identity"),
    )
    _link = "logit"

    def __new__(cls, link: str | None = None) -> Binomial:
        if cls is not Binomial:
            return super().__new__(cls)
        chosen = cls._link if link is None else check_choice("link", link, cls._links)
        named = {kind._link: kind for kind in (Logistic, Probit, Cloglog)}
        return super().__new__(named.get(chosen, cls))

    def __getnewargs__(self) -> tuple[str]:
        return (self.link,)


class Logistic(Binomial):
    """Two labels or proportions, with `μ = 1/(1 + exp(−η))`."""

    name = "logistic"
    _links = ("logit",)


class Probit(Binomial):
    """Two labels or proportions, with `μ = Φ(η)`."""

    name = _link = "probit"
    _links = ("probit",)


class Cloglog(Binomial):
    """Two labels or proportions, with `μ = 1 − exp(−exp η)`."""

    name = _link = "cloglog"
    _links = ("cloglog",)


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


class SquaredHinge(_Builtin):
    """The linear support vector machine: `max(0, 1 − sη)²`, with s = ±1 for the two classes.

    It has no mean, so `predict` gives η, which is positive where the later class is predicted.
    """

    name = "squared_hinge"
    _binary = True
    _likelihood = False
    _has_mean = False

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        # Where a share q of the rows is positive, the loss is least at η = 2q − 1.
        return Brier()._draw(rng, eta)


class Poisson(_Linked):
    """Counts or rates, with variance μ. The usual link is the log."""

    name = "poisson"

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        return rng.poisson(np.exp(eta)).astype(np.float64)


class Gamma(_Linked):
    """Positive amounts, with variance proportional to μ². The usual link is the log."""

    name = "gamma"

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        return rng.exponential(np.exp(eta))


class Tweedie(_Linked):
    """Variance proportional to `μ**power`, for a power of at least 1. The usual link is the log.

    Below 2, y may be 0. A power of 1 is the quasi-Poisson model, 2 the gamma and 3 the inverse
    Gaussian.
    """

    name = "tweedie"

    def __init__(self, power: float, link: str | None = None) -> None:
        super().__init__(link)
        self._power = check_finite("power", power)
        if self._power < 1:
            raise ValueError(f"Tweedie's power must be at least 1, not {power}.")

    @property
    def power(self) -> float:
        return self._power

    def _parameters(self) -> dict[str, object]:
        return {"power": self.power, **super()._parameters()}

    def _native(self, n_classes: int = 0) -> _core.Family:
        return _core.make_family(self.name, self.power, self.link)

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


class NegativeBinomial(_Linked):
    """Counts, with variance `μ + μ²/size`. The usual link is the log.

    Without a size, a fit estimates it by maximum likelihood, and `fit.family` has the estimate.
    That is infinite if the counts vary no more than Poisson's.
    """

    name = "negative_binomial"

    def __init__(self, size: float | None = None, link: str | None = None) -> None:
        super().__init__(link)
        self._size = None if size is None else check_finite("size", size)
        if self._size is not None and self._size <= 0:
            raise ValueError(f"The negative binomial's size must be positive, not {size}.")

    @property
    def size(self) -> float | None:
        return self._size

    def _with_size(self, size: float) -> NegativeBinomial:
        """This family at an estimate of its size, which unlike a given size may be infinite."""
        family = NegativeBinomial(link=self.link)
        family._size = size
        return family

    def _parameters(self) -> dict[str, object]:
        return ({} if self.size is None else {"size": self.size}) | super()._parameters()

    def _native(self, n_classes: int = 0) -> _core.Family:
        return _core.make_family(self.name, self.size or 0.0, self.link)

    def _draw(self, rng: np.random.Generator, eta: Floats) -> Floats:
        if self.size is None:
            raise ValueError("To draw counts, give the size, as in NegativeBinomial(size=2).")
        if self.size == np.inf:
            return Poisson()._draw(rng, eta)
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


BUILT_IN: tuple[type[Family], ...] = (
    *(Gaussian, Binomial, Logistic, Probit, Cloglog, Poisson, Gamma, Tweedie, NegativeBinomial),
    *(Multinomial, Boosting, Brier, SquaredHinge),
)
_BY_NAME: dict[str, Callable[[], Family]] = {
    **{kind.name: kind for kind in BUILT_IN if kind is not Tweedie},
    "linear": Gaussian,
    "quasipoisson": partial(Tweedie, 1),
    "inverse_gaussian": partial(Tweedie, 3),
}
#: What other libraries call a family, in lower case and without punctuation, and what to pass here.
_ADVICE = {
    **{name.replace("_", ""): f"Pass {name!r}" for name in _BY_NAME},
    **dict.fromkeys(
        ("negbinomial", "negbinom", "negbin", "nbinom", "nbinom2", "nb", "nb2"),
        "Pass 'negative_binomial', which estimates the size, or "
        "slsfast.families.NegativeBinomial(size=2) to fix it",
    ),
    "tweedie": "It has a parameter, so pass an object such as slsfast.families.Tweedie(power=1.5)",
    "quasibinomial": "Pass 'logistic', with cov='HC1' for errors that allow for overdispersion",
    "normal": "Pass 'gaussian'",
    "logit": "Pass 'logistic'",
    "bernoulli": "Pass 'logistic'",
}


def resolve_family(family: str | Family) -> Family:
    """The family object for a name, or the object itself."""
    if isinstance(family, str) and family in _BY_NAME:
        return _BY_NAME[family]()
    if isinstance(family, Family):
        return family
    if isinstance(family, type) and issubclass(family, Family):
        raise TypeError(f"family is the class {family.__name__}. Call it to make a family.")
    if not isinstance(family, str):
        raise TypeError(
            "family must be a name, such as 'logistic', or an object from slsfast.families, "
            f"not {type(family).__module__}.{type(family).__name__}."
        )
    if advice := _ADVICE.get(re.sub(r"[\W_]", "", family.lower())):
        raise ValueError(f"The family {family!r} cannot be given by that name. {advice}.")
    return _BY_NAME[check_choice("family", family, tuple(_BY_NAME))]()
