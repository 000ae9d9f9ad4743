"""A fitted model's data, and its predictions for rows in memory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.warnings import warn
from .._inputs import Layout
from .._inputs.batch import Batch
from .._inputs.names import Positions
from .._inputs.reader import Reader
from ..families import Family
from .effects import Absorbed
from .few_rows import used_columns, with_used_levels
from .penalty import Penalty
from .setup import Setup

_Floats = NDArray[np.float64]


class Iterate(NamedTuple):
    """One record of `Fit.trace`. `loss` is half the weighted mean deviance, plus the penalty."""

    seconds: float
    loss: float
    intercept: float | _Floats
    coef: _Floats


def unpack(model: _core.Coefficients) -> tuple[float | _Floats, _Floats]:
    """The core's flat coefficients as `intercept` and `coef`."""
    intercept, coef = model.intercept, model.coef
    if len(intercept) == 1:
        return float(intercept[0]), coef
    return intercept, coef.reshape(len(intercept), len(coef) // len(intercept))


def count_slopes(coef: _Floats, aliased: list[int]) -> int:
    """The free coefficients, less the intercepts. One class of a multinomial fit has none."""
    return (len(coef) - 1 if coef.ndim == 2 else 1) * (int(coef.shape[-1]) - len(aliased))


@dataclass(kw_only=True, eq=False, repr=False)
class Model:
    """Everything that a fit knows. `slsfast.Fit` adds the public methods, and documents the fields.

    A field with an underscore is hidden from users, not from the other layers. A new field needs
    a default, which is what the pickles of earlier releases get.
    """

    family: Family
    method: str
    coef: _Floats
    intercept: float | _Floats
    classes: NDArray[Any] | None
    n_obs: int
    deviance: float | None
    null_deviance: float | None
    scale: float | None
    converged: bool
    n_iter: int
    n_passes: int
    mle_distance: float | None
    aliased: list[int]
    separated: list[int]
    cov: _Floats | None
    dispersion: float | None
    aic: float | None
    n_dropped: int = 0

    _layout: Layout
    _fit_intercept: bool
    _alpha: float
    _l1_ratio: float
    _has_offset: bool
    _has_weights: bool
    _intercept_separated: bool
    _cov_type: str | None
    _df_residual: float
    _missing: str = "error"
    _has_exposure: bool = False
    # The column from which new rows' exposure is read, if it was given by name.
    _exposure: str | None = None
    _penalty: Penalty = field(default_factory=Penalty)
    # The family's size was estimated by this fit, and so counts as a parameter.
    _estimated_size: bool = False
    # The weighted sum of y, by which `compare` notices fits of other rows.
    _response_sum: float | None = None
    _absorbed: Absorbed | None = None
    # The core's result stands in for the trace until someone asks for it.
    _trace: list[Iterate] | _core.Result = field(default_factory=list)
    # A formula's `Terms`, which the layers above this one know by their own type.
    _transformer: Any = None

    @property
    def feature_names(self) -> Sequence[str]:
        """One name a coefficient: a frame's own, `region[north]` for a level, else `x0`, `x1`.

        A list; or above 20,000 features, a sequence that makes each name when it is read.
        """
        names = self._layout.feature_names
        return names if len(names) > _core.MAX_COEFFICIENTS else list(names)

    @property
    def trace(self) -> list[Iterate]:
        """`seconds`, `loss`, `intercept` and `coef` at the start and after each iteration."""
        if not isinstance(self._trace, list):
            self._trace = [Iterate(at.seconds, at.loss, *unpack(at)) for at in self._trace.trace]
        return self._trace

    def __copy__(self) -> Self:
        """Without this, a copy would go the slow way of a pickle, and build the trace."""
        twin = object.__new__(type(self))
        twin.__dict__ = self.__dict__.copy()
        return twin

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_trace": self.trace}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the newer fields, which get their defaults."""
        known = {each.name: state[each.name] for each in fields(self) if each.name in state}
        self.__dict__.update(vars(Model(**known)) | state)

    @property
    def _estimates_dispersion(self) -> bool:
        return self._native_family().traits.estimates_dispersion

    @property
    def _rank(self) -> int:
        """The number of coefficients and absorbed effects that were estimated."""
        predictors = len(self.coef) - 1 if self.coef.ndim == 2 else 1
        effects = 0 if self._absorbed is None else self._absorbed.rank
        return count_slopes(self.coef, self.aliased) + predictors * self._fit_intercept + effects

    @property
    def _observations(self) -> float:
        """The sum of frequency weights, and otherwise the number of rows."""
        return self._df_residual + self._rank

    @property
    def _is_wide(self) -> bool:
        return bool(np.shape(self.coef)[-1] > _core.MAX_COEFFICIENTS)

    @property
    def _is_separated(self) -> bool:
        return bool(self.separated) or self._intercept_separated

    @property
    def _has_baseline_class(self) -> bool:
        """An unpenalised multinomial fit measures each class against the first."""
        return self.coef.ndim == 2 and not self._alpha

    def _native_family(self) -> _core.Family:
        return self.family._native_for(self.classes)

    def _coefficients(
        self, batch: Batch | None = None, unseen: str = "error"
    ) -> _core.Coefficients:
        """With the effects of the batch's absorbed levels, in the order of its own codes."""
        effects = []
        if batch is not None and batch.absorb is not None:
            if self._absorbed is None:
                raise ValueError("absorb is given, but the model was fitted without it.")
            effects = self._absorbed.effects_of(batch.absorb, unseen, batch.dropped)
        return _core.Coefficients(self.coef, np.asarray(self.intercept), effects)

    def _setup(self) -> Setup:
        return Setup(
            self.family, self._layout, self.classes, missing=self._missing, terms=self._transformer
        )

    def _reader(self, needs_y: bool) -> Reader:
        """A reader of the columns that this model uses."""
        columns = self._layout.columns if self._layout.named else None
        absorbed = None if self._absorbed is None else self._absorbed.wanted
        return Reader(
            needs_y, columns, self._transformer, self._missing, self._exposure, absorbed=absorbed
        )

    def _predict(
        self,
        X: Any,
        offset: Any = None,
        kind: str = "mean",
        unseen: str = "error",
        n_threads: int = 0,
        **vectors: Any,
    ) -> _Floats:
        if self._is_wide:
            X = with_used_levels(X)
        batch = self._reader(needs_y=False).read({"X": X, "offset": offset, **vectors})
        return self._predict_batch(batch, kind, unseen, n_threads)

    def _predict_batch(
        self, batch: Batch, kind: str, unseen: str = "error", n_threads: int = 0
    ) -> _Floats:
        layout = self._layout
        plain = self._is_wide and not (layout.factors or layout.gaps)
        if plain and (narrow := used_columns(batch.X, layout.width)):
            X, used = narrow
            part = replace(
                self, coef=self.coef[..., used], _layout=Layout(Positions(len(used)), named=False)
            )
            return part._predict_batch(batch._replace(X=X), kind, unseen, n_threads)
        table = self._setup().table(batch, unseen=unseen)
        family = self.family._predictor(self.classes)
        values = _core.predict(
            table, self._coefficients(batch, unseen), family, kind == "link", n_threads
        )
        if self.coef.ndim == 2:
            values = values.reshape(-1, len(self.coef))
        if batch.exposure is not None:
            values[batch.exposure == 0] = -np.inf if kind == "link" else 0.0
        if batch.dropped is not None:
            values[batch.dropped] = np.nan
        return values

    def _expect_offset(self, offset: object, exposure: object = None) -> None:
        """An offset may stand in for the fit's exposure, or an exposure for its offset."""
        has_exposure = exposure is not None or self._exposure is not None
        if self._has_exposure and not has_exposure and (offset is None or self._has_offset):
            warn(
                "The model was fitted with an exposure, but none was given here, so it is taken "
                "as 1. Pass exposure=, which may be 1 if that is what you mean."
            )
        if self._has_offset and offset is None and (self._has_exposure or not has_exposure):
            warn(
                "The model was fitted with an offset, but none was given here, so it is taken as "
                "0. Pass offset=, with zeros if that is what you mean."
            )

    def _expect_weights(self, sample_weight: object) -> None:
        if self._has_weights and sample_weight is None:
            warn(
                "The model was fitted with weights, but none were given here, so this is the "
                "distance to the unweighted optimum. Pass sample_weight=, with ones if that is "
                "what you mean."
            )
