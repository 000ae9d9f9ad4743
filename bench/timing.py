"""The time and the extra memory of a call, in this process or in a child that can be cut off."""

from __future__ import annotations

import ctypes
import multiprocessing
import os
import re
import signal
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")


@dataclass(frozen=True)
class Timing(Generic[T]):
    value: T
    seconds: float
    extra_bytes: int | None


def best_of(call: Callable[[], T], budget: float) -> Timing[T]:
    """The fastest of the calls that start within `budget` seconds, and the first one's memory."""
    release_freed_memory()
    before = reset_peak_memory(os.getpid())
    value, seconds = _once(call)
    extra = None if before is None else max(0, peak_memory(os.getpid()) - before)
    spent = seconds
    while spent < budget:
        _, again = _once(call)
        seconds, spent = min(seconds, again), spent + again
    return Timing(value, seconds, extra)


def settle() -> None:
    """Wait for OpenBLAS's threads, which spin for a moment after their last call."""
    time.sleep(0.15)


def in_child(prepare: Callable[[], Callable[[], T]], budget: float, cap: float) -> Timing[T]:
    """`best_of(prepare(), budget)` in a forked child, which shares the data without a copy.

    Raises TimeoutError if one call takes over `cap` seconds, and ChildProcessError if it fails.
    """
    _end_openmp_threads()
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work() -> None:
        os.dup2(2, 1)  # Whatever a library prints must stay out of the tables.
        # An alarm with no handler ends the process, even inside compiled code.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)

        def capped() -> T:
            signal.setitimer(signal.ITIMER_REAL, cap)
            value = call()
            signal.setitimer(signal.ITIMER_REAL, 0)
            return value

        try:
            call = prepare()
            sender.send(best_of(capped, budget))
        except Exception as error:
            sender.send(f"{type(error).__name__}: {error}")

    child = context.Process(target=work)
    child.start()
    sender.close()
    try:
        answer: Timing[T] | str = receiver.recv()
    except EOFError:
        child.join()
        if child.exitcode == -signal.SIGALRM:
            raise TimeoutError from None
        answer = f"exit code {child.exitcode}"
    finally:
        child.kill()
        child.join()
        receiver.close()
    if isinstance(answer, str):
        raise ChildProcessError(answer)
    return answer


def _end_openmp_threads() -> None:
    """Or a child that shares this process's libgomp would wait for them."""
    for library in ThreadpoolController().select(user_api="openmp").lib_controllers:
        if pause := getattr(library.dynlib, "omp_pause_resource_all", None):
            pause(1)


def _once(call: Callable[[], T]) -> tuple[T, float]:
    start = time.perf_counter()
    value = call()
    return value, time.perf_counter() - start


def release_freed_memory() -> None:
    """Otherwise a call could reuse freed memory that is still resident, and seem to need none."""
    if sys.platform == "linux":
        getattr(ctypes.CDLL(None), "malloc_trim", lambda _: None)(0)


def reset_peak_memory(pid: int) -> int | None:
    """Lower a process's peak to the memory in use now, and return it. Only Linux can."""
    try:
        Path(f"/proc/{pid}/clear_refs").write_text("5")
    except OSError:
        return None
    return peak_memory(pid)


def peak_memory(pid: int) -> int:
    return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0])
