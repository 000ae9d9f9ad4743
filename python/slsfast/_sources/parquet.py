"""A Parquet file or folder as batches, the next of which is decoded while one is in use."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any

from .._base.arguments import list_some
from .._base.optional import require
from .._base.warnings import warn
from .._inputs import Coded
from .._inputs.batch import Columns
from .._inputs.reader import Reader
from .parquet_columns import FileColumns
from .parquet_footer import Footer, reading
from .parquet_keys import keys_in, read_keys
from .parquet_listing import Paths, list_files
from .source import Items, Sequential, naming

_BATCH_VALUES = 1 << 22
_FEWEST_BATCH_ROWS = 4096
_BUFFER_BYTES = 1 << 16  # For each column. Without a buffer, Arrow loads a whole row group.


def _read_ahead(items: Items) -> Items:
    with closing(items), ThreadPoolExecutor(1, "slsfast-parquet") as thread:

        def request() -> Callable[[], Any]:
            try:
                return thread.submit(next, items, None).result
            except RuntimeError:  # Executors take no more work once the main thread has ended.
                return partial(next, items, None)

        coming = request()
        while (item := coming()) is not None:
            coming = request()
            yield item


class ParquetFiles:
    """`vectors` names the columns of y and the others.

    With `as_frames`, X is a pandas frame, in which a formula may find its `response`. With
    `keys_are_levels`, even the folders' keys that are numbers are categorical.
    """

    def __init__(
        self,
        path: Paths,
        columns: Sequence[str] | None,
        vectors: dict[str, Any],
        as_frames: bool = False,
        response: str | None = None,
        keys_are_levels: bool = False,
    ) -> None:
        for role, name in vectors.items():
            if not isinstance(name, str) and (name is not None or role == "y"):
                raise TypeError(
                    f"With Parquet data, {'the response' if role == 'y' else role} must be a "
                    f"column's name, not a {type(name).__name__}."
                )
        if isinstance(columns, str):
            raise TypeError(f"columns must be a list of names, such as [{columns!r}].")
        self._filesystem, self._files, root = list_files(path)
        with reading(self._files[0]), self._filesystem.open_input_file(self._files[0]) as stream:
            first = Footer(self._files[0], stream)
        self._keys = read_keys(self._files, first)
        # A key above the files is the same in all of them, so it is read only if it is named.
        self._outer_keys = keys_in(root).keys()
        #: The orders of the response's classes in the files read so far, or None if lost.
        self._class_orders: set[tuple[Any, ...] | None] = set()
        #: Whether the files only hint at those orders, and may have been written from plain text.
        self._order_is_a_guess = True
        self._keys_are_levels = keys_are_levels
        self._vectors = {role: name for role, name in vectors.items() if name is not None}
        self._as_frames = as_frames
        self._response = self._vectors.get("y", response)
        self._takes_all = columns is None
        if columns is None:
            taken = () if as_frames else self._vectors.values()
            columns = [name for name in self._columns_of(first, 0) if name not in taken]
        elif self._vectors.get("y") in columns:
            raise ValueError(f"columns includes the response, {self._vectors['y']!r}.")
        elif len(set(columns)) < len(columns):
            raise ValueError(f"columns repeats a name: {list_some(columns)}.")
        self.columns = list(columns)
        self._needed = list(dict.fromkeys([*columns, *self._vectors.values()]))

    def items(self) -> Items:
        return _read_ahead(self._items())

    def warn_of_lost_order(self, classes: list[Any], multinomial: bool) -> None:
        """Warn if the response was written with an order of classes that the fit did not get."""
        positions = {label: position for position, label in enumerate(classes)}
        kept = [
            [positions[label] for label in order if label in positions]
            for order in self._class_orders
            if order is not None
        ]
        agrees = None not in self._class_orders and all(each == sorted(each) for each in kept)
        # Files that each list one class say nothing of the order.
        if not self._class_orders or (agrees and any(len(each) > 1 for each in kept)):
            return
        was = "may have been" if self._order_is_a_guess else "was"
        role = "first" if multinomial else "positive"
        warn(
            f"The response {self._response!r} {was} a categorical, but the files do not keep one "
            f"order of its classes. They are sorted, so {classes[0 if multinomial else 1]!r} is "
            f"the {role} class. To state the order, use fit_formula with the response "
            "C(column, levels=[...]), or store the classes as numbers."
        )

    def _items(self) -> Items:
        for number, path in enumerate(self._files):
            with reading(path), self._filesystem.open_input_file(path) as stream:
                yield from self._file_items(number, stream)

    def _file_items(self, number: int, stream: Any) -> Items:
        path = self._files[number]
        footer = Footer(path, stream)
        with naming(repr(path)):
            self._check_columns(footer, number)
        columns = FileColumns(footer, self._keys[number], self._needed, self._keys_are_levels)
        if self._response in self._needed:
            self._class_orders.update(columns.possible_orders(self._response, stream))
        file = require("pyarrow.parquet", "parquet").ParquetFile(
            stream,
            metadata=footer.plain,
            read_dictionary=columns.dictionaries,
            buffer_size=_BUFFER_BYTES,
            pre_buffer=False,
            page_checksum_verification=True,
        )
        start = 0
        size = max(_BATCH_VALUES // max(len(self._needed), 1), _FEWEST_BATCH_ROWS)
        for rows in file.iter_batches(size, columns=columns.stored):
            place = repr(path) + (f", counting from its row {start:,}" if start else "")
            with naming(place):
                item = self._item(columns, rows)
            yield place, item
            start += len(rows)

    def _item(self, columns: FileColumns, rows: Any) -> dict[str, Any]:
        item: dict[str, Any] = {
            role: columns.vector(role, name, rows) for role, name in self._vectors.items()
        }
        if self._response is not None and columns.had_order(self._response) and len(rows):
            y = item["y"] if "y" in item else columns.vector("y", self._response, rows)
            order = tuple(y.labels) if isinstance(y, Coded) and y.declared else None
            self._class_orders.add(order)
            self._order_is_a_guess = False
        if self._as_frames:
            return item | {"X": columns.frame(self.columns, rows)}
        predictors = {name: columns.predictor(name, rows) for name in self.columns}
        return item | {"X": Columns(len(rows), predictors)}

    def _columns_of(self, footer: Footer, number: int) -> list[str]:
        """A file's own columns, and then the keys of its folders."""
        keys = [key for key in self._keys[number] if key not in self._outer_keys]
        return list(dict.fromkeys([*footer.data_columns, *keys]))

    def _check_columns(self, footer: Footer, number: int) -> None:
        present = dict.fromkeys([*footer.schema.names, *self._keys[number]])
        if absent := [name for name in self._needed if name not in present]:
            raise ValueError(
                f"The file lacks the columns {list_some(absent)}. It has {list_some(present, 20)}."
            )
        needed = set(self._needed)
        if repeated := [
            name for name in needed if len(footer.schema.get_all_field_indices(name)) > 1
        ]:
            raise ValueError(f"The file has duplicate column names: {list_some(sorted(repeated))}.")
        extra = [name for name in self._columns_of(footer, number) if name not in needed]
        if self._takes_all and extra:
            raise ValueError(
                f"The file has columns that the first file lacks: {list_some(extra)}. Choose the "
                "predictors with columns=."
            )


class ParquetSource(Sequential):
    def __init__(self, files: ParquetFiles, reader: Reader, threads: int) -> None:
        super().__init__(files.items, reader, threads)
        self._files = files

    def review_classes(self, classes: list[Any], multinomial: bool) -> None:
        self._files.warn_of_lost_order(classes, multinomial)
