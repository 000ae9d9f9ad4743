"""From the user's containers to views that the core reads.

A fit calls `read_predictors`, `learn_layout` and `make_table`. A stream adds up the
surveys of its batches first. Prediction calls `make_table` with the stored layout.
"""

from .arrays import check_indexes
from .clusters import cluster_ids, encode_clusters, number_clusters, read_clusters
from .column_types import Coded, Label, Numbers, as_coded
from .columns import read_bounded, read_column, read_vector
from .layout import Factor, Layout, Levels, Survey, learn_layout, survey
from .predictors import read_predictors
from .response import class_array, encode_response, learn_classes
from .streamed import is_dask, is_streamed
from .table import make_table

__all__ = [
    "Coded",
    "Factor",
    "Label",
    "Layout",
    "Levels",
    "Numbers",
    "Survey",
    "as_coded",
    "check_indexes",
    "class_array",
    "cluster_ids",
    "encode_clusters",
    "encode_response",
    "is_dask",
    "is_streamed",
    "learn_classes",
    "learn_layout",
    "make_table",
    "number_clusters",
    "read_bounded",
    "read_clusters",
    "read_column",
    "read_predictors",
    "read_vector",
    "survey",
]
