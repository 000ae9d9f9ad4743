"""The tables of `bench.compare`, from the results that it saves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from .markdown import duration, rounded, table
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
            default = record["ours"]["auto"]
            rows = ([run["name"], _ratio(run, default), *_cells(run, read)] for run in record[key])
            parts.append(table([heading, "Of the default's time", *header], rows))
    if record["kernels"]:
        parts.append(table(["Kernel", "Time", "Limit", "Its time", "Ratio"], kernel_rows(record)))
    return "\n\n".join(parts)


def summary(results: Record) -> str:
    """The machine, and each workload beside its targets."""
    header = ["Workload", "Size", "Fit", "Time", "Reads", "Fastest converged peer", "Speed-up"]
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
                short = "unknown" if bound(peer) else "missed"
                targets.append(f"≥ {lead:g}×: {'met' if speedup >= lead else short}")
        if most and seconds:
            targets.append(f"≤ {most:g} reads: {'met' if seconds / read <= most else 'missed'}")
        if run["status"] != "done":
            targets = [run["status"]]
        elif record["scale"] != 1:
            targets = ["only at full size"]
        cells = _cells(run, read)[:2]
        yield [record["title"], size(record), METHODS[method], *cells, *versus, "; ".join(targets)]


def kernel_rows(record: Record) -> Iterator[list[str]]:
    for kernel in record["kernels"]:
        own, limit = kernel["seconds"], kernel["limit_seconds"]
        yield [
            kernel["name"],
            duration(own),
            kernel["limit"],
            duration(limit),
            f"{own / limit:.2f}",
        ]


def _cells(run: Record, read: float | None) -> list[str]:
    seconds, extra = run["seconds"], run["extra_bytes"]
    if seconds is None:
        return [run["status"], *[""] * 5]
    note = "" if run["status"] in ("done", "cut off") else f", {run['status']}"
    return [
        f"{bound(run)}{duration(seconds)}{note}",
        f"{bound(run)}{rounded(seconds / read)}" if read else "",
        _optional(run["passes"], "d"),
        _optional(run["deviance"], ",.3f"),
        _optional(run["excess"], ".2g"),
        "" if extra is None else f"{extra / 1e6:,.0f} MB",
    ]


def _optional(value: float | None, style: str) -> str:
    return "" if value is None else format(value, style)


def _ratio(run: Record, other: Record) -> str:
    return f"{run['seconds'] / other['seconds']:.2f}" if run["seconds"] and other["seconds"] else ""
