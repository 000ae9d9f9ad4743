"""Problems judged in another process, so that a crash or a hang is only an outcome."""

from __future__ import annotations

import multiprocessing
import time
import traceback
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from .kinds import KINDS
from .kinds.case import Case
from .outcome import CRASHED, HUNG, RAISED, UNJUDGED, FitFailed, Outcome


@dataclass(frozen=True)
class Result:
    kind: str
    number: int
    outcome: Outcome
    traits: dict[str, Any] = field(default_factory=dict)
    seconds: float = 0.0


def judge(kind: str, number: int, options: dict[str, Any]) -> Result:
    case, start = Case(number, **options), time.process_time()
    try:
        outcome = KINDS[kind](case)
    except FitFailed as error:
        outcome = Outcome(RAISED, str(error))
    except (ArithmeticError, ValueError) as error:
        place = traceback.extract_tb(error.__traceback__)[-1].name
        outcome = Outcome(UNJUDGED, f"{error!r} in {place}")
    return Result(kind, number, outcome, case.traits, time.process_time() - start)


def _serve(pipe: Connection) -> None:
    threadpool_limits(1, user_api="blas")
    while True:
        pipe.send(judge(*pipe.recv()))


class Worker:
    """A process that judges one problem at a time, and is replaced if it dies or hangs."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()

    def judge(self, kind: str, number: int, options: dict[str, Any]) -> Result:
        try:
            self._pipe.send((kind, number, options))
            if self._pipe.poll(self._timeout):
                return self._pipe.recv()
            verdict = HUNG
        except (EOFError, ConnectionError):
            verdict = CRASHED
        self.stop()
        outcome = Outcome(verdict, f"exit code {self._process.exitcode}")
        self._start()
        return Result(kind, number, outcome)

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
