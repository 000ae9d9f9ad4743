"""The functions and operators that a formula may use without Python's `eval`."""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from formulaic.transforms import TRANSFORMS
from formulaic.transforms.contrasts import ContrastsRegistry

from .bands import cut
from .labels import Labelled, Marked

_SPLINE_OPTIONS = ("df", "knots", "lower_bound", "upper_bound", "constraints", "cyclic")
#: The transforms that learn from the rows, and the names of their arguments after the first.
STATEFUL = {
    "bs": (
        *("df", "knots", "degree", "include_intercept"),
        *("lower_bound", "upper_bound", "extrapolation"),
    ),
    **dict.fromkeys(("cc", "cr", "cs"), (*_SPLINE_OPTIONS, "extrapolation")),
    "poly": ("degree", "raw"),
    "center": (),
    "scale": ("center", "scale", "ddof"),
    "standardize": ("center", "rescale", "ddof"),
}
CONTRASTS = {
    **{name: TRANSFORMS[name] for name in ("Treatment", "Sum", "Helmert", "Diff", "Poly")},
    **{
        f"contr.{name}": getattr(ContrastsRegistry, name)
        for name in ("treatment", "SAS", "sum", "helmert", "diff", "poly")
    },
}
ELEMENTWISE = (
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


def _logical(function: np.ufunc, symbol: str) -> Callable[..., Any]:
    """On other numbers than 0 and 1, Python's meaning (bits) and R's (truth) would differ."""

    def run(*values: Any) -> Any:
        arrays = [np.asarray(value) for value in values]
        if any(each.dtype != bool and not ((each == 0) | (each == 1)).all() for each in arrays):
            raise TypeError(
                f"{symbol} takes conditions, not other numbers than 0 and 1. Put each comparison "
                "in brackets, as in (a > 0) & (b != 0). For the bit of value 4, write a // 4 % 2."
            )
        return function(*arrays)

    return run


def _comparison(test: Callable[[Any, Any], Any], by_order: bool = True) -> Callable[..., Any]:
    def run(left: Any, right: Any) -> Any:
        is_ordered = isinstance(right, Labelled) and right.kind == "ordered"
        if isinstance(left, Labelled) and not is_ordered:
            return left.compare(test, right, by_order)
        if isinstance(right, Labelled):
            return right.compare(lambda own, other: test(other, own), left, by_order)
        return test(left, right)

    return run


FUNCTIONS: dict[str, Any] = {
    **{name: TRANSFORMS[name] for name in (*STATEFUL, "I")},
    **{
        prefix + name: clip if name == "clip" else _numeric(getattr(np, name))
        for name in ELEMENTWISE
        for prefix in ("", "np.")
    },
    **CONTRASTS,
    "np.where": np.where,
    "C": Marked,
    "cut": cut,
}
OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: _numeric(np.add),
    ast.Sub: _numeric(np.subtract),
    ast.Mult: _numeric(np.multiply),
    ast.Div: _numeric(np.divide),
    ast.FloorDiv: _numeric(np.floor_divide),
    ast.Mod: _numeric(np.mod),
    ast.Pow: _numeric(np.power),
    ast.USub: _numeric(np.negative),
    ast.BitAnd: _logical(np.logical_and, "&"),
    ast.BitOr: _logical(np.logical_or, "|"),
    ast.Invert: _logical(np.logical_not, "~"),
    ast.Eq: _comparison(operator.eq, by_order=False),
    ast.NotEq: _comparison(operator.ne, by_order=False),
    ast.Lt: _comparison(operator.lt),
    ast.LtE: _comparison(operator.le),
    ast.Gt: _comparison(operator.gt),
    ast.GtE: _comparison(operator.ge),
}
#: The first release took any number but 0 as true, and its models go on doing so.
OPERATORS_OF_VERSION_1 = OPERATORS | {
    ast.BitAnd: np.logical_and,
    ast.BitOr: np.logical_or,
    ast.Invert: np.logical_not,
}
# formulaic's exp10 is x¹⁰, its lag reads other rows, and its hashed has an encoder of its own.
BUILT_IN = {
    name: value
    for name, value in {**TRANSFORMS, **FUNCTIONS}.items()
    if name not in ("exp10", "lag", "hashed", "cut")
}
#: Built in only where they are called, and the caller has no function of that name.
YIELDING = ("cut", "offset", "cbind")
