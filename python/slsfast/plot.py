"""Plots, on matplotlib. Each draws on `ax`, or on a new figure, and returns the Axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._base.arguments import check_choice, check_count, list_some
from ._base.optional import require
from ._inputs import check_indexes, encode_response, is_streamed, read_bounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._api.path import Path
    from ._api.result import Fit

__all__ = ["calibration", "coefficients", "convergence", "path"]

_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 1, "zorder": 0}
_MOST_FEATURES = 40
_MOST_LABELS = 10


def coefficients(
    fit: Fit, *, features: Sequence[str] | None = None, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """The coefficients, with intervals at `level` if the fit has `cov`.

    `features` picks and orders them by name. By default all are drawn, or the 40 largest in
    magnitude. Aliased and separated columns are named, but have no estimate to draw.
    """
    names = fit.feature_names
    coef = np.array(fit.coef, ndmin=2)
    notes = dict.fromkeys(fit.aliased, " (aliased)")
    notes |= dict.fromkeys(fit.separated, " (separated)")
    coef[:, list(notes)] = np.nan
    shown = _chosen(names, features, np.abs(np.nan_to_num(coef)).max(axis=0))
    ends = None if fit.cov is None else fit.conf_int(level=level).reshape(*coef.shape, 2)
    classes = range(int(fit._has_baseline_class), len(coef))
    ax = _axes(ax, height=max(2.5, 1 + len(shown) * max(0.25, 0.1 * len(classes))))
    for place, row in enumerate(classes):
        heights = np.arange(len(shown)) + 0.7 * ((place + 0.5) / len(classes) - 0.5)
        values = coef[row, shown]
        errors = None if ends is None else np.abs(ends[row, shown].T - values)
        ax.errorbar(values, heights, xerr=errors, fmt="o", markersize=4, label=_class(fit, row))
    ax.axvline(0, **_GUIDE)
    ax.set_yticks(range(len(shown)), [_literal(names[j] + notes.get(j, "")) for j in shown])
    ax.set_ylim(max(len(shown), 1) - 0.5, -0.5)
    ax.set_xlabel("Coefficient" + ("" if ends is None else f", with its {100 * level:g}% interval"))
    if features is None and len(shown) < len(names):
        ax.set_title(f"The {len(shown)} largest of {len(names):,} coefficients")
    if len(coef) > 1:
        ax.legend(title=f"Against {_class(fit, 0)}" if classes[0] else "Class")
    return ax


def convergence(*fits: Fit, x: str = "seconds", ax: Axes | None = None) -> Axes:
    """Each fit's loss above the lowest that any of them reached, by "seconds" or "iterations".

    The fits should be of one model on the same data. The axis is logarithmic down to the smallest
    gap, and then reaches 0.
    """
    check_choice("x", x, ("seconds", "iterations"))
    if not fits or not all(fit.trace for fit in fits):
        raise ValueError("convergence needs one or more fits, each with a trace.")
    losses = [np.array([at.loss for at in fit.trace]) for fit in fits]
    everything = np.concatenate(losses)
    everything = everything[np.isfinite(everything)]
    lowest = everything.min()
    ax = _axes(ax)
    for fit, loss in zip(fits, losses, strict=True):
        steps = [at.seconds for at in fit.trace] if x == "seconds" else range(len(loss))
        ax.plot(steps, loss - lowest, marker="o", markersize=3, label=fit.method, clip_on=False)
    gaps = everything[everything > lowest] - lowest
    smallest = 10 ** np.floor(np.log10(gaps.min())) if gaps.size else 1.0
    ax.set_yscale("symlog", linthresh=smallest)
    ax.locator_params(axis="y", numticks=9)
    ax.set(xlabel=x.capitalize(), ylabel="Loss above the lowest reached")
    ax.set_ylim(0, 3 * gaps.max(initial=smallest))
    if x == "iterations":
        ax.locator_params(axis="x", integer=True)
    ax.legend()
    return ax


def path(path: Path, *, kind: str = "coefficients", ax: Axes | None = None) -> Axes:
    """The "coefficients" against alpha, or the cross-validated "deviance" with its standard error.

    The ten coefficients that grow largest are named, and a dashed line marks the best alpha.
    """
    check_choice("kind", kind, ("coefficients", "deviance"))
    alphas, held_out = path.alphas, path.cv_deviance
    if kind == "coefficients":
        ax = _axes(ax)
        _coefficient_lines(path, ax)
    elif held_out is None:
        raise ValueError("kind='deviance' needs a path that was fitted with cv.")
    else:
        ax = _axes(ax)
        mean, error = held_out.mean(axis=0), held_out.std(axis=0, ddof=1) / np.sqrt(len(held_out))
        ax.plot(alphas, mean)
        ax.fill_between(alphas, mean - error, mean + error, alpha=0.25, linewidth=0)
        ax.set_ylabel("Held-out deviance ± s.e.")
    if path.best_alpha is not None:
        ax.axvline(path.best_alpha, color="black", linestyle="--", linewidth=1, label="best alpha")
    if alphas[-1] > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=alphas[max(len(alphas) - 2, 0)] or 1.0)
        ax.set_xlim(left=0)
    ax.set_xlabel("alpha")
    if kind == "deviance":
        ax.legend()
    elif path.coefs.size:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
    return ax


def calibration(
    fit: Fit,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    offset: Any = None,
    bins: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """The mean of y against the mean prediction, in bins of equal weight, ordered by prediction.

    A calibrated model lies on the diagonal. Multinomial fits get one line a class.
    """
    check_count("bins", bins)
    if is_streamed(X):
        raise TypeError("calibration needs X in memory. Pass a sample of the rows.")
    check_indexes(X=X, y=y, sample_weight=sample_weight, offset=offset)
    predicted = fit.predict(X, offset)
    observed = read_bounded("y", encode_response(y, fit.family, fit.classes), len(predicted))
    weights = np.ones(len(predicted))
    if sample_weight is not None:
        weights = read_bounded("sample_weight", sample_weight, len(predicted), lower=0.0)
    if not weights.any():
        raise ValueError("calibration needs rows with a positive weight.")
    ax = _axes(ax)
    if predicted.ndim == 1:
        ax.plot(*_binned(predicted, observed, weights, bins), marker="o")
    else:
        for index, column in enumerate(predicted.T):
            means = _binned(column, observed == index, weights, bins)
            ax.plot(*means, marker="o", label=_class(fit, index))
        ax.legend(title="Class")
    limits = (*ax.get_xlim(), *ax.get_ylim())
    span = (min(limits), max(limits))
    ax.plot(span, span, **_GUIDE)
    ax.set(xlim=span, ylim=span, xlabel="Mean prediction", ylabel="Mean observed")
    return ax


def _axes(ax: Axes | None, height: float = 4.2) -> Axes:
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot")
    new: Axes = pyplot.subplots(figsize=(6.8, height), layout="constrained")[1]
    return new


def _literal(text: object) -> str:
    """matplotlib reads text between dollar signs as TeX, and hides labels that start with _."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def _class(fit: Fit, index: int) -> str | None:
    return _literal(fit.classes[index]) if fit.classes is not None and fit.coef.ndim == 2 else None


def _chosen(names: list[str], features: Sequence[str] | None, sizes: NDArray[Any]) -> list[int]:
    if features is None:
        return sorted(np.argsort(-sizes, kind="stable")[:_MOST_FEATURES].tolist())
    features = [features] if isinstance(features, str) else features
    if unknown := [name for name in features if name not in names]:
        raise ValueError(f"The fit has no features {list_some(unknown)}. See its feature_names.")
    return [names.index(name) for name in features]


def _coefficient_lines(path: Path, ax: Axes) -> None:
    fit = path.fits[0]
    names = [_literal(name) for name in fit.feature_names]
    if fit.coef.ndim == 2:
        names = [f"{name}, {_class(fit, row)}" for row in range(len(fit.coef)) for name in names]
    coefs = path.coefs.reshape(len(path.alphas), len(names))
    order = np.argsort(-np.abs(coefs).max(axis=0), kind="stable")
    for index in order[:_MOST_LABELS]:
        ax.plot(path.alphas, coefs[:, index], label=names[index])
    if len(order) > _MOST_LABELS:
        ax.plot(path.alphas, coefs[:, order[_MOST_LABELS:]], color="0.8", linewidth=0.8, zorder=1)
    ax.set_ylabel("Coefficient")


def _binned(
    predicted: NDArray[Any], observed: NDArray[Any], weights: NDArray[np.float64], bins: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Equal predictions share a bin, or rows sorted by y would show a pattern that is not there."""
    _, group = np.unique(predicted, return_inverse=True)
    mass = np.bincount(group, weights)
    middle = (np.cumsum(mass) - mass / 2) / mass.sum()
    which = np.minimum(middle * bins, bins - 1).astype(np.intp)[group]
    total, first, second = (np.bincount(which, weights * each) for each in (1, predicted, observed))
    filled = total > 0
    return first[filled] / total[filled], second[filled] / total[filled]
