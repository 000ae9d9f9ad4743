"""One contestant in a process of its own, under caps on time and memory."""

from __future__ import annotations

import os
import resource
import select
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..timing import peak_memory, reset_peak_memory
from .contestants import CONTESTANTS

_THREAD_SETTINGS = ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA")
_UNTIMED = 300.0  # Seconds for an import, for loading data or for reading an answer.


@dataclass(frozen=True)
class Launcher:
    threads: int
    memory: float  # In bytes of address space.
    adelie_python: str  # adelie needs NumPy 1, and so an environment of its own.
    rscript: str

    def command(self, name: str) -> list[str]:
        if CONTESTANTS[name].set_up is None:
            start = [self.rscript, str(Path(__file__).with_name("child.R"))]
        else:
            start = [
                self.adelie_python if name == "adelie" else sys.executable,
                "-m",
                "bench.compare.child",
            ]
        return [*start, name, str(self.threads)]


class Process:
    """A method raises TimeoutError past its time, and ChildProcessError if the process ends."""

    def __init__(self, name: str, launcher: Launcher) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        environment = {k: v for k, v in os.environ.items() if k != "OMP_WAIT_POLICY"}
        environment |= {f"{each}_NUM_THREADS": str(launcher.threads) for each in _THREAD_SETTINGS}
        with self._log.open("w") as log:
            self._child = subprocess.Popen(
                launcher.command(name),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
                cwd=Path(__file__).parents[2],
                env=environment,
                preexec_fn=lambda: resource.setrlimit(
                    resource.RLIMIT_AS, (int(launcher.memory),) * 2
                ),
            )

    def __enter__(self) -> Process:
        return self

    def __exit__(self, *_: object) -> None:
        with self._child:
            self._child.kill()
        self._folder.cleanup()

    def version(self) -> str:
        """The library's version, which a process says first."""
        return self._reply(_UNTIMED)

    def set_up(self, data: Path, tolerance: float) -> None:
        self._ask(_UNTIMED, "set up", data, tolerance)

    def run(self, cap: float) -> float:
        """The seconds that one fit took, by the process's own clock."""
        return self._ask(cap, "run")

    def run_with_memory(self, cap: float) -> tuple[float, int | None]:
        before = reset_peak_memory(self._child.pid)
        seconds = self.run(cap)
        return seconds, None if before is None else max(peak_memory(self._child.pid) - before, 0)

    def answer(self) -> tuple[Any, int]:
        """The last fit's numbers in one vector, and its passes if it counts them."""
        file = Path(self._folder.name, "answer")
        passes = self._ask(_UNTIMED, "answer", file)
        return np.fromfile(file), int(passes)

    def _ask(self, cap: float, *words: object) -> float:
        assert self._child.stdin
        self._child.stdin.write(("\t".join(map(str, words)) + "\n").encode())
        return float(self._reply(cap))

    def _reply(self, cap: float) -> str:
        assert self._child.stdout
        if not select.select([self._child.stdout], [], [], cap)[0]:
            raise TimeoutError
        if line := self._child.stdout.readline():
            return line.decode().strip()
        lines = [f"exit code {self._child.wait()}", *self._log.read_text().splitlines()]
        raise ChildProcessError(next((each for each in lines[::-1] if "Error" in each), lines[0]))
