"""Benchmarks. Run them from the checkout: `python -m bench.compare`, `python -m bench.paper`."""

import os
import sys

# These pin OpenBLAS to kernels that may be slower than the CPU's own, which would slow the peers
# and lengthen a read. OpenBLAS looks at them once, when NumPy loads it.
if sys.argv[0] == "-m":  # A benchmark is being started, and not merely imported by a test.
    os.environ.pop("OPENBLAS_CORETYPE", None)
    os.environ.pop("OPENBLAS_L2_SIZE", None)
