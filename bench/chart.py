"""The README's chart: the default fit's lead over the fastest peer."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from .markdown import duration, rounded
from .report import Record, bound, fastest_peer, size


def draw(results: Record, path: Path) -> None:
    races = [
        (record, record["ours"]["auto"]["seconds"], peer)
        for record in results["workloads"].values()
        if record["ours"]["auto"]["status"] == "done" and (peer := fastest_peer(record))
    ]
    if not races:
        raise ValueError("There is nothing to draw: no workload has been timed beside a peer.")
    speedups = [peer["seconds"] / ours for _, ours, peer in races]

    figure = Figure(figsize=(9.5, 1.1 + 0.33 * len(races)), layout="constrained")
    axes = figure.subplots()
    bars = axes.barh(range(len(races)), speedups, height=0.65, color="#1f6fb2")
    labels = [
        f"{bound(peer)}{rounded(speedup, 2)}×"
        for (*_, peer), speedup in zip(races, speedups, strict=True)
    ]
    axes.bar_label(bars, labels, padding=3, fontweight="bold")
    axes.set_yticks(range(len(races)), [f"{r['title']}, {size(r)}" for r, *_ in races], fontsize=9)
    times = axes.secondary_yaxis("right")
    times.set_yticks(
        range(len(races)),
        [
            f"{duration(ours)} against {bound(peer)}{duration(peer['seconds'])} ({peer['name']})"
            for _, ours, peer in races
        ],
        fontsize=8,
        color="#555555",
    )
    for side in (axes, times):
        side.tick_params(length=0)
        side.spines[:].set_visible(False)
    axes.set(xticks=[], xlim=(0, 1.2 * max(speedups)), ylim=(len(races) - 0.5, -0.5))
    figure.suptitle(
        "How many times as fast as the fastest peer, at the same accuracy and on the same threads"
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
