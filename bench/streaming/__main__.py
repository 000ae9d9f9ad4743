"""Time fits on rows that come in batches, and on a Dask array beside dask-glm."""

from __future__ import annotations

import argparse

from threadpoolctl import threadpool_limits

from slsfast import _core

from .. import machine
from . import batches, dask_array, traffic


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.streaming", description=__doc__)
    parser.add_argument("--only", choices=("batches", "dask", "traffic"), help="run one part")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the rows to use")
    parser.add_argument("--threads", type=int, default=_core.config().n_threads)
    parser.add_argument("--cap", type=float, default=20.0, help="the most seconds for dask-glm")
    arguments = parser.parse_args()
    facts = machine.describe(arguments.threads, ["dask", "dask-glm"])
    print(", ".join(f"{name}: {value}" for name, value in facts.items()))
    # Dask's threads fill the cores, and BLAS threads on top of them would slow dask-glm.
    with threadpool_limits(1, "blas"):
        if arguments.only in (None, "batches"):
            batches.report(arguments.scale, arguments.threads)
        if arguments.only in (None, "dask"):
            dask_array.report(arguments.scale, arguments.threads, arguments.cap)
    if arguments.only in (None, "traffic"):
        traffic.report()


if __name__ == "__main__":
    main()
