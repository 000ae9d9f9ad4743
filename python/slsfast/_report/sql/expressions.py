"""The Python expressions of a formula, such as `log(income)` or `age > 60`, as SQL."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import pandas as pd

from ..._formula.bands import band_labels
from ..._formula.expression import column_of
from ..._formula.labels import find_level
from ..._inputs import Label
from . import syntax
from .inputs import by_level
from .syntax import case, restricted


def _remainder(a: str, b: str) -> str:
    """Python's remainder has the sign of the divisor, and SQL's that of the dividend."""
    rest = f"MOD({a}, NULLIF({b}, 0e0))"
    return f"({rest} + {case([(f'{rest} * {b} < 0e0', b)], '0e0')})"


def _extreme(sign: str) -> Callable[[str, str], str]:
    """Engines name the lesser and the greater of two differently, and some skip NULL."""
    return lambda a, b: case([(f"{a} {sign} {b}", a), (f"{b} {sign}= {a}", b)])


_FUNCTIONS: dict[str, Callable[..., str]] = {
    **{
        name: f"{name.upper()}({{}})".format
        for name in ("exp", "abs", "sin", "cos", "tanh", "floor", "ceil")
    },
    "I": "{}".format,
    "log": lambda x: restricted("LN", x, "> 0e0"),
    "log2": lambda x: f"({restricted('LN', x, '> 0e0')} / {syntax.number(math.log(2))})",
    "log10": lambda x: restricted("LOG10", x, "> 0e0"),
    "log1p": lambda x: restricted("LN", f"(1e0 + {x})", "> 0e0"),
    "sqrt": lambda x: restricted("SQRT", x, ">= 0e0"),
    "exp2": "POWER(2e0, {})".format,
    "expm1": "(EXP({}) - 1e0)".format,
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

    def _band(self, node: ast.Call) -> str:
        arguments = _arguments(node, "x", "edges")
        x, edges = self.number(arguments["x"]), _constant(arguments["edges"])
        tests = [f"{x} <= {syntax.number(edge)}" for edge in edges]
        tests.append(f"{x} > {syntax.number(edges[-1])}")
        return case(zip(tests, map(syntax.text, band_labels(edges)), strict=True))

    def _number(self, node: ast.expr) -> str:
        if (name := column_of(node)) is not None:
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
        if "ordered" in kinds and kind not in (ast.Eq, ast.NotEq):
            order = self._types[str(column_of(sides[kinds.index("ordered")]))].order
            operands = [self._rank(side, order) for side in sides]
        elif "date" in kinds:
            operands = list(map(self._moment, sides))
        elif "number" in kinds and "text" not in kinds:
            operands = list(map(self._exact, sides))
        else:
            operands = [syntax.as_text(self.label(side)) for side in sides]
        return f"({operands[0]} {_COMPARISONS[kind]} {operands[1]})"

    def _exact(self, node: ast.expr) -> str:
        """A number that is not cast, so that long integers compare exactly."""
        if isinstance(node, ast.Constant) and type(node.value) is int:
            return syntax.label(node.value)
        value, name = self.number(node), column_of(node)
        return value if name is None else syntax.identifier(name)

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
            return syntax.text(str(moment).rstrip("0") if moment.microsecond else str(moment))
        value = syntax.as_text(self.label(node))
        zoned = f"{value} LIKE '%:%+%' OR {value} LIKE '%:%-%' OR {value} LIKE '%Z'"
        midnight = (f"LENGTH({value}) = 10", f"{value} || ' 00:00:00'")
        return case([(zoned, "NULL"), midnight], f"REPLACE({value}, 'T', ' ')")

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
