"""Rows that are not all in memory: sources of batches, Parquet files and Dask collections.

Each is a `Source`, which applies a function to every batch and adds up the results. A survey of
the rows is one such sum, and each pass that the core's solvers ask for is another.
"""

from .conversion import convert
from .fitting import check, fit, fit_batches, fit_parquet
from .prediction import predict

__all__ = ["check", "convert", "fit", "fit_batches", "fit_parquet", "predict"]
