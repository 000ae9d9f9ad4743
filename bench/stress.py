"""Count silently wrong answers on awkward problems, for slsfast, scikit-learn and glum.

Each fit runs in a worker process, so that crashes and hangs are counted too, and is compared with
a careful Newton solve, which is cached under .cache/. The exit status is 1 if slsfast is ever
silently wrong, raises, crashes or hangs, or solves under 99% of the finite problems cleanly.
"""

from __future__ import annotations

import argparse
import functools
import hashlib
import json
import multiprocessing
import sys
import warnings
from collections import Counter
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from . import markdown, stress_problems, stress_reference, stress_solvers
from .stress_reference import Optimum

RIGHT = "Finite optimum: within 2 tol, no warning"
WARNED = "Finite optimum: warned"
WRONG = "Finite optimum: beyond 2 tol, no warning"
FAR = "Of those, beyond 1 standard error"
SEPARATED = "No finite optimum: warned"
MISSED = "No finite optimum: no warning"
RAISED, CRASHED, HUNG = "Raised an exception", "Crashed", "Hung"
VERDICTS = (RIGHT, WARNED, WRONG, FAR, SEPARATED, MISSED, RAISED, CRASHED, HUNG)
PEERS = {"scikit-learn": stress_solvers.answer_sklearn, "glum": stress_solvers.answer_glum}

_draw = functools.lru_cache(maxsize=1)(stress_problems.draw)


@dataclass(frozen=True)
class Outcome:
    verdict: str
    distance: float = np.nan
    detail: str = ""
    passes: int = 0


def find_optimum(number: int) -> dict[str, Any] | None:
    """The reference's fit as plain lists, or None if the optimum is not finite."""
    problem, _ = _draw(number)
    if not stress_reference.has_finite_optimum(problem):
        return None
    return {name: value.tolist() for name, value in vars(stress_reference.solve(problem)).items()}


def judge(
    number: int, solver: str, optimum: dict[str, Any] | None, options: dict[str, Any]
) -> Outcome | None:
    """Fit one problem and grade the answer. None if the solver has no such model."""
    problem, _ = _draw(number)
    fit = PEERS.get(solver, functools.partial(stress_solvers.answer_slsfast, **options))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for notice in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", notice)
        try:
            answer = fit(problem)
        except ImportError:
            raise
        except Exception as error:
            return Outcome(RAISED, detail=repr(error))
    if answer is None:
        return None
    detail = "; ".join(sorted({f"{each.category.__name__}: {each.message}" for each in caught}))
    if not caught and not answer.converged:
        return Outcome(WRONG, detail="not converged, and no warning")
    if optimum is None:
        return Outcome(SEPARATED if caught else MISSED, detail=detail, passes=answer.passes)
    distance = stress_reference.distance(problem, Optimum(**optimum), answer.intercept, answer.coef)
    verdict = WARNED if caught else RIGHT if distance <= 2 * options["tol"] else WRONG
    return Outcome(verdict, distance, detail, answer.passes)


def _serve(pipe: Connection) -> None:
    threadpool_limits(1, user_api="blas")
    while True:
        function, arguments = pipe.recv()
        try:
            pipe.send(function(*arguments))
        except Exception as error:
            pipe.send(error)


class Worker:
    """A process that runs one call at a time, and is replaced if it dies or hangs."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()

    def call(self, function: Any, *arguments: Any) -> Any:
        self._pipe.send((function, arguments))
        try:
            if self._pipe.poll(self._timeout):
                result = self._pipe.recv()
                if isinstance(result, Exception):
                    raise result
                return result
            verdict = HUNG
        except (EOFError, ConnectionError):
            verdict = CRASHED
        self.stop()
        detail = f"exit code {self._process.exitcode}"
        self._start()
        return Outcome(verdict, detail=detail)

    def stop(self) -> None:
        self._process.kill()
        self._process.join()


def _cache_path() -> Path:
    """Named after all that the references depend on, so that a stale file is never read."""
    sources = [
        Path(str(each.__file__)).read_bytes() for each in (stress_problems, stress_reference)
    ]
    digest = hashlib.sha256(b"".join(sources) + np.__version__.encode()).hexdigest()[:12]
    return Path(__file__).resolve().parents[1] / ".cache" / f"stress-{digest}.json"


def _report(number: int, solver: str, outcome: Outcome) -> None:
    traits = " ".join(f"{name}={value}" for name, value in _draw(number)[1].items() if value)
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=2000, help="problems to draw")
    parser.add_argument("--problem", type=int, nargs="+", help="run and describe only these")
    parser.add_argument("--no-peers", action="store_true", help="run slsfast alone")
    parser.add_argument("--timeout", type=float, default=60, help="seconds that count as a hang")
    parser.add_argument("--container", choices=stress_solvers.CONTAINERS, default="array")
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
