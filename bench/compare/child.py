"""A Python contestant's process. It answers each line of `process.Process` with one line."""

from __future__ import annotations

import gc
import os
import sys
import time
import warnings
from functools import lru_cache
from importlib import metadata
from pathlib import Path

import numpy as np

from ..timing import release_freed_memory
from . import datasets
from .contestants import CONTESTANTS


def main(name: str, threads: int) -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # Whatever a library prints must stay out of the replies.
    warnings.simplefilter("ignore")
    contestant, load, result = CONTESTANTS[name], lru_cache(1)(datasets.load), None
    assert contestant.set_up
    print(
        metadata.version(contestant.library) if contestant.library != "slsfast" else _version(),
        file=replies,
    )
    for line in sys.stdin:
        command, *arguments = line.rstrip("\n").split("\t")
        if command == "set up":
            result = None
            call, read = contestant.set_up(load(Path(arguments[0])), float(arguments[1]), threads)
            gc.collect()
            release_freed_memory()
            reply = 0.0
        elif command == "run":
            result, start = None, time.perf_counter()
            result = call()
            reply = time.perf_counter() - start
        else:
            np.asarray(read(result), np.float64).tofile(arguments[0])
            reply = getattr(result, "n_passes", None) or getattr(result, "passes", None) or 0
        print(reply, file=replies)


def _version() -> str:
    """From the package, which need not be installed."""
    import slsfast

    return slsfast.__version__


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
