"""Writes constants out in a factor's source, so that it needs no Python to be saved or be SQL."""

from __future__ import annotations

import ast
import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .expression import Expression, Namespace, parse_source
from .operations import OPERATORS
from .rows import no_rows

_NUMBERS = {"np.pi": math.pi, "np.e": math.e}


def write_out(source: str, columns: Collection[str], context: Mapping[str, Any]) -> str:
    """The source with numbers for `np.pi`, `np.e`, and the edges of the built-in `cut`."""
    if not any(word in source for word in ("cut(", *_NUMBERS)):
        return source
    return ast.unparse(_Writer(Namespace(columns, context, OPERATORS)).visit(parse_source(source)))


class _Writer(ast.NodeTransformer):
    def __init__(self, namespace: Namespace) -> None:
        self._namespace = namespace

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        number = _NUMBERS.get(ast.unparse(node))
        return self.generic_visit(node) if number is None else ast.Constant(number)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if ast.unparse(node.func) == "cut" and "cut" not in (self._namespace.context or ()):
            node.args[1:2] = map(self._edges, node.args[1:2])
            for keyword in node.keywords:
                if keyword.arg == "edges":
                    keyword.value = self._edges(keyword.value)
        return self.generic_visit(node)

    def _edges(self, node: ast.expr) -> ast.expr:
        """Edges that read a column, or that are faulty, are left for `cut` to deal with."""
        expression = Expression(node, self._namespace)
        if expression.columns:
            return node
        try:
            edges = np.asarray(expression.learn(no_rows((), {}), {}), dtype=np.float64)
        except Exception:
            return node
        return parse_source(repr(edges.tolist())) if np.isfinite(edges).all() else node
