"""What a measurement was made on."""

from __future__ import annotations

import platform
import re
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from threadpoolctl import threadpool_info

from slsfast import _core


def processor() -> str:
    with suppress(OSError, IndexError):
        return str(re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0])
    return platform.processor() or platform.machine()


def describe(threads: int, libraries: Iterable[str]) -> dict[str, str | int]:
    config = _core.config()
    facts: dict[str, str | int] = {"CPU": processor(), "threads": threads, "kernels": config.isa}
    facts["slsfast"] = config.version
    for library in ("numpy", *libraries):
        with suppress(metadata.PackageNotFoundError):
            facts[library] = metadata.version(library)
    for pool in threadpool_info():
        if pool["internal_api"] == "openblas":
            facts.setdefault("OpenBLAS", f"{pool['version']} ({pool['architecture']})")
    return facts
