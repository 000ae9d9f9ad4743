"""A Parquet file or folder as batches, the next of which is decoded while one is in use."""

from __future__ import annotations

import base64
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any

from .. import _inputs
from .._base.arguments import list_some
from .._base.optional import require
from .._inputs import Coded, Numbers
from .._inputs.batch import Columns
from .._inputs.columns import is_arrow_text
from .source import Items, naming

_BATCH_VALUES = 1 << 22
_FEWEST_BATCH_ROWS = 4096
_BUFFER_BYTES = 1 << 16  # For each column. Without a buffer, Arrow loads a whole row group.


def _read_ahead(items: Items) -> Items:
    with closing(items), ThreadPoolExecutor(1, "slsfast-parquet") as thread:
        coming = thread.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = thread.submit(next, items, None)
            yield item


class ParquetFiles:
    """`vectors` names the columns of y and the others. With `as_frames`, X is a pandas frame."""

    def __init__(
        self,
        path: str | os.PathLike[str],
        columns: Sequence[str] | None,
        vectors: dict[str, Any],
        as_frames: bool = False,
    ) -> None:
        path = os.fspath(path)
        #: Of the columns read so far, the categorical ones whose levels came back as plain numbers.
        self.lost_order: set[str] = set()
        for role, name in vectors.items():
            if not isinstance(name, str) and (name is not None or role == "y"):
                raise TypeError(
                    f"With Parquet data, {'the response' if role == 'y' else role} must be a "
                    f"column's name, not a {type(name).__name__}."
                )
        if isinstance(columns, str):
            raise TypeError(f"columns must be a list of names, such as [{columns!r}].")
        self._arrow = require("pyarrow", "parquet")
        self._datasets = require("pyarrow.dataset", "parquet")
        with self._reading(path):
            dataset = self._datasets.dataset(path, format="parquet", partitioning="hive")
        self._fragments = sorted(dataset.get_fragments(), key=lambda fragment: fragment.path)
        if not self._fragments:
            raise ValueError(f"The folder {path!r} holds no Parquet files.")
        self._vectors = {role: name for role, name in vectors.items() if name is not None}
        self._as_frames = as_frames
        self._takes_all = columns is None
        if columns is None:
            taken = () if as_frames else self._vectors.values()
            columns = [name for name in _data_columns(dataset.schema) if name not in taken]
        elif self._vectors.get("y") in columns:
            raise ValueError(f"columns includes the response, {self._vectors['y']!r}.")
        elif len(set(columns)) < len(columns):
            raise ValueError(f"columns repeats a name: {list_some(columns)}.")
        self.columns = list(columns)
        self._needed = list(dict.fromkeys([*columns, *self._vectors.values()]))

    def items(self) -> Items:
        return _read_ahead(self._items())

    def _items(self) -> Items:
        for fragment in self._fragments:
            with self._reading(fragment.path), fragment.open() as stream:
                yield from self._file_items(fragment, stream)

    def _file_items(self, fragment: Any, stream: Any) -> Items:
        open_file = require("pyarrow.parquet", "parquet").ParquetFile
        footer = open_file(stream)
        schema = footer.schema_arrow
        keys = self._datasets.get_partition_keys(fragment.partition_expression)
        with naming(repr(fragment.path)):
            self._check_columns(schema, keys)
        stored = [name for name in self._needed if name in schema.names]
        text = [name for name in stored if is_arrow_text(schema.field(name).type)]
        categorical = self._categorical(footer)
        declared = {name for name, has_order in categorical.items() if has_order}
        file = open_file(
            stream,
            metadata=footer.metadata,
            read_dictionary=None if self._as_frames else text,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
            page_checksum_verification=True,
        )

        def read(label: str, name: str, rows: Any, is_predictor: bool) -> Numbers | Coded:
            column = _inputs.read_column(label, rows[name])
            if isinstance(column, Coded):
                column.text = name in text
                column.declared |= name in declared
                return column
            if name in declared:
                self.lost_order.add(name)
            is_factor = is_predictor and (name in categorical or name not in stored)
            return column.coded() if is_factor else column

        start = 0
        size = max(_BATCH_VALUES // max(len(self._needed), 1), _FEWEST_BATCH_ROWS)
        for rows in file.iter_batches(size, columns=stored):
            for key in self._needed:
                if key not in stored:
                    rows = rows.append_column(key, self._arrow.repeat(keys[key], len(rows)))
            place = repr(fragment.path) + (f", counting from its row {start:,}" if start else "")
            with naming(place):
                item: dict[str, Any] = {
                    role: read(f"{role} (column {name!r})", name, rows, False)
                    for role, name in self._vectors.items()
                }
                if self._as_frames:
                    item["X"] = rows.to_pandas()
                else:
                    columns = {
                        name: read(f"X's column {name!r}", name, rows, True)
                        for name in self.columns
                    }
                    item["X"] = Columns(len(rows), columns)
            yield place, item
            start += len(rows)

    def _categorical(self, footer: Any) -> dict[str, bool]:
        """The columns that were categorical when written, and whether each had an order.

        Parquet itself keeps neither that, nor that numbers were levels, but the writer's notes do.
        """
        found = {}
        if note := (footer.metadata.metadata or {}).get(b"ARROW:schema"):
            written = self._arrow.ipc.read_schema(self._arrow.py_buffer(base64.b64decode(note)))
            is_dictionary = self._arrow.types.is_dictionary
            found = {each.name: each.type.ordered for each in written if is_dictionary(each.type)}
        described = (footer.schema_arrow.pandas_metadata or {}).get("columns", ())
        return found | {
            each["name"]: True for each in described if each["pandas_type"] == "categorical"
        }

    def _check_columns(self, schema: Any, keys: dict[str, object]) -> None:
        present = [*schema.names, *keys]
        if absent := [name for name in self._needed if name not in present]:
            raise ValueError(
                f"The file lacks the columns {list_some(absent)}. It has {list_some(present, 20)}."
            )
        extra = [name for name in _data_columns(schema) if name not in self._needed]
        if self._takes_all and extra:
            raise ValueError(
                f"The file has columns that the first file lacks: {list_some(extra)}. Choose the "
                "predictors with columns=."
            )

    @contextmanager
    def _reading(self, path: str) -> Iterator[None]:
        """Arrow reports damaged data as one of its own errors, or as a bare OSError."""
        try:
            yield
        except FileNotFoundError as error:
            raise FileNotFoundError(f"There is no file or folder {path!r}.") from error
        except (self._arrow.ArrowException, OSError) as error:
            if isinstance(error, MemoryError) or getattr(error, "errno", None):
                raise
            raise ValueError(f"{path!r} is corrupt or is not Parquet: {error}") from error


def _data_columns(schema: Any) -> list[str]:
    """The columns, less those in which pandas stored a frame's index."""
    index = (schema.pandas_metadata or {}).get("index_columns", ())
    return [name for name in schema.names if name not in index]
