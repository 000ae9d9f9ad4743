"""Finds the Parquet files that a path, a pattern or a list of them stands for."""

from __future__ import annotations

import glob
import os
import posixpath
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import PurePath, PurePosixPath
from typing import Any, NamedTuple, TypeAlias

from .._base.arguments import list_some
from .._base.optional import require

Paths: TypeAlias = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]

_WILDCARD = re.compile(r"[*?[]")
#: The folder that marks each table format, its name, and code that yields its live rows.
_TABLE_FORMATS = {
    "_delta_log": ("a Delta Lake", "deltalake.DeltaTable(path).to_pyarrow_dataset().to_batches()"),
    "metadata": ("an Iceberg", "table.scan().to_arrow_batch_reader() of pyiceberg"),
    ".hoodie": ("a Hudi", "hudi.HudiTable(path).read_snapshot()"),
}


class Listing(NamedTuple):
    """Files of one pyarrow file system, and the deepest folder that holds all that was named."""

    filesystem: Any
    files: list[str]
    root: PurePosixPath


def list_files(paths: Paths) -> Listing:
    """The files in the order given, and sorted within a folder or a pattern."""
    entries = [entry for path in _as_names(paths) for entry in _expand(path)]
    filesystem = entries[0].filesystem
    if not all(entry.filesystem.equals(filesystem) for entry in entries):
        raise ValueError("The paths must all be on one file system.")
    folders = [PurePosixPath(entry.folder) for entry in entries]
    root = PurePosixPath(posixpath.commonpath(folders))
    # A file that is named outright may be one that the table's own reader has chosen.
    searched = {folder for folder, entry in zip(folders, entries, strict=True) if entry.searched}
    for table in sorted({each for folder in searched for each in _tables_around(folder, root)}):
        for marker in _TABLE_FORMATS:
            _refuse_table(filesystem, table / marker)
    files = [file for entry in entries for file in _files_of(entry)]
    if repeated := [file for file, count in Counter(files).items() if count > 1]:
        raise ValueError(f"The paths name some files more than once: {list_some(repeated)}.")
    return Listing(filesystem, files, root)


class _Entry(NamedTuple):
    """A file or a folder that exists. It is `searched` unless the caller named this very file."""

    filesystem: Any
    path: str
    is_file: bool
    searched: bool

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0] or "/" if self.is_file else self.path


def _as_names(paths: Any) -> list[str]:
    several = isinstance(paths, Iterable) and not isinstance(paths, (str, bytes))
    names = []
    for path in paths if several and not hasattr(paths, "columns") else [paths]:
        if not isinstance(path, (str, os.PathLike)):
            raise TypeError(
                "The path must be that of a file or a folder, a pattern or a list of them, not a "
                f"{type(path).__name__}."
            )
        names.append(os.fspath(path))
    if not names:
        raise ValueError("The list of Parquet files is empty.")
    return names


def _expand(name: str, searched: bool = False) -> Iterator[_Entry]:
    systems = require("pyarrow.fs", "parquet")
    is_local = "://" not in name
    if is_local:
        filesystem = systems.LocalFileSystem()
        path = PurePath(os.path.abspath(os.path.expanduser(name))).as_posix()
    else:
        filesystem, path = systems.FileSystem.from_uri(name)
    info = filesystem.get_file_info(path)
    if name and info.type != systems.FileType.NotFound:
        yield _Entry(
            filesystem, path.rstrip("/") or "/", info.is_file, searched or not info.is_file
        )
    elif is_local and _WILDCARD.search(name) and not searched:
        pattern = PurePath(os.path.expanduser(name))
        fixed = next(at for at, part in enumerate(pattern.parts) if _WILDCARD.search(part))
        found = sorted(glob.glob(str(pattern), recursive=True))
        found = [match for match in found if not _is_hidden(PurePath(match).parts[fixed:])]
        if "**" in pattern.parts:  # It matches a folder's files as well as the folder.
            found = list(filter(os.path.isfile, found))
        if not found:
            raise FileNotFoundError(f"No file matches the pattern {name!r}.")
        for match in found:
            yield from _expand(match, searched=True)
    else:
        raise FileNotFoundError(f"There is no file or folder {name!r}.")


def _files_of(entry: _Entry) -> list[str]:
    if entry.is_file:
        return [entry.path]
    files = []
    for info in _contents(entry.filesystem, entry.path, recursive=True):
        path = PurePosixPath(info.path)
        if _is_hidden(path.relative_to(entry.path).parts[: None if info.is_file else -1]):
            continue
        if info.is_file:
            files.append(info.path)
        elif path.name in _TABLE_FORMATS:
            _refuse_table(entry.filesystem, path)
    if not files:
        raise ValueError(f"The folder {entry.path!r} holds no Parquet files.")
    return sorted(files)


def _contents(filesystem: Any, folder: str, recursive: bool = False) -> list[Any]:
    selector = require("pyarrow.fs", "parquet").FileSelector(folder, recursive=recursive)
    return list(filesystem.get_file_info(selector))


def _is_hidden(parts: tuple[str, ...]) -> bool:
    """Whether a path is a writer's marker, checksum or unfinished work. `_key=value` is not."""
    return any(
        part.startswith(".") or part.endswith("$folder$") or (part[0] == "_" and "=" not in part)
        for part in parts
    )


def _tables_around(folder: PurePosixPath, root: PurePosixPath) -> Iterator[PurePosixPath]:
    """The folder, and those above it that could be a table of which it is a part."""
    yield folder
    while folder != folder.parent and (
        root in folder.parents or "=" in folder.name or folder.name == "data"
    ):
        folder = folder.parent
        yield folder


def _refuse_table(filesystem: Any, marker: PurePosixPath) -> None:
    """Refuse a table that keeps removed and replaced rows among its files."""
    try:
        if filesystem.get_file_info(str(marker)).type.name != "Directory":
            return
        if marker.name == "metadata" and not any(
            ".metadata.json" in info.base_name for info in _contents(filesystem, str(marker))
        ):
            return
    except OSError:  # The caller need not have the right to look above the data.
        return
    name, reader = _TABLE_FORMATS[marker.name]
    raise ValueError(
        f"{str(marker.parent)!r} is {name} table, whose files can hold rows that were deleted or "
        f"replaced. Pass its live rows to fit_batches: take record batches from {reader}, and "
        "yield (batch.select(predictors), batch[response]) for each."
    )
