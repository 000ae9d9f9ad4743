"""A fitting problem, and a NumPy judge of any library's answer to it."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse, special

import slsfast

Floats = NDArray[np.float64]
_CHUNK_ROWS = 1 << 16


@dataclass(frozen=True)
class Model:
    """Coefficients of shape (k, p) and intercepts of shape (k,): k is 1, classes or path points."""

    coef: Floats
    intercept: Floats
    passes: int | None = None

    @classmethod
    def of(cls, coef: Any, intercept: Any, passes: int | None = None) -> Model:
        rows = np.atleast_2d(np.asarray(coef, dtype=np.float64))
        return cls(rows, np.asarray(intercept, dtype=np.float64).reshape(len(rows)), passes)


@dataclass(frozen=True)
class Problem:
    X: Any
    y: NDArray[Any]
    family: str
    offset: Floats | None = None
    ridge: float = 0.0
    lasso: float = 0.0
    lasso_path: Floats | None = None
    raw: bool = False  # The columns are in their own units, and some dummies are rare.

    @property
    def storage(self) -> str:
        if isinstance(self.X, pd.DataFrame):
            return "frame"
        return "sparse" if sparse.issparse(self.X) else "dense"

    @property
    def shape(self) -> tuple[int, int]:
        """Rows, and coefficients once the categorical columns are dummies."""
        if self.storage != "frame":
            return len(self.y), self.X.shape[1]
        return len(self.y), sum(_width(column) for _, column in self.X.items())

    def take(self, rows: Any) -> Problem:
        """The same problem on a slice of the rows, or on those with the given indices."""
        X = self.X.iloc[rows] if self.storage == "frame" else self.X[rows]
        offset = None if self.offset is None else self.offset[rows]
        return replace(self, X=X, y=self.y[rows], offset=offset)

    def sample(self, count: int) -> Problem:
        rows = np.random.default_rng(0).choice(len(self.y), count, replace=False, shuffle=False)
        return self.take(np.sort(rows))

    def fit(self, fatal: type[Warning] | None = None, **options: Any) -> slsfast.Fit:
        """Fit without warnings, as the tables show how good each answer is, but raise `fatal`."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", slsfast.FitWarning)
            if fatal:
                warnings.simplefilter("error", fatal)
            return slsfast.fit(
                self.X,
                self.y,
                self.family,
                offset=self.offset,
                alpha=self.ridge + self.lasso,
                l1_ratio=self.lasso and self.lasso / (self.ridge + self.lasso),
                progress=False,
                **options,
            )

    def solve(self, **options: Any) -> Model:
        """slsfast's answer: one fit, or the whole path."""
        if self.lasso_path is None:
            fit = self.fit(**options)
            return Model.of(fit.coef, fit.intercept, fit.n_passes)
        path = slsfast.path(
            self.X,
            self.y,
            self.family,
            alphas=self.lasso_path,
            l1_ratio=1.0,
            cv=None,
            progress=False,
            **options,
        )
        return Model.of(path.coefs, path.intercepts)

    def linear_predictor(self, model: Model) -> Floats:
        if self.storage == "frame":
            eta = _frame_product(self.X, model.coef.T)
        else:
            eta = self.X @ model.coef.T
        eta += model.intercept
        return eta if self.offset is None else eta + self.offset[:, None]

    def deviance(self, model: Model) -> Floats:
        """The deviance plus 2n times the penalty: one value, or one for each point of a path."""
        n = len(self.y)
        total = 2 * n * self._penalty(model.coef)
        for start in range(0, n, _CHUNK_ROWS):
            part = self.take(slice(start, start + _CHUNK_ROWS))
            total = total + 2 * _loss(self.family, part.linear_predictor(model), part.y).sum(axis=0)
        return total

    def _penalty(self, coef: Floats) -> Floats:
        if self.lasso_path is None:
            return np.array([self.ridge / 2 * np.sum(coef**2) + self.lasso * np.abs(coef).sum()])
        return np.asarray(self.lasso_path * np.abs(coef).sum(axis=1))


@dataclass(frozen=True)
class FormulaProblem:
    """A frame and a formula. `offset` and `cluster` name columns, and `|` absorbs factors."""

    frame: Any
    formula: str
    family: str
    offset: str | None = None
    cluster: str | None = None

    def fit(self, **options: Any) -> slsfast.Fit:
        if self.offset:
            options["offset"] = self.frame[self.offset]
        if self.cluster:
            options |= {"cov": "cluster", "clusters": self.frame[self.cluster]}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", slsfast.FitWarning)
            return slsfast.fit_formula(
                self.formula, self.frame, self.family, progress=False, **options
            )


def _width(column: Any) -> int:
    return len(column.cat.categories) - 1 if isinstance(column.dtype, pd.CategoricalDtype) else 1


def _frame_product(frame: Any, coef: Floats) -> Floats:
    product, start = np.zeros((len(frame), coef.shape[1])), 0
    for _, column in frame.items():
        own = coef[start : start + _width(column)]
        start += len(own)
        if isinstance(column.dtype, pd.CategoricalDtype):
            product += np.vstack([np.zeros_like(own[:1]), own])[column.cat.codes.to_numpy()]
        else:
            product += column.to_numpy()[:, None] * own
    return product


def _loss(family: str, eta: Floats, y: NDArray[Any]) -> Floats:
    """Half of each row's unit deviance."""
    y = y[:, None]
    if family == "multinomial":
        loss = special.logsumexp(eta, axis=1, keepdims=True) - np.take_along_axis(eta, y, axis=1)
    elif family == "logistic":
        loss = np.logaddexp(0.0, eta) - y * eta
    elif family == "poisson":
        loss = np.exp(eta) - y * eta + special.xlogy(y, y) - y
    else:
        raise ValueError(f"The benchmarks have no deviance for the {family} family.")
    return np.asarray(loss)
