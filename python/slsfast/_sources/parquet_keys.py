"""The columns that a partitioned table keeps in the names of its folders, as `key=value`."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote

from .._base.optional import require
from .parquet_footer import HIVE_NULL, Footer

_TRUTH = {"true": True, "false": False, "True": True, "False": False}
_WHOLE_SECONDS = re.compile(r"(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)\.0+")


def keys_in(folder: PurePosixPath, null: str = HIVE_NULL) -> dict[str, str | None]:
    """Each key's value as it is written, or None if it is missing."""
    pairs = (part.split("=", 1) for part in folder.parts if "=" in part)
    return {
        unquote(key): None if text in (null, HIVE_NULL) else unquote(text) for key, text in pairs
    }


def read_keys(files: list[str], first: Footer) -> list[dict[str, Any]]:
    """Each file's keys as Arrow scalars, with one type for a key in all files.

    A key has the type that pandas noted for it. Without a note, it is truth values or numbers only
    if every value is spelt as a program would write one, so that `01` and `1` stay apart.
    """
    null, pandas_types = first.null_key, first.pandas_types
    written = [keys_in(PurePosixPath(file).parent, null) for file in files]
    arrow = require("pyarrow", "parquet")
    values: dict[str, dict[str | None, Any]] = {}
    for key in {key for keys in written for key in keys}:
        texts = {text for keys in written if (text := keys.get(key)) is not None}
        typed: dict[Any, Any] = _typed(texts, pandas_types.get(key, ""))
        typed[None] = None
        column = arrow.array(list(typed.values()), None if texts else arrow.string())
        values[key] = dict(zip(typed, column, strict=True))
    return [{key: values[key][text] for key, text in keys.items()} for keys in written]


def _typed(texts: set[str], noted: str) -> dict[str, Any]:
    readers: list[Callable[[str], Any]] = [_TRUTH.__getitem__, _integer, _real, _moment]
    if noted in ("unicode", "object", "bytes"):
        readers = []
    elif noted.startswith(("float", "decimal")):
        readers = [float]
    for read in readers:
        try:
            values = {text: read(text) for text in texts}
        except (KeyError, ValueError):
            continue
        if len(set(values.values())) == len(texts):
            return values
    return {text: text for text in texts}


def _integer(text: str) -> int:
    if str(value := int(text)) != text or not -(2**63) <= value < 2**63:
        raise ValueError(text)
    return value


def _real(text: str) -> float:
    if repr(value := float(text)) not in (text, f"{text}.0"):
        raise ValueError(text)
    return value


def _moment(text: str) -> str:
    """Arrow pads a time with zeros, which the label of the same time in memory does not have."""
    return found[1] if (found := _WHOLE_SECONDS.fullmatch(text)) else text
