"""The tables of docs/performance.md, and the README's chart, from saved results."""

from __future__ import annotations

from pathlib import Path

from . import chart, report
from .markdown import duration, megabytes, rewrite, table
from .report import Record

_DOCS = Path(__file__).resolve().parents[1] / "docs"


def write(results: Record) -> None:
    records = list(results["workloads"].values())
    sections = {
        "summary": report.summary(results),
        "peers": table(
            ["Workload", "Passes", "Extra memory", "Fastest peer's memory", "The other peers"],
            map(_beside_peers, records),
        ),
        "layouts": _against_default(records, "layouts", "Default fit with"),
        "kernels": report.kernel_table(records),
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
    return megabytes(run["extra_bytes"]) if run else ""


def _share(run: Record) -> str:
    return f"{run['share']:.2f}"


def _against_default(records: list[Record], key: str, heading: str) -> str:
    records = [record for record in records if record[key]]
    rows = (
        [runs[0]["name"], *map(_share, runs)]
        for runs in zip(*(record[key] for record in records), strict=True)
    )
    return table([heading, *(record["title"] for record in records)], rows)


def _rival_starts(records: list[Record]) -> str:
    header = [
        "Workload",
        *(
            f"{rows}, then {steps}"
            for rows in ("m rows", "m/4 rows")
            for steps in ("Newton", "default steps")
        ),
    ]
    rows = (
        [record["title"], *map(_share, record["rival_starts"])]
        for record in records
        if record["rival_starts"]
    )
    return table(header, rows)
