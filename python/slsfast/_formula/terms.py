"""The right side of a formula: a map from the user's frame to the model's."""

from __future__ import annotations

import copy
import importlib
import math
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from formulaic import Formula, ModelSpec
from formulaic.materializers import FactorValues
from formulaic.parser.types import Factor, Term
from formulaic.transforms import C
from formulaic.transforms.contrasts import TreatmentContrasts
from formulaic.utils.cast import as_columns

from .. import _core
from .._inputs import Coded, Label, as_coded, read_column, read_vector
from .._inputs.column_types import missing_error
from .._inputs.text import check_text
from .expression import Expression, Marked
from .row_dependence import depends_on_other_rows
from .variables import Variables


class _Categorical(NamedTuple):
    codes: Any
    levels: list[Label]
    contrasts: Any

    def for_formulaic(self, rows: slice) -> Any:
        return C(pd.Categorical.from_codes(self.codes[rows], self.levels), self.contrasts)


class _Numerical(NamedTuple):
    values: Any  # One array, or for a spline a dict of them.
    metadata: Any

    def for_formulaic(self, rows: slice) -> Any:
        if not isinstance(self.values, dict):
            return self.values[rows]
        columns = {key: column[rows] for key, column in self.values.items()}
        return FactorValues(columns, metadata=self.metadata)


@dataclass
class Terms:
    """We evaluate the factors; formulaic picks a full-rank coding and multiplies them out."""

    formula: str
    products: list[list[str]]  # Each term's factors. Those not in `sources` are numbers.
    sources: dict[str, str]  # Each factor's Python expression.
    columns: list[str]
    context: dict[str, Any] | None  # The caller's variables. None, as after loading, bars `eval`.
    levels: dict[str, list[Label]] = field(default_factory=dict)
    state: dict[str, Any] = field(default_factory=dict)  # Knots, means and the like.
    row_dependent: list[str] = field(default_factory=list)  # Factors that cannot predict.
    _spec: Any = field(default=None, repr=False, compare=False)

    @property
    def has_intercept(self) -> bool:
        return ["1"] in self.products

    def learn(self, variables: Variables) -> Any:
        """Learn the levels and the transforms' state, and give the model frame."""
        values = self.evaluate(variables, self.state)
        evaluated = dict(values)
        for name, value in values.items():
            if (column := _as_levels(name, value)) is not None:
                self.levels[name] = _learn_levels(name, column, value)
                values[name] = Marked(column, getattr(value, "contrasts", None))
        frame = self._model_frame(values, variables.rows, "error")
        self.row_dependent = [
            name for name, value in evaluated.items() if self._reads_others(name, value, variables)
        ]
        return frame

    def __call__(self, data: object, unseen: str = "error") -> Any:
        if self.row_dependent:
            raise ValueError(
                f"{_label(self.row_dependent[0])} depends on other rows than its own, so it would "
                "mean something else on these rows than it did in the fit. Use center(), scale() "
                "or poly(), which keep what they learnt, or write the fitted constants in the "
                "formula, or compute the term as a column."
            )
        variables = Variables(data)
        values = self.evaluate(variables, copy.deepcopy(self.state))
        return self._model_frame(values, variables.rows, unseen)

    def evaluate(self, variables: Variables, state: dict[str, Any]) -> dict[str, Any]:
        columns = variables.series(self.columns)
        values = {}
        for name, source in self.sources.items():
            try:
                with np.errstate(all="ignore"):  # Values that are not finite get our own error.
                    values[name] = Expression(source).evaluate(columns, state, self.context)
            except Exception as error:
                raise ValueError(f"The formula's {name!r} cannot be evaluated: {error}") from error
        return values

    def to_record(self) -> dict[str, Any]:
        """These terms as JSON data, or a ValueError if they hold code."""
        from .record import to_record

        return to_record(self)

    def __getstate__(self) -> dict[str, Any]:
        context = self.context and {
            name: _Import(value.__name__) if isinstance(value, ModuleType) else value
            for name, value in self.context.items()
        }
        return {**self.__dict__, "context": context, "_spec": None}

    def _reads_others(self, name: str, value: Any, variables: Variables) -> bool:
        expression = Expression(self.sources[name])
        if expression.obstacle(self.columns) is None:  # Plain operations never do.
            return False
        used = {each for each, _ in expression.names()}
        columns = variables.series([each for each in self.columns if each in used])

        def on(rows: Any) -> Any:
            some = {key: each.iloc[rows].reset_index(drop=True) for key, each in columns.items()}
            return expression.evaluate(some, copy.deepcopy(self.state), self.context)

        return depends_on_other_rows(value, on)

    def _model_frame(self, values: dict[str, Any], rows: int, unseen: str) -> Any:
        factors = {
            name: _categorical(name, value, self.levels[name], unseen)
            if name in self.levels
            else _numerical(name, value, rows)
            for name, value in values.items()
        }
        if self._spec is None:  # The coding does not depend on the rows, so one is enough.
            _check_width(self.products, factors)
            self._spec = _expand(self._blank_spec(), factors, min(rows, 1)).model_spec
        terms = [each for each in self._spec.structure if str(each.term) != "1"]
        coded = {each.term: _main_effect(each.scoped_terms, factors) for each in terms}
        others = self._spec.subset([term for term, found in coded.items() if found is None])
        expanded = _expand(others, factors, rows)
        frame = {}
        for each in terms:
            frame.update(coded[each.term] or {name: expanded[name] for name in each.columns})
        return pd.DataFrame(frame, index=pd.RangeIndex(rows), copy=False)

    def _blank_spec(self) -> Any:
        def factor(name: str) -> Any:
            return Factor(name, eval_method="lookup" if name in self.sources else "literal")

        terms = [Term(map(factor, product)) for product in self.products]
        return ModelSpec(Formula(terms, _ordering="none"), na_action="ignore", output="pandas")


class _Import(NamedTuple):
    """Unpickles as a module, which cannot itself be pickled."""

    name: str

    def __reduce__(self) -> tuple[Any, ...]:
        return importlib.import_module, (self.name,)


def _check_width(products: list[list[str]], factors: dict[str, _Categorical | _Numerical]) -> None:
    """Refuse too many coefficients before formulaic names each one."""

    def fewest_columns(factor: _Categorical | _Numerical | None) -> int:
        if isinstance(factor, _Categorical):
            return len(factor.levels) - 1
        return len(factor.values) if factor and isinstance(factor.values, dict) else 1

    widths = {
        ":".join(product): math.prod(fewest_columns(factors.get(name)) for name in product)
        for product in products
        if product != ["1"]
    }
    if (width := sum(widths.values())) > _core.MAX_COEFFICIENTS:
        widest = max(widths, key=widths.__getitem__)
        raise ValueError(
            f"The formula has at least {width:,} coefficients, and the limit is "
            f"{_core.MAX_COEFFICIENTS:,}. Its widest term is {widest!r}."
        )


def _expand(spec: Any, factors: dict[str, _Categorical | _Numerical], rows: int) -> Any:
    context = {name: factor.for_formulaic(slice(rows)) for name, factor in factors.items()}
    return spec.get_model_matrix(pd.DataFrame(index=pd.RangeIndex(rows)), context=context)


def _main_effect(
    scoped_terms: list[Any], factors: dict[str, _Categorical | _Numerical]
) -> dict[str, Any] | None:
    """A treatment-coded main effect as one categorical column, which the core reads as codes."""
    if len(scoped_terms) != 1 or len(scoped_terms[0].factors) != 1 or scoped_terms[0].scale != 1:
        return None
    [scoped] = scoped_terms[0].factors
    name = scoped.factor.expr
    factor = factors[name]
    if not (isinstance(factor, _Categorical) and scoped.reduced):
        return None
    if not isinstance(factor.contrasts, TreatmentContrasts):
        return None
    labels = [f"T.{level}" for level in factor.levels]
    base = labels[_baseline(factor.levels, factor.contrasts)]
    column = pd.Categorical.from_codes(factor.codes, labels, validate=False)
    return {name: column.reorder_categories([base, *(each for each in labels if each != base)])}


def _baseline(levels: list[Label], contrasts: Any) -> int:
    if not isinstance(contrasts, TreatmentContrasts):
        return 0
    others = set(contrasts.get_coding_column_names(levels))
    return next(index for index, level in enumerate(levels) if level not in others)


def _label(name: str) -> str:
    return f"The formula's {name!r}"


def _as_levels(name: str, value: Any) -> Coded | None:
    """The value as codes, if it is marked with `C` or holds text or categories."""
    if isinstance(value, Marked):
        return as_coded(read_column(_label(name), value.data))
    if isinstance(value, FactorValues) or np.ndim(value) != 1:
        return None
    column = read_column(_label(name), value)
    return column if isinstance(column, Coded) else None


def _learn_levels(name: str, column: Coded, value: Any) -> list[Label]:
    if isinstance(value, Marked):
        return value.order(_label(name), column.present)
    if column.text:
        check_text(name, column.present, len(column.codes))
    return column.present


def _categorical(name: str, value: Any, levels: list[Label], unseen: str) -> _Categorical:
    marked = value if isinstance(value, Marked) else Marked(value)
    contrasts = TreatmentContrasts() if marked.contrasts is None else marked.contrasts
    contrasts = contrasts() if isinstance(contrasts, type) else contrasts
    column = as_coded(read_column(_label(name), marked.data))
    positions, new = column.positions(levels)
    if new and unseen == "error":
        raise column.unseen_error(new)
    slots = np.array(positions, dtype=np.int32)
    slots[new] = _baseline(levels, contrasts) if new else 0
    return _Categorical(slots.take(column.codes), levels, contrasts)


def _numerical(name: str, value: Any, rows: int) -> _Numerical:
    def checked(column: Any) -> Any:
        if np.shape(column) != (rows,):
            raise ValueError(f"{_label(name)} must give one value a row.")
        column = getattr(column, "__wrapped__", column)
        numbers = read_vector(_label(name), column).astype(np.float64, copy=False)
        if not (finite := np.isfinite(numbers)).all():
            raise missing_error(_label(name), ~finite, "undefined or infinite")
        return numbers

    columns: Any = as_columns(value if isinstance(value, FactorValues) else FactorValues(value))
    metadata = columns.__formulaic_metadata__
    if not isinstance(columns, dict):
        return _Numerical(checked(columns), metadata)
    values = {key: checked(column) for key, column in columns.items()}
    return _Numerical(values, metadata)
