"""The checksum of a model's values, which outlives tools such as jq that respell its numbers."""

from __future__ import annotations

import hashlib
import json
import sys
from collections.abc import Iterator
from itertools import chain, combinations, islice
from typing import Any

from .._model.json_values import LARGEST_EXACT

# The fields of version 1 in which every number was written as a float.
_FLOAT_FIELDS = (
    *("family", "intercept", "coef", "alpha", "l1_ratio", "df_residual"),
    *("deviance", "null_deviance", "scale", "mle_distance", "dispersion", "aic"),
)
# These bound the work that is spent on a version 1 file before it is called damaged.
_MOST_GUESSES = 1024
_MOST_BYTES_HASHED = 2**26

#: A container in a JSON value, and one of its keys.
_Place = tuple[Any, Any]


def digest(model: object) -> str:
    """Of the values rather than the bytes, so that layout and the order of keys may change."""
    return hashlib.sha256(_compact(model)).hexdigest()


def portable(value: Any) -> Any:
    """The value with whole floats as integers, which is how most JSON tools would write them."""
    return _respell(value, _whole_as_integer)


def parse_integer(text: str) -> int | float:
    """jq writes −0.0 as `-0`, whose sign `int` would lose."""
    return -0.0 if text == "-0" else int(text)


def verified(model: Any, checksum: object, version: int) -> Any:
    """The model as it was saved, or None if no spelling of its numbers has this checksum."""
    if digest(model) == checksum:
        return model
    spellings = [_respell(model, _as_version_2)] if version > 1 else _as_version_1(model)
    try:
        return next((each for each in spellings if digest(each) == checksum), None)
    except (TypeError, LookupError, AttributeError, ValueError):  # It is not shaped like a model.
        return None


def _compact(model: object) -> bytes:
    return json.dumps(model, separators=(",", ":"), sort_keys=True).encode("ascii")


def _respell(value: Any, spell: Any) -> Any:
    if isinstance(value, dict):
        return {key: _respell(item, spell) for key, item in value.items()}
    if isinstance(value, (list, tuple)):
        return [_respell(item, spell) for item in value]
    return spell(value)


def _whole_as_integer(value: Any) -> Any:
    whole = isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_EXACT
    return int(value) if whole else value


def _whole_but_negative_zero(value: Any) -> Any:
    return value if repr(value) == "-0.0" else _whole_as_integer(value)


def _as_float(value: Any) -> Any:
    return float(value) if type(value) is int and abs(value) <= sys.float_info.max else value


def _as_version_2(value: Any) -> Any:
    """jq may write a huge float in full, so that it parses as an integer."""
    huge = type(value) is int and abs(value) >= LARGEST_EXACT
    return _as_float(value) if huge else _whole_as_integer(value)


def _as_version_1(model: Any) -> Iterator[Any]:
    """The ways in which version 1 may have written these numbers, the likeliest first.

    Its checksum tells 1 from 1.0. Most fields have one type, but labels and what a formula learnt
    can have either. Only the right guess has the checksum, so a wrong one does no harm.
    """
    floats = {name: _respell(model[name], _as_float) for name in _FLOAT_FIELDS}
    model = _respell(model, _whole_but_negative_zero) | floats
    doubts = []
    for (holder, key), is_float in _doubtful_places(model):
        given, other = holder[key], _respell(holder[key], _as_float)
        if _compact(given) != _compact(other):
            doubts.append((holder, key, (other, given) if is_float else (given, other)))
    every = range(len(doubts))
    surprises = chain.from_iterable(combinations(every, size) for size in range(len(doubts) + 1))
    budget = min(_MOST_GUESSES, 1 + _MOST_BYTES_HASHED // len(_compact(model)))
    for unlikely in islice(surprises, budget):
        for index, (holder, key, spellings) in enumerate(doubts):
            holder[key] = spellings[index in unlikely]
        yield model


def _doubtful_places(model: Any) -> Iterator[tuple[_Place, bool]]:
    """Each place whose numbers may be integers or floats, and whether floats are likelier."""
    if model["classes"] is not None:
        yield (model["classes"], "labels"), model["classes"]["dtype"].startswith("float")
    lists = [(column, "levels") for column in model["columns"] if isinstance(column, dict)]
    if (formula := model["formula"]) is not None:
        lists += [(formula["levels"], name) for name in formula["levels"]]
        yield from _state_places(formula["state"])
    for holder, key in lists:
        yield (holder, key), any(isinstance(label, float) for label in holder[key])


def _state_places(state: Any) -> Iterator[tuple[_Place, bool]]:
    for pair in state["items"]:
        if isinstance(pair[1], dict) and "items" in pair[1]:
            yield from _state_places(pair[1])
        else:
            yield (pair, 1), pair[0] != "ddof"
