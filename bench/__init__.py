"""Benchmarks. Run them from the checkout: `python -m bench.compare`, `python -m bench.paper`."""

import os

# These pin OpenBLAS to kernels that may be slower than the CPU's own, which would slow the peers
# and lengthen a read. OpenBLAS looks at them once, when NumPy loads it.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)
