"""Count wrong answers on awkward problems, in every number that a fit reports.

A problem depends on its number alone. Each runs in a worker process, so that crashes and hangs are
counted too, and is judged by NumPy code that shares nothing with slsfast. The exit status is 1 if
any fit is wrong, raises, crashes or hangs, or if over 1% warn of an answer that they should reach.
"""

from __future__ import annotations

import argparse
import os
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import numpy as np
from tqdm import tqdm

from tests.oracle.containers import CONTAINERS

from .. import markdown
from .kinds import KINDS, ROTA
from .outcome import FAULTS, RIGHT, SEPARATED, VERDICTS, WARNED
from .worker import Result, Worker, judge

TALL = 20_000  # From this many rows on, passes are what a fit costs.


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench.stress", description=__doc__)
    add = parser.add_argument
    add("--first", type=int, default=0, help="the first problem's number")
    add("--count", type=int, default=2000, help="problems to draw")
    add("--kind", nargs="+", choices=KINDS, help="draw only these kinds")
    add("--problem", type=int, nargs="+", help="run and describe only these, in this process")
    add("--jobs", type=int, default=os.cpu_count(), help="worker processes")
    add("--timeout", type=float, default=60, help="seconds that count as a hang")
    add("--most-passes", type=int, default=40, help="describe the tall problems that take more")
    add("--container", choices=CONTAINERS, help="hold X in this, and not in one drawn at random")
    add("--tol", type=float, default=0.01, help="slsfast's tolerance")
    add("--docs", action="store_true", help="rewrite the table in docs/warnings.md")
    return parser.parse_args()


def _describe(result: Result) -> None:
    traits = " ".join(f"{name}={value}" for name, value in result.traits.items() if value)
    outcome = result.outcome
    tqdm.write(
        f"--kind {result.kind} --problem {result.number}: {outcome.verdict} "
        f"({outcome.passes} passes) {outcome.detail}\n    {traits}"
    )


def _is_tall(result: Result) -> bool:
    return result.traits.get("rows", 0) >= TALL and result.outcome.passes > 0


def _summarize(results: list[Result], docs: bool) -> bool:
    """Print the counts and the passes, and say whether slsfast passed."""
    kinds = {kind: own for kind in KINDS if (own := [r for r in results if r.kind == kind])}
    kinds["All"] = results
    counts = [Counter(r.outcome.verdict for r in own) for own in kinds.values()]
    rows = [["Problems", *(f"{len(own):,}" for own in kinds.values())]]
    rows += [[verdict, *(f"{count[verdict]:,}" for count in counts)] for verdict in VERDICTS]
    table = markdown.table(["", *kinds], rows)
    print(table, end="\n\n")
    if docs:
        command = f"python -m bench.stress --first {results[0].number} --count {len(results)}"
        page = Path(__file__).parents[2] / "docs" / "warnings.md"
        markdown.rewrite(page, {"stress": f"{table}\n\nFrom `{command}`."})

    rows = []
    for kind, own in kinds.items():
        passes = np.array([r.outcome.passes for r in own if _is_tall(r)])
        if len(passes):
            spread = np.quantile(passes, [0.5, 0.9, 0.99, 1], method="higher")
            rows.append(
                [kind, f"{len(passes):,}", *map(str, spread), f"{np.mean(passes <= 12):.1%}"]
            )
    header = [
        f"Passes, on {TALL:,} rows or more",
        "Problems",
        "Median",
        "90%",
        "99%",
        "Most",
        "12 or fewer",
    ]
    print(markdown.table(header, rows))
    farthest = max((r.outcome.distance for r in results if r.outcome.verdict == RIGHT), default=0)
    print(
        f"\nOf the right answers, the farthest is {farthest:.2g} standard errors from the optimum."
    )
    costs = (
        f"{kind} {1000 * np.mean([r.seconds for r in own]):.0f}" for kind, own in kinds.items()
    )
    print("Milliseconds of processor time a problem:", ", ".join(costs))
    total = counts[-1]
    return not any(total[fault] for fault in FAULTS) and total[WARNED] <= 0.01 * len(results)


def main() -> int:
    given = _arguments()
    options = {"container": given.container, "tol": given.tol}
    rota = [kind for kind in ROTA if kind in (given.kind or KINDS)]
    if given.problem:
        for number in given.problem:
            _describe(judge(rota[number % len(rota)], number, options))
        return 0

    workers, idle = [Worker(given.timeout) for _ in range(given.jobs)], SimpleQueue[Any]()
    for worker in workers:
        idle.put(worker)

    def run(number: int) -> Result:
        worker = idle.get()
        try:
            return worker.judge(rota[number % len(rota)], number, options)
        finally:
            idle.put(worker)

    results, start, pool = [], time.perf_counter(), ThreadPoolExecutor(given.jobs)
    try:
        numbers = range(given.first, given.first + given.count)
        for result in tqdm(pool.map(run, numbers), total=given.count, disable=None):
            results.append(result)
            slow = _is_tall(result) and result.outcome.passes > given.most_passes
            if slow or result.outcome.verdict not in (RIGHT, SEPARATED):
                _describe(result)
    finally:
        pool.shutdown(cancel_futures=True)
        for worker in workers:
            worker.stop()
    print(
        f"\nProblems {numbers[0]:,} to {numbers[-1]:,}, in {time.perf_counter() - start:.0f} s.\n"
    )
    return 0 if _summarize(results, given.docs) else 1


if __name__ == "__main__":
    sys.exit(main())
