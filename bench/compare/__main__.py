"""Race slsfast against other libraries, at the same accuracy and on the same threads.

Each result is saved as it comes and is not measured again, so a race can be stopped and resumed.
slsfast and the likeliest winner run on every workload before any workload's second peer does.
"""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path

from slsfast import _core

from .. import machine, real
from ..markdown import rewrite
from . import chart, tables
from .contestants import CONTESTANTS
from .course import Course
from .process import Launcher
from .race import DONE, Rules
from .results import Results, Standing
from .workloads import READ, SLS, WORKLOADS

_ROOT = Path(__file__).resolve().parents[2]
_WARM_UP_SHARE = 1 / 40
_LEAST_CAP = 1.0  # Seconds. Below this, cutting a peer off saves nothing.


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m bench.compare",
        description=__doc__,
        epilog=f"Workloads: {', '.join(WORKLOADS)}. Contestants: {', '.join(CONTESTANTS)}.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("workloads", nargs="*", default=["*"], help="names, or patterns such as 'panel*'")
    add("--only", nargs="+", default=["*"], help="the contestants to run, as names or patterns")
    add("--again", action="store_true", help="run them even if they have a saved result")
    add("--runs", type=int, default=5, help="the fits whose median counts")
    add("--once-over", type=float, default=30.0, help="seconds beyond which a fit runs only once")
    add("--cap", type=float, default=300.0, help="the most seconds for one fit")
    add("--patience", type=float, default=3.0, help="cut a peer off at this many times the fastest")
    add("--minutes", type=float, default=float("inf"), help="start nothing after this long")
    add("--memory", type=float, default=12.0, help="the most gigabytes for one process")
    add("--threads", type=int, default=_core.config().n_threads, help="for every contestant")
    add("--scale", type=float, default=1.0, help="the share of each workload's rows to use")
    add("--data", type=Path, default=real.DEFAULT_FOLDER, help="the folder of real data")
    add("--cache", type=Path, default=_ROOT / ".cache" / "compare", help="for data and results")
    add("--adelie-python", default=sys.executable, help="an interpreter that has adelie")
    add("--rscript", default="Rscript", help="the R that has fixest and glmnet")
    add("--prepare", action="store_true", help="only make the data and find the optima")
    add("--report", action="store_true", help="run nothing, and print the saved results")
    add("--docs", action="store_true", help="rewrite docs/performance.md's tables and the chart")
    given = parser.parse_args()
    for key, names in (("workloads", WORKLOADS), ("only", CONTESTANTS)):
        chosen = []
        for pattern in getattr(given, key):
            chosen += [name for name in names if fnmatch(name, pattern)] or parser.error(
                f"{pattern!r} matches none of {', '.join(names)}"
            )
        setattr(given, key, list(dict.fromkeys(chosen)))
    if (
        not 0 < given.scale <= 1
        or min(given.runs, given.threads, given.patience) < 1
        or min(given.cap, given.memory) <= 0
    ):
        parser.error("--scale must be in (0, 1], the caps positive, and the counts at least 1")
    return given


def _order(workloads: list[str]) -> Iterator[tuple[str, str]]:
    """Pairs of a workload and a contestant, the most telling first."""
    ranked = []
    for name in workloads:
        ranked += [(0, name, "slsfast")]
        ranked += [
            (0 if each in (READ, SLS) else 1.5, name, each) for each in WORKLOADS[name].variants
        ]
        ranked += [(rank, name, peer) for rank, peer in enumerate(WORKLOADS[name].peers)]
    return ((name, who) for _, name, who in sorted(ranked, key=lambda each: each[0]))


def _courses(name: str, given: argparse.Namespace) -> tuple[Course, Course]:
    small, whole = (
        Course(WORKLOADS[name], scale, given.data, given.cache / f"{name}-{scale:g}")
        for scale in (given.scale * _WARM_UP_SHARE, given.scale)
    )
    return small, whole


def _cap(standing: Standing, who: str, given: argparse.Namespace) -> float:
    peers = [
        run
        for name, run in standing.runs.items()
        if name in WORKLOADS[standing.name].peers and name != who
    ]
    times = [run.seconds for run in peers if run.status == DONE]
    if who not in WORKLOADS[standing.name].peers or not times:
        return float(given.cap)
    return float(min(given.cap, max(given.patience * min(times), _LEAST_CAP)))


def _race(results: Results, given: argparse.Namespace) -> None:
    launcher = Launcher(given.threads, given.memory * 1e9, given.adelie_python, given.rscript)
    rules, start = Rules(launcher, given.runs, given.once_over), time.perf_counter()
    results.machine = machine.describe(given.threads, ())
    for name, who in _order(given.workloads):
        standing, began = results.standings.get(name), time.perf_counter()
        saved = standing and who in standing.runs and standing.runs[who].status != "not installed"
        if (
            who not in given.only
            or (saved and not given.again)
            or began - start > 60 * given.minutes
        ):
            continue
        courses = _courses(name, given)
        standing = results.standings.setdefault(name, Standing(name, courses[1].size()))
        run = standing.runs[who] = rules.time(
            who, WORKLOADS[name], courses, _cap(standing, who, given)
        )
        results.save()
        detail = (
            run.status
            if run.excess is None
            else f"tolerance {run.tolerance:.0e}, excess {run.excess:.1g}"
        )
        spent = time.perf_counter() - began
        print(f"[{spent:3.0f} s] {name}, {who}: {tables.time(run)} ({detail})", flush=True)


def _prepare(given: argparse.Namespace) -> list[str]:
    """The workloads whose data could be made, and which slsfast accepts."""
    ready = []
    for name in given.workloads:
        try:
            small, whole = _courses(name, given)
            if None in WORKLOADS[name].peers.values():
                _ = small.optimum
            _ = whole.optimum
        except (FileNotFoundError, ValueError) as error:
            print(f"Skipped {name}: {error}", flush=True)
        else:
            ready.append(name)
    return ready


def main() -> None:
    given = _arguments()
    results = Results(given.cache / f"results-{given.scale:g}-{given.threads}.json")
    if not given.report:
        given.workloads = _prepare(given)
        if given.prepare:
            return
        _race(results, given)
    sections = tables.sections(results)
    print("", *sections.values(), sep="\n\n")
    if given.docs:
        chart.draw(results, _ROOT / "docs" / "images" / "benchmark.png")
        rewrite(_ROOT / "docs" / "performance.md", sections)


if __name__ == "__main__":
    main()
