"""The Python expressions of a formula, such as `log(income)` or `age > 60`, as SQL."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ..._formula.bands import band_labels
from ..._formula.expression import column_of
from ..._formula.labels import find_level
from ..._inputs import Label
from . import syntax, times
from .inputs import by_level
from .syntax import case, restricted


def _remainder(a: str, b: str) -> str:
    """Python's remainder has the sign of the divisor, and SQL's that of the dividend."""
    rest = f"MOD({a}, NULLIF({b}, 0e0))"
    return f"({rest} + {case([(f'{rest} * {b} < 0e0', b)], '0e0')})"


def _extreme(sign: str) -> Callable[[str, str], str]:
    """Engines name the lesser and the greater of two differently, and some skip NULL."""
    return lambda a, b: case([(f"{a} {sign} {b}", a), (f"{b} {sign}= {a}", b)])


def _log1p(x: str) -> str:
    """Adding 1 would round a tiny x away. Below 1e-4, the series is good to 12 digits."""
    series = f"({x} * (1e0 - {x} * (0.5e0 - {x} / 3e0)))"
    return case([(f"ABS({x}) < 1e-4", series)], restricted("LN", f"(1e0 + {x})", "> 0e0"))


_FUNCTIONS: dict[str, Callable[..., str]] = {
    **{
        name: f"{name.upper()}({{}})".format
        for name in ("exp", "abs", "sin", "cos", "tanh", "floor", "ceil")
    },
    "I": "{}".format,
    "log": lambda x: restricted("LN", x, "> 0e0"),
    "log2": lambda x: f"({restricted('LN', x, '> 0e0')} / {syntax.number(math.log(2))})",
    "log10": lambda x: restricted("LOG10", x, "> 0e0"),
    "log1p": _log1p,
    "sqrt": lambda x: restricted("SQRT", x, ">= 0e0"),
    "exp2": "POWER(2e0, {})".format,
    "expm1": "(TANH({0} / 2e0) * (EXP({0}) + 1e0))".format,  # Nothing cancels near 0.
    "square": "POWER({}, 2e0)".format,
    "sign": lambda x: syntax.as_number(f"SIGN({x})"),
    "minimum": _extreme("<"),
    "maximum": _extreme(">"),
}
_ARITHMETIC: dict[type[ast.AST], Callable[[str, str], str]] = {
    ast.Add: "({} + {})".format,
    ast.Sub: "({} - {})".format,
    ast.Mult: "({} * {})".format,
    ast.Div: "({} / NULLIF({}, 0e0))".format,
    ast.Pow: "POWER({}, {})".format,
    ast.Mod: _remainder,
    ast.FloorDiv: lambda a, b: f"ROUND(({a} - {_remainder(a, b)}) / NULLIF({b}, 0e0))",
}
_COMPARISONS: dict[type[ast.AST], str] = {
    ast.Eq: "=",
    ast.NotEq: "<>",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}


class Translator:
    """Translates expressions, and notes in `numbers` and `labels` how they read each column.

    `state` is what the formula's transforms learnt, and `types` what it knows of its columns.
    """

    def __init__(self, state: Mapping[str, Any], types: Mapping[str, Any]) -> None:
        self._state, self._types = state, types
        self.numbers: dict[str, None] = {}
        self.labels: dict[str, None] = {}

    def number(self, node: ast.expr) -> str:
        """The node as a double. True and False are 1 and 0."""
        return syntax.bounded([self._number(node)])[0]

    def label(self, node: ast.expr) -> str:
        """The node as a value that can be compared with levels."""
        if (name := column_of(node)) is not None:
            if name in self._types and self._kind(node) == "number":
                self.number(node)
            else:
                self.labels[name] = None
            return syntax.identifier(name)
        match node:
            case ast.Constant(str() as value):
                return syntax.text(value)
            case ast.Call(ast.Name("C" | "I"), [inner, *_]):
                return self.label(inner)
            case ast.Call(callee, [test, yes, no]) if ast.unparse(callee) == "np.where":
                chosen = [(self._condition(test), self.label(yes))]
                return case(chosen, self.label(no))
            case ast.Call(ast.Name("cut")):
                return self._band(node)
        return self._condition(node) if _is_logical(node) else self.number(node)

    def is_text(self, node: ast.expr) -> bool:
        """Whether the node is a column that held plain text in the fit."""
        match node:
            case ast.Call(ast.Name("C"), [inner, *_]):
                return self.is_text(inner)
        return self._kind(node) == "text"

    def _band(self, node: ast.Call) -> str:
        arguments = _arguments(node, "x", "edges")
        x, edges = self.number(arguments["x"]), _constant(arguments["edges"])
        tests = [f"{x} <= {syntax.number(edge)}" for edge in edges]
        tests.append(f"{x} > {syntax.number(edges[-1])}")
        return case(zip(tests, map(syntax.text, band_labels(edges)), strict=True))

    def _number(self, node: ast.expr) -> str:
        if (name := column_of(node)) is not None:
            if self._kind(node) in ("date", "other"):
                times.refuse(syntax.identifier(name), "times that the formula reads as numbers")
            self.numbers[name] = None
            return syntax.as_number(syntax.identifier(name))
        match node:
            case ast.Constant(int() | float() as value):
                return syntax.number(value)
            case ast.UnaryOp(ast.USub(), operand):
                return f"(-{self.number(operand)})"
            case ast.BinOp(left, infix, right) if type(infix) in _ARITHMETIC:
                return _ARITHMETIC[type(infix)](self.number(left), self.number(right))
            case ast.Call():
                return self._call(node)
        if _is_logical(node):
            return syntax.as_number(self._condition(node))
        _refuse(node)

    def _call(self, node: ast.Call) -> str:
        name = ast.unparse(node.func).removeprefix("np.")
        if name in _FUNCTIONS and not node.keywords:
            return _FUNCTIONS[name](*map(self.number, node.args))
        if name == "where":
            test, yes, no = node.args
            return case([(self._condition(test), self.number(yes))], self.number(no))
        if name == "clip":
            return self._clip(node)
        if name not in ("center", "scale", "standardize"):
            _refuse(node)
        value, learnt = self.number(node.args[0]), self._state[ast.unparse(node)]
        for key, sign in (("center", "-"), ("scale", "/")):
            if learnt.get(key) is not None:
                value = f"({value} {sign} {syntax.number(float(learnt[key]))})"
        return value

    def _clip(self, node: ast.Call) -> str:
        arguments = _arguments(node, "a", "a_min", "a_max")
        value = self.number(arguments["a"])
        for key, sign in (("a_min", ">"), ("min", ">"), ("a_max", "<"), ("max", "<")):
            if key in arguments and ast.unparse(arguments[key]) != "None":
                value = _extreme(sign)(value, self.number(arguments[key]))
        return value

    def _condition(self, node: ast.expr) -> str:
        match node:
            case ast.UnaryOp(ast.Invert(), operand):
                return f"(NOT {self._condition(operand)})"
            case ast.BinOp(left, ast.BitAnd() | ast.BitOr() as infix, right):
                word = "AND" if isinstance(infix, ast.BitAnd) else "OR"
                return f"({self._condition(left)} {word} {self._condition(right)})"
            case ast.Compare(left, [comparison], [right]) if type(comparison) in _COMPARISONS:
                return self._comparison(left, type(comparison), right)
        return f"({self.number(node)} <> 0e0)"

    def _comparison(self, left: ast.expr, kind: type[ast.AST], right: ast.expr) -> str:
        sides = (left, right)
        kinds = [self._kind(side) for side in sides]
        by_order = kind not in (ast.Eq, ast.NotEq)
        for side, other in (sides, sides[::-1]):
            self._check_comparable(side, other, by_order)
        if "ordered" in kinds and by_order:
            order = self._types[str(column_of(sides[kinds.index("ordered")]))].order
            operands = [self._rank(side, order) for side in sides]
        elif "date" in kinds:
            operands = list(map(self._moment, sides))
        elif "number" in kinds and "text" not in kinds:
            operands = [self._exact(left, right), self._exact(right, left)]
        else:
            operands = [syntax.as_text(self.label(side)) for side in sides]
        return f"({operands[0]} {_COMPARISONS[kind]} {operands[1]})"

    def _check_comparable(self, node: ast.expr, other: ast.expr, by_order: bool) -> None:
        if (name := column_of(node)) is None:
            return
        if (known := self._types.get(name)) is None:
            text = other.value if isinstance(other, ast.Constant) else None
            if isinstance(text, str) and (by_order or times.is_moment(text)):
                raise ValueError(
                    f"to_sql cannot compare {name!r} with {text!r}, because a model of the first "
                    "release does not say if that column holds text, ordered categories or dates. "
                    "Fit the model again."
                )
        elif known.kind == "other":
            times.refuse(syntax.identifier(name), "durations or other objects")
        elif known.kind == "date" and known.holds:
            times.refuse(syntax.identifier(name), "times with a zone")

    def _exact(self, node: ast.expr, other: ast.expr) -> str:
        """A number as it is compared with `other`: not cast, so that long integers stay exact."""
        if isinstance(node, ast.Constant) and type(node.value) is int:
            return syntax.label(node.value)
        value, name = self.number(node), column_of(node)
        if name is None:
            return value
        column, known = syntax.identifier(name), self._types.get(name)
        if (known is None or known.holds == "float32") and (bound := _written(other)) is not None:
            # NumPy rounds the constant to float32, so the nearest float32 counts as equal to it.
            with np.errstate(over="ignore"):
                nearest = float(np.float32(bound))
            if nearest != bound and (known is not None or isinstance(bound, float)):
                return case([(syntax.number(nearest), syntax.number(bound))], value, of=value)
        return column

    def _rank(self, node: ast.expr, order: Sequence[Label]) -> str:
        """The position of the node's value among ordered levels."""
        if column_of(node) is None:
            return str(order.index(find_level(_constant(node), order)))
        return by_level(self.label(node), order, map(str, range(len(order))))

    def _moment(self, node: ast.expr) -> str:
        """A date or a time as text that sorts in order. It is NULL if it has a time zone."""
        if column_of(node) is None:
            moment = pd.Timestamp(_constant(node))
            if moment.tz is not None:
                _refuse(node)
            return syntax.text(times.short_label(str(moment)))
        column = self.label(node)
        value = syntax.as_text(column)
        zoned = f"{value} LIKE '%:%+%' OR {value} LIKE '%:%-%' OR {value} LIKE '%Z'"
        return case([(zoned, "NULL")], times.short_value(column))

    def _kind(self, node: ast.expr) -> str:
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            return "text"
        name = column_of(node) or ""
        return str(self._types[name].kind) if name in self._types else "number"


def _arguments(call: ast.Call, *names: str) -> dict[str, ast.expr]:
    by_position = dict(zip(names, call.args, strict=False))
    return by_position | {str(each.arg): each.value for each in call.keywords}


def _constant(node: ast.expr) -> Any:
    try:
        return ast.literal_eval(node)
    except ValueError:
        _refuse(node)


def _written(node: ast.expr) -> float | None:
    """The number that the node spells out, if it does."""
    match node:
        case ast.Constant(int() | float() as value):
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as value)):
            return -value
    return None


def _is_logical(node: ast.expr) -> bool:
    match node:
        case ast.UnaryOp(ast.Invert()) | ast.BinOp(_, ast.BitAnd() | ast.BitOr()):
            return True
        case ast.Compare(_, [comparison]):
            return type(comparison) in _COMPARISONS
    return False


def _refuse(node: ast.AST) -> NoReturn:
    raise ValueError(
        f"to_sql cannot write {ast.unparse(node)!r} in SQL. Compute it as a column of the data, "
        "and fit the model to that column."
    )
