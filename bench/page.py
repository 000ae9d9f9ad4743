"""The tables of docs/performance.md, and the README's chart, from saved results."""

from __future__ import annotations

from pathlib import Path

from . import chart, report
from .markdown import duration, rewrite, table
from .report import Record

_DOCS = Path(__file__).resolve().parents[1] / "docs"


def write(results: Record) -> None:
    records = list(results["workloads"].values())
    kernels = ([record["title"], *row] for record in records for row in report.kernel_rows(record))
    sections = {
        "summary": report.summary(results),
        "peers": table(
            ["Workload", "Passes", "Extra memory", "Fastest peer's memory", "The other peers"],
            map(_beside_peers, records),
        ),
        "layouts": _against_default(records, "layouts", "Default fit with"),
        "kernels": table(["Workload", "Pass", "Time", "Limit", "Its time", "Ratio"], kernels),
        "starts": _rival_starts(records),
    }
    rewrite(_DOCS / "performance.md", sections)
    chart.draw(results, _DOCS / "images" / "benchmark.png")


def _beside_peers(record: Record) -> list[str]:
    ours, fastest = record["ours"]["auto"], report.fastest_peer(record)
    others = [
        f"{run['name']} {report.bound(run)}{duration(run['seconds'])}"
        for run in record["peers"]
        if run is not fastest and run["status"] in ("done", "cut off")
    ]
    if piloted := [run["name"] for run in record["peers"] if run["status"].startswith("on ")]:
        others.append(f"behind in the pilot: {', '.join(piloted)}")
    name = f"{record['title']}, {report.size(record)}"
    return [name, str(ours["passes"] or ""), _memory(ours), _memory(fastest), "; ".join(others)]


def _memory(run: Record | None) -> str:
    return f"{run['extra_bytes'] / 1e6:,.0f} MB" if run and run["extra_bytes"] is not None else ""


def _share(run: Record, record: Record) -> str:
    return f"{run['seconds'] / record['ours']['auto']['seconds']:.2f}"


def _against_default(records: list[Record], key: str, heading: str) -> str:
    records = [record for record in records if record[key]]
    rows = (
        [runs[0]["name"], *map(_share, runs, records)]
        for runs in zip(*(record[key] for record in records), strict=True)
    )
    return table([heading, *(record["title"] for record in records)], rows)


def _rival_starts(records: list[Record]) -> str:
    header = ["Workload", "m rows, Newton", "m rows, default", "m/4, Newton", "m/4, default"]
    rows = (
        [record["title"], *(_share(run, record) for run in record["rival_starts"])]
        for record in records
        if record["rival_starts"]
    )
    return table(header, rows)
