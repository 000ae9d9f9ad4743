"""Terms as the JSON data of a model file."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .expression import Expression
from .terms import Terms


def to_record(terms: Terms) -> dict[str, Any]:
    for name, source in terms.sources.items():
        if (obstacle := Expression(source).obstacle(terms.columns)) is not None:
            raise ValueError(
                f"The formula's {name!r} needs Python to run "
                f"'{obstacle}', and a model file holds no code. Compute it as a column of the "
                "frame, write a variable's value in the formula, or pickle the fit."
            )
    return {
        "formula": terms.formula,
        "products": terms.products,
        "sources": terms.sources,
        "columns": terms.columns,
        "levels": terms.levels,
        "state": _encode(terms.state),
    }


def from_record(record: Any) -> Terms:
    try:
        terms = Terms(**{**record, "state": _decode(record["state"])}, context=None, _spec=None)
        _check(terms)
    except (
        TypeError,
        ValueError,
        LookupError,
        SyntaxError,
        RecursionError,
        OverflowError,
    ) as error:
        raise ValueError(f"Its formula is not valid ({error}).") from None
    return terms


def _check(terms: Terms) -> None:
    if not (
        isinstance(terms.formula, str)
        and all(isinstance(each, dict) for each in (terms.sources, terms.levels, terms.state))
        and _is_list(terms.columns, str)
        and _is_list(list(terms.sources.values()), str)
        and _is_list(terms.products, list)
        and all(product and _is_list(product, str) for product in terms.products)
        and all(_is_list(levels, (str, int, float)) for levels in terms.levels.values())
    ):
        raise TypeError("a field has the wrong type")
    if not all(levels and len(set(levels)) == len(levels) for levels in terms.levels.values()):
        raise ValueError("levels are empty or repeated")
    factors = {name for product in terms.products for name in product}
    if len(set(map(frozenset, terms.products))) < len(terms.products):
        raise ValueError("a term is repeated")
    if any(len(set(product)) < len(product) for product in terms.products):
        raise ValueError("a term repeats a factor")
    if not terms.levels.keys() <= terms.sources.keys() <= factors:
        raise ValueError("its factors do not match its terms")
    if not all(math.isfinite(float(name)) for name in factors - terms.sources.keys()):
        raise ValueError("a constant is not finite")
    for source in terms.sources.values():
        expression = Expression(source)
        if (obstacle := expression.obstacle(terms.columns)) is not None:
            raise ValueError(f"'{obstacle}' is not an operation that a model file may hold")
        if not expression.stateful_calls() <= terms.state.keys():
            raise ValueError(f"'{source}' has no stored state")


def _is_list(values: object, kind: type | tuple[type, ...]) -> bool:
    return isinstance(values, list) and all(isinstance(value, kind) for value in values)


def _encode(value: Any) -> Any:
    """JSON has neither arrays nor whole numbers as keys, so those are tagged."""
    if isinstance(value, dict):
        return {"items": [[key, _encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        return {"array": value.tolist()}
    if isinstance(value, (list, tuple)):
        return [_encode(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _decode(value: Any) -> Any:
    if isinstance(value, list):
        return [_decode(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return np.array(value["array"], dtype=np.float64)
    return {key: _decode(item) for key, item in value["items"]}
