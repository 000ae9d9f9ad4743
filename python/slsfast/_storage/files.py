"""Model files: a versioned JSON envelope with a checksum, written atomically."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from .._model import Model
from .checksum import digest, parse_integer, portable, verified
from .record import from_record, to_record
from .replacing import replace

FORMAT = "slsfast-model"
VERSION = 2
MAX_BYTES = 512 * 2**20
# A parsed value can take 30 times the memory of its text, so their number is bounded too.
MAX_VALUES = 2_000_000


def save(fit: Model, path: str | os.PathLike[str]) -> None:
    """Write `fit` to `path`. If anything fails, a file that was there stays as it was."""
    target = Path(path)
    try:
        # Base64 takes 32 bytes for three numbers. Checked first, so that nothing large is built.
        numbers = sum(at.coef.size for at in fit.trace) + (0 if fit.cov is None else fit.cov.size)
        _check_size(numbers * 32 // 3, advice=True)
        model = portable(to_record(fit))
        document = {"format": FORMAT, "version": VERSION, "sha256": digest(model), "model": model}
        content = json.dumps(document, indent=1, allow_nan=False).encode("ascii") + b"\n"
        _check_size(len(content), advice=True)
        _decode(content)  # never write what could not be read back
    except ValueError as error:
        raise ValueError(f"This fit cannot be saved. {error}") from None
    try:
        replace(target, content)
    except OSError as error:  # name the user's file, not the temporary one
        raise OSError(error.errno, error.strerror or str(error), str(target)) from None


def load(path: str | os.PathLike[str]) -> Model:
    try:
        with Path(path).open("rb") as file:
            _check_size(os.fstat(file.fileno()).st_size)
            content = bytearray()
            while chunk := file.read(2**20):  # a pipe does not know its size
                content += chunk
                _check_size(len(content))
        return _decode(content)
    except ValueError as error:
        raise ValueError(f"Cannot load {os.fspath(path)!r}. {error}") from None


def _check_size(size: int, advice: bool = False) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"It takes {size:,} bytes or more, and the limit for a model file is "
            f"{MAX_BYTES // 2**20} MiB."
            + " Drop its largest parts, with fit.cov = None or fit.trace.clear()."
            * advice
        )


def _decode(content: bytes | bytearray) -> Model:
    if sum(map(content.count, (b",", b"[", b"{"))) > MAX_VALUES:
        raise ValueError(f"It has more than {MAX_VALUES:,} values, the limit for a model file.")
    try:
        document = json.loads(content, object_pairs_hook=_unique_keys, parse_int=parse_integer)
        return from_record(*_verified_model(document))
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ValueError(
            f"It is not complete JSON, so it is truncated, damaged or not a model file ({error})."
        ) from None
    except RecursionError:
        raise ValueError("It is nested too deeply to be a model file.") from None


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        raise ValueError("It has a field twice, so it was edited after it was saved.")
    return fields


def _verified_model(document: object) -> tuple[object, int]:
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError("It is JSON, but not a slsfast model file.")
    version = portable(document.get("version"))
    if type(version) is not int or version < 1:
        raise ValueError("Its format version is missing or is not a positive integer.")
    if version > VERSION:
        raise ValueError(
            f"It has the newer format version {version}, and this slsfast reads up to version "
            f"{VERSION}. Upgrade slsfast."
        )
    intact = document.keys() == {"format", "version", "sha256", "model"}
    model = verified(document["model"], document["sha256"], version) if intact else None
    if model is None:
        raise ValueError(
            "Its checksum does not match its contents, so it was edited or damaged after it was "
            "saved. Restore it, or save the fit again."
        )
    return model, version
