"""y as the numbers that the core reads."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import list_some
from .column_types import Label, Numbers, as_coded
from .columns import read_column, read_vector
from .identifiers import exact_array

if TYPE_CHECKING:
    from ..families import Family

# So many rows nearly always show both 0 and 1, which saves a read of the rest.
_FIRST_ROWS = 1024


def learn_classes(y: object, family: Family) -> NDArray[Any] | None:
    """y's labels in order, or None if the family takes y as numbers.

    Only y's distinct values matter, so a stream may pass those.
    """
    multinomial = family.name == "multinomial"
    if not (multinomial or family._binary):
        return None
    column = read_column("y", y)
    if isinstance(column, Numbers) and not multinomial:
        return _two_numbers(column.values)
    labels = as_coded(column).present
    if not labels:
        raise ValueError("y has no rows.")
    if len(labels) == 1:
        raise ValueError(f"y has only one class, {labels[0]!r}. A fit needs at least two.")
    if len(labels) > (_core.MAX_CLASSES if multinomial else 2):
        limit = f"at most {_core.MAX_CLASSES}" if multinomial else "two"
        advice = "Is y continuous?" if multinomial else "Use 'multinomial' for more."
        raise ValueError(
            f"y has {len(labels):,} classes ({list_some(labels)}), but the {family.name} family "
            f"takes {limit}. {advice}"
        )
    return class_array(labels)


def class_array(labels: list[Label]) -> NDArray[Any]:
    """Labels as an array, of objects if NumPy would turn some into text."""
    mixed = len({isinstance(label, str) for label in labels}) > 1
    return np.array(labels, dtype=object) if mixed else exact_array(labels)


def _two_numbers(y: NDArray[Any]) -> NDArray[Any] | None:
    """The two whole numbers that y consists of. Anything else is left for the core to judge."""
    if not y.size:
        return None
    if len(y) == 2 and y.tolist() == [0, 1]:
        return y
    low, high = y.min(), y.max()
    if not (low == 0 and high == 1):
        whole = float(low).is_integer() and float(high).is_integer()
        if low == high or not whole or not ((y == low) | (y == high)).all():
            return None
    return np.array([low, high])


def telling_values(y: NDArray[Any]) -> NDArray[Any]:
    """Enough of a binary y to learn its classes: its extremes, and any value between."""
    if not y.size:
        return y
    first = y[:_FIRST_ROWS]
    low, high = first[first.argmin()], first[first.argmax()]  # On few rows, quicker than `min`.
    if low == 0 and high == 1:  # The core's own pass finds any value beyond these.
        return np.array([low, high])
    low, high = y.min(), y.max()
    return np.array([low, high, y[np.argmax((y != low) & (y != high))]])


def encode_response(y: object, family: Family, classes: NDArray[Any] | None) -> NDArray[Any]:
    """y as numbers: each label's position in `classes`, if there are classes."""
    if classes is None:
        return read_vector("y", y)
    column = read_column("y", y)
    known = classes.tolist()
    if isinstance(column, Numbers) and family.name != "multinomial":
        values = column.values
        if known == [0, 1]:  # Proportions may lie between them.
            return values
        if classes.dtype.kind in "iuf":
            positive: NDArray[np.bool_] = values == known[1]
            if (positive | (values == known[0])).all():
                return positive
    coded = as_coded(column)
    positions, new = coded.positions(known)
    if new:
        raise ValueError(
            f"y has {coded.labels[new[0]]!r} at row {coded.first_row(new[0])}, which is not one "
            f"of the classes {list_some(known)}."
        )
    return np.array(positions, dtype=np.float64).take(coded.codes)
