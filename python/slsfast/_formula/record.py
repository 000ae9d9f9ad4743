"""Terms as the JSON data of a model file."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._model.json_values import Value, write_labels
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
        "levels": {name: write_labels(levels) for name, levels in terms.levels.items()},
        "state": _encode(terms.state),
    }


def from_record(record: object) -> Terms:
    try:
        fields = Value(record, "formula").fields(
            "formula", "products", "sources", "columns", "levels", "state"
        )
        terms = Terms(
            formula=fields["formula"].of_type(str),
            products=[_texts(product) for product in fields["products"].items()],
            sources={name: each.of_type(str) for name, each in fields["sources"].entries().items()},
            columns=_texts(fields["columns"]),
            context=None,
            levels={name: each.labels() for name, each in fields["levels"].entries().items()},
            state=_decode({"items": fields["state"].fields("items")["items"].raw}),
        )
        _check(terms)
    except (
        TypeError,
        ValueError,
        LookupError,
        SyntaxError,
        RecursionError,
        OverflowError,
    ) as error:
        raise ValueError(f"Its formula is not valid ({str(error).rstrip('.')}).") from None
    return terms


def _texts(value: Value) -> list[str]:
    return [item.of_type(str) for item in value.items()]


def _check(terms: Terms) -> None:
    if not (all(terms.products) and all(terms.levels.values())):
        raise ValueError("a term has no factors, or a factor no levels")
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
