"""Generalized linear models on tall data, by scaled least squares.

>>> X, y, coef = slsfast.datasets.make_glm(100_000, 20, "logistic")
>>> fit = slsfast.fit(X, y, "logistic")
>>> probabilities = fit.predict(X)
"""

import importlib as _importlib
import typing as _typing

from . import _core, datasets, families
from ._api import released_names as _released_names
from ._api.config import show_config
from ._api.conversion import convert
from ._api.fitting import fit, fit_batches, fit_parquet
from ._api.formula import fit_formula
from ._api.path import Path, path, path_formula
from ._api.result import Fit, compare, load
from ._base.warnings import (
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
    "compare",
    "convert",
    "datasets",
    "families",
    "fit",
    "fit_batches",
    "fit_formula",
    "fit_parquet",
    "load",
    "path",
    "path_formula",
    "show_config",
]

_released_names.register()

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
