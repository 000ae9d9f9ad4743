"""Awkward problems, a careful reference, and a count of the wrong answers to them."""

import os

# Idle threads that spin would take the cores from the other workers.
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
