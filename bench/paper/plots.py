"""The paper's figures."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from .growth import ESTIMATORS, Growth
from .race import LABELS, STARTS, Race

_COLORS = dict(
    zip(LABELS, ["#d62728", *(f"C{i}" for i in (0, 1, 2, 4, 5, 9)), "black"], strict=True)
)


def error_against_time(races: Sequence[Race], path: Path) -> None:
    """A row for each data set, and a column for each start."""
    rows = len(races) // len(STARTS)
    figure = Figure(figsize=(9, 0.6 + 2.3 * rows), layout="constrained")
    grid = figure.subplots(rows, len(STARTS), squeeze=False, sharex="row", sharey="row")
    for axes, race in zip(grid.flat, races, strict=True):
        _draw_race(axes, race)
    figure.supxlabel("Seconds", fontsize=10)
    figure.supylabel("Mean squared error on the held-out rows", fontsize=10)
    legend = grid[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside upper center", ncols=len(LABELS), frameon=False, fontsize=8)
    figure.savefig(path, dpi=110)


def _draw_race(axes: Axes, race: Race) -> None:
    for method, label in LABELS.items():
        curve = race.curves[method]
        shown = slice(-1, None) if method == "sls" else slice(None)
        marker = {"marker": "*", "markersize": 11, "zorder": 3} if method == "sls" else {}
        style = {"marker": ".", "markersize": 3, "linewidth": 1, "color": _COLORS[method]} | marker
        axes.plot(curve.seconds[shown], curve.errors[shown], label=label, **style)  # type: ignore[arg-type]
    axes.axhline(race.target, color=_COLORS["sls"], linestyle=":", linewidth=1)
    # A random start is far worse than no model at all, and would flatten the rest of the picture.
    best = float(race.curves["auto"].errors[-1])
    span = max(0.15 * best, 2 * abs(race.target - best))
    axes.set(xscale="log", ylim=(best - 0.08 * span, best + span))
    axes.set_title(f"{race.title}, {STARTS[race.start]} start", fontsize=10)
    _plain_ticks(axes.xaxis)
    axes.tick_params(labelsize=8)


def _plain_ticks(axis: Axis) -> None:
    """Label a log axis 0.3, 1, 3, 10."""
    axis.set_major_locator(LogLocator(subs=(1, 3)))
    axis.set_major_formatter("{x:,.7g}")
    axis.set_minor_formatter(NullFormatter())


def growth_with_n(growth: Growth, path: Path) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    panels = {"Seconds": growth.seconds, "Relative error of the coefficients": growth.errors}
    styles = [("#d62728", "-"), ("#d62728", "--"), ("C0", "-"), ("black", ":")]
    for axes, (label, values) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for name, (color, line) in zip(ESTIMATORS, styles, strict=True):
            axes.loglog(growth.sizes, values[name], line, marker=".", color=color, label=name)
        axes.set(xlabel=f"n, at p = {growth.p}", ylabel=label)
        _plain_ticks(axes.xaxis)
        _plain_ticks(axes.yaxis)
        axes.tick_params(labelsize=8)
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=110)
