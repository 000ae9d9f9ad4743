"""Expands the right side of a formula into terms.

formulaic does the algebra, on short names that stand for the factors. So no column's name can be
taken for a number or an operator, and two spellings of one column are one factor.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any

from formulaic import Formula
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.types import ASTNode

from .._base.warnings import warn
from .spelling import Spelt, spell_column

# Each '*' doubles the products, so a short formula could otherwise take years to expand.
_MOST_PRODUCTS = 1_000_000


def expand(
    pieces: list[Spelt | str], available: Iterable[str], left_out: Iterable[str]
) -> list[list[Spelt | str]]:
    """Each term's factors and numbers. `.` is the `available` columns less those `left_out`."""
    shorts: dict[str, str] = {}
    factors: dict[str, Spelt] = {}

    def short(factor: Spelt, key: str) -> str:
        name = shorts.setdefault(key, f"f{len(shorts)}")
        factors.setdefault(name, factor)
        return name

    def column(name: str) -> str:
        factor = spell_column(name)
        return short(factor, factor.source)

    text = " ".join(each if isinstance(each, str) else short(each, each.key()) for each in pieces)
    others = set(map(column, left_out))
    dot = [name for name in map(column, available if "." in pieces else ()) if name not in others]
    context = {"__formulaic_variables_available__": dot, "__formulaic_variables_used_lhs__": []}
    operations = _operations(DefaultFormulaParser().get_ast(text or "1", context=context))
    _refuse_explosion(operations, len(dot))
    terms: Any = Formula.from_spec(text or "1", context=context)
    for problem in _idle_operators(operations, context, others):
        warn(problem.format_map({name: factor.name for name, factor in factors.items()}))
    return [[factors.get(each.expr, each.expr) for each in term.factors] for term in terms]


def _operations(tree: object) -> list[ASTNode]:
    """The tree's operators, each before its operands. A long sum is too deep for recursion."""
    found, nodes = [], [tree]
    while nodes:
        if isinstance(node := nodes.pop(), ASTNode):
            found.append(node)
            nodes += node.args
    return found


def _refuse_explosion(operations: list[ASTNode], dot: int) -> None:
    """Count the products that formulaic would form, before it merges the equal ones."""
    counts: dict[int, int] = {}
    for node in reversed(operations):
        operands, symbol = list(node.args), node.operator.symbol
        sizes = [counts.get(id(each), 1) for each in operands]
        if symbol == ".":
            count = dot
        elif symbol in ("**", "^") and str(operands[-1]).isdecimal():
            power = int(str(operands[-1]))
            count = max(sizes[0] ** min(power, _MOST_PRODUCTS.bit_length()), power)
        elif symbol in (":", "*"):
            count = math.prod(sizes) + (symbol == "*") * sum(sizes)
        else:
            count = sum(sizes)
        if count > _MOST_PRODUCTS:
            raise ValueError(
                f"The formula multiplies out to more than {_MOST_PRODUCTS:,} products, the limit. "
                "Cross fewer terms, or only in pairs, as in (a + b + c) ** 2."
            )
        counts[id(node)] = count


def _idle_operators(
    operations: list[ASTNode], context: dict[str, Any], left_out: set[str]
) -> Iterator[str]:
    """Operators that change nothing, since they were likely meant as arithmetic."""
    for node in operations:
        symbol = node.operator.symbol
        if symbol not in ("-", "**", "^", "*", ":") or len(list(node.args)) != 2:
            continue
        left, right = (list(each.to_terms(context=context)) for each in node.args)
        if symbol == "-":
            idle = [term for term in right if term.degree and str(term) not in left_out]
            if idle and set(idle).isdisjoint(left):
                yield (
                    f"The formula takes away '{_written(idle[0])}', which is not among the terms "
                    "before it, so that changes nothing. Name a term as it was added; for a "
                    "difference, write I(a - b)."
                )
        elif len(left) == 1 and left[0].degree and (symbol in ("**", "^") or left == right):
            term, power = _written(left[0]), right[0] if left != right else 2
            if str(power) != "1":
                yield (
                    f"In a formula, '{symbol}' crosses terms, and '{term}' crossed with itself is "
                    f"only '{term}'. For the power, write I({term} ** {power})."
                )


def _written(term: Any) -> str:
    """The term, with a field to fill in for each factor."""
    return ":".join(
        each.expr if each.eval_method.value == "literal" else f"{{{each.expr}}}"
        for each in term.factors
    )
