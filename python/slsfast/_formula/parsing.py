"""From a formula's text to terms that have yet to learn from the data."""

from __future__ import annotations

import ast
import builtins
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

from formulaic import Formula
from formulaic.errors import FormulaicError

from .._base.arguments import suggest
from .._base.warnings import warn
from .algebra import expand
from .constants import write_out
from .expression import column_of, names_in, parse_source
from .operations import BUILT_IN, YIELDING
from .spelling import Spelt, split_formula
from .terms import Response, Terms

_Pieces: TypeAlias = list[Spelt | str]
#: The factors after `|`: a column, or the columns whose combinations are the levels.
Absorbed: TypeAlias = list[str | tuple[str, ...]]

#: What to write in place of the functions that are common in R's formulas.
_FROM_R = {
    "c": "a list, as in [25, 60]",
    "factor": "C(x)",
    "ifelse": "np.where(condition, a, b)",
    "ns": "cr(x, df=4, constraints='center')",
    "pmax": "maximum(x, floor)",
    "pmin": "minimum(x, cap)",
    "relevel": "C(x, Treatment('level'))",
    "s": "bs(x, df=5), a spline with no penalty",
}


class Names(NamedTuple):
    """What a formula's names may mean: the data's columns, and the caller's variables."""

    columns: Collection[str]
    scope: Mapping[str, Any]
    rows: int | None

    def is_built_in(self, name: str) -> bool:
        return name in YIELDING and not callable(self.scope.get(name))

    def resolve(self, factors: Iterable[Spelt]) -> tuple[list[str], dict[str, Any]]:
        """The columns and the variables that these factors use."""
        columns: dict[str, None] = {}
        context: dict[str, Any] = {}
        for factor in factors:
            for name, role in names_in(parse_source(factor.source)).values():
                if role != "function" and name in self.columns:
                    columns[name] = None
                elif role == "function" and self.is_built_in(name):
                    if name != "cut":
                        raise _misplaced(name)
                elif role != "column" and name in BUILT_IN:
                    continue
                elif role != "column" and name in self.scope:
                    context[name] = self._borrow(name)
                elif role == "column" or not hasattr(builtins, name):
                    raise self.unknown(name, role)
        return list(columns), context

    def arguments(self, factor: Spelt | str, function: str) -> list[Spelt] | None:
        """Those of the built-in `function`, if the factor is a call of it."""
        if isinstance(factor, Spelt) and self.is_built_in(function):
            match parse_source(factor.source):
                case ast.Call(ast.Name(name), given, []) if name == function:
                    return [Spelt(column_of(x) or ast.unparse(x), ast.unparse(x)) for x in given]
        return None

    def _borrow(self, name: str) -> Any:
        if getattr(self.scope[name], "shape", ())[:1] == (self.rows,):
            raise ValueError(
                f"The formula uses the variable {name!r}, which has one value a row. Make it a "
                "column of data, so that the fit can predict on other rows."
            )
        return self.scope[name]

    def unknown(self, name: str, role: str) -> ValueError:
        if role == "function":
            advice = f" Write {_FROM_R[name]}." if name in _FROM_R else ""
            return ValueError(f"The formula calls {name!r}, which is not defined.{advice}")
        advice = suggest(name, self.columns)
        return ValueError(f"The formula uses {name!r}, which is not a column of data.{advice}")


def parse(formula: str, names: Names, reserved: Collection[str]) -> tuple[Terms, Absorbed]:
    """`.` leaves out the `reserved` columns, and those that the formula uses in other roles."""
    try:
        return _parse(formula, names, reserved)
    except (FormulaicError, SyntaxError) as error:
        raise _unparsable(formula, error) from None


def _parse(formula: str, names: Names, reserved: Collection[str]) -> tuple[Terms, Absorbed]:
    sides = _split(split_formula(formula, names.columns), "~")
    if len(sides) != 2 or not sides[0] or "|" in sides[0] or sides[1].count("|") > 1:
        raise ValueError(
            "formula must have the form 'response ~ terms', or 'response ~ terms | factors to "
            f"absorb', not {formula!r}."
        )
    right, *after = _split(sides[1], "|")
    if after and right.count("(") > right.count(")"):
        raise ValueError(
            "The formula has '|' inside brackets, but random effects such as (1 | firm) are not "
            "offered. For one fixed effect a level, write 'y ~ x | firm'."
        )
    absorbed = _absorbed(after[0], names) if after else []
    left = _response(sides[0], names)
    response = Response(dict(left), *names.resolve(left))
    written = [piece for piece in right if isinstance(piece, Spelt)]
    offsets = {each: _offset(each, names) for each in written if each.source.startswith("offset(")}
    offsets = {factor: inner for factor, inner in offsets.items() if inner is not factor}
    _refuse_carets([*left, *written])
    names.resolve(each for each in written if each not in offsets)  # Those taken away, too.

    taken = [*reserved, *response.columns, *names.resolve(offsets.values())[0]]
    taken += [name for each in absorbed for name in ((each,) if isinstance(each, str) else each)]
    terms = expand(right, names.columns, taken)
    for factor in offsets:
        if [factor] not in terms or sum(factor in term for term in terms) > 1:
            raise _misplaced("offset")
    terms = [term for term in terms if term[0] not in offsets]
    if len(left) == 1 and any([each] in terms for each in written if each.key() == left[0].key()):
        warn(f"The formula has its response, {left[0].name!r}, among its terms.")
    keys = _distinct_names(terms)
    columns, context = names.resolve([*keys, *offsets.values()])
    products = [[each if isinstance(each, str) else keys[each] for each in term] for term in terms]
    sources = {key: write_out(each.source, columns, context) for each, key in keys.items()}
    parsed = Terms(formula, products, sources, columns, context)
    parsed.offset_sources = {
        factor.name: write_out(inner.source, columns, context) for factor, inner in offsets.items()
    }
    parsed.response = response
    return parsed, absorbed


def _split(pieces: _Pieces, *symbols: str) -> list[_Pieces]:
    groups: list[_Pieces] = [[]]
    for piece in pieces:
        if piece in symbols:
            groups.append([])
        else:
            groups[-1].append(piece)
    return groups


def _response(pieces: _Pieces, names: Names) -> list[Spelt]:
    factor, *others = [piece for piece in pieces if piece not in ("(", ")")] or [""]
    if others or isinstance(factor, str):
        raise ValueError(
            f"The formula must have one response, not '{_text(pieces)}'. Write arithmetic inside "
            "I(), and successes out of trials as cbind(successes, failures)."
        )
    if (counts := names.arguments(factor, "cbind")) is None:
        return [factor]
    if len(counts) != 2 or counts[0] == counts[1]:
        raise _misplaced("cbind")
    return counts


def _offset(factor: Spelt, names: Names) -> Spelt:
    """The argument of the built-in `offset`, or the factor itself if it calls the caller's own."""
    if not names.is_built_in("offset"):
        return factor
    if (given := names.arguments(factor, "offset")) is None or len(given) != 1:
        raise _misplaced("offset")
    return given[0]


def _absorbed(pieces: _Pieces, names: Names) -> Absorbed:
    factors: dict[frozenset[str], str | tuple[str, ...]] = {}
    for term in _split(pieces, "+"):
        columns = []
        for group in _split(term, "^", ":"):
            is_factor = len(group) == 1 and isinstance(group[0], Spelt)
            if not is_factor or (name := _as_levels(group[0])) is None:  # type: ignore[arg-type]
                raise ValueError(
                    "After '|', a formula takes columns to absorb, such as 'firm + region^year', "
                    f"not '{_text(term)}'. Compute anything else as a column first."
                )
            if name not in names.columns:
                raise names.unknown(name, "column")
            columns.append(name)
        distinct = tuple(dict.fromkeys(columns))
        factors.setdefault(frozenset(distinct), distinct if len(distinct) > 1 else distinct[0])
    return list(factors.values())


def _as_levels(factor: Spelt) -> str | None:
    """The column that is written as `firm` or as `C(firm)`."""
    match tree := parse_source(factor.source):
        case ast.Call(ast.Name("C"), [inner], []):
            return column_of(inner)
    return column_of(tree)


def _refuse_carets(factors: list[Spelt]) -> None:
    """In Python `x ^ 2` is an exclusive or. Between conditions it is let through."""
    for factor in factors:
        for node in ast.walk(parse_source(factor.source)):
            match node:
                case ast.BinOp(_, ast.BitXor(), ast.Constant() | ast.BinOp(ast.Constant())):
                    raise ValueError(
                        f"The formula's {factor.name!r} uses ^, which inside a function is not "
                        "the power. Write ** for that."
                    )


def _distinct_names(terms: list[_Pieces]) -> dict[Spelt, str]:
    """Each factor's name. A column that is named like a number or like code gets backticks."""
    pieces = dict.fromkeys(piece for term in terms for piece in term)
    factors = [piece for piece in pieces if isinstance(piece, Spelt)]
    columns = {each for each in factors if each.source == f"Q({each.name!r})"}
    others = {"1", *(p if isinstance(p, str) else p.name for p in pieces if p not in columns)}
    return {f: f"`{f.name}`" if f in columns and f.name in others else f.name for f in factors}


def _text(pieces: _Pieces) -> str:
    return " ".join(piece if isinstance(piece, str) else piece.name for piece in pieces)


def _misplaced(function: str) -> ValueError:
    if function == "offset":
        return ValueError(
            "offset() takes one argument, and is added as a term of its own, as in "
            "'y ~ x + offset(log(years))'. To take it away, write offset(-z)."
        )
    return ValueError(
        "cbind() takes two columns as the response: 'cbind(successes, failures) ~ x'."
    )


def _unparsable(formula: str, error: Exception) -> ValueError:
    """formulaic's own message, on the text as it was written if it finds the fault there too."""
    try:
        Formula.from_spec(formula, context={"__formulaic_variables_available__": ["."]})
    except (FormulaicError, SyntaxError) as own:
        error = own
    plain = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # formulaic adds terminal colours.
    if re.search(r"Unknown operator '[<>=!&]", plain):
        plain += "\nWrite a comparison inside I(), as in I(x > 2)."
    elif re.search(r"\bas\.factor\(", formula):
        plain += "\nFor as.factor(x), write C(x)."
    return ValueError(f"The formula cannot be parsed: {plain}")
