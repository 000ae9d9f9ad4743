"""The fields that version 2 of the format added. A version 1 model gets their defaults."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from .._inputs.gaps import MODES
from .._model import Model
from .._model.json_values import Value, write_number
from .effects import read_absorbed, write_absorbed
from .penalty import read_penalty, write_penalty


class Addition(NamedTuple):
    """How one of `Model`'s fields is stored. Its name in the file has no leading underscore."""

    #: Checks the file's value and gives the field's. The model has all earlier fields by then.
    read: Callable[[Value, Model], Any]
    #: Gives the field's value as JSON data.
    write: Callable[[Any], Any] = lambda value: value


def _read_exposure(value: Value, model: Model) -> str | None:
    if value.raw is not None and not model._has_exposure:
        value.refuse("null for a model with no exposure")
    return None if value.raw is None else value.of_type(str)


ADDED_IN_VERSION_2: dict[str, Addition] = {
    "n_dropped": Addition(lambda value, _: value.integer()),
    "_missing": Addition(lambda value, _: value.choice(MODES)),
    "_has_exposure": Addition(lambda value, _: value.of_type(bool)),
    "_exposure": Addition(_read_exposure),
    "_penalty": Addition(read_penalty, write_penalty),
    "_absorbed": Addition(read_absorbed, write_absorbed),
    "_estimated_size": Addition(lambda value, _: value.of_type(bool)),
    "_response_sum": Addition(lambda value, _: value.optional_number(), write_number),
}
