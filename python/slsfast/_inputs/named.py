"""Vectors that are given as the names of a frame's columns, and the two columns of a y."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any

from .._base.arguments import suggest
from .arrays import as_array
from .clustering import COMBINATION_ADVICE, WAYS, split_clusters
from .columns import as_frame
from .predictors import Frame, open_frame
from .streamed import is_dask


def holds_for_any_rows(role: str, values: object) -> bool:
    """Whether the argument is a column's name, or one exposure for all rows."""
    return isinstance(values, str) or (role == "exposure" and isinstance(values, Real))


def split_tables(parts: Mapping[str, Any]) -> Mapping[str, Any]:
    """The parts, with each column of y and of `clusters` as a part of its own."""
    return split_clusters(split_response(parts))


def split_response(parts: Mapping[str, Any]) -> Mapping[str, Any]:
    """The parts, with a y of two columns as `y`, the successes, and `failures`."""
    y: Any = parts.get("y")
    if isinstance(y, (list, tuple)) and y:
        if _names_two_columns(y, parts.get("X")):
            return {**parts, "y": y[0], "failures": y[1]}
        if not isinstance(y[0], str) and hasattr(y[0], "__len__"):
            y = as_array("y", y)
    shape: Any = getattr(y, "shape", ())
    if len(shape) != 2 or shape[-1] != 2 or is_dask(y):  # Dask's is split in each partition.
        return parts
    if (frame := as_frame("y", y)) is not None:
        successes, failures = (frame.get_column(name).to_native() for name in frame.columns)
    else:
        successes, failures = as_array("y", y).T
    return {**parts, "y": successes, "failures": failures}


def take_named(parts: Mapping[str, Any]) -> tuple[Mapping[str, Any], Collection[str]]:
    """The parts with X's columns in place of their names, and those names."""
    names = {role: name for role, name in parts.items() if isinstance(name, str) and role != "X"}
    if not names:
        return parts, ()
    X = parts["X"]
    frame = X if isinstance(X, (Frame, Mapping)) else open_frame(X)
    if frame is None:
        role, name = next(iter(names.items()))
        raise TypeError(
            f"{role} names the column {name!r}, but X is a {type(X).__name__} and not a data "
            f"frame. Pass {role}= with one value a row."
        )
    present = frame.names if isinstance(frame, Frame) else tuple(frame)
    for role, name in names.items():
        if name not in present:
            raise ValueError(
                f"{role} names the column {name!r}, which X does not have."
                + _advice(role, name, present)
            )
    column = frame.native if isinstance(frame, Frame) else frame.__getitem__
    return {**parts, **{role: column(name) for role, name in names.items()}}, set(names.values())


def _advice(role: str, name: str, present: tuple[str, ...]) -> str:
    if "~" in name:
        return " For a formula, use fit_formula or path_formula."
    if role in WAYS and "+" in name:
        return f" To cluster in several ways, pass {[way.strip() for way in name.split('+')]}."
    if role in WAYS and ("^" in name or ":" in name):
        return COMBINATION_ADVICE
    otherwise = " Add it, or pass exposure=, which may be 1 for a rate." * (role == "exposure")
    return suggest(name, present) + otherwise


def _names_two_columns(y: list[Any] | tuple[Any, ...], X: Any) -> bool:
    """Two texts could also be the labels of two rows in memory."""
    if len(y) != 2 or not all(isinstance(name, str) for name in y):
        return False
    rows = getattr(X, "shape", (None,))[0]
    if isinstance(rows, int) and rows == 2:
        return (frame := as_frame("X", X)) is not None and set(y) <= set(frame.columns)
    return not isinstance(X, list)
