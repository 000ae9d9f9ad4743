"""The tables of docs/performance.md."""

from __future__ import annotations

from ..markdown import duration, megabytes, rounded, table
from .contestants import CONTESTANTS
from .race import CUT_OFF, DONE, INEXACT, Run
from .results import Results, Standing
from .workloads import READ, WORKLOADS


def sections(results: Results) -> dict[str, str]:
    """By the name of each one's place in the page."""
    standings = list(results.reported())
    versions = {
        CONTESTANTS[name].library: run.version
        for each in standings
        for name, run in each.runs.items()
        if run.version
    }
    facts = "; ".join(f"{name} {value}" for name, value in (results.machine | versions).items())
    header = ["Workload", "Size", "slsfast", "Fastest peer", "Its time", "Speed-up"]
    costs = ["Workload", "Passes", "Reads", "Extra memory", "Fastest peer's", "The other peers"]
    variants = [
        [each.title, name.removeprefix("slsfast "), time(each.runs[name]), _reads(each, name)]
        for each in standings
        for name in WORKLOADS[each.name].variants
        if name in each.runs and name != READ
    ]
    return {
        "summary": f"{table(header, map(_summary, standings))}\n\n{facts}.",
        "costs": table(costs, map(_costs, standings)),
        "variants": table(["Workload", "Variant", "Time", "Reads"], variants),
    }


def time(run: Run | None, spread: bool = True) -> str:
    """The median, and half the distance between the quartiles as a share of it."""
    if run is None:
        return "not run"
    if run.status == CUT_OFF:
        return f"> {duration(run.seconds)}"
    if run.status != DONE:
        return run.status if run.status == INEXACT else run.status.partition(":")[0]
    if not spread or len(run.times) == 1:
        return duration(run.seconds)
    times, quarter = sorted(run.times), (len(run.times) - 1) // 4
    return (
        f"{duration(run.seconds)} ± {(times[-1 - quarter] - times[quarter]) / 2 / run.seconds:.0%}"
    )


def lead(standing: Standing) -> str:
    if standing.speedup is None or standing.rival is None:
        return ""
    bound = "> " if standing.runs[standing.rival].status == CUT_OFF else ""
    return f"{bound}{rounded(standing.speedup, 2)}×"


def _summary(each: Standing) -> list[str]:
    rival = [each.rival, time(each.runs[each.rival])] if each.rival else ["", ""]
    return [each.title, each.size, time(each.runs["slsfast"]), *rival, lead(each)]


def _costs(each: Standing) -> list[str]:
    ours, rival = each.runs["slsfast"], each.runs.get(each.rival or "")
    others: dict[str, list[str]] = {}
    for name in WORKLOADS[each.name].peers:
        if name != each.rival:
            others.setdefault(time(each.runs.get(name), spread=False), []).append(name)
    return [
        each.title,
        str(ours.passes or ""),
        _reads(each, "slsfast"),
        megabytes(ours.extra_bytes),
        megabytes(rival.extra_bytes) if rival else "",
        "; ".join(f"{', '.join(names)}: {outcome}" for outcome, names in others.items()),
    ]


def _reads(each: Standing, name: str) -> str:
    run, read = each.runs[name], each.runs.get(READ)
    return (
        rounded(run.seconds / read.seconds, 2) if read and read.times and run.status == DONE else ""
    )
