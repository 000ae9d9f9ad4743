"""The warning classes, and a way to issue them from the user's own line."""

from __future__ import annotations

import os
import sys
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class FitWarning(UserWarning):
    """The base of slsfast's warnings."""


class ConvergenceWarning(FitWarning):
    """The fit stopped before it was within `tol` of the optimum."""


class SeparationWarning(FitWarning):
    """Some coefficients have no finite optimum."""


class AliasWarning(FitWarning):
    """Some columns are linear combinations of earlier ones."""


class NoRootWarning(FitWarning):
    """The Stein equation for the SLS scale has no root."""


def is_ours(frame: FrameType) -> bool:
    """Whether the frame runs this package's code."""
    return frame.f_code.co_filename.startswith(_PACKAGE)


def warn(message: str, category: type[FitWarning] = FitWarning) -> None:
    """Warn from the first line outside this package, however deep the call."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and is_ours(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
