"""A fit's weights, groups and bounds in a model file."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model import Model
from .._model.json_values import Value
from .._model.packing import pack_numbers, unpack_numbers
from .._model.penalty import Penalty

_ARRAYS = ("weights", "groups", "lower", "upper")


def write_penalty(penalty: Penalty) -> dict[str, Any]:
    arrays = {name: getattr(penalty, name) for name in _ARRAYS}
    packed = {name: None if each is None else pack_numbers(each) for name, each in arrays.items()}
    return {"standardize": penalty.standardize, **packed}


def read_penalty(value: Value, model: Model) -> Penalty:
    fields, width = value.fields("standardize", *_ARRAYS), model._layout.width

    def read(name: str) -> NDArray[np.float64] | None:
        return None if fields[name].raw is None else unpack_numbers(fields[name], (width,))

    weights, groups, lower, upper = map(read, _ARRAYS)
    if weights is not None and not (np.isfinite(weights) & (weights >= 0)).all():
        fields["weights"].refuse("finite and not negative")
    if (
        groups is not None
        and not ((groups >= 0) & (groups < width) & (groups == groups.round())).all()
    ):
        fields["groups"].refuse(f"whole numbers from 0 to {width - 1}")
    low, high = -np.inf if lower is None else lower, np.inf if upper is None else upper
    if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
        value.refuse("a penalty whose lower bounds are at most its upper ones")
    numbers = None if groups is None else groups.astype(np.int64)
    return Penalty(fields["standardize"].of_type(bool), weights, numbers, lower, upper)
