"""The README's chart: the default fit's lead over the fastest peer, on every workload."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from .results import Results
from .tables import lead, time


def draw(results: Results, path: Path) -> None:
    races = [(each.speedup, each) for each in results.reported() if each.speedup]
    if not races:
        raise SystemExit("There is nothing to draw: no workload has been timed beside a peer.")
    speedups, standings = zip(*sorted(races, key=lambda race: -race[0]), strict=True)
    places = range(len(races))

    figure = Figure(figsize=(10.5, 1.1 + 0.3 * len(races)), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(places, speedups, height=0.65, color="#1f6fb2")
    axes.bar_label(bars, [lead(each) for each in standings], padding=3, fontweight="bold")
    axes.set_yticks(places, [f"{each.title} ({each.size})" for each in standings], fontsize=9)
    labels = [
        " against ".join(time(each.runs[name], spread=False) for name in ("slsfast", each.rival))
        + f", {each.rival}"
        for each in standings
    ]
    times = axes.secondary_yaxis("right")
    times.set_yticks(places, labels, fontsize=8, color="#555555")
    for side in (axes, times):
        side.tick_params(length=0)
        side.spines[:].set_visible(False)
    axes.set(xticks=[], xlim=(0, 1.2 * max(speedups)), ylim=(len(races) - 0.5, -0.5))
    figure.suptitle(
        "How many times as fast as the fastest peer, at the same accuracy and on the same threads"
    )
    figure.savefig(path, dpi=130)
