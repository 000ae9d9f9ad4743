"""Gives a Parquet file's columns the types and the levels that they had in memory."""

from __future__ import annotations

from typing import Any

from .. import _inputs
from .._base.optional import require
from .._inputs import Coded, Numbers
from .._inputs.clustering import WAYS
from .._inputs.columns import is_arrow_text
from .parquet_footer import Footer


class FileColumns:
    """The `needed` columns of one file, which are `stored` in it or are keys of its folders.

    With `keys_are_levels`, even keys that are numbers are categorical.
    """

    def __init__(
        self, footer: Footer, keys: dict[str, Any], needed: list[str], keys_are_levels: bool
    ) -> None:
        self._keys_are_levels = keys_are_levels
        self._arrow = require("pyarrow", "parquet")
        self._footer = footer
        self._keys = keys
        present = set(footer.schema.names)
        self.stored = [name for name in needed if name in present]
        self._text = {name for name in self.stored if is_arrow_text(footer.schema.field(name).type)}
        #: The columns to decode straight to codes and labels, which is the quickest way.
        self.dictionaries = list(filter(footer.decodes_to_dictionary, self._text))
        self._in_order = set(filter(footer.keeps_order, filter(self.had_order, self._text)))
        self._folder_keys = set(needed) - present

    def had_order(self, name: str) -> bool:
        """Whether a column was written as a categorical with a declared order."""
        return name in self._footer.categories and self._footer.categories[name].declared

    def possible_orders(self, name: str, stream: Any) -> list[tuple[str, ...] | None]:
        """Orders that a column may have had though no note says so. None could be any order."""
        if name in self._folder_keys:
            is_text = is_arrow_text(self._keys[name].type)
            return [None] if is_text and name not in self._footer.pandas_types else []
        return list(self._footer.unnoted_orders(name, stream)) if name in self._text else []

    def vector(self, role: str, name: str, rows: Any) -> Numbers | Coded:
        label = f"{role} (column {name!r})"
        if role in WAYS:
            return _inputs.read_clusters(self._values(name, rows), label)
        return self._read(label, name, rows, as_levels=False)

    def predictor(self, name: str, rows: Any) -> Numbers | Coded:
        return self._read(f"X's column {name!r}", name, rows, self._is_factor(name))

    def frame(self, names: list[str], rows: Any) -> Any:
        """A pandas frame, for a formula."""
        pandas = require("pandas", "formula")
        columns = {}
        for name in names:
            values = self._values(name, rows)
            if self._is_factor(name):
                series = values.dictionary_encode().to_pandas()
                category = self._footer.categories.get(name)
                levels = self._declared_levels(name, series.cat.categories.tolist())
                columns[name] = series.cat.set_categories(
                    series.cat.categories.sort_values() if levels is None else levels,
                    ordered=levels is not None and category is not None and category.ordered,
                )
            elif values.null_count and self._arrow.types.is_integer(values.type):
                columns[name] = pandas.arrays.ArrowExtensionArray(values)  # Floats could round it.
            else:
                plain = values.dictionary_decode() if name in self.dictionaries else values
                columns[name] = plain.to_pandas()
        return pandas.DataFrame(columns, index=range(len(rows)), copy=False)

    def _is_factor(self, name: str) -> bool:
        if name in self._footer.categories:
            return True
        if name not in self._folder_keys:
            return False
        kind = self._keys[name].type
        return kind != self._arrow.bool_() if self._keys_are_levels else is_arrow_text(kind)

    def _declared_levels(self, name: str, labels: list[Any]) -> list[Any] | None:
        """The levels in their declared order, given a batch's dictionary, if the file keeps it."""
        category = self._footer.categories.get(name)
        if category is not None and category.levels is not None:
            return category.levels
        return labels if name in self._in_order else None

    def _read(self, label: str, name: str, rows: Any, as_levels: bool) -> Numbers | Coded:
        values = self._values(name, rows)
        # Numbers stay numbers unless they are predictors, since a family may need them so.
        types, kind = self._arrow.types, values.type
        is_number = types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind)
        if as_levels or (name in self._footer.categories and not is_number):
            values = values.dictionary_encode()
        column = _inputs.read_column(label, values)
        if not isinstance(column, Coded):
            return column
        if (levels := self._declared_levels(name, column.labels)) is None:
            column.text = not self._is_factor(name)
        elif levels is column.labels:
            column.declared = True
        else:
            positions = self._arrow.array(column.positions(levels)[0], self._arrow.int32())
            codes = positions.take(values.indices).fill_null(-1).to_numpy()
            return Coded(label, [codes], levels, declared=True)
        return column

    def _values(self, name: str, rows: Any) -> Any:
        """A column as an Arrow array, with what the Parquet type alone does not say put back."""
        arrow, types = self._arrow, self._arrow.types
        if name in self._folder_keys:
            return arrow.repeat(self._keys[name], len(rows))
        values, written = rows[name], self._footer.written_type(name)
        if written is not None and (types.is_duration(written) or types.is_timestamp(written)):
            return values.cast(written, safe=False)
        if getattr(written, "storage_type", None) == values.type:
            return arrow.ExtensionArray.from_storage(written, values)
        if types.is_binary(values.type):  # Some writers do not mark text as text.
            try:
                return values.cast(arrow.string())
            except arrow.ArrowInvalid:
                return values
        return values
