"""The ways to write `cv`, as the rows that each fold trains on and holds out."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.arguments import check_count
from .._inputs import check_indexes
from .._inputs.clusters import read_labels
from .._inputs.vectors import Vectors

_MOST_FOLDS = 100_000
# With this many rows of a kind for each fold, chance alone leaves no training set without them.
_PLENTY = 10

_Counts = NDArray[Any]


class Folds(NamedTuple):
    """`rows(fold, held_out)` says how often each row counts in a fold's training or test set."""

    number: int
    rows: Callable[[int, bool], _Counts]


def make_folds(cv: Any, X: Any, vectors: Vectors, classes: NDArray[Any] | None, seed: int) -> Folds:
    """A splitter is shown `X`, and y as numbers."""
    y, weights, *_ = vectors
    assert y is not None
    if cv is None:
        return _partition(np.empty(0), 0)
    if isinstance(cv, str):
        raise TypeError(f"cv must be the fold labels themselves, as in data[{cv!r}], not a name.")
    if isinstance(cv, type):
        raise TypeError(f"cv must be a splitter, such as {cv.__name__}(), not its class.")
    if hasattr(cv, "get_n_splits") or (hasattr(cv, "split") and not hasattr(cv, "__len__")):
        return _split_folds(_ask_splitter(cv, X, y), len(y))
    if not isinstance(cv, Iterable):
        return _deal_folds(cv, y, classes, weights, seed)
    check_indexes(X=X, cv=cv)
    return _label_folds(cv, len(y)) if _holds_labels(cv) else _split_folds(cv, len(y))


def _ask_splitter(splitter: Any, X: Any, y: NDArray[Any]) -> list[Any]:
    try:
        return list(splitter.split(X, y))
    except ValueError as error:
        if "groups" not in str(error):
            raise
        raise ValueError(
            f"cv's {type(splitter).__name__} needs groups. Pass cv=splitter.split(X, y, groups), "
            "or the groups themselves to hold out one at a time."
        ) from error


def _deal_folds(
    count: object, y: NDArray[Any], classes: NDArray[Any] | None, weights: Any, seed: int
) -> Folds:
    """Random folds of equal size, each with its share of every class. `y` is encoded."""
    number = check_count("cv", count, 2, _MOST_FOLDS)
    if number > len(y):
        raise ValueError(
            f"cv must be from 2 to the number of rows, n_samples={len(y)}, but is {number:,}."
        )
    counted = np.ones(len(y), dtype=bool) if weights is None else weights > 0
    if len(counted) != len(y):
        raise ValueError(f"y has {len(y):,} rows, but sample_weight has {len(counted):,}.")
    strata = _strata(y, counted, classes is not None, number)
    if classes is not None and (y == strata).all():
        sizes = np.bincount(strata[counted], minlength=len(classes))
        if (sizes == 1).any():
            raise ValueError(
                f"The class {classes.tolist()[np.argmax(sizes == 1)]!r} has only one row, so the "
                "fold that holds it out cannot be fitted. Merge it with another class, or drop it."
            )
    # Rows with no weight are dealt last and apart, so that they take no other row's place.
    strata[~counted] = strata.max() + 1
    return _partition(_core.deal_folds(strata, number, seed), number)


def _label_folds(labels: object, rows: int) -> Folds:
    """One fold for each distinct label, in the labels' order."""
    coded = read_labels("cv", labels)
    if len(coded.codes) != rows:
        raise ValueError(f"cv has {len(coded.codes):,} fold labels, but X has {rows:,} rows.")
    present = coded.present
    if not 2 <= len(present) <= _MOST_FOLDS:
        raise ValueError(
            f"cv must have from 2 to {_MOST_FOLDS:,} different fold labels, not {len(present):,}."
        )
    return _partition(np.array(coded.positions(present)[0]).take(coded.codes), len(present))


def _split_folds(pairs: Iterable[Any], rows: int) -> Folds:
    """Pairs of training and test rows, which need not cover all rows."""
    splits = []
    for number, pair in enumerate(pairs, start=1):
        if not hasattr(pair, "__len__") or len(pair) != 2:
            raise ValueError(f"cv's fold {number} is not a pair of training and test indices.")
        train, test = (
            _indices(f"The {part} set of cv's fold {number}", given, rows)
            for part, given in zip(("training", "test"), pair, strict=True)
        )
        splits.append((train, test))
    if not splits:
        raise ValueError("cv has no folds. If it is a generator, it may have been used up.")
    return Folds(
        len(splits), lambda fold, held_out: np.bincount(splits[fold][held_out], minlength=rows)
    )


def _holds_labels(cv: Any) -> bool:
    """Whether `cv` is one label a row, rather than pairs of indices."""
    if isinstance(cv, (list, tuple)):
        return bool(cv) and not isinstance(cv[0], (list, tuple, np.ndarray))
    return hasattr(cv, "__len__") and getattr(cv, "ndim", 1) < 3


def _partition(fold_of: NDArray[Any], number: int) -> Folds:
    return Folds(number, lambda fold, held_out: (fold_of == fold) == held_out)


def _strata(
    y: NDArray[Any], counted: NDArray[np.bool_], labelled: bool, folds: int
) -> NDArray[np.int32]:
    """The classes; or, where nearly all of y is one extreme value, the few rows that are not."""
    if labelled:
        return np.array(np.ceil(np.clip(np.nan_to_num(y), 0, _core.MAX_CLASSES)), dtype=np.int32)
    values = y[counted]
    for usual in (values.min(), values.max()) if values.size else ():
        if np.count_nonzero(values != usual) < min(_PLENTY * folds, len(values) / 2):
            return np.array(y != usual, dtype=np.int32)
    return np.zeros(len(y), dtype=np.int32)


def _indices(name: str, given: object, rows: int) -> NDArray[np.intp]:
    indices = np.asarray(given)
    if indices.dtype == bool and indices.shape == (rows,):
        indices = np.flatnonzero(indices)
    if not indices.size:
        raise ValueError(f"{name} is empty.")
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise TypeError(f"{name} must be a list of row numbers, or one True or False a row.")
    if (outside := (indices < 0) | (indices >= rows)).any():
        raise ValueError(
            f"{name} has the row {indices[outside][0]}, but X's rows are numbered from 0 to "
            f"{rows - 1}."
        )
    return indices.astype(np.intp, copy=False)
