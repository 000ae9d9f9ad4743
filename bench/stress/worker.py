"""Calls in another process, so that a crash or a hang is only an outcome."""

from __future__ import annotations

import multiprocessing
from multiprocessing.connection import Connection
from typing import Any

from threadpoolctl import threadpool_limits

from .grading import CRASHED, HUNG, Outcome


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
