"""Imports of optional packages."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    """Import `module`, or say which extra installs it."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"This needs {module}, which could not be imported ({error}). Install slsfast's "
            f'{extra!r} extra: run pip install ".[{extra}]" in its source folder.',
            name=error.name,
        ) from error
