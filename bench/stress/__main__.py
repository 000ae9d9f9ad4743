"""Count silently wrong answers on awkward problems, for slsfast, scikit-learn and glum.

Each fit runs in a worker process, so that crashes and hangs are counted too, and is compared with
a careful Newton solve, which is cached under .cache/. The exit status is 1 if slsfast is ever
silently wrong, raises, crashes or hangs, or solves under 99% of the finite problems cleanly.
"""

from __future__ import annotations

import argparse
import hashlib
import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from tqdm import tqdm

from tests.oracle import containers, problems, reference

from .. import markdown
from .grading import (
    CRASHED,
    FAR,
    HUNG,
    MISSED,
    PEERS,
    RAISED,
    RIGHT,
    SEPARATED,
    VERDICTS,
    WARNED,
    WRONG,
    Outcome,
    draw,
    find_optimum,
    judge,
)
from .worker import Worker


def _cache_path() -> Path:
    """Named after all that the references depend on, so that a stale file is never read."""
    sources = [Path(str(each.__file__)).read_bytes() for each in (problems, reference)]
    digest = hashlib.sha256(b"".join(sources) + np.__version__.encode()).hexdigest()[:12]
    return Path(__file__).resolve().parents[2] / ".cache" / f"stress-{digest}.json"


def _report(number: int, solver: str, outcome: Outcome) -> None:
    traits = " ".join(f"{name}={value}" for name, value in draw(number)[1].items() if value)
    tqdm.write(
        f"#{number} {solver}: {outcome.verdict} (distance {outcome.distance:.3g}, "
        f"{outcome.passes} passes) {outcome.detail}\n    {traits}"
    )


def _summarize(outcomes: dict[str, list[Outcome]]) -> bool:
    """Print the table of counts, and say whether slsfast passed."""
    counts = {name: Counter(each.verdict for each in found) for name, found in outcomes.items()}
    for name, found in outcomes.items():
        counts[name][FAR] = sum(each.verdict == WRONG and each.distance > 1 for each in found)
    rows = [["Problems that it has a model for", *(f"{len(o):,}" for o in outcomes.values())]]
    rows += [[verdict, *(f"{c[verdict]:,}" for c in counts.values())] for verdict in VERDICTS]
    print(markdown.table(["", *outcomes], rows))
    ours = counts["slsfast"]
    if right := [each for each in outcomes["slsfast"] if each.verdict == RIGHT]:
        passes = [each.passes for each in right]
        print(
            f"\nOf slsfast's right answers, the farthest is {max(e.distance for e in right):.2g} "
            f"standard errors off. Passes: median {np.median(passes):.0f}, most {max(passes)}."
        )
    faults = sum(ours[verdict] for verdict in (WRONG, MISSED, RAISED, CRASHED, HUNG))
    return faults == 0 and ours[RIGHT] >= 0.99 * (ours[RIGHT] + ours[WARNED])


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m bench.stress", description=__doc__)
    parser.add_argument("--count", type=int, default=2000, help="problems to draw")
    parser.add_argument("--problem", type=int, nargs="+", help="run and describe only these")
    parser.add_argument("--no-peers", action="store_true", help="run slsfast alone")
    parser.add_argument("--timeout", type=float, default=60, help="seconds that count as a hang")
    parser.add_argument("--container", choices=containers.CONTAINERS, default="array")
    parser.add_argument("--method", default="auto", help="slsfast's method")
    parser.add_argument("--tol", type=float, default=0.01, help="slsfast's tolerance")
    given = parser.parse_args()
    options = {"container": given.container, "method": given.method, "tol": given.tol}

    cache = _cache_path()
    optima = json.loads(cache.read_text()) if cache.exists() else {}
    outcomes: dict[str, list[Outcome]] = {
        solver: [] for solver in ("slsfast", *(() if given.no_peers else PEERS))
    }
    known, worker = len(optima), Worker(given.timeout)
    try:
        for number in tqdm(given.problem or range(given.count), disable=None):
            if str(number) not in optima:
                optimum = worker.call(find_optimum, number)
                if isinstance(optimum, Outcome):
                    raise RuntimeError(f"The reference failed on problem {number}: {optimum}")
                optima[str(number)] = optimum
            for solver, found in outcomes.items():
                if outcome := worker.call(judge, number, solver, optima[str(number)], options):
                    found.append(outcome)
                    expected = solver in PEERS or outcome.verdict in (RIGHT, SEPARATED)
                    if given.problem or not expected:
                        _report(number, solver, outcome)
    finally:
        worker.stop()
        if len(optima) > known:
            cache.parent.mkdir(exist_ok=True)
            cache.write_text(json.dumps(optima))
    return 0 if _summarize(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
