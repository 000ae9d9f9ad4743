"""From the penalty keywords, which may name features, to one value for each coefficient."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._inputs import Layout
from .._inputs.clusters import read_labels
from .._model.penalty import Penalty
from .._model.selection import select, term_spans
from .options import Options

_Floats = NDArray[np.float64]
_SHOWN = 8
_UNIFORM = Penalty()
_PAIR = "a pair (lower, upper)"


def resolve_penalty(options: Options, layout: Layout, terms: Any = None) -> Penalty:
    """Check the keywords against the model's features. Errors name the features at fault."""
    unset = options.penalty_weights is options.bounds is None and options.penalty_groups is False
    if unset and not options.standardize:
        return _UNIFORM
    penalty = Penalty(
        options.standardize,
        _weights(options.penalty_weights, layout, terms),
        _groups(options.penalty_groups, layout, terms),
        *_bounds(options.bounds, layout, terms),
    )
    if penalty.groups is not None:
        _check_groups(penalty, penalty.groups, layout)
    return penalty


def _weights(given: object, layout: Layout, terms: Any) -> _Floats | None:
    if given is None:
        return None
    weights = _one_a_feature("penalty_weights", given, layout, terms, default=1.0)
    _refuse(
        ~(np.isfinite(weights) & (weights >= 0)),
        layout,
        lambda names, first: (
            f"penalty_weights must be finite and not negative, but is {weights[first]:g} for "
            f"{names}."
        ),
    )
    return weights


def _groups(given: Any, layout: Layout, terms: Any) -> NDArray[np.int64] | None:
    if given is None or isinstance(given, (bool, np.bool_)):
        if not given:
            return None
        starts = np.ones(layout.width, dtype=bool)
        for span in term_spans(layout, terms).values():
            starts[span.start + 1 : span.stop] = False
        return np.cumsum(starts, dtype=np.int64) - 1
    if isinstance(given, (Mapping, str)) or not hasattr(given, "__len__"):
        raise TypeError(
            "penalty_groups must be True, False or one group label a coefficient, not a "
            f"{type(given).__name__}."
        )
    labels = read_labels("penalty_groups", given)
    numbers: NDArray[np.int64] = (np.cumsum(labels.used, dtype=np.int64) - 1).take(labels.codes)
    if not _is_named_series(given):
        _check_length("penalty_groups", len(numbers), layout)
        return numbers
    # A feature that the series does not name is a group by itself.
    groups = np.arange(layout.width, dtype=np.int64) + len(numbers)
    by_name = dict(zip(given.keys(), numbers, strict=True))
    for name, members in _named_spans("penalty_groups", by_name, layout, terms):
        groups[members] = by_name[name]
    return np.unique(groups, return_inverse=True)[1].astype(np.int64)


def _bounds(given: object, layout: Layout, terms: Any) -> tuple[_Floats | None, _Floats | None]:
    if given is None:
        return None, None
    ends: tuple[object, object]
    if isinstance(given, Mapping):
        pairs = {name: _pair(f"bounds[{name!r}]", pair, _PAIR) for name, pair in given.items()}
        ends = {n: pair[0] for n, pair in pairs.items()}, {n: pair[1] for n, pair in pairs.items()}
    else:
        ends = _pair("bounds", given, f"{_PAIR}, or a dict from names to such pairs")
    lower = _one_a_feature("bounds", ends[0], layout, terms, default=-np.inf)
    upper = _one_a_feature("bounds", ends[1], layout, terms, default=np.inf)
    _refuse(
        np.isnan(lower) | np.isnan(upper),
        layout,
        lambda names, _: f"bounds is NaN for {names}. For no bound, use None or an infinity.",
    )
    _refuse(
        (lower > upper) | (lower == np.inf) | (upper == -np.inf),
        layout,
        lambda names, first: (
            f"bounds are crossed for {names}: no coefficient is at least {lower[first]:g} and at "
            f"most {upper[first]:g}."
        ),
    )
    return (
        lower if np.isfinite(lower).any() else None,
        upper if np.isfinite(upper).any() else None,
    )


def _pair(keyword: str, given: Any, expected: str) -> tuple[object, object]:
    if not isinstance(given, (tuple, list, np.ndarray)) or getattr(given, "ndim", 1) == 0:
        raise TypeError(f"{keyword} must be {expected}, not a {type(given).__name__}.")
    if len(given) != 2:
        raise ValueError(f"{keyword} must be {expected}, but has {len(given):,} entries.")
    return given[0], given[1]


def _check_groups(penalty: Penalty, groups: NDArray[np.int64], layout: Layout) -> None:
    if penalty.weights is not None:
        of_group = np.empty(groups.max(initial=0) + 1)
        of_group[groups] = penalty.weights
        _refuse(
            np.isin(groups, groups[of_group[groups] != penalty.weights]),
            layout,
            lambda names, _: f"A group has one weight, but penalty_weights differs within {names}.",
        )
    for bound in (penalty.lower, penalty.upper):
        if bound is not None:
            _refuse(
                np.isfinite(bound) & (np.bincount(groups)[groups] > 1),
                layout,
                lambda names, _: f"A group of penalty_groups cannot have bounds, as on {names}.",
            )


def _one_a_feature(keyword: str, given: Any, layout: Layout, terms: Any, default: float) -> _Floats:
    """A number for all, an array, or values by name. None stands for the default."""
    if _is_named_series(given):
        given = given.to_dict()
    if not isinstance(given, Mapping):
        values = _numbers(keyword, given, default)
        if values.ndim == 0:
            return np.full(layout.width, values)
        _check_length(keyword, len(values), layout)
        return values
    values = np.full(layout.width, default)
    for name, span in _named_spans(keyword, given, layout, terms):
        value = _numbers(f"{keyword}[{name!r}]", given[name], default)
        if value.ndim and len(value) != len(span):
            raise ValueError(
                f"{keyword}[{name!r}] has {len(value):,} values for {len(span):,} coefficients."
            )
        values[span] = value
    return values


def _named_spans(
    keyword: str, names: Iterable[str], layout: Layout, terms: Any
) -> list[tuple[str, NDArray[np.intp]]]:
    """Each name's coefficients. The widest come first, so that a level overrides its column."""
    chosen = [(name, select(name, keyword, layout, terms)) for name in names]
    return sorted(chosen, key=lambda each: -len(each[1]))


def _is_named_series(given: Any) -> bool:
    """A pandas Series indexed by names is matched by them, and not by position."""
    return hasattr(given, "to_dict") and all(isinstance(key, str) for key in given.keys())  # noqa: SIM118


def _numbers(keyword: str, given: object, default: float) -> _Floats:
    try:
        values = np.asarray(given)
        if values.dtype.kind == "O":
            values = np.where(np.equal(values, np.array(None)), default, values)
        if values.dtype.kind in "biufO" and values.ndim <= 1:
            return values.astype(np.float64)
    except (TypeError, ValueError):
        pass
    raise TypeError(f"{keyword} must hold a number, or one number a coefficient.")


def _check_length(keyword: str, length: int, layout: Layout) -> None:
    if length != layout.width:
        advice = " A categorical column has one for each level, less a dropped first one."
        raise ValueError(
            f"{keyword} has {length:,} values, but the model has {layout.width:,} coefficients, "
            f"not counting the intercept.{advice * bool(layout.factors)}"
        )


def _refuse(faulty: NDArray[np.bool_], layout: Layout, message: Callable[[str, int], str]) -> None:
    """`message` gets the names of the faulty features, and the index of the first."""
    if faulty.any():
        indices = np.flatnonzero(faulty)
        names = ", ".join(repr(layout.feature_names[index]) for index in indices[:_SHOWN])
        more = f" and {len(indices) - _SHOWN:,} more" * (len(indices) > _SHOWN)
        raise ValueError(message(names + more, int(indices[0])))
