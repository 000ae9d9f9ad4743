"""One term's part of the linear predictor, over a grid of its levels or values."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import list_some, suggest
from .._model import Model
from .._model.selection import find_term
from . import bands, inference

_Floats = NDArray[np.float64]
_Range = tuple[float, float]
#: Enough points for a curve to look smooth.
_POINTS = 200
#: More levels than this cannot be read along an axis, nor more series told apart by colour.
_MOST_LEVELS, _MOST_SERIES = 200, 20


class Axis(NamedTuple):
    """A variable, with its levels as text or with a grid of its values."""

    name: str
    points: list[str] | _Floats


class Effect(NamedTuple):
    """`values` has a row for each point of `by`, or one row, and a column for each point of `x`."""

    term: str
    x: Axis
    by: Axis | None
    values: _Floats
    #: Half the width of the interval, if the fit has standard errors.
    margins: _Floats | None
    #: Whether the curve's average over its range has been taken off.
    centred: bool


class _Grid(NamedTuple):
    """The term's columns at each combination of the axes' points, the first axis fastest."""

    term: str
    axes: list[Axis]
    indices: list[int]
    design: _Floats
    centred: bool = False


def term_effect(fit: Model, name: str, over: _Range | None, level: float) -> Effect:
    if fit.coef.ndim == 2:
        raise ValueError("A multinomial fit has an effect for each class. Use plot.coefficients.")
    inference.check_level(level)
    if over is not None and not (np.shape(over) == (2,) and -np.inf < over[0] < over[1] < np.inf):
        raise ValueError(f"over must be a finite range, such as (18, 90), not {over!r}.")
    grid = (_of_column if fit._transformer is None else _of_formula)(fit, name, over)
    x, *others = grid.axes
    if over is not None and isinstance(x.points, list):
        raise ValueError(f"over is a range of numbers, but {grid.term!r} has only levels.")
    design = grid.design - grid.design.mean(axis=0) * grid.centred
    values, margins = design @ fit.coef[grid.indices], None
    values[design[:, np.isin(grid.indices, fit.separated)].any(axis=1)] = np.nan
    if fit.cov is not None:
        places = np.add(grid.indices, 1)
        cov = bands.held_fixed(fit)[np.ix_(places, places)]
        errors = bands.combination_errors(cov, len(design), design.dot)
        margins = inference.quantile(fit, level) * errors.reshape(-1, len(x.points))
    values = values.reshape(-1, len(x.points))
    return Effect(grid.term, x, others[0] if others else None, values, margins, grid.centred)


def _of_column(fit: Model, name: str, over: _Range | None) -> _Grid:
    """For a fit with no formula, whose terms are X's columns."""
    layout = fit._layout
    if (factor := layout.factors.get(name)) is not None:
        axis = _levels(name, factor.levels, _MOST_LEVELS)
        dummies = np.eye(len(factor.levels))[:, int(factor.drop_first) :]
        return _Grid(name, [axis], list(layout.span(name)), dummies)
    if (index := layout.feature_names.find(name)) is None:
        raise _unknown(name, layout.columns[:_MOST_LEVELS])
    points = np.linspace(*over or (0.0, 1.0), _POINTS)
    return _Grid(name, [Axis(name, points)], [index], points[:, None])


def _of_formula(fit: Model, name: str, over: _Range | None) -> _Grid:
    from .._formula.parts import Curve, Indicator, Levels  # These need formulaic.

    def basis(part: Any, points: Any) -> _Floats:
        """The part's columns at the points of its axis."""
        if isinstance(part, Levels):
            return np.asarray(part.matrix().toarray())
        if isinstance(part, Curve):
            return _curve(part, points)
        if part.width > 1:
            raise ValueError(f"{part.name!r} has several columns. Use plot.coefficients.")
        return np.array([[0.0], [1.0]]) if isinstance(part, Indicator) else points[:, None]

    def axis(part: Any, is_x: bool) -> Axis:
        if isinstance(part, Levels):
            return _levels(part.name, part.levels, _MOST_LEVELS if is_x else _MOST_SERIES)
        if isinstance(part, Indicator):
            return Axis(part.column, ["present", "missing"])
        low, high = (is_x and over) or (_span(part) if isinstance(part, Curve) else (0.0, 1.0))
        # A second number is shown at the middles of the thirds of its range.
        shares = np.linspace(0, 1, _POINTS) if is_x else np.array([1, 3, 5]) / 6
        label = part.expression.column or part.expression.text
        return Axis(label, np.minimum(low + (high - low) * shares, high))

    blocks = _blocks(fit._transformer, name)
    variables = {part.name: part for block in blocks for part in block.parts}
    if len(variables) > 2:
        raise ValueError(f"A plot can show two variables, and {name!r} has {len(variables)}.")
    # Curves go along the axis if there are any, then other numbers, then the longer factor.
    parts = sorted(
        variables.values(),
        key=lambda part: (
            isinstance(part, (Levels, Indicator)),
            not isinstance(part, Curve),
            -part.width,
        ),
    )
    axes = {part.name: axis(part, is_x=part is parts[0]) for part in parts}
    cells = np.array(
        list(itertools.product(*(range(len(a.points)) for a in [*axes.values()][::-1])))
    )
    at = dict(zip(axes, cells.T[::-1], strict=True))
    designs = []
    for block in blocks:
        design = np.full((len(cells), 1), block.scale)
        for part in block.parts:
            columns = basis(part, axes[part.name].points)[at[part.name]]
            design = (columns[:, :, None] * design[:, None, :]).reshape(len(cells), -1)
        designs.append(design)
    indices = [index for block in blocks for index in range(block.start, block.stop)]
    centred = len(parts) == 1 and isinstance(parts[0], Curve)
    return _Grid(blocks[0].term, list(axes.values()), indices, np.hstack(designs), centred)


def _blocks(terms: Any, name: str) -> list[Any]:
    """Those of the term with this name, or else of the one term that reads only this column."""
    found = [block for block in terms.blocks if block.term == name]
    if not found:
        reading = [block for block in terms.blocks if name in block.columns]
        found = [block for block in reading if len(block.columns) == 1] or reading
        found = [block for block in found if block.term != f"{name}[missing]"] or found
    if not found:
        term = find_term(str(name), (block.term for block in terms.blocks))
        found = [block for block in terms.blocks if block.term == term]
    names = list(dict.fromkeys(block.term for block in found))
    if len(names) > 1:
        raise ValueError(f"{name!r} is in the terms {list_some(names)}. Name one of them.")
    if not names:
        raise _unknown(name, list(dict.fromkeys(block.term for block in terms.blocks)))
    return found


def _unknown(name: str, terms: Sequence[str]) -> ValueError:
    return ValueError(
        f"The fit has no term {name!r}. Its terms include {list_some(terms)}."
        + suggest(str(name), terms)
    )


def _levels(name: str, levels: Sequence[object], most: int) -> Axis:
    if len(levels) > most:
        raise ValueError(
            f"{name!r} has {len(levels):,} levels, and this plot can show {most}. Use table() or "
            "plot.coefficients."
        )
    return Axis(name, list(map(str, levels)))


def _span(curve: Any) -> _Range:
    """A polynomial has no knots, so it is drawn two of its own units to each side of its origin."""
    if curve.span is not None:
        return curve.span  # type: ignore[no-any-return]
    origins, scales, _ = curve.power_form()
    return origins[0] - 2 / scales[0], origins[0] + 2 / scales[0]


def _curve(curve: Any, x: _Floats) -> _Floats:
    if curve.bounds is not None and not curve.bounds[0] <= x[0] <= x[-1] <= curve.bounds[1]:
        raise ValueError(
            "over must lie within the spline's range, {:g} to {:g}.".format(*curve.bounds)
        )
    if curve.period is not None:
        x = curve.period[0] + (x - curve.period[0]) % np.ptp(curve.period)
    piece = np.searchsorted(curve.edges, x, "right")
    origins, scales, powers = (each[piece] for each in curve.power_form())
    monomials = np.vander((x - origins) * scales, powers.shape[1], increasing=True)
    return np.asarray(np.einsum("ij,ijk->ik", monomials, powers))
