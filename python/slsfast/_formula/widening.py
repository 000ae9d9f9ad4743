"""Makes an expression that goes to `eval` compute in float64, as the plain ones do."""

from __future__ import annotations

import ast
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.Pow, ast.USub)
_METHODS_OF_LABELS = ("astype", "isin")


def _widen(value: Any, kinds: str) -> Any:
    """An array or series of one of these kinds, in float64. Anything else stays as it is."""
    kind = getattr(getattr(value, "dtype", None), "kind", "O")
    return value.astype(np.float64) if kind in kinds and np.ndim(value) else value


def _index(value: Any) -> Any:
    """Whole numbers as integers again, so that `table[k - 1]` works."""
    is_float = getattr(getattr(value, "dtype", None), "kind", None) == "f"
    return value.astype(np.int64) if is_float and np.all(value % 1 == 0) else value


SCOPE: dict[str, Callable[[Any], Any]] = {
    "_slsfast_column": lambda value: _widen(value, "iuf"),
    "_slsfast_operand": lambda value: _widen(value, "biuf"),
    "_slsfast_index": _index,
}


def rewrite(
    tree: ast.expr, columns: Mapping[ast.AST, str | None], elementwise: Collection[str]
) -> str:
    """Source, to be run with `SCOPE`, that widens numeric columns wherever they are not labels.

    Booleans are widened only in arithmetic, as `~`, `&` and masks need them as they are.
    `columns` holds the nodes that are columns, each with the source to replace it, or None. The
    tree is used up.
    """

    def visit(node: Any, keeps_type: bool = False) -> Any:
        if node in columns:
            if (source := columns[node]) is not None:
                node = ast.parse(source, mode="eval").body
            return node if keeps_type else _wrap("column", node)
        labels = _labels(node)
        for name, value in ast.iter_fields(node):
            if isinstance(value, ast.AST):
                setattr(node, name, visit(value, value in labels))
            elif isinstance(value, list):
                setattr(node, name, [each and visit(each, each in labels) for each in value])
        match node:
            case ast.BinOp(left, operator, right) if isinstance(operator, _ARITHMETIC):
                node.left, node.right = _wrap("operand", left), _wrap("operand", right)
            case ast.UnaryOp(sign, operand) if isinstance(sign, _ARITHMETIC):
                node.operand = _wrap("operand", operand)
            case ast.Call(ast.Attribute(ast.Name("np"), name), values) if name in elementwise:
                node.args = [_wrap("operand", value) for value in values]
            case ast.Subscript(_, ast.Tuple(items) as index):
                index.elts = [_wrap("index", item) for item in items]
            case ast.Subscript(_, index):
                node.slice = _wrap("index", index)
        return node

    return ast.unparse(visit(tree))


def _labels(node: ast.AST) -> list[ast.expr]:
    """The node's children that are labels rather than quantities, so that 2 must not become 2.0."""
    match node:
        case ast.Call(ast.Name("C"), values):
            return values
        case ast.Compare(left, _, others):
            return [left, *others]
        case ast.Attribute(value, method) if method in _METHODS_OF_LABELS:
            return [value]
    return []


def _wrap(role: str, node: ast.expr) -> ast.expr:
    if isinstance(node, (ast.Constant, ast.Slice, ast.Starred)):
        return node
    return ast.Call(ast.Name(f"_slsfast_{role}", ast.Load()), [node], [])
