"""Absorbed factors in a model file. Their levels may be millions, so they are stored as blocks."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs.groupings import cross, group_array
from .._model import Model
from .._model.effects import Absorbed, Effects
from .._model.json_values import Value, write_block, write_bytes, write_labels

_COUNTS = ("rank", "singletons", "at_limit", "separated")
#: For NumPy's kinds of numbers, their name in the file and the type of their block.
_NUMBERS = {
    "i": ("integers", "<i8"),
    "u": ("unsigned", "<u8"),
    "f": ("floats", "<f8"),
}


def write_absorbed(absorbed: Absorbed | None) -> dict[str, Any] | None:
    if absorbed is None:
        return None
    factors = [
        {
            "columns": list(factor.columns),
            "count": len(factor.estimates),
            "levels": list(map(_write_levels, factor.levels)),
            "effects": write_block(factor.estimates),
        }
        for factor in absorbed.factors
    ]
    counts = {name: getattr(absorbed, name) for name in _COUNTS}
    return {"factors": factors, "named": absorbed.named, "repeats": absorbed.repeats, **counts}


def read_absorbed(value: Value, model: Model) -> Absorbed | None:
    if value.raw is None:
        return None
    if model.coef.ndim != 1:
        value.refuse("null for a multinomial model")
    fields = value.fields("factors", "named", "repeats", *_COUNTS)
    factors = tuple(map(_read_factor, fields["factors"].items()))
    if not factors or len({factor.name for factor in factors}) < len(factors):
        fields["factors"].refuse("one or more factors with distinct names")
    counts = (fields[name].integer() for name in _COUNTS)
    return Absorbed(
        factors, fields["named"].of_type(bool), fields["repeats"].of_type(bool), *counts
    )


def _read_factor(value: Value) -> Effects:
    fields = value.fields("columns", "count", "levels", "effects")
    columns = tuple(name.of_type(str) for name in fields["columns"].items())
    if not columns:
        fields["columns"].refuse("one or more names")
    count = fields["count"].integer(low=1)
    estimates = fields["effects"].block(count)
    if np.isinf(estimates).any() or np.isnan(estimates).all():
        fields["effects"].refuse("finite, but for NaN at some dropped levels")
    levels = tuple(_read_levels(each, count) for each in fields["levels"].items(len(columns)))
    if cross(list(map(group_array, levels))).size < count:
        fields["levels"].refuse("distinct")
    return Effects(columns, levels, estimates)


def _write_levels(labels: NDArray[Any]) -> dict[str, Any]:
    if labels.dtype.kind in _NUMBERS:
        kind, stored = _NUMBERS[labels.dtype.kind]
        return {"type": kind, "values": write_bytes(labels.astype(stored).tobytes())}
    values = labels.tolist()
    if set(map(type, values)) != {str}:
        return {"type": "labels", "values": write_labels(values)}
    # The byte 0xFF occurs nowhere in UTF-8, so it can end any label.
    text = b"\xff".join(label.encode("utf-8", "surrogatepass") for label in values)
    return {"type": "text", "values": write_bytes(text)}


def _read_levels(value: Value, count: int) -> NDArray[Any]:
    fields = value.fields("type", "values")
    numbers = dict(_NUMBERS.values())
    kind, values = fields["type"].choice((*numbers, "text", "labels")), fields["values"]
    if kind == "labels":
        return np.array([item.label() for item in values.items(count)], dtype=object)
    try:
        content = base64.b64decode(values.of_type(str), validate=True)
        if kind in numbers:
            stored = np.frombuffer(content, numbers[kind]).reshape(count)
            return stored.astype(stored.dtype.newbyteorder("="))
        if content.count(b"\xff") == count - 1:
            pieces = content.split(b"\xff")
            return np.array([each.decode("utf-8", "surrogatepass") for each in pieces], object)
    except ValueError:
        pass
    values.refuse(f"the base64 of {count:,} labels of type {kind!r}")
