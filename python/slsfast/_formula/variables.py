"""The columns of the user's frame, as a formula sees them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._base.arguments import list_some
from .._inputs import Coded
from .._inputs.column_types import missing_error
from .._inputs.columns import as_frame
from .._inputs.predictors import Frame


class Variables(Frame):
    def __init__(self, data: object) -> None:
        if (frame := as_frame("data", data)) is None:
            raise TypeError(
                f"A formula needs a pandas, Polars or Arrow frame, not a {type(data).__name__}."
            )
        super().__init__(frame, "data")

    def series(self, names: Iterable[str]) -> dict[str, Any]:
        """These columns as pandas series, indexed by position, with no value missing."""
        if absent := [name for name in names if name not in self._keys]:
            raise ValueError(f"data lacks columns that the formula uses: {list_some(absent)}.")
        return {name: self._series(name) for name in names}

    def _series(self, name: str) -> Any:
        values = self.native(name)
        if not isinstance(values, pd.Series):
            column = self[name]
            values = _labels(column) if isinstance(column, Coded) else column.values
        series = pd.Series(values, copy=False).set_axis(pd.RangeIndex(self.rows))
        # Checked before any transform, since a comparison would turn a missing value into False.
        if (missing := series.isna().to_numpy()).any():
            raise missing_error(self.label(name), missing)
        return series


def _labels(column: Coded) -> Any:
    levels = column.present
    codes = np.array(column.positions(levels)[0], dtype=np.int32).take(column.codes)
    values = pd.Categorical.from_codes(codes, levels)
    return values.astype("str") if column.text else values
