"""Terms as the JSON data of a model file."""

from __future__ import annotations

import ast
import math
from typing import Any

import numpy as np

from .._model.json_values import Value
from .._model.packing import read_levels, write_levels
from .terms import Response, Terms
from .variables import KINDS, NUMBER_TYPES, TIME_UNITS, ColumnType

_FIELDS = ("formula", "products", "sources", "columns", "levels", "state")
_ADDED_IN_VERSION_2 = ("offsets", "response", "types", "missing", "gaps")


def to_record(terms: Terms) -> dict[str, Any]:
    for factor in (*terms.factors.values(), *terms.offset_factors):
        if (obstacle := factor.whole.obstacle) is not None:
            raise ValueError(
                f"{factor.label} needs Python to run '{obstacle}', and a model file holds no "
                "code. Compute it as a column of the frame, write a variable's value in the "
                "formula, or pickle the fit."
            )
    record = {
        "formula": terms.formula,
        "products": terms.products,
        "sources": terms.sources,
        "columns": terms.columns,
        "levels": {name: write_levels(levels) for name, levels in terms.levels.items()},
        "state": _encode(terms.state),
    }
    if terms.version == 1:
        return record
    left = terms.response
    return record | {
        "offsets": terms.offset_sources,
        "response": left
        and {"sources": list(map(list, left.sources.items())), "columns": left.columns},
        "types": {name: _write_type(kind) for name, kind in terms.types.items()},
        "missing": terms.missing,
        "gaps": terms.gaps,
    }


def from_record(record: object) -> Terms:
    try:
        value = Value(record, "formula")
        is_first = value.of_type(dict).keys().isdisjoint(_ADDED_IN_VERSION_2)
        fields = value.fields(*_FIELDS, *(() if is_first else _ADDED_IN_VERSION_2))
        terms = Terms(
            formula=fields["formula"].of_type(str),
            products=[_texts(product) for product in fields["products"].items()],
            sources=_named_texts(fields["sources"]),
            columns=_texts(fields["columns"]),
            context=None,
            levels={name: read_levels(each) for name, each in fields["levels"].entries().items()},
            state=_decode({"items": fields["state"].fields("items")["items"].raw}),
            version=1 if is_first else 2,
        )
        if not is_first:
            terms.offset_sources = _named_texts(fields["offsets"])
            terms.response = _read_response(fields["response"])
            terms.types = {k: _read_type(each) for k, each in fields["types"].entries().items()}
            terms.missing = fields["missing"].choice(("error", "drop", "level"))
            terms.gaps = _texts(fields["gaps"])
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


def _named_texts(value: Value) -> dict[str, str]:
    return {name: each.of_type(str) for name, each in value.entries().items()}


def _write_type(kind: ColumnType) -> dict[str, Any]:
    order = None if kind.order is None else write_levels(kind.order)
    unit = {"unit": kind.unit} if kind.unit else {}
    return {"kind": kind.kind, "holds": kind.holds, "order": order, **unit}


def _read_type(value: Value) -> ColumnType:
    fields = value.fields("kind", "holds", "order", *(value.of_type(dict).keys() & {"unit"}))
    kind, holds, order = fields["kind"].choice(KINDS), fields["holds"], fields["order"]
    return ColumnType(
        kind,
        holds.choice(NUMBER_TYPES) if kind == "number" else holds.of_type(str),
        None if order.raw is None else tuple(read_levels(order)),
        fields["unit"].choice(TIME_UNITS) if "unit" in fields else None,
    )


def _read_response(value: Value) -> Response | None:
    if value.raw is None:
        return None
    fields = value.fields("sources", "columns")
    pairs = [pair.items(2) for pair in fields["sources"].items()]
    if len(sources := {name.of_type(str): text.of_type(str) for name, text in pairs}) not in (1, 2):
        fields["sources"].refuse("one or two expressions")
    return Response(sources, _texts(fields["columns"]), None)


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
    if not set(terms.gaps) <= set(terms.columns):
        raise ValueError("it has gaps in a column that it does not read")
    for factor in (*terms.factors.values(), *terms.offset_factors, *terms.response_factors):
        if (obstacle := factor.whole.obstacle) is not None:
            raise ValueError(f"'{obstacle}' is not an operation that a model file may hold")
        keys = map(ast.unparse, factor.whole.stateful_calls())
        if not all(isinstance(terms.state.get(key), dict) for key in keys):
            raise ValueError(f"'{factor.whole.text}' has no stored state")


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
