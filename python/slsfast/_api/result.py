"""`Fit`, whose methods hand their work to the layers below."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import check_choice
from .._engine import checking
from .._engine.options import Options
from .._inputs import is_streamed
from .._model import Model
from .._report import bands, comparison, criteria, inference, residuals, sql, table, wald
from .._report.summary import Summary, summarize
from .._sources import prediction
from .._sources.opening import open_source
from .._storage import files

_Floats = NDArray[np.float64]


class Fit(Model):
    """A fitted generalized linear model. It pickles, and never holds the data.

    Its constructor is not part of the API: get a Fit from a fitting function or from `load`.

    Attributes:
        family, method: What was fitted, and how. A converted fit's method is "convert".
        coef, intercept: Shape (p,) and a float; for multinomial, (K, p) and (K,).
        classes: y's labels, if it has any. Of two, the later is the positive one.
        n_obs: Rows with a positive weight.
        n_dropped: Rows left out for a missing value, or because absorbed factors predict them.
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

    @property
    def effects(self) -> dict[str, Mapping[Any, float]]:
        """For each absorbed factor's name, a mapping from level to effect.

        The first factor takes the constant. A level whose rows were all dropped has no entry.
        """
        return {each.name: each for each in self._absorbed.factors} if self._absorbed else {}

    @property
    def loglik(self) -> float | None:
        """The log-likelihood; None where `aic` is."""
        return criteria.loglik(self)

    @property
    def bic(self) -> float | None:
        """−2·loglik + k·log n, where frequency weights count as rows; None where `aic` is."""
        return criteria.bic(self)

    @property
    def df_residual(self) -> float:
        """The observations less the estimated coefficients. Frequency weights count as rows."""
        return self._df_residual

    @property
    def std_errors(self) -> _Floats | None:
        """Standard errors, shaped like `coef`; None without `cov`."""
        return None if self.cov is None else inference.standard_errors(self)[..., 1:]

    @property
    def intercept_std_error(self) -> float | _Floats | None:
        """The intercept's standard error; None without `cov`."""
        if self.cov is None:
            return None
        errors = inference.standard_errors(self)
        return float(errors[0]) if errors.ndim == 1 else errors[:, 0]

    @property
    def p_values(self) -> _Floats | None:
        """Two-sided Wald p-values, shaped like `coef`; None without `cov`."""
        return None if self.cov is None else inference.p_values(self)[..., 1:]

    def conf_int(self, *, level: float = 0.95) -> _Floats:
        """Wald intervals for `coef`, with the lower and upper end on a last axis."""
        return inference.intervals(self, level)[..., 1:, :]

    def table(self, *, level: float = 0.95, exponentiate: bool = False) -> Any:
        """A pandas frame with one row a coefficient, indexed by name.

        Its columns are `term`, `coef`, `std_error`, `statistic`, `p_value`, `lower` and `upper`.
        `exponentiate` turns `coef`, `lower` and `upper` into odds ratios or relativities.
        """
        return table.table(self, level, exponentiate)

    def test(self, *names: str) -> inference.Test:
        """The Wald test that these terms, columns or features are all 0, under the fit's `cov`."""
        return wald.wald_test(self, names)

    def predict(
        self,
        X: Any,
        offset: Any = None,
        kind: str = "mean",
        unseen: str = "error",
        *,
        exposure: Any = None,
        absorb: Any = None,
    ) -> _Floats:
        """The mean of each row, or with `kind="link"` its linear predictor.

        A multinomial fit gives one column a class. A frame's columns and levels are matched by
        name, and `unseen="baseline"` accepts new levels. For a Dask collection the result is lazy.
        An exposure that the fit had by name is read from X. After `missing="drop"`, a row that
        lacks a value gets NaN, as does a row at an absorbed level that was dropped. `absorb` gives
        the absorbed factors' labels, if X does not have their columns.
        """
        check_choice("kind", kind, ("mean", "link"))
        check_choice("unseen", unseen, ("error", "baseline"))
        self._expect_offset(offset, exposure)
        if is_streamed(X):
            if absorb is not None:
                raise TypeError("absorb= needs X in memory. Put its columns in a Dask frame.")
            lazy: _Floats = prediction.predict(
                self, X, offset=offset, exposure=exposure, kind=kind, unseen=unseen
            )
            return lazy
        return self._predict(X, offset, kind, unseen, exposure=exposure, absorb=absorb)

    def predict_interval(
        self, X: Any, *, level: float = 0.95, offset: Any = None, exposure: Any = None
    ) -> _Floats:
        """The confidence interval of each row's mean, of shape (n, 2). It is found on η's scale."""
        if self._absorbed is not None:
            raise ValueError("predict_interval needs standard errors, which absorbed effects lack.")
        if is_streamed(X):
            raise TypeError("predict_interval needs X in memory. Call it on one batch at a time.")
        self._expect_offset(offset, exposure)
        batch = self._reader(needs_y=False).read({"X": X, "offset": offset, "exposure": exposure})
        return bands.predict_interval(self, batch, level)

    def residuals(
        self,
        X: Any,
        y: Any,
        kind: str = "deviance",
        *,
        sample_weight: Any = None,
        offset: Any = None,
        exposure: Any = None,
        absorb: Any = None,
    ) -> _Floats:
        """Deviance, Pearson or response residuals. The first two are scaled by √sample_weight.

        For multinomial, deviance residuals have no sign, and the others one column a class.
        """
        check_choice("kind", kind, residuals.KINDS)
        if is_streamed(X):
            raise TypeError("residuals needs X in memory. Call it on one batch at a time.")
        self._expect_offset(offset, exposure)
        parts = {
            "X": X,
            "y": y,
            "sample_weight": sample_weight,
            "offset": offset,
            "exposure": exposure,
            "absorb": absorb,
        }
        return residuals.residuals(self, self._reader(needs_y=True).read(parts), kind)

    def check(
        self,
        X: Any,
        y: Any = None,
        *,
        sample_weight: Any = None,
        offset: Any = None,
        exposure: Any = None,
        absorb: Any = None,
        n_threads: int | None = None,
        progress: bool | None = None,
    ) -> float:
        """This fit's distance to the optimum on these data, in standard errors.

        It reads X once, and uses the fit's own penalty. A source of batches replaces X and y.
        With absorbed factors it takes several reads, and leaves out the rows that a fit would.
        """
        options = Options(
            fit_intercept=self._fit_intercept,
            alpha=self._alpha,
            l1_ratio=self._l1_ratio,
            n_threads=n_threads,
            progress=progress,
        )
        vectors = {
            "y": y,
            "sample_weight": sample_weight,
            "offset": offset,
            "exposure": exposure,
            "absorb": absorb,
        }
        source = open_source(X, vectors, self._reader(needs_y=True), options.n_threads)
        return checking.check(self, source, options)

    def summary(self) -> Summary:
        """A table of the coefficients, for the terminal and for notebooks."""
        return summarize(self)

    def to_sql(self, *, kind: str = "mean") -> str:
        """One SQL expression over the input columns that equals `predict`, for DuckDB or SQLite.

        A row that `predict` would refuse gives NULL. `kind="link"` gives the linear predictor.
        """
        return sql.to_sql(self, kind)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as versioned JSON, which `slsfast.load` reads."""
        files.save(self, path)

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


def as_fit(model: Model) -> Fit:
    """The model with its public methods. It shares the model's fields, so it costs no copy."""
    fit = Fit.__new__(Fit)
    fit.__dict__ = model.__dict__
    return fit


def compare(smaller: Fit, larger: Fit) -> inference.Test:
    """Test whether `larger` fits better than `smaller`, which is nested in it.

    It is the likelihood-ratio test, or the F test where the dispersion is estimated. The result
    has `statistic`, `df` and `p_value`. Fits of other rows or another family are an error.
    """
    return comparison.compare(smaller, larger)


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a model that `Fit.save` wrote. No code from the file is run.

    A file that is truncated, edited, too large or of a newer format raises `ValueError`.
    """
    return as_fit(files.load(path))
