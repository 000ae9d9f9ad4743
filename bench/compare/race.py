"""Time one contestant on one workload. Every contestant goes through the same steps."""

from __future__ import annotations

import statistics
from dataclasses import dataclass, field, replace

from ..timing import settle
from .contestants import CONTESTANTS, Contestant
from .course import Course
from .process import Launcher, Process
from .workloads import READ, SLS, Workload

DONE, CUT_OFF, INEXACT = "done", "cut off", "not converged"
_STALL = 4  # A peer is given up when this many tighter tolerances do not halve its excess.
_WARM_UP_CAP = 60.0  # Seconds. It leaves time to compile, as pyfixest does on its first call.


@dataclass
class Run:
    """`status` is DONE, or says why there is no time at this accuracy."""

    status: str
    times: list[float] = field(default_factory=list)  # If it was cut off, the cap.
    excess: float | None = None
    extra_bytes: int | None = None
    passes: int = 0
    tolerance: float = 0.0
    version: str = ""

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)


@dataclass(frozen=True)
class Rules:
    launcher: Launcher
    runs: int
    once_over: float  # A fit that takes more seconds than this is not repeated.

    def time(
        self, name: str, workload: Workload, courses: tuple[Course, Course], cap: float
    ) -> Run:
        """Warm up on the smaller course, find the loosest tolerance that converges, and repeat."""
        contestant, (small, whole), version = CONTESTANTS[name], courses, ""
        tolerance, warm = workload.peers.get(name) or contestant.loosest, False
        try:
            with Process(name, self.launcher) as process:
                version = process.version()
                if name in workload.peers and workload.peers[name] is None:
                    slack = workload.slack * small.rows / whole.rows
                    tolerance = _tighten(
                        process, contestant, small, tolerance, slack, _WARM_UP_CAP
                    ).tolerance
                else:
                    process.set_up(small.folder, contestant.loosest)
                    process.run(_WARM_UP_CAP)
                warm = True
                run = self._on_all_rows(process, name, workload, whole, tolerance, cap)
        except TimeoutError:
            run = Run(CUT_OFF, [cap]) if warm else Run("failed: the warm-up took too long")
        except (ChildProcessError, BrokenPipeError, FileNotFoundError) as error:
            run = Run(f"failed: {str(error)[:100]}" if version else "not installed")
        return replace(run, version=version)

    def _on_all_rows(
        self,
        process: Process,
        name: str,
        workload: Workload,
        course: Course,
        start: float,
        cap: float,
    ) -> Run:
        contestant = CONTESTANTS[name]
        if name in (READ, SLS):  # Neither is meant to reach the optimum.
            process.set_up(course.folder, 0.0)
            best = Run(DONE, [process.run(cap)])
        else:
            best = _tighten(process, contestant, course, start, workload.slack, cap)
        if best.status != DONE or best.seconds > self.once_over:
            return best
        # A fit that has converged is not cut off later for one slow run.
        cap = max(cap, 5 * best.seconds)
        while 0 < start <= best.tolerance < 0.99 * contestant.loosest:
            looser = _attempt(
                process, course, best.tolerance * contestant.step, workload.slack, cap
            )
            if looser.status != DONE:
                process.set_up(course.folder, best.tolerance)
                break
            best = looser
        settle()
        best.times += [process.run(cap) for _ in range(self.runs * workload.repeats - 1)]
        return best


def _tighten(
    process: Process,
    contestant: Contestant,
    course: Course,
    tolerance: float,
    slack: float,
    cap: float,
) -> Run:
    """Fit from scratch at ever tighter tolerances. Only the last fit's time counts."""
    excesses: list[float] = []
    while True:
        run = _attempt(process, course, tolerance, slack, cap)
        assert run.excess is not None
        excesses.append(run.excess)
        stalled = len(excesses) > _STALL and not run.excess < excesses[-1 - _STALL] / 2
        if run.status == DONE or stalled or not tolerance:
            return run
        tolerance /= contestant.step


def _attempt(process: Process, course: Course, tolerance: float, slack: float, cap: float) -> Run:
    process.set_up(course.folder, tolerance)
    settle()
    seconds, extra_bytes = process.run_with_memory(cap)
    answer, passes = process.answer()
    excess = course.excess(answer)
    return Run(
        DONE if excess <= slack else INEXACT, [seconds], excess, extra_bytes, passes, tolerance
    )
