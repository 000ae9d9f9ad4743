"""Arrays and labels too long to be JSON lists, each as a few strings."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._inputs import Label
from .._inputs.gaps import MISSING
from .json_values import Value, write_block, write_bytes, write_labels

# The usual value of an array is sought among this many of its entries.
_GLANCE = 1001


def is_wide(count: int) -> bool:
    """Whether this many numbers or labels are packed, rather than listed one by one."""
    return count > _core.MAX_COEFFICIENTS


def write_levels(levels: Sequence[Label], width: int = 0) -> Any:
    """Packed if they, or the `width` of the model that they are part of, are too many to list."""
    packed = pack_labels(levels) if is_wide(max(len(levels), width)) else None
    return packed or write_labels(levels)


def read_levels(value: Value, most: int = _core.MAX_WIDE_COEFFICIENTS + 1) -> list[Label]:
    return unpack_labels(value, most) if isinstance(value.raw, dict) else value.labels()


def pack_numbers(array: ArrayLike) -> dict[str, Any]:
    """The entries that differ from the usual one, with a bit for each entry to say which do."""
    values = np.ravel(array).astype(np.float64, copy=False)
    glance, counts = np.unique(values[:: len(values) // _GLANCE + 1], return_counts=True)
    usual = glance[counts.argmax()] if len(glance) else 0.0
    differs = values != usual
    return {
        "usual": write_block([usual]),
        "differs": write_bytes(np.packbits(differs).tobytes()),
        "others": write_block(values[differs]),
    }


def unpack_numbers(value: Value, shape: tuple[int, ...]) -> NDArray[np.float64]:
    fields, size = value.fields("usual", "differs", "others"), math.prod(shape)
    bits = np.frombuffer(_decode(fields["differs"]), dtype=np.uint8)
    if len(bits) != (size + 7) // 8:
        fields["differs"].refuse(f"the base64 of {size:,} bits")
    differs = np.unpackbits(bits, count=size).view(bool)
    values = np.full(size, fields["usual"].block(1)[0])
    values[differs] = fields["others"].block(int(np.count_nonzero(differs)))
    return values.reshape(shape)


def pack_labels(labels: Sequence[Any]) -> dict[str, str] | None:
    """Labels of one type as lines of text, or None if they do not all suit that.

    Numbers may be followed by the level for missing values.
    """
    kinds = set(map(type, labels[:-1] if labels and labels[-1] == MISSING else labels))
    for name, kind in _LABEL_TYPES.items():
        if kinds == {kind}:
            text = "\0".join(map(str, labels))
            if text.count("\0") == len(labels) - 1:
                return {"type": name, "joined": write_bytes(text.encode())}
    return None


def unpack_labels(value: Value, most: int) -> list[Label]:
    fields = value.fields("type", "joined")
    kind, content = _LABEL_TYPES[fields["type"].choice(_LABEL_TYPES)], _decode(fields["joined"])
    if content.count(b"\0") >= most:
        fields["joined"].refuse(f"at most {most:,} labels")
    try:
        *texts, last = content.decode().split("\0")
        labels: list[Label] = [*map(kind, texts), last if last == MISSING else kind(last)]
    except ValueError:
        fields["joined"].refuse(f"labels of the type {fields['type'].raw}")
    if len(set(labels)) < len(labels):
        fields["joined"].refuse("distinct")
    return labels


_LABEL_TYPES: dict[str, Any] = {"text": str, "integer": int, "float": float}


def _decode(value: Value) -> bytes:
    try:
        return base64.b64decode(value.of_type(str), validate=True)
    except ValueError:
        value.refuse("base64")
