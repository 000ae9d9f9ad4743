"""From the user's containers to views that the core reads.

A `Reader` makes a `Batch` of X and the vectors beside it. A fit adds up the `survey` of each batch
to learn a `Layout`, with which `make_design` turns any batch's X into the core's view.
"""

from .arrays import check_indexes
from .clusters import read_clusters
from .column_types import Coded, Label, Numbers, as_coded
from .columns import read_bounded, read_column, read_vector
from .layout import Factor, Layout, Levels, Survey, survey
from .response import class_array, encode_response, learn_classes
from .streamed import is_dask, is_streamed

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
    "encode_response",
    "is_dask",
    "is_streamed",
    "learn_classes",
    "read_bounded",
    "read_clusters",
    "read_column",
    "read_vector",
    "survey",
]
