"""Race the peers at matched accuracy, in as little machine time as that allows.

A peer has converged when its deviance is within SLACK of the optimum's. It is timed at the loosest
tolerance that gets there. Trying tolerances on all rows would be slow, so a pilot on a sample finds
the tolerance, ranks the peers, and leaves out those that are far behind. The winner on all rows
then gets a looser tolerance and a second run, in case either is faster.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from threadpoolctl import threadpool_limits

from .peers import Peer, Solve, load
from .problem import Model, Problem
from .timing import Timing, in_child

SLACK = 0.01  # In deviance: a tenth of a standard error.
_STALL = 4  # A peer is given up when this many tighter tolerances do not halve its excess.
_WARM_UP = 0.5  # Seconds. Shorter fits are repeated and never cut off: a first call is slow.
_REMATCH = 45.0  # Seconds. A winner that took longer is not run again.


@dataclass
class Run:
    """One line of a table. `status` is "done", or says why there is no time at this accuracy."""

    name: str
    status: str = "done"
    seconds: float | None = None
    deviance: float | None = None
    excess: float | None = None  # Over the optimum's deviance; along a path, the largest.
    extra_bytes: int | None = None
    passes: int | None = None
    tolerance: float | None = None
    share: float | None = None  # For a variant, its time over the default fit's.


class Judge:
    """Scores answers in NumPy against a very tight fit. One that beats it has a negative excess."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._optimum = problem.deviance(problem.solve(tol=1e-4))

    def score(self, name: str, timing: Timing[Model]) -> Run:
        deviance = self.problem.deviance(timing.value)
        return Run(
            name,
            seconds=timing.seconds,
            deviance=float(deviance[-1]),
            excess=float((deviance - self._optimum).max()),
            extra_bytes=timing.extra_bytes,
            passes=timing.value.passes,
        )


@dataclass(frozen=True)
class Contest:
    threads: int
    cap: float  # The most seconds for one fit.
    patience: float  # A peer is cut off at this multiple of the fastest converged one's time.

    def run(self, judge: Judge, peers: Sequence[Peer], loosest: float = 1.0) -> Iterator[Run]:
        problem = judge.problem
        n, p = problem.shape
        yield from (Run(peer.name, "not installed") for peer in peers if not load(peer.module))
        # A gradient of t in each of p directions costs a deviance of the order of n·p·t².
        loose = 10 ** (round(math.log10(10 * SLACK / (n * p))) / 2)
        field = {
            peer: min(0.1 if peer.second_order else loose, loosest)
            for peer in peers
            if load(peer.module)
        }

        rows = max(20_000, 20 * p, n // 40)
        if field and 4 * rows <= n and not problem.raw:  # A sample would lose rare dummies.
            heats = dict(self._heat(Judge(problem.sample(rows)), field, SLACK * rows / n))
            times = {peer: run.seconds or 0 for peer, run in heats.items() if run.status == "done"}
            if times:
                limit = self.patience * min(times.values())
                ranked = sorted(
                    (peer for peer in times if times[peer] <= limit), key=times.__getitem__
                )
                ranked += [peer for peer in heats if peer.seeded and peer not in ranked]
                field = {peer: heats[peer].tolerance or field[peer] for peer in ranked}
                for peer in (peer for peer in heats if peer not in field):
                    yield Run(
                        peer.name,
                        f"on {rows:,} rows: {_verdict(heats[peer], limit / self.patience)}",
                    )
        final = dict(self._heat(judge, field, SLACK))
        if done := [peer for peer, run in final.items() if run.status == "done"]:
            winner = min(done, key=lambda peer: final[peer].seconds or 0)
            final[winner] = self._rematch(judge, winner, final[winner])
        yield from final.values()

    def _heat(
        self, judge: Judge, field: dict[Peer, float], slack: float
    ) -> Iterator[tuple[Peer, Run]]:
        cap = self.cap
        for peer, tolerance in field.items():
            run = self._tighten(judge, peer, tolerance, slack, cap)
            if run.status == "done" and run.seconds is not None:
                cap = min(cap, max(self.patience * run.seconds, _WARM_UP))
            yield peer, run

    def _tighten(self, judge: Judge, peer: Peer, tolerance: float, slack: float, cap: float) -> Run:
        """Fit from scratch at ever tighter tolerances. Only the last fit's time counts."""
        excesses: list[float] = []
        while True:
            run = self._attempt(judge, peer, tolerance, slack, cap)
            if run.status != "not converged" or run.excess is None:
                return run
            excesses.append(run.excess)
            if len(excesses) > _STALL and not run.excess < excesses[-1 - _STALL] / 2:
                return run
            tolerance /= peer.step

    def _rematch(self, judge: Judge, peer: Peer, best: Run) -> Run:
        """Loosen the tolerance while that converges, or else run again at the same one."""
        assert best.seconds is not None and best.tolerance is not None
        if best.seconds > _REMATCH:
            return best
        cap, tolerance, runs = max(best.seconds, _WARM_UP), best.tolerance, [best]
        while tolerance < 1:
            run = self._attempt(judge, peer, tolerance * peer.step, SLACK, cap)
            if run.status != "done":
                break
            runs.append(run)
            tolerance *= peer.step
        if len(runs) == 1:
            runs.append(self._attempt(judge, peer, tolerance, SLACK, cap))
        return min((run for run in runs if run.status == "done"), key=lambda run: run.seconds or 0)

    def _attempt(self, judge: Judge, peer: Peer, tolerance: float, slack: float, cap: float) -> Run:
        def prepare() -> Solve:
            warnings.simplefilter("ignore")
            threadpool_limits(self.threads)
            return peer.prepare(load(peer.module), judge.problem, tolerance, self.threads)

        try:
            run = replace(judge.score(peer.name, in_child(prepare, 0, cap)), tolerance=tolerance)
            assert run.seconds is not None and run.excess is not None
            if not run.excess <= slack:
                run.status = "not converged"
            elif run.seconds < _WARM_UP:
                run.seconds = in_child(prepare, 0.1 + 1.5 * run.seconds, self.cap).seconds
            return run
        except TimeoutError:
            return Run(peer.name, "cut off", seconds=cap, tolerance=tolerance)
        except ChildProcessError as error:
            return Run(peer.name, f"failed: {str(error).splitlines()[0][:80]}")


def _verdict(run: Run, fastest: float) -> str:
    if run.seconds is None or run.status == "not converged":
        return run.status
    bound = "over " if run.status == "cut off" else ""
    return f"{bound}{run.seconds / fastest:.1f}× the fastest peer's time"
