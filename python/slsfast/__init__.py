"""Generalized linear models on tall data, by scaled least squares.

>>> X, y, coef = slsfast.datasets.make_glm(100_000, 20, "logistic")
>>> fit = slsfast.fit(X, y, "logistic")
>>> probabilities = fit.predict(X)
"""

import importlib as _importlib
import typing as _typing

from . import _core, datasets, families
from ._config import show_config
from ._conversion import convert
from ._fitting import fit
from ._formula import fit_formula
from ._path import Path, path
from ._result import Fit
from ._storage import load
from ._streams import fit_batches, fit_parquet
from ._warnings import (
    AliasWarning,
    ConvergenceWarning,
    FitWarning,
    NoRootWarning,
    SeparationWarning,
)

__all__ = [
    "AliasWarning",
    "ConvergenceWarning",
    "Fit",
    "FitWarning",
    "NoRootWarning",
    "Path",
    "SeparationWarning",
    "convert",
    "datasets",
    "families",
    "fit",
    "fit_batches",
    "fit_formula",
    "fit_parquet",
    "load",
    "path",
    "show_config",
]

if _typing.TYPE_CHECKING:
    from . import plot as plot
    from . import sklearn as sklearn

    __version__: str
else:

    def __getattr__(name):
        if name in ("plot", "sklearn"):  # These need optional packages.
            return _importlib.import_module(f"{__name__}.{name}")
        if name == "__version__":
            return _core.config().version
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
