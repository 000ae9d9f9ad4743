"""One call of a transform that learns from the rows, such as `bs(age, df=4)`."""

from __future__ import annotations

import ast
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .expression import Expression
from .operations import FUNCTIONS, STATEFUL
from .rows import no_rows

#: The transforms whose columns are piecewise polynomials of their argument.
CURVES = ("bs", "cc", "cr", "cs", "poly")


class Call:
    """A call whose options are constants. `key` is the name of its state."""

    def __init__(
        self, node: ast.Call, argument: Expression, options: dict[str, Expression]
    ) -> None:
        self.name = ast.unparse(node.func)
        self.key = ast.unparse(node)
        self.argument = argument
        self._options = options

    @staticmethod
    def of(node: ast.expr, within: Expression) -> Call | None:
        """None if the node is no such call."""
        if (
            not isinstance(node, ast.Call)
            or (names := STATEFUL.get(ast.unparse(node.func))) is None
        ):
            return None
        given = dict(zip(names, node.args[1:], strict=False))
        given |= {keyword.arg or "": keyword.value for keyword in node.keywords}
        # A call with unknown, repeated or unpacked arguments is left to formulaic.
        if not node.args or len(given) != len(node.args) + len(node.keywords) - 1:
            return None
        if given.keys() - names or any(isinstance(each, ast.Starred) for each in node.args):
            return None
        options = {name: within.part(value) for name, value in given.items()}
        if any(option.columns for option in options.values()):
            return None
        return Call(node, within.part(node.args[0]), options)

    @cached_property
    def options(self) -> dict[str, Any]:
        return {name: each.learn(no_rows((), {}), {}) for name, each in self._options.items()}

    @property
    def extrapolation(self) -> str:
        given = self.options.get("extrapolation", "raise" if self.name == "bs" else "extend")
        return str(getattr(given, "value", given))

    def apply(self, x: NDArray[np.float64], state: dict[str, Any], **changed: Any) -> Any:
        """formulaic's transform, which fills in what `state` lacks."""
        return FUNCTIONS[self.name](x, **(self.options | changed), _state=state)
