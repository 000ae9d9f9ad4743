"""The Python expressions inside a formula, such as `log(income)` or `bs(age, df=4)`.

formulaic hands these to `eval`, which the text of a model file must never reach. So the usual ones,
called plain here, are interpreted from the tables in `operations`, and only they can be saved.
"""

from __future__ import annotations

import ast
import copy
import functools
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np
from formulaic.utils.stateful_transforms import stateful_eval

from . import widening
from .operations import BUILT_IN, CONTRASTS, ELEMENTWISE, FUNCTIONS, STATEFUL

STRING_OR_BACKTICKS = re.compile(r"""("(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|`([^`]*)`""")
#: What each call of a stateful transform has learnt, by the call's text.
State: TypeAlias = dict[str, Any]


class Inputs(Protocol):
    """The columns of some rows."""

    def value(self, name: str) -> Any:
        """For plain operations: an array of numbers, `Labelled`, or else a pandas series."""

    def levels(self, name: str) -> Any:
        """For a column that is taken as levels."""

    def series(self, name: str) -> Any:
        """For Python code: a pandas series, indexed by position."""


@dataclass(frozen=True)
class Namespace:
    """What a formula's names mean. A `context` of None, as after loading, bars `eval`."""

    columns: Collection[str]
    context: Mapping[str, Any] | None
    operators: Mapping[type[ast.AST], Callable[..., Any]]


def quote(column: str) -> str:
    """The expression for a column of any name."""
    return f"Q({column!r})"


def parse_source(source: str) -> ast.expr:
    """The tree of an expression, in which backticks have become `Q(...)`."""
    text = STRING_OR_BACKTICKS.sub(lambda found: found[1] or quote(found[2]), source)
    return ast.parse(text.strip(), mode="eval").body


def column_of(node: ast.AST) -> str | None:
    """The name of the column that the node would be, if there were such a column."""
    match node:
        case ast.Name(name) | ast.Call(ast.Name("Q"), [ast.Constant(str(name))], []):
            return name
    return None


def names_in(tree: ast.expr) -> dict[ast.AST, tuple[str, str]]:
    """Each name and its role: "column" if quoted, "function" if it cannot be one, or "value"."""
    nodes = list(ast.walk(tree))
    own = {node.arg for node in nodes if isinstance(node, ast.arg)}
    functions: set[ast.AST] = set()
    for node in nodes:
        match node:
            case ast.Name(target, ast.Store()):
                own.add(target)
            case ast.Attribute(base) if ast.unparse(node) in FUNCTIONS:
                functions.add(base)
            case ast.Call(callee, arguments, keywords):
                functions.add(callee)
                if column_of(callee) == "C":
                    given = [*arguments[1:2], *(k.value for k in keywords if k.arg == "contrasts")]
                    functions.update(each for each in given if ast.unparse(each) in CONTRASTS)

    def role(node: ast.AST) -> str:
        if not isinstance(node, ast.Name):
            return "column"
        return "function" if node in functions else "value"

    return {
        node: (name, role(node))
        for node in nodes
        if (name := column_of(node)) is not None and not (role(node) != "column" and name in own)
    }


class Expression:
    """`columns` are those that it reads, and `obstacle` is its first part that is not plain."""

    def __init__(self, tree: ast.expr, namespace: Namespace) -> None:
        self.tree = tree
        self.text = ast.unparse(tree)
        self._namespace = namespace
        self._names = names_in(tree)
        self._reads = {
            node: name
            for node, (name, role) in self._names.items()
            if role != "function" and name in namespace.columns
        }
        self.columns = tuple(dict.fromkeys(self._reads.values()))
        #: The column that it is, if it is no more than that.
        self.column = self._reads.get(tree)
        self.obstacle: str | None = None
        self._keys: list[str] = []
        try:
            self._run = self._compile(tree)
        except _NotPlainError as error:
            self.obstacle = str(error)

    def part(self, node: ast.expr) -> Expression:
        return Expression(node, self._namespace)

    def stateful_calls(self) -> list[ast.Call]:
        calls = (node for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        return [call for call in calls if ast.unparse(call.func) in STATEFUL]

    def learn(self, inputs: Inputs, state: State) -> Any:
        """Its value. Transforms that are not in `state` learn from these rows, and enter it."""
        if self.obstacle is None:
            return self._run(inputs, state)
        if self._namespace.context is None:
            raise _NotPlainError(self.obstacle)
        return self._call_eval(inputs, state, self._namespace.context)

    def evaluate(self, inputs: Inputs, state: State) -> Any:
        """Its value, by what its transforms have learnt."""
        if self.obstacle is None:
            return self._run(inputs, {key: dict(state[key]) for key in self._keys})
        own = copy.deepcopy(state)
        value = self.learn(inputs, own)
        if any(own[key] for key in own.keys() - state.keys()):
            raise ValueError(
                "it has a transform that learns from the rows inside other Python code, which "
                "cannot be learnt from a stream. Write the constants in the formula, or compute "
                "the inner part as a column."
            )
        return value

    def _call_eval(self, inputs: Inputs, state: State, context: Mapping[str, Any]) -> Any:
        columns = {name: inputs.series(name) for name in self.columns}
        # A name that is both a column and a function here is reached as a column through Q.
        functions = {"Q", *(name for name, role in self._names.values() if role == "function")}
        scope = {"cut": FUNCTIONS["cut"], **context, **BUILT_IN, **widening.SCOPE}
        scope |= {name: column for name, column in columns.items() if name not in functions}
        scope["Q"] = columns.__getitem__
        tree = copy.deepcopy(self.tree)
        reads = {
            node: quote(name) if name in functions else None
            for node, (name, role) in names_in(tree).items()
            if role != "function" and name in columns
        }
        return stateful_eval(widening.rewrite(tree, reads, ELEMENTWISE), scope, None, state, None)

    def _compile(self, node: ast.expr) -> _Step:
        """A function of the columns and the state that gives the node's value."""
        if (name := self._reads.get(node)) is not None:
            return lambda inputs, _: inputs.value(name)
        operators = self._namespace.operators
        match node:
            case ast.Constant(None | int() | float() | str() as value):
                return lambda *_: value
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
                return lambda *_: -number
            case ast.List(items) | ast.Tuple(items):
                return self._apply(lambda *values: list(values), items)
            case ast.UnaryOp(operator, operand) if type(operator) in operators:
                return self._apply(operators[type(operator)], [operand])
            case ast.BinOp(left, infix, right) if type(infix) in operators:
                return self._apply(operators[type(infix)], [left, right])
            case ast.Compare(left, [comparison], [right]) if type(comparison) in operators:
                return self._apply(operators[type(comparison)], [left, right])
            case ast.Call(ast.Name("cut")) if "cut" in (self._namespace.context or ()):
                pass
            case ast.Call(callee) if ast.unparse(callee) in FUNCTIONS:
                return self._call(node)
            case ast.Name() | ast.Attribute() if ast.unparse(node) in CONTRASTS:
                contrasts = CONTRASTS[ast.unparse(node)]
                return lambda *_: contrasts()
        raise _NotPlainError(ast.unparse(node))

    def _apply(self, function: Callable[..., Any], operands: list[ast.expr]) -> _Step:
        steps = [self._compile(operand) for operand in operands]
        return lambda inputs, state: function(*(step(inputs, state) for step in steps))

    def _call(self, node: ast.Call) -> _Step:
        name, text = ast.unparse(node.func), ast.unparse(node)
        keywords = {item.arg or "_": self._compile(item.value) for item in node.keywords}
        if any(keyword.startswith("_") for keyword in keywords):
            raise _NotPlainError(text)
        steps = [self._compile(argument) for argument in node.args]
        if name == "C" and steps and (column := self._reads.get(node.args[0])) is not None:
            steps[0] = lambda inputs, _: inputs.levels(column)
        if name in STATEFUL:
            self._keys.append(text)

        def run(inputs: Inputs, state: State) -> Any:
            function = FUNCTIONS[name]
            values = [step(inputs, state) for step in steps]
            if name in STATEFUL:
                function = functools.partial(function, _state=state.setdefault(text, {}))
                values[0] = np.asarray(values[0], dtype=np.float64)
            return function(*values, **{key: step(inputs, state) for key, step in keywords.items()})

        return run


class _NotPlainError(ValueError):
    pass


_Step = Callable[[Inputs, State], Any]
