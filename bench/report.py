"""The tables of `bench.compare`, from the results that it saves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .markdown import duration, megabytes, rounded, table
from .workloads import WORKLOADS

Record = dict[str, Any]
METHODS = {"auto": "default", "sls": '`method="sls"`'}


def fastest_peer(record: Record) -> Record | None:
    """The fastest that converged; failing that, the one cut off soonest, as a lower bound."""
    for status in ("done", "cut off"):
        if runs := [run for run in record["peers"] if run["status"] == status]:
            best: Record = min(runs, key=lambda run: run["seconds"])
            return best
    return None


def bound(run: Record) -> str:
    return "> " if run["status"] == "cut off" else ""


def size(record: Record) -> str:
    return "{:,} × {:,}".format(*record["shape"])


def details(record: Record) -> str:
    """Every run of one workload."""
    header = ["Time", "Reads", "Passes", "Deviance", "Over the optimum", "Extra memory"]
    read = record["read"]
    parts = [f"### {record['title']} ({size(record)})"]
    if read:
        parts.append(f"A read takes {duration(read)}.")
    parts.append(
        table(
            ["Solver", *header, "Tolerance"],
            (
                [run["name"], *_cells(run, read), _optional(run["tolerance"], ".0e")]
                for run in [*record["ours"].values(), *record["peers"]]
            ),
        )
    )
    for key, heading in (("layouts", "Default fit with"), ("rival_starts", "Exact fit of")):
        if record[key]:
            rows = ([run["name"], f"{run['share']:.2f}", *_cells(run, read)] for run in record[key])
            parts.append(table([heading, "Of the default's time", *header], rows))
    if record["kernels"]:
        parts.append(kernel_table([record]))
    return "\n\n".join(parts)


def summary(results: Record) -> str:
    """The machine, and each workload beside its targets."""
    header = ["Workload", "Size", "Fit", "Time", "Reads", "Fastest peer", "Speed-up"]
    rows = (row for item in results["workloads"].items() for row in _summary_rows(*item))
    machine = "; ".join(f"{name} {value}" for name, value in results["machine"].items())
    return f"{table([*header, 'Targets'], rows)}\n\n{machine}."


def _summary_rows(name: str, record: Record) -> Iterator[list[str]]:
    workload, peer, read = WORKLOADS[name], fastest_peer(record), record["read"]
    for method, run in record["ours"].items():
        lead, most = workload.speedup.get(method), workload.reads.get(method)
        if lead is None and most is None:
            continue
        seconds, targets, versus = run["seconds"], [], ["", ""]
        if peer and seconds:
            speedup = peer["seconds"] / seconds
            versus = [
                f"{peer['name']}, {bound(peer)}{duration(peer['seconds'])}",
                f"{bound(peer)}{rounded(speedup)}×",
            ]
            if lead:
                unknown = bound(peer) and speedup < lead
                targets.append(f"≥ {lead:g}×: {'unknown' if unknown else _verdict(speedup / lead)}")
        if most and seconds:
            targets.append(f"≤ {most:g} reads: {_verdict(most * read / seconds)}")
        if run["status"] != "done":
            targets = [run["status"]]
        elif record["scale"] != 1:
            targets = ["only at full size"]
        cells = _cells(run, read)[:2]
        yield [record["title"], size(record), METHODS[method], *cells, *versus, "; ".join(targets)]


def _verdict(margin: float) -> str:
    """`margin` is 1 at the target, and more is better."""
    return ("met" if margin >= 1 else "missed") + (", narrowly" if 1 / 1.2 < margin < 1.2 else "")


def kernel_table(records: list[Record]) -> str:
    kernels = [(record["title"], kernel) for record in records for kernel in record["kernels"]]
    header = ["Workload", "Pass", "Limit", *(kernels[0][1]["ratios"] if kernels else [])]
    rows = (
        [title, kernel["name"], kernel["limit"], *(f"{x:.2f}" for x in kernel["ratios"].values())]
        for title, kernel in kernels
    )
    return table(header, rows)


def _cells(run: Record, read: float | None) -> list[str]:
    seconds = run["seconds"]
    if seconds is None:
        return [run["status"], *[""] * 5]
    note = "" if run["status"] in ("done", "cut off") else f", {run['status']}"
    return [
        f"{bound(run)}{duration(seconds)}{note}",
        f"{bound(run)}{rounded(seconds / read)}" if read else "",
        _optional(run["passes"], "d"),
        _optional(run["deviance"], ",.3f"),
        _optional(run["excess"], ".2g"),
        megabytes(run["extra_bytes"]),
    ]


def _optional(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)
