"""Plots, on matplotlib. Each draws on `ax`, or on a new figure, and returns the Axes."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._base.arguments import check_choice, check_count, list_some
from ._base.optional import require
from ._model.cross_validation import mean_and_error
from ._report import binning
from ._report.term_effect import term_effect

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._api.path import Path
    from ._api.result import Fit

__all__ = ["calibration", "coefficients", "convergence", "lift", "path", "term"]

_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 1, "zorder": 0}
_MOST_FEATURES = 40
_MOST_LABELS = 10
_MOST_LINES = 1000
#: About this many characters fit side by side under an axis.
_LABEL_ROOM = 60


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

    The ten coefficients that grow largest are named, and lines mark `best_alpha` and
    `best_alpha_1se`.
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
        mean, error = mean_and_error(held_out)
        ax.plot(alphas, mean)
        ax.fill_between(alphas, mean - error, mean + error, alpha=0.25, linewidth=0)
        ax.set_ylabel("Held-out deviance ± s.e.")
    if path.best_alpha is not None:
        ax.axvline(path.best_alpha, color="black", linestyle="--", linewidth=1, label="best alpha")
    if path.best_alpha_1se is not None:
        style: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}
        ax.axvline(path.best_alpha_1se, label="largest within 1 s.e.", **style)
    if alphas[-1] > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=alphas[max(len(alphas) - 2, 0)] or 1.0)
        ax.set_xlim(left=0)
    ax.set_xlabel("alpha")
    if kind == "deviance":
        ax.legend()
    elif path.fits[0].coef.size:
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
    return ax


def calibration(
    fit: Fit,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    offset: Any = None,
    exposure: Any = None,
    bins: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """The mean of y against the mean prediction, in bins of equal weight, ordered by prediction.

    A calibrated model lies on the diagonal. Multinomial fits get one line a class. With an
    exposure, both means are rates.
    """
    check_count("bins", bins)
    parts = {"X": X, "y": y, "sample_weight": sample_weight, "offset": offset, "exposure": exposure}
    rows = binning.score(fit, parts, "calibration")
    ax = _axes(ax)
    if rows.predicted.ndim == 1:
        ax.plot(*binning.binned(rows, bins), marker="o")
    else:
        for index, column in enumerate(rows.predicted.T):
            of_class = binning.Scored(column, rows.observed == index, rows.weights)
            ax.plot(*binning.binned(of_class, bins), marker="o", label=_class(fit, index))
        ax.legend(title="Class")
    limits = (*ax.get_xlim(), *ax.get_ylim())
    span = (min(limits), max(limits))
    ax.plot(span, span, **_GUIDE)
    ax.set(xlim=span, ylim=span, xlabel="Mean prediction", ylabel="Mean observed")
    return ax


def lift(
    fit: Fit,
    X: Any,
    y: Any,
    *,
    sample_weight: Any = None,
    offset: Any = None,
    exposure: Any = None,
    bins: int = 10,
    ax: Axes | None = None,
) -> Axes:
    """The mean of y and the mean prediction in each decile of the predictions, and the Gini index.

    With an exposure, rows are ordered by their predicted rate, and the bins have equal exposure.
    """
    check_count("bins", bins)
    if fit.coef.ndim == 2:
        raise ValueError("lift needs one prediction a row. For multinomial fits, use calibration.")
    parts = {"X": X, "y": y, "sample_weight": sample_weight, "offset": offset, "exposure": exposure}
    rows = binning.score(fit, parts, "lift")
    predicted, observed = binning.binned(rows, bins)
    places = np.arange(1, len(predicted) + 1)
    ax = _axes(ax)
    ax.plot(places, observed, marker="o", label="Observed")
    ax.plot(places, predicted, marker="s", markersize=4, linestyle="--", label="Predicted")
    ax.axhline(float(np.average(rows.observed, weights=rows.weights)), **_GUIDE)
    ax.locator_params(axis="x", integer=True, nbins=12)
    ax.set_xlabel(f"{'Decile' if len(places) == 10 else 'Bin'} of the prediction")
    is_rate = exposure is not None or fit._exposure is not None
    ax.set_ylabel("Mean of y" + " per unit of exposure" * is_rate)
    if (gini := binning.gini(rows)) is not None:
        ax.set_title(f"Gini index {gini:.3f}")
    ax.legend()
    return ax


def term(
    fit: Fit,
    name: str,
    *,
    level: float = 0.95,
    over: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A term's effect on the linear predictor, with its band at `level` if the fit has `cov`.

    `name` is a term, or the column of one. A factor gets a point a level, a number a curve, and an
    interaction a series for each value of its second variable. A fit holds no data, so a number
    that is not in a spline or a polynomial is drawn from 0 to 1, unless `over` gives its range.
    """
    effect = term_effect(fit, name, over, level)
    x, by = effect.x.points, effect.by
    ax = _axes(ax)
    for place, values in enumerate(effect.values):
        margins = None if effect.margins is None else effect.margins[place]
        point = "" if by is None else by.points[place]
        label = _literal(point if isinstance(point, str) else f"{point:.3g}")
        if isinstance(x, list):
            places = np.arange(len(x)) + 0.6 * ((place + 0.5) / len(effect.values) - 0.5)
            ax.errorbar(places, values, yerr=margins, fmt="o", markersize=4, label=label)
            continue
        [line] = ax.plot(x, values, label=label)
        if margins is not None:
            ends = values - margins, values + margins
            ax.fill_between(x, *ends, color=line.get_color(), alpha=0.2, linewidth=0)
    if isinstance(x, list):
        crowded = len(x) * max(map(len, x)) > _LABEL_ROOM
        ax.set_xticks(range(len(x)), list(map(_literal, x)), rotation=90 * crowded)
        ax.set_xlim(-0.5, len(x) - 0.5)
    ax.axhline(0, **_GUIDE)
    ax.set(title=_literal(effect.term), xlabel=_literal(effect.x.name))
    band = "" if effect.margins is None else f", with its {100 * level:g}% band"
    ax.set_ylabel(("Centred effect" if effect.centred else "Effect") + f" on η{band}")
    if by is not None:
        ax.legend(title=_literal(by.name))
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


def _chosen(names: Sequence[str], features: Sequence[str] | None, sizes: NDArray[Any]) -> list[int]:
    if features is None:
        return sorted(np.argsort(-sizes, kind="stable")[:_MOST_FEATURES].tolist())
    features = [features] if isinstance(features, str) else features
    if unknown := [name for name in features if name not in names]:
        raise ValueError(f"The fit has no features {list_some(unknown)}. See its feature_names.")
    return [names.index(name) for name in features]


def _coefficient_lines(path: Path, ax: Axes) -> None:
    fit = path.fits[0]
    sizes = functools.reduce(np.maximum, (np.abs(each.coef).ravel() for each in path.fits))
    order = np.argsort(-sizes, kind="stable")[:_MOST_LINES]
    coefs = np.array([each.coef.ravel()[order] for each in path.fits])
    for line, index in enumerate(order[:_MOST_LABELS]):
        row, column = divmod(int(index), fit.coef.shape[-1])
        name = _literal(fit._layout.feature_names[column])
        label = f"{name}, {_class(fit, row)}" if fit.coef.ndim == 2 else name
        ax.plot(path.alphas, coefs[:, line], label=label)
    if len(order) > _MOST_LABELS:
        ax.plot(path.alphas, coefs[:, _MOST_LABELS:], color="0.8", linewidth=0.8, zorder=1)
    ax.set_ylabel("Coefficient")
