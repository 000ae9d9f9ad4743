"""Fits along a decreasing penalty, their cross-validation, and one warning of each kind."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import check_count, check_number
from .._base.warnings import ConvergenceWarning, warn
from .._inputs import read_vector
from .._model import Model
from .._sources.source import Source
from ..families import Family
from .fitting import prepare
from .folds import make_folds
from .grid_end import warn_if_cut_short
from .options import Options
from .outcomes import warn_about
from .progress import ProgressBar
from .results import finish
from .trials import for_trials

_MOST_ALPHAS = 100_000


class Grid(NamedTuple):
    """Decreasing penalties; or, if there are none, how the core should choose them."""

    alphas: list[float]
    n_alphas: int
    min_ratio: float

    def at_end(self, options: Options) -> Options:
        """The options with the smallest penalty, or any if none is 0, as that sets the limits."""
        return dataclasses.replace(options, alpha=self.alphas[-1] if self.alphas else 1.0)


def make_grid(alphas: object, count: object, ratio: object, l1_ratio: float) -> Grid:
    if alphas is not None and (count is not None or ratio is not None):
        raise ValueError("n_alphas and min_alpha_ratio make a grid, so they cannot go with alphas.")
    n_alphas = 100 if count is None else check_count("n_alphas", count, 1, _MOST_ALPHAS)
    # The grid's top grows as 1/l1_ratio. This keeps its end in place, close to no penalty.
    usual = 1e-4 * (l1_ratio if 1e-3 < l1_ratio <= 1 else 1e-3)
    min_ratio = usual if ratio is None else check_number("min_alpha_ratio", ratio)
    if not 0 < min_ratio < 1:
        raise ValueError(f"min_alpha_ratio must lie between 0 and 1, not {min_ratio}.")
    if alphas is None:
        return Grid([], n_alphas, min_ratio)
    if isinstance(alphas, (int, float, np.number)):
        raise TypeError("alphas must be a sequence of penalties. For a count, use n_alphas.")
    values = np.unique(read_vector("alphas", alphas).astype(np.float64))
    if not (values.size and np.isfinite(values).all() and values[0] >= 0):
        raise ValueError("alphas must hold one or more finite penalties, none negative.")
    return Grid(values[::-1].tolist(), n_alphas, min_ratio)


def fit_path(
    source: Source, family: Family, options: Options, grid: Grid, cv: Any, X: Any
) -> tuple[list[Model], NDArray[np.float64] | None]:
    """A model for each penalty, and each fold's held-out deviances. A splitter is shown `X`."""
    assert source.whole is not None
    if source.whole.absorb is not None:
        raise ValueError("A path cannot absorb factors. Move them before the '|' to penalise them.")
    table, setup = prepare(source, family, grid.at_end(options))
    assert isinstance(table, _core.Table)
    options = for_trials(options, setup)
    folds = make_folds(cv, X, setup.vectors(source.whole), setup.classes, options.random_state)
    native_family, native = setup.native_family(), options.native()
    setup.penalty.write_to(native)
    with ProgressBar(options.progress, "fit") as native.progress:
        found = _core.path(table, native_family, native, *grid, *folds)
        if native.progress is not None:  # The core reports by the clock, so it misses the end.
            native.progress(len(found.alphas) * (folds.number + 1), 1.0)
    models, no_root = [], False
    for index, alpha in enumerate(found.alphas):
        result = found.take(index)
        at_alpha = dataclasses.replace(options, alpha=alpha)
        models.append(finish(result, setup, native_family, at_alpha, warn=False))
        no_root |= result.no_root
    _warn_once(models, options, no_root)
    if not folds.number:
        return models, None
    if found.unconverged_in_folds:
        warn(
            f"{found.unconverged_in_folds} fits of the folds did not converge, so their held-out "
            "deviances may mislead. Raise max_iter, or end the path at a larger alpha.",
            ConvergenceWarning,
        )
    held_out = np.array(found.held_out)
    if not grid.alphas:
        warn_if_cut_short(models[-1], held_out, table, options)
    return models, held_out


def _warn_once(models: list[Model], options: Options, no_root: bool) -> None:
    together = dataclasses.replace(
        models[-1],
        aliased=sorted({index for each in models for index in each.aliased}),
        separated=sorted({index for each in models for index in each.separated}),
        _intercept_separated=any(each._intercept_separated for each in models),
        converged=True,
    )
    warn_about(together, options, no_root)
    if failed := [each._alpha for each in models if not (each.converged or each._is_separated)]:
        warn(
            f"{len(failed)} of the path's {len(models)} fits did not converge, the first at alpha "
            f"{failed[0]:.3g}; each one's `converged` says which. Raise max_iter, or end the path "
            "at a larger alpha.",
            ConvergenceWarning,
        )
