"""A Fit as plain JSON data, and back. Reading trusts nothing: every field is checked."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._engine.options import COVARIANCES, METHODS
from .._formula import restore
from .._inputs import Factor, Layout
from .._inputs.gaps import MISSING
from .._inputs.names import Positions
from .._model import Iterate, Model
from .._model.json_values import Value, write_block, write_labels, write_number
from .._model.packing import (
    is_wide,
    pack_labels,
    pack_numbers,
    read_levels,
    unpack_numbers,
    write_levels,
)
from ..families import ActivationLoss, Family, NegativeBinomial
from ..families._builtin import BUILT_IN
from .additions import ADDED_IN_VERSION_2

_SAVED: tuple[type[Family], ...] = (*BUILT_IN, ActivationLoss)
_FAMILIES = {kind.name: kind for kind in _SAVED}
_CLASS_TYPES = (
    *("bool", "str", "object", "float16", "float32", "float64"),
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)
_MOST_COEFFICIENTS = _core.MAX_WIDE_COEFFICIENTS
_STATISTICS = ("deviance", "null_deviance", "scale", "mle_distance", "dispersion", "aic")
_COUNTS = ("n_obs", "n_iter", "n_passes")
_FIELDS = (
    *("family", "method", "formula", "columns", "named", "classes", "intercept", "coef"),
    *("fit_intercept", "has_offset", "has_weights", "alpha", "l1_ratio", "converged"),
    *("aliased", "separated", "intercept_separated"),
    *(*_COUNTS, *_STATISTICS, "df_residual", "cov", "trace"),
)


def to_record(fit: Model) -> dict[str, Any]:
    if not (np.isfinite(fit.coef).all() and np.isfinite(fit.intercept).all()):
        raise ValueError("Its coefficients are not all finite.")
    terms: Any = fit._transformer
    return {
        "family": _write_family(fit.family),
        "method": fit.method,
        "formula": None if terms is None else terms.to_record(),
        "columns": _write_columns(fit._layout),
        "named": fit._layout.named,
        "gaps": sorted(fit._layout.gaps),
        "classes": None if fit.classes is None else _write_classes(fit.classes),
        "intercept": np.asarray(fit.intercept).tolist(),
        "coef": pack_numbers(fit.coef) if is_wide(fit.coef.size) else fit.coef.tolist(),
        "fit_intercept": fit._fit_intercept,
        "has_offset": fit._has_offset,
        "has_weights": fit._has_weights,
        "alpha": fit._alpha,
        "l1_ratio": fit._l1_ratio,
        "converged": fit.converged,
        "aliased": fit.aliased,
        "separated": fit.separated,
        "intercept_separated": fit._intercept_separated,
        **{name: getattr(fit, name) for name in _COUNTS},
        **{name: write_number(getattr(fit, name)) for name in _STATISTICS},
        "df_residual": write_number(fit._df_residual),
        "cov": None if fit.cov is None else {"type": fit._cov_type, "values": write_block(fit.cov)},
        "trace": {
            "length": len(fit.trace),
            **{
                name: write_block([getattr(iterate, name) for iterate in fit.trace])
                for name in Iterate._fields
            },
        },
        **{
            name.lstrip("_"): addition.write(getattr(fit, name))
            for name, addition in ADDED_IN_VERSION_2.items()
        },
    }


def from_record(record: object, version: int) -> Model:
    added = ADDED_IN_VERSION_2 if version >= 2 else {}
    # The columns' gaps came with version 2 as well, but the number of coefficients depends on them.
    later = [name.lstrip("_") for name in added] + ["gaps"] * (version >= 2)
    fields = Value(record, "model").fields(*_FIELDS, *later)
    model = _read_version_1(fields)
    for name, addition in added.items():
        setattr(model, name, addition.read(fields[name.lstrip("_")], model))
    return model


def _read_version_1(model: dict[str, Value]) -> Model:
    family = _read_family(model["family"])
    layout = _read_layout(model["columns"], model["named"].of_type(bool))
    if "gaps" in model:
        layout = _with_gaps(layout, model["gaps"])
    classes = _read_classes(model["classes"], family)
    width = layout.width
    n_classes = len(classes) if classes is not None and family.name == "multinomial" else 0
    rows = (n_classes,) if n_classes else ()
    intercept = model["intercept"].array(rows)
    cov_type, cov = _read_cov(model["cov"], max(n_classes - 1, 1) * (width + 1))
    numbers: dict[str, Any] = {name: model[name].optional_number() for name in _STATISTICS}
    numbers |= {name: model[name].integer() for name in _COUNTS}
    return Model(
        family=family,
        method=model["method"].choice((*METHODS, "convert")),
        coef=_read_coef(model["coef"], (*rows, width)),
        intercept=intercept if rows else float(intercept),
        classes=classes,
        converged=model["converged"].of_type(bool),
        aliased=model["aliased"].indices(width),
        separated=model["separated"].indices(width),
        cov=cov,
        **numbers,
        _layout=layout,
        _fit_intercept=model["fit_intercept"].of_type(bool),
        _alpha=model["alpha"].finite(0),
        _l1_ratio=model["l1_ratio"].finite(0, 1),
        _has_offset=model["has_offset"].of_type(bool),
        _has_weights=model["has_weights"].of_type(bool),
        _intercept_separated=model["intercept_separated"].of_type(bool),
        _cov_type=cov_type,
        _df_residual=model["df_residual"].number(),
        _trace=_read_trace(model["trace"], rows, width),
        _transformer=None if model["formula"].raw is None else restore(model["formula"].raw),
    )


def _write_family(family: Family) -> dict[str, object]:
    parameters = family._parameters()
    if _FAMILIES.get(family.name) is not type(family) or any(map(callable, parameters.values())):
        raise ValueError(
            f"Its family, {family!r}, is defined by Python code, and a model file holds none. "
            "Pickle the fit instead, with cloudpickle if the code has lambdas."
        )
    if isinstance(family, NegativeBinomial):
        parameters["size"] = write_number(family.size)  # An estimate may be infinite.
    return {"name": family.name, "parameters": parameters}


def _read_family(value: Value) -> Family:
    fields = value.fields("name", "parameters")
    name = fields["name"].choice(_FAMILIES)
    parameters = fields["parameters"].of_type(dict)
    try:
        if name == NegativeBinomial.name and parameters.get("size") == "inf":
            return NegativeBinomial(**parameters | {"size": None})._with_size(np.inf)
        return _FAMILIES[name](**parameters)
    except (TypeError, ValueError, OverflowError):
        fields["parameters"].refuse(f"those of a valid {name} family")


def _read_coef(value: Value, shape: tuple[int, ...]) -> NDArray[np.float64]:
    if not isinstance(value.raw, dict):
        return value.array(shape)
    if math.prod(shape) > _MOST_COEFFICIENTS:
        value.refuse(f"at most {_MOST_COEFFICIENTS:,} coefficients")
    coef = unpack_numbers(value, shape)
    if not np.isfinite(coef).all():
        value.refuse("finite")
    return coef


def _write_columns(layout: Layout) -> object:
    if not layout.named and is_wide(layout.width):
        return layout.width
    columns: list[object] = []
    for has_levels, run in groupby(layout.columns, layout.factors.__contains__):
        names = list(run)
        # Each cell of an interaction is a column, so there may be millions in a row.
        packed = pack_labels(names) if is_wide(len(names)) and not has_levels else None
        columns += [packed] if packed else (_write_column(name, layout) for name in names)
    return columns


def _write_column(name: str, layout: Layout) -> object:
    if name not in layout.factors:
        return name
    factor = layout.factors[name]
    return {
        "name": name,
        "levels": write_levels(factor.levels, layout.width),
        "drop_first": factor.drop_first,
    }


def _read_layout(columns: Value, named: bool) -> Layout:
    if not named and type(columns.raw) is int:
        return Layout(Positions(columns.integer(0, _MOST_COEFFICIENTS)), named=False)
    names, factors, room = [], {}, _MOST_COEFFICIENTS
    for column in columns.items():
        if not (named and isinstance(column.raw, dict)):
            names.append(column.of_type(str))
            continue
        if "joined" in column.raw:
            column.fields("type", "joined")["type"].choice(("text",))
            run = read_levels(column, room)
            names += map(str, run)
            room -= len(run)
            continue
        fields = column.fields("name", "levels", "drop_first")
        names.append(fields["name"].of_type(str))
        labels = read_levels(fields["levels"], room + 1)
        factor = Factor(tuple(labels), fields["drop_first"].of_type(bool))
        if factor.drop_first and not factor.levels:
            fields["levels"].refuse("at least one level")
        factors[names[-1]] = factor
        room -= len(labels) - factor.drop_first
    if len(set(names)) < len(names):
        columns.refuse("distinct")
    layout = Layout(tuple(names), factors, named)
    # Each level's feature name repeats its column's name, and a narrow model lists them all.
    listed = _core.MAX_COEFFICIENTS
    repeated = sum(len(name) * min(len(each.levels), listed) for name, each in factors.items())
    if layout.width > _MOST_COEFFICIENTS or repeated > 1000 * max(listed, layout.width):
        columns.refuse(f"at most {_MOST_COEFFICIENTS:,} features, with names of a usual length")
    try:
        labels = [label for each in factors.values() for label in each.levels]
        "".join([*names, *(label for label in labels if isinstance(label, str))]).encode()
    except UnicodeEncodeError:
        columns.refuse("valid Unicode")
    return layout


def _with_gaps(layout: Layout, value: Value) -> Layout:
    gaps = frozenset(item.of_type(str) for item in value.items())
    if not gaps:
        return layout
    ends = [factor.levels[-1:] for name, factor in layout.factors.items() if name in gaps]
    if not gaps <= set(layout.columns) or any(end != (MISSING,) for end in ends):
        value.refuse(f"columns of numbers, or columns whose last level is {MISSING!r}")
    return replace(layout, gaps=gaps)


def _write_classes(classes: NDArray[Any]) -> dict[str, object]:
    dtype = "str" if classes.dtype.kind == "U" else classes.dtype.name
    return {"dtype": dtype, "labels": write_labels(classes.tolist())}


def _read_classes(value: Value, family: Family) -> NDArray[Any] | None:
    multinomial = family.name == "multinomial"
    if value.raw is None and not multinomial:
        return None
    if not (multinomial or family._binary):
        value.refuse(f"null for the {family.name} family")
    fields = value.fields("dtype", "labels")
    dtype, labels = fields["dtype"].choice(_CLASS_TYPES), fields["labels"].labels()
    most = _core.MAX_CLASSES if multinomial else 2
    if not 2 <= len(labels) <= most:
        fields["labels"].refuse(f"at least 2 and at most {most} labels")
    try:
        with np.errstate(all="ignore"):
            classes = np.array(labels, dtype=dtype)
        if classes.tolist() == labels:
            return classes
    except (ValueError, OverflowError):
        pass
    fields["labels"].refuse(f"of the type {dtype}")


def _read_cov(value: Value, side: int) -> tuple[str | None, NDArray[np.float64] | None]:
    if value.raw is None:
        return None, None
    fields = value.fields("type", "values")
    kind = fields["type"].choice(COVARIANCES)
    return kind, fields["values"].block(side, side)


def _read_trace(value: Value, rows: tuple[int, ...], width: int) -> list[Iterate]:
    fields = value.fields("length", *Iterate._fields)
    length = fields["length"].integer(0, 2_000_000)
    seconds, loss = (fields[name].block(length).tolist() for name in ("seconds", "loss"))
    intercepts = fields["intercept"].block(length, *rows)
    kept = fields["coef"].raw != ""  # The records of a wide fit have no coefficients.
    coefs = fields["coef"].block(length, *rows, width * kept)
    return list(map(Iterate, seconds, loss, intercepts if rows else intercepts.tolist(), coefs))
