"""Opens data for a fit to a formula: parses it, lets its terms learn, and gives their rows."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from .._formula.encoding import encode
from .._formula.learning import Findings, learn, may_have_gaps
from .._formula.parsing import Absorbed, Names, parse
from .._formula.rows import Rows
from .._formula.terms import Terms
from .._inputs import Coded, Numbers, check_indexes, is_streamed
from .._inputs.batch import Batch
from .._inputs.encoded import Encoded
from .._inputs.gaps import Mask
from .._inputs.predictors import Frame
from .._inputs.reader import Reader
from .._inputs.records import read_frame
from .._sources.opening import column_names, open_source
from .._sources.source import Place, Source
from .options import Options


def open_formula(
    formula: str,
    data: Any,
    scope: Mapping[str, Any],
    vectors: dict[str, Any],
    options: Options,
) -> tuple[Source, Options]:
    """The rows, and the options with the formula's intercept. `scope` holds the caller's names."""
    if not isinstance(formula, str):
        raise TypeError(
            f"formula must be text, such as 'y ~ x', not a {type(formula).__name__}. It comes "
            "before the data."
        )
    if streamed := is_streamed(data):
        names = Names(dict.fromkeys(column_names(data)), scope, None)
    else:
        check_indexes(data=data, **vectors)
        data = read_frame("data", data)
        if not data.rows:
            raise ValueError("data has no rows.")
        names = Names(dict.fromkeys(data.names), scope, data.rows)
    terms, absorbed = parse(formula, names, _named_columns(vectors, names))
    terms.missing, most_coefficients = options.missing, options.most_coefficients
    vectors = _with_absorbed(vectors, absorbed)

    def opened(how: Callable[[Terms, Frame, Mask | None], Encoded], needs_y: bool) -> Source:
        reader = Reader(needs_y, None, _Fitting(terms, how, needs_y), options.missing)
        return open_source(data, {"y": None, **vectors}, reader, options.n_threads)

    if streamed:
        raw = opened(_Gathered, needs_y=False)
        learn(terms, lambda look: raw.add_up(partial(_visit, look), None), False, most_coefficients)
        source = opened(_encode, needs_y=True)
        source.earlier_passes = raw.passes
    else:
        source = opened(partial(_learn_and_encode, most_coefficients), needs_y=True)
    return source, replace(options, fit_intercept=terms.has_intercept)


@dataclass
class _Fitting:
    """The Reader's transformer while the terms are being fitted."""

    terms: Terms
    how: Callable[[Terms, Frame, Mask | None], Encoded]
    gives_y: bool

    @property
    def response_column(self) -> str | None:
        """The column that is the response, if it is taken as it is."""
        left = self.terms.response
        if left is None or len(left.columns) != 1:
            return None
        name = left.columns[0]
        spellings = (name, f"`{name}`", f"Q({name!r})")
        whole = {form.format(each) for each in spellings for form in ("{}", "C({})", "I({})")}
        return name if {*left.sources.values()} <= whole else None

    def needed(self, with_response: bool) -> list[str]:
        return self.terms.needed(with_response=True)

    def __call__(self, frame: Frame, dropped: Mask | None, with_response: bool) -> Encoded:
        if self.gives_y and not with_response:
            raise ValueError("The formula names the response, so a batch must not bring a y.")
        return self.how(self.terms, frame, dropped)


class _Gathered(Encoded):
    """A batch's columns as they are, for terms that have yet to learn."""

    def __init__(self, terms: Terms, frame: Frame, dropped: Mask | None) -> None:
        self.found = terms.read(frame, dropped, True, may_have_gaps(terms))
        data = {name: each.data for name, each in self.found.variables.items()}
        columns = {name: each for name, each in data.items() if isinstance(each, (Numbers, Coded))}
        super().__init__(frame.rows, columns, terms)


def _visit(look: Callable[[Rows], Findings], batch: Batch, place: Place) -> Findings:
    return look(batch.X.found)


def _encode(terms: Terms, frame: Frame, dropped: Mask | None) -> Encoded:
    return terms(frame, dropped, with_response=True)


def _learn_and_encode(limit: int, terms: Terms, frame: Frame, dropped: Mask | None) -> Encoded:
    rows = terms.read(frame, dropped, True, may_have_gaps(terms))
    learn(terms, lambda look: look(rows), True, limit)
    return encode(terms, rows, with_response=True)


def _named_columns(vectors: Mapping[str, Any], names: Names) -> set[str]:
    """The columns that the arguments name, alone or in short lists."""

    def within(value: Any) -> list[str]:
        if isinstance(value, (list, tuple)) and len(value) <= len(names.columns):
            return [name for each in value for name in within(each)]
        if not isinstance(value, str):
            return []
        return [value] if value in names.columns else value.split("^")

    return {name for value in vectors.values() for name in within(value)}


def _with_absorbed(vectors: dict[str, Any], absorbed: Absorbed) -> dict[str, Any]:
    if not absorbed:
        return vectors
    if vectors.get("absorb") is not None:
        raise ValueError("Give the factors to absorb after '|' or with absorb=, not both.")
    return {**vectors, "absorb": absorbed}
