"""What a Parquet file's footer says: its columns, their encodings and its writer's notes."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

from .._base.optional import require

_MAGIC, _ENCRYPTED_MAGIC = b"PAR1", b"PARE"
_TAIL_BYTES = 8  # A file ends with the footer's length and the magic word.
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_ARROW_NOTE = b"ARROW:schema"
#: pyarrow cannot decode text in these encodings straight to a dictionary.
_DELTA_ENCODINGS = frozenset(["DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])


class Category(NamedTuple):
    """How a column was categorical when it was written."""

    #: The levels had an order of the user's, as those of pandas always have.
    declared: bool
    #: The levels could be compared with `<`.
    ordered: bool
    #: The levels in order, if the notes list them.
    levels: list[str] | None = None


class Footer:
    """`plain` is the file's metadata without Arrow's note on types, to read its columns by.

    With the note, pyarrow insists on dictionaries that some encodings cannot give, and refuses a
    whole file for one type that it lacks.
    """

    def __init__(self, path: str, stream: Any) -> None:
        self._arrow = arrow = require("pyarrow", "parquet")
        parquet = require("pyarrow.parquet", "parquet")
        footer = _footer_bytes(path, stream)
        hidden = _ARROW_NOTE.swapcase()  # The length must stay the same.
        renamed = _MAGIC + footer.replace(_ARROW_NOTE, hidden)
        self.plain = parquet.read_metadata(arrow.BufferReader(renamed))
        self.schema = self.plain.schema.to_arrow_schema()
        self._pandas = self.schema.pandas_metadata or {}
        self._written: dict[str, Any] = {}
        if note := (self.plain.metadata or {}).get(hidden):
            try:
                written = arrow.ipc.read_schema(arrow.py_buffer(base64.b64decode(note)))
            except arrow.ArrowNotImplementedError:  # Polars has integers of 128 bits.
                written = ()
            self._written = {field.name: field for field in written}

    @property
    def data_columns(self) -> list[str]:
        """The columns, less those in which pandas stored a frame's index."""
        index = self._pandas.get("index_columns", ())
        return [name for name in self.schema.names if name not in index]

    @property
    def pandas_types(self) -> dict[str, str]:
        """The types that pandas noted, also of columns that went into folders' names."""
        return {each["name"]: each["pandas_type"] for each in self._pandas.get("columns", ())}

    @property
    def null_key(self) -> str:
        """How the writer spells a missing value in a folder's name."""
        found = re.match(r"DuckDB version v(\d+)\.(\d+)", self.plain.created_by or "")
        is_early_duckdb = found and (int(found[1]), int(found[2])) < (1, 5)
        return "NULL" if is_early_duckdb else HIVE_NULL

    def written_type(self, name: str) -> Any:
        """The Arrow type of a column's values when it was written, or None."""
        kind = self._written[name].type if name in self._written else None
        return getattr(kind, "value_type", kind) if self._was_dictionary(name) else kind

    @cached_property
    def categories(self) -> dict[str, Category]:
        """The columns that were categorical, which Parquet itself does not record."""
        found = {}
        for name, field in self._written.items():
            if self._was_dictionary(name):
                levels = _enum_levels(field.metadata or {})
                ordered = field.type.ordered or levels is not None
                found[name] = Category(ordered, ordered, levels)
        for each in self._pandas.get("columns", ()):
            if each["pandas_type"] == "categorical":
                ordered = bool((each.get("metadata") or {}).get("ordered"))
                found[each["name"]] = Category(True, ordered)
        return found

    def decodes_to_dictionary(self, name: str) -> bool:
        """Whether pyarrow can be trusted to give a text column as codes and labels.

        DuckDB blanks the unused levels of an ENUM. pyarrow merges the blanks but keeps the codes,
        which then point at the wrong labels.
        """
        is_delta = any(_DELTA_ENCODINGS.intersection(each.encodings) for each in self._chunks(name))
        return not (is_delta or self.may_be_enum(name))

    def may_be_enum(self, name: str) -> bool:
        """Whether DuckDB may have written a text column from an ENUM, which it does not note.

        Its dictionaries of plain text have a Bloom filter, or the older encoding's name.
        """
        return (self.plain.created_by or "").startswith("DuckDB") and any(
            "RLE_DICTIONARY" in each.encodings and not getattr(each, "bloom_filter_offset", None)
            for each in self._chunks(name)
        )

    def unnoted_orders(self, name: str, stream: Any) -> Iterator[tuple[str, ...]]:
        """Each dictionary of a text column that may list declared levels, though no note says so.

        pyarrow can be told to write no notes. Its dictionary of plain text starts with the first
        row's label, so any other came from a categorical.
        """
        is_bare = (self.plain.created_by or "").startswith("parquet-cpp") and not self._written
        if not (self.may_be_enum(name) or (is_bare and self.decodes_to_dictionary(name))):
            return
        file = require("pyarrow.parquet", "parquet").ParquetFile(
            stream, metadata=self.plain, read_dictionary=[name], pre_buffer=False
        )
        for group, chunk in enumerate(self._chunks(name)):
            if chunk.num_values and "RLE_DICTIONARY" in chunk.encodings:
                first_row = next(file.iter_batches(1, [group], [name]))[name]
                if not is_bare or first_row.indices[0].as_py():
                    yield tuple(first_row.dictionary.to_pylist())

    def keeps_order(self, name: str) -> bool:
        """Whether a text column's dictionary pages list its levels as they were declared.

        Otherwise they list them as they first appear, which says nothing.
        """
        writer = self.plain.created_by or ""
        copies_levels = writer.startswith("fastparquet") or (
            writer.startswith("parquet-cpp") and self._was_dictionary(name)
        )
        return (
            copies_levels
            and self.decodes_to_dictionary(name)
            and all(each.has_dictionary_page for each in self._chunks(name) if each.num_values)
        )

    def _was_dictionary(self, name: str) -> bool:
        return name in self._written and self._arrow.types.is_dictionary(self._written[name].type)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {self.plain.schema.column(at).path: at for at in range(self.plain.num_columns)}

    def _chunks(self, name: str) -> Iterator[Any]:
        for group in range(self.plain.num_row_groups):
            yield self.plain.row_group(group).column(self._positions[name])


def _footer_bytes(path: str, stream: Any) -> bytes:
    size = stream.size()
    tail = stream.read_at(_TAIL_BYTES, size - _TAIL_BYTES) if size > _TAIL_BYTES else b""
    length = int.from_bytes(tail[:4], "little") + _TAIL_BYTES
    if tail.endswith(_MAGIC) and length < size:
        return bytes(stream.read_at(length, size - length))
    if tail.endswith(_ENCRYPTED_MAGIC):
        raise ValueError(f"{path!r} is encrypted. Decrypt it, or pass its rows to fit_batches.")
    if stream.read_at(len(_MAGIC), 0) == _MAGIC:
        raise ValueError(f"{path!r} is corrupt, or is still being written: its end is missing.")
    if path.endswith((".parquet", ".parq", ".pq")):
        raise ValueError(f"{path!r} is corrupt or is not Parquet: it lacks Parquet's signature.")
    raise ValueError(
        f"{path!r} is not a Parquet file. To leave out a folder's other files, pass a pattern "
        "such as 'folder/**/*.parquet'."
    )


def _enum_levels(notes: dict[bytes, bytes]) -> list[str] | None:
    """The levels of a Polars Enum, which are noted as `length;text` one after another."""
    text = notes.get(b"_PL_ENUM_VALUES2", notes.get(b"_PL_ENUM_VALUES"))
    if text is None:
        return None
    levels, at = [], 0
    while at < len(text):
        start = text.index(b";", at) + 1
        at = start + int(text[at : start - 1])
        levels.append(text[start:at].decode())
    return levels


@contextmanager
def reading(path: str) -> Iterator[None]:
    """Name the file in Arrow's errors, which for damaged data may be a bare OSError."""
    arrow = require("pyarrow", "parquet")
    try:
        yield
    except FileNotFoundError as error:
        raise FileNotFoundError(f"There is no file or folder {path!r}.") from error
    except (arrow.ArrowException, OSError) as error:
        if isinstance(error, MemoryError) or getattr(error, "errno", None):
            raise
        said = str(error).lower()
        if isinstance(error, NotImplementedError) or any(
            words in said for words in ("not yet implemented", "not supported", "crypt")
        ):
            raise ValueError(
                f"{path!r} uses a feature that pyarrow {arrow.__version__} cannot read: {error}"
            ) from error
        raise ValueError(f"{path!r} is corrupt: {error}") from error
