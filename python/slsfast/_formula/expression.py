"""The Python expressions inside a formula, such as `log(income)` or `bs(age, df=4)`.

formulaic hands these to `eval`, which the text of a model file must never reach. So the usual ones,
called plain here, are interpreted from the tables below, and only they can be saved.
"""

from __future__ import annotations

import ast
import functools
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS
from formulaic.transforms.contrasts import ContrastsRegistry
from formulaic.utils.stateful_transforms import stateful_eval

from .._base.arguments import list_some
from .._inputs.column_types import Label, as_labels
from . import widening


@dataclass
class Marked:
    """What `C(...)` returns: values to be read as levels."""

    data: Any
    contrasts: Any = None
    levels: Any = None

    def order(self, label: str, present: list[Label]) -> list[Label]:
        """The levels that have rows, in the order of `levels` if that was given."""
        if self.levels is None:
            return present
        declared = as_labels(self.levels)
        if outside := set(present).difference(declared):
            raise ValueError(f"{label} has values outside its levels: {list_some(outside)}.")
        return sorted(present, key=declared.index)


_STATEFUL = ("bs", "cc", "cr", "cs", "poly", "center", "scale", "standardize")
_CONTRASTS = {
    **{name: TRANSFORMS[name] for name in ("Treatment", "Sum", "Helmert", "Diff", "Poly")},
    **{
        f"contr.{name}": getattr(ContrastsRegistry, name)
        for name in ("treatment", "SAS", "sum", "helmert", "diff", "poly")
    },
}
_ELEMENTWISE = (
    *("log", "log2", "log10", "log1p", "exp", "exp2", "expm1", "sqrt", "square", "abs", "sign"),
    *("sin", "cos", "tanh", "floor", "ceil", "minimum", "maximum", "clip"),
)


def _numeric(function: np.ufunc) -> Callable[..., Any]:
    """In float64, so that the square of an int8 column does not wrap round."""

    def run(*values: Any, **keywords: Any) -> Any:
        if keywords or len(values) != function.nin:  # NumPy would write into one more.
            count = "one argument" if function.nin == 1 else "two arguments"
            raise TypeError(f"{function.__name__} takes {count}, by position.")
        return function(*(np.asarray(value, dtype=np.float64) for value in values))

    return run


def clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    """`np.clip` in float64, with both of its spellings of the bounds. None is no bound."""
    values = np.asarray(a, dtype=np.float64)
    for limit, bounds in ((np.maximum, (a_min, min)), (np.minimum, (a_max, max))):
        for bound in bounds:
            values = values if bound is None else _numeric(limit)(values, bound)
    return values


_FUNCTIONS: dict[str, Any] = {
    **{name: TRANSFORMS[name] for name in (*_STATEFUL, "I")},
    **{
        prefix + name: clip if name == "clip" else _numeric(getattr(np, name))
        for name in _ELEMENTWISE
        for prefix in ("", "np.")
    },
    **_CONTRASTS,
    "np.where": np.where,
    "C": Marked,
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: _numeric(np.add),
    ast.Sub: _numeric(np.subtract),
    ast.Mult: _numeric(np.multiply),
    ast.Div: _numeric(np.divide),
    ast.FloorDiv: _numeric(np.floor_divide),
    ast.Mod: _numeric(np.mod),
    ast.Pow: _numeric(np.power),
    ast.USub: _numeric(np.negative),
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.Invert: np.logical_not,
    ast.Eq: lambda left, right: left == right,
    ast.NotEq: lambda left, right: left != right,
    ast.Lt: lambda left, right: left < right,
    ast.LtE: lambda left, right: left <= right,
    ast.Gt: lambda left, right: left > right,
    ast.GtE: lambda left, right: left >= right,
}
# formulaic's exp10 is x¹⁰, its lag reads other rows, and its hashed has an encoder of its own.
BUILT_IN = {
    name: value
    for name, value in {**TRANSFORMS, **_FUNCTIONS}.items()
    if name not in ("exp10", "lag", "hashed")
}
_STRING_OR_BACKTICKS = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`""")


def quote(column: str) -> str:
    """The expression for a column of any name."""
    return f"Q({column!r})"


def _quoted(node: ast.AST) -> str | None:
    match node:
        case ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
            return name
    return None


def _column(node: ast.AST) -> str | None:
    """The name of the column that the node would be, if there were such a column."""
    return node.id if isinstance(node, ast.Name) else _quoted(node)


class Expression:
    def __init__(self, source: str) -> None:
        self.source = _STRING_OR_BACKTICKS.sub(lambda found: found[1] or quote(found[2]), source)
        self._tree = ast.parse(self.source.strip(), mode="eval").body

    def names(self) -> list[tuple[str, str]]:
        """Each name that it uses, with its role: "function", "column" if quoted, or "value"."""
        nodes = list(ast.walk(self._tree))
        callees = [node.func for node in nodes if isinstance(node, ast.Call)]
        variables = [node for node in nodes if isinstance(node, ast.Name)]
        own = {node.id for node in variables if isinstance(node.ctx, ast.Store)}
        own |= {node.arg for node in nodes if isinstance(node, ast.arg)}
        return [(name, "column") for name in map(_quoted, nodes) if name is not None] + [
            (node.id, "function" if node in callees else "value")
            for node in variables
            if node.id not in own
        ]

    def stateful_calls(self) -> set[str]:
        """The keys under which its transforms keep their state."""
        calls = (node for node in ast.walk(self._tree) if isinstance(node, ast.Call))
        return {ast.unparse(call) for call in calls if ast.unparse(call.func) in _STATEFUL}

    def obstacle(self, columns: list[str]) -> str | None:
        """The first part that is not plain, if there is one."""
        try:
            _compile(self._tree, columns)
        except _NotPlainError as error:
            return str(error)
        return None

    def evaluate(
        self, columns: Mapping[str, Any], state: dict[str, Any], context: Mapping[str, Any] | None
    ) -> Any:
        """Transforms fill an empty `state` and reuse a full one. With no `context`, no `eval`."""
        try:
            run = _compile(self._tree, list(columns))
        except _NotPlainError:
            if context is None:
                raise
            scope = {**context, **BUILT_IN, **columns, **widening.SCOPE, "Q": columns.__getitem__}
            source = widening.rewrite(
                self._tree, lambda node: _column(node) in columns, _ELEMENTWISE
            )
            return stateful_eval(source, scope, None, state, None)
        return run(columns, state)


class _NotPlainError(ValueError):
    pass


_Step = Callable[[Mapping[str, Any], dict[str, Any]], Any]


def _compile(node: ast.expr, known: list[str]) -> _Step:
    """A function of the columns and the state that gives the node's value."""
    name = _column(node)
    if name is not None and name in known:
        return lambda columns, _: columns[name]
    match node:
        case ast.Constant(None | int() | float() | str() as value):
            return lambda *_: value
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
            return lambda *_: -number
        case ast.List(items) | ast.Tuple(items):
            return _apply(lambda *values: list(values), items, known)
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return _apply(_OPERATORS[type(operator)], [operand], known)
        case ast.BinOp(left, infix, right) if type(infix) in _OPERATORS:
            return _apply(_OPERATORS[type(infix)], [left, right], known)
        case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
            return _apply(_OPERATORS[type(comparison)], [left, right], known)
        case ast.Call(callee) if ast.unparse(callee) in _FUNCTIONS:
            return _call(node, known)
        case ast.Name() | ast.Attribute() if ast.unparse(node) in _CONTRASTS:
            return lambda *_: _CONTRASTS[ast.unparse(node)]()
    raise _NotPlainError(ast.unparse(node))


def _apply(function: Callable[..., Any], operands: list[ast.expr], known: list[str]) -> _Step:
    steps = [_compile(operand, known) for operand in operands]
    return lambda columns, state: function(*(step(columns, state) for step in steps))


def _call(node: ast.Call, known: list[str]) -> _Step:
    name = ast.unparse(node.func)
    keywords = {item.arg or "_": _compile(item.value, known) for item in node.keywords}
    if any(keyword.startswith("_") for keyword in keywords):
        raise _NotPlainError(ast.unparse(node))
    steps = [_compile(argument, known) for argument in node.args]

    def run(columns: Mapping[str, Any], state: dict[str, Any]) -> Any:
        function = _FUNCTIONS[name]
        values = [step(columns, state) for step in steps]
        if name in _STATEFUL:
            function = functools.partial(function, _state=state.setdefault(ast.unparse(node), {}))
            values[0] = np.asarray(values[0], dtype=np.float64)
        return function(*values, **{key: step(columns, state) for key, step in keywords.items()})

    return run
