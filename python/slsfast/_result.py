"""The fitted model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _core, _inference, _residuals
from ._arguments import check_choice
from ._inputs import Layout, check_indexes, encode_response, is_streamed, make_table
from ._options import Options
from ._progress import ProgressBar
from ._warnings import warn

if TYPE_CHECKING:
    import os

    from ._summary import Summary
    from .families import Family

_Floats = NDArray[np.float64]


class Iterate(NamedTuple):
    """One record of `Fit.trace`. `loss` is half the weighted mean deviance, plus the penalty."""

    seconds: float
    loss: float
    intercept: float | _Floats
    coef: _Floats


def unpack(model: _core.Coefficients) -> tuple[float | _Floats, _Floats]:
    """The core's flat coefficients as `intercept` and `coef`."""
    intercept, coef = model.intercept, np.array(model.coef)
    if len(intercept) == 1:
        return float(intercept[0]), coef
    return np.array(intercept), coef.reshape(len(intercept), len(coef) // len(intercept))


@dataclass(kw_only=True, eq=False, repr=False)
class Fit:
    """A fitted generalized linear model. It pickles, and never holds the data.

    Its constructor is not part of the API: get a Fit from a fitting function or from `load`.

    Attributes:
        family, method: What was fitted, and how. A converted fit's method is "convert".
        coef, intercept: Shape (p,) and a float; for multinomial, (K, p) and (K,).
        classes: y's labels, if it has any. Of two, the later is the positive one.
        n_obs: Rows with a positive weight.
        deviance, null_deviance: Of this model, and of the intercept alone with the offset.
        scale: SLS's constant c, or conversion's ρ.
        converged, n_iter, n_passes: `n_passes` counts reads of X.
        mle_distance: Estimated distance to the optimum, in standard errors, if it was measured.
        aliased: Indices of columns that depend on earlier ones. Their `coef` is 0.
        separated: Indices of columns with no finite optimum. Empty if only the intercept has none.
        cov: The covariance of the intercept and then `coef`, if `cov=` was given. For
            multinomial, of those of each class but the first.
        dispersion: Pearson's estimate if the family has a dispersion, else 1.
        aic: As in statsmodels. None for penalised fits, and without a closed-form likelihood.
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

    _layout: Layout
    _fit_intercept: bool
    _alpha: float
    _l1_ratio: float
    _has_offset: bool
    _has_weights: bool
    _intercept_separated: bool
    _cov_type: str | None
    _df_residual: float
    # The core's result stands in for the trace until someone asks for it.
    _trace: list[Iterate] | _core.Result = field(default_factory=list)
    # A formula's map from the user's frame and `unseen` to the frame that the layout describes.
    _transformer: Callable[[Any, str], Any] | None = None

    @property
    def feature_names(self) -> list[str]:
        """One name a coefficient: a frame's own, `region[north]` for a level, else `x0`, `x1`."""
        return list(self._layout.feature_names)

    @property
    def trace(self) -> list[Iterate]:
        """`seconds`, `loss`, `intercept` and `coef` at the start and after each iteration."""
        if not isinstance(self._trace, list):
            self._trace = [Iterate(at.seconds, at.loss, *unpack(at)) for at in self._trace.trace]
        return self._trace

    @property
    def std_errors(self) -> _Floats | None:
        """Standard errors, shaped like `coef`; None without `cov`."""
        return None if self.cov is None else _inference.standard_errors(self)[..., 1:]

    @property
    def intercept_std_error(self) -> float | _Floats | None:
        """The intercept's standard error; None without `cov`."""
        if self.cov is None:
            return None
        errors = _inference.standard_errors(self)
        return float(errors[0]) if errors.ndim == 1 else errors[:, 0]

    @property
    def p_values(self) -> _Floats | None:
        """Two-sided Wald p-values, shaped like `coef`; None without `cov`."""
        return None if self.cov is None else _inference.p_values(self)[..., 1:]

    def conf_int(self, *, level: float = 0.95) -> _Floats:
        """Wald intervals for `coef`, with the lower and upper end on a last axis."""
        return _inference.intervals(self, level)[..., 1:, :]

    def predict(
        self, X: Any, offset: Any = None, kind: str = "mean", unseen: str = "error"
    ) -> _Floats:
        """The mean of each row, or with `kind="link"` its linear predictor.

        A multinomial fit gives one column a class. A frame's columns and levels are matched by
        name, and `unseen="baseline"` accepts new levels. For a Dask collection the result is lazy.
        """
        check_choice("kind", kind, ("mean", "link"))
        check_choice("unseen", unseen, ("error", "baseline"))
        self._expect_offset(offset)
        if is_streamed(X):
            from . import _streams

            lazy: _Floats = _streams.predict(self, X, offset=offset, kind=kind, unseen=unseen)
            return lazy
        return self._predict(X, offset, kind, unseen)

    def residuals(
        self,
        X: Any,
        y: Any,
        kind: str = "deviance",
        *,
        sample_weight: Any = None,
        offset: Any = None,
    ) -> _Floats:
        """Deviance, Pearson or response residuals. The first two are scaled by √sample_weight.

        For multinomial, deviance residuals have no sign, and the others one column a class.
        """
        check_choice("kind", kind, _residuals.KINDS)
        if is_streamed(X):
            raise TypeError("residuals needs X in memory. Call it on one batch at a time.")
        self._expect_offset(offset)
        check_indexes(X=X, y=y, sample_weight=sample_weight, offset=offset)
        return _residuals.residuals(
            self,
            self._predict(X, offset, "link", "error"),
            encode_response(y, self.family, self.classes),
            sample_weight,
            kind,
        )

    def check(
        self,
        X: Any,
        y: Any = None,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        n_threads: int | None = None,
        progress: bool | None = None,
    ) -> float:
        """This fit's distance to the optimum on these data, in standard errors.

        It reads X once, and uses the fit's own penalty. A source of batches replaces X and y.
        """
        options = Options(
            fit_intercept=self._fit_intercept,
            alpha=self._alpha,
            l1_ratio=self._l1_ratio,
            n_threads=n_threads,
            progress=progress,
        )
        if is_streamed(X):
            from . import _streams

            return _streams.check(self, X, y, options, sample_weight=sample_weight, offset=offset)
        if y is None:
            raise TypeError("check needs y, unless X is a source of batches.")
        self._expect_offset(offset)
        self._expect_weights(sample_weight)
        table = self._table(X, y, sample_weight, offset)
        native = options.native()
        with ProgressBar(options.progress) as native.progress:
            return _core.check(table, self._native_family(), self._coefficients(), native)

    def summary(self) -> Summary:
        """A table of the coefficients, for the terminal and for notebooks."""
        from ._summary import summarize

        return summarize(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, which `slsfast.load` reads."""
        from ._storage import save

        save(self, path)

    def __repr__(self) -> str:
        parts = [f"{self.n_obs:,} rows", f"{self.coef.shape[-1]:,} features"]
        if self.coef.ndim == 2:
            parts.append(f"{len(self.coef)} classes")
        if self._alpha:
            parts.append(f"alpha {self._alpha:g}")
        if self.deviance is not None:
            parts.append(f"deviance {self.deviance:.8g}")
        if self.aliased:
            parts.append(f"{len(self.aliased)} aliased")
        if self._is_separated:
            parts.append(f"{len(self.separated) or 'intercept'} separated")
        elif not self.converged:
            parts.append("not converged")
        elif self.mle_distance is not None:
            parts.append(f"converged in {self.n_passes} pass{'es' * (self.n_passes != 1)}")
        return f"<Fit {self.family.name} by {self.method!r}: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_trace": self.trace}

    @property
    def _estimates_dispersion(self) -> bool:
        return self._native_family().traits.estimates_dispersion

    @property
    def _is_separated(self) -> bool:
        return bool(self.separated) or self._intercept_separated

    @property
    def _has_baseline_class(self) -> bool:
        """An unpenalised multinomial fit measures each class against the first."""
        return self.coef.ndim == 2 and not self._alpha

    def _native_family(self) -> _core.Family:
        return self.family._native_for(self.classes)

    def _coefficients(self) -> _core.Coefficients:
        return _core.Coefficients(np.ravel(self.coef), np.ravel(self.intercept))

    def _table(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        offset: Any = None,
        unseen: str = "error",
    ) -> _core.Table:
        """New rows in memory, matched to this fit's columns, levels and classes."""
        check_indexes(X=X, y=y, sample_weight=sample_weight, offset=offset)
        if self._transformer is not None:
            X = self._transformer(X, unseen)
        if y is not None:
            y = encode_response(y, self.family, self.classes)
        return make_table(X, self._layout, y, sample_weight, offset, unseen=unseen)

    def _predict(self, X: Any, offset: Any, kind: str, unseen: str, n_threads: int = 0) -> _Floats:
        table = self._table(X, offset=offset, unseen=unseen)
        family = self.family._predictor(self.classes)
        values = _core.predict(table, self._coefficients(), family, kind == "link", n_threads)
        return values.reshape(-1, len(self.coef)) if self.coef.ndim == 2 else values

    def _expect_offset(self, offset: object) -> None:
        if self._has_offset and offset is None:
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
