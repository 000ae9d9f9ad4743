"""Time slsfast beside other libraries, at the same accuracy and on the same threads.

Prints Markdown tables, and saves the results as JSON after each workload. A workload that is run
again replaces its earlier results in that file.
"""

from __future__ import annotations

import argparse
import json
import sys
import time
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from slsfast import _core

from . import kernels, machine, page, real, report, variants
from .contest import SLACK, Contest, Judge, Run
from .peers import PEERS
from .problem import Model
from .report import Record
from .timing import best_of, settle, time_ratio
from .workloads import WORKLOADS, Workload


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m bench.compare",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("workloads", nargs="*", default=list(WORKLOADS), help="the workloads to run")
    add("--scale", type=float, default=1.0, help="the share of each workload's rows to use")
    add("--data", type=Path, default=real.DEFAULT_FOLDER, help="the folder of real data")
    add("--threads", type=int, default=_core.config().n_threads, help="for every library")
    add("--no-peers", action="store_true", help="time slsfast alone")
    add("--no-variants", action="store_true", help="skip kernels, layouts and rival starts")
    add("--cap", type=float, default=150.0, help="the most seconds for one fit of a peer")
    add("--patience", type=float, default=1.5, help="cut off peers this many times the fastest")
    add("--json", type=Path, default=Path(".benchmarks/compare.json"), help="the results")
    add("--report", action="store_true", help="run nothing, and print the saved results")
    add("--docs", action="store_true", help="rewrite docs/performance.md's tables and the chart")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.workloads if name not in WORKLOADS]:
        parser.error(f"no workload is named {unknown[0]}; choose from {', '.join(WORKLOADS)}")
    if min(arguments.scale, arguments.cap) <= 0 or min(arguments.threads, arguments.patience) < 1:
        parser.error("--scale and --cap must be positive, and --threads and --patience at least 1")
    if arguments.report and not arguments.json.exists():
        parser.error(f"there are no results in {arguments.json}")
    return arguments


def _time_ours(judge: Judge, name: str, solve: Callable[[], Model], budget: float) -> Record:
    """Not in a child, since slsfast runs on one thread after a fork."""
    settle()
    try:
        return asdict(judge.score(name, best_of(solve, budget)))
    except ValueError as error:
        return asdict(Run(name, f"failed: {error}"))


def _measure(workload: Workload, arguments: argparse.Namespace) -> Record:
    problem, threads = workload.make(arguments.scale, arguments.data), arguments.threads
    judge = Judge(problem)
    budget = 2.0 * min(1.0, arguments.scale)
    record: Record = {"title": workload.title, "shape": list(problem.shape), "read": None}
    record |= {"scale": arguments.scale, "threads": threads, "ours": {}}
    record |= {key: [] for key in ("peers", "layouts", "rival_starts", "kernels")}

    if problem.storage != "frame":
        record["read"] = best_of(kernels.read(problem.X), budget / 3).seconds
    for method, label in report.METHODS.items():
        solve = partial(problem.solve, method=method, n_threads=threads)
        record["ours"][method] = _time_ours(judge, f"slsfast {label}", solve, budget)
    default = record["ours"]["auto"]
    if default["status"] == "done" and not default["excess"] <= SLACK:
        default["status"] = "not converged"

    if not arguments.no_variants:
        for key, make in (("layouts", variants.layouts), ("rival_starts", variants.rival_starts)):
            if getattr(workload, key):
                usual = partial(problem.solve, n_threads=threads)
                record[key] = [
                    _time_ours(judge, name, solve, 0)
                    | {"share": time_ratio(solve, usual, budget * (5 if key == "layouts" else 2))}
                    for name, solve in make(problem, threads)
                ]
        if workload.layouts:
            record["kernels"] = list(kernels.against_limits(problem, threads, budget / 2))
    if not arguments.no_peers:
        peers = [
            peer
            for peer in PEERS
            if peer.handles(problem) and peer.library in (workload.libraries or [peer.library])
        ]
        contest = Contest(threads, arguments.cap, arguments.patience)
        runs = sorted(
            contest.run(judge, peers, workload.loosest), key=lambda run: run.seconds or float("inf")
        )
        record["peers"] = [asdict(run) for run in runs]
    return record


def _save(results: Record, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(".draft")
    draft.write_text(json.dumps(results, indent=1))
    draft.replace(path)


def main() -> None:
    arguments = _parse()
    results = json.loads(arguments.json.read_text()) if arguments.json.exists() else {}
    records = results.setdefault("workloads", {})
    threadpool_limits(arguments.threads)
    for name in arguments.workloads:
        if not arguments.report:
            start = time.perf_counter()
            try:
                record = _measure(WORKLOADS[name], arguments)
            except FileNotFoundError as error:
                print(f"Skipped {name}: {error}.\n", flush=True)
                continue
            records[name] = record
            libraries = dict.fromkeys(peer.library for peer in PEERS)
            results["machine"] = machine.describe(arguments.threads, libraries)
            _save(results, arguments.json)
            print(f"[{name} took {time.perf_counter() - start:.0f} s]", file=sys.stderr)
        if name in records:
            print(report.details(records[name]), end="\n\n", flush=True)
    if records:
        print(report.summary(results))
    if arguments.docs:
        page.write(results)


if __name__ == "__main__":
    main()
