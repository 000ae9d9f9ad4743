"""A fit's table of coefficients, as text and as HTML."""

from __future__ import annotations

import html
import math
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._model import Model, count_slopes
from .._model.effects import Absorbed
from . import inference

_MARKS = ((0.001, "***"), (0.01, "**"), (0.05, "*"), (0.1, "."))
_LISTED_IF_WIDE = 50
_ERRORS = {
    "classical": "classical",
    "HC0": "robust (HC0)",
    "HC1": "robust (HC1)",
    "cluster": "clustered",
}


@dataclass(frozen=True, repr=False)
class Summary:
    """Shows as a table in the terminal and in notebooks.

    Each table has a title and rows, the first of which is its header. A row is a name, some
    numbers and a mark.
    """

    _heading: list[str]
    _tables: list[tuple[str, list[list[str]]]]
    _notes: list[str]

    def __repr__(self) -> str:
        tables = [(title, [list(map(_printable, r)) for r in rows]) for title, rows in self._tables]
        every_row = (row for _, rows in tables for row in rows)
        widths = [max(map(_width, column)) for column in zip(*every_row, strict=True)]
        lines = list(map(_printable, self._heading))
        for title, rows in tables:
            lines += ["", f"{_printable(title)}:"]
            for name, *numbers, mark in rows:
                cells = map(str.rjust, numbers, widths[1:])
                padded = name + " " * (widths[0] - _width(name))
                lines.append(f"{'  '.join([padded, *cells])} {mark}".rstrip())
        return "\n".join([*lines, "", *map(_printable, self._notes)])

    def _repr_html_(self) -> str:
        def escape(text: str) -> str:
            return html.escape(_printable(text))

        def row_html(row: list[str], tag: str) -> str:
            sides = ["left", *["right"] * (len(row) - 2), "left"]
            cells = (
                f'<{tag} style="text-align: {side}">{escape(cell)}</{tag}>'
                for side, cell in zip(sides, row, strict=True)
            )
            return f"<tr>{''.join(cells)}</tr>"

        # The classes keep notebooks from reading a name's dollar signs as mathematics.
        parts = ['<div class="tex2jax_ignore mathjax_ignore">']
        parts.append(f"<p>{'<br>'.join(map(escape, self._heading))}</p>")
        for title, (header, *rows) in self._tables:
            parts.append(f'<table><caption style="caption-side: top">{escape(title)}</caption>')
            parts.append(f"<thead>{row_html(header, 'th')}</thead><tbody>")
            parts += [*(row_html(row, "td") for row in rows), "</tbody></table>"]
        parts.append(f"<p>{'<br>'.join(map(escape, self._notes))}</p></div>")
        return "\n".join(parts)


def summarize(fit: Model) -> Summary:
    return Summary(_heading(fit), _tables(fit), [*_remarks(fit), "", *_statistics(fit)])


def _printable(text: str) -> str:
    """Line breaks and terminal codes in a name are shown as escapes."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _width(text: str) -> int:
    """The columns that text takes on a terminal."""
    visible = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in visible)


def _heading(fit: Model) -> list[str]:
    family = repr(fit.family) if fit.family._parameters() else fit.family.name
    lines = [f"Family: {family}", f"Method: {fit.method}"]
    if formula := getattr(fit._transformer, "formula", None):
        lines.insert(0, f"Formula: {formula}")
    if fit.classes is not None and fit.coef.ndim == 1 and fit.classes.tolist() != [0, 1]:
        negative, positive = fit.classes.tolist()
        lines.append(f"Outcome: {positive!r} against {negative!r}")
    if fit._alpha:
        penalty = fit._penalty
        extras = ", standardized" * penalty.standardize
        extras += ", with weights" * (penalty.weights is not None)
        extras += ", in groups" * (penalty.groups is not None)
        lines.append(f"Penalty: alpha = {fit._alpha:g}, l1_ratio = {fit._l1_ratio:g}{extras}")
    extras = " and ".join(["an offset"] * fit._has_offset + ["an exposure"] * fit._has_exposure)
    lines.append(f"Rows: {fit.n_obs:,}" + f", with {extras}" * bool(extras))
    if fit._absorbed is None:
        return lines + [f"Rows dropped: {fit.n_dropped:,}"] * bool(fit.n_dropped)
    return lines + _absorption(fit._absorbed, fit.n_dropped)


def _absorption(absorbed: Absorbed, n_dropped: int) -> list[str]:
    reasons = {
        "with a missing value": n_dropped - absorbed.n_dropped,
        "alone in a level": absorbed.singletons,
        "in levels with only one extreme outcome": absorbed.at_limit,
        "separated": absorbed.separated,
    }
    why = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items() if count)
    sizes = {factor.name: len(factor) for factor in absorbed.factors}
    factors = (f"{name} ({size:,} level{'s' * (size != 1)})" for name, size in sizes.items())
    dropped = [f"Rows dropped: {n_dropped:,} ({why})"] * bool(n_dropped)
    return [*dropped, f"Absorbed: {', '.join(factors)}"]


def _tables(fit: Model) -> list[tuple[str, list[list[str]]]]:
    estimates = np.atleast_2d(inference.estimates(fit))
    shown = [0] * fit._fit_intercept + (_listed(fit) + 1).tolist()
    header = ["", "Estimate"]
    if fit.cov is None:
        style = _number_style(estimates[:, shown], estimates[:, shown], digits=4)
    else:
        errors = np.atleast_2d(inference.standard_errors(fit))
        with np.errstate(over="ignore"):
            statistics = np.atleast_2d(inference.statistics(fit))
            p_values = np.atleast_2d(inference.p_values(fit))
        style = _number_style(np.append(estimates, errors), errors, digits=3)
        letter = "t" if inference.uses_t(fit) else "z"
        header += ["Std. error", f"{letter} value", f"Pr(>|{letter}|)"]

    names, held = fit._layout.feature_names, fit._penalty.at_bound(np.atleast_2d(fit.coef))
    aliased, separated = set(fit.aliased), set(fit.separated)
    if fit._intercept_separated:
        separated.add(-1)

    def row(at: tuple[int, int]) -> list[str]:
        column = at[1] - 1  # the intercept is −1
        cells, mark = [format(estimates[at], style)], ""
        if column in aliased:
            cells, mark = [], "aliased"
        elif column in separated:
            mark = "separated"
        elif column >= 0 and held[at[0], column]:
            mark = "at bound"
        elif fit.cov is not None and not math.isnan(errors[at]):
            statistic = format(statistics[at], ".2f" if abs(statistics[at]) < 1e6 else ".2e")
            p_value = "<2e-16" if p_values[at] < 2e-16 else f"{p_values[at]:#.3g}"
            cells += [format(errors[at], style), statistic, p_value]
            mark = next((stars for level, stars in _MARKS if p_values[at] < level), "")
        name = names[column] if column >= 0 else "(Intercept)"
        return [name, *cells, *["NA"] * (len(header) - 1 - len(cells)), mark]

    return [
        (title, [[*header, ""], *(row((index, column)) for column in shown)])
        for index, title in _titles(fit).items()
    ]


def _listed(fit: Model) -> NDArray[np.intp]:
    """The features that get a row: all, or of a wide fit the largest, from the largest down."""
    if fit.coef.size <= _core.MAX_COEFFICIENTS or fit.coef.shape[-1] <= _LISTED_IF_WIDE:
        return np.arange(fit.coef.shape[-1])
    used = np.flatnonzero(np.atleast_2d(fit.coef).any(axis=0))
    sizes = np.abs(np.atleast_2d(fit.coef)[:, used]).max(axis=0)
    largest = np.argpartition(-sizes, min(_LISTED_IF_WIDE, len(used)) - 1)[:_LISTED_IF_WIDE]
    return used[largest[np.argsort(-sizes[largest], kind="stable")]]


def _titles(fit: Model) -> dict[int, str]:
    """The title of each row of coefficients that is shown."""
    if fit.coef.ndim == 1 or fit.classes is None:
        return {0: "Coefficients"}
    labels = fit.classes.tolist()
    if not fit._has_baseline_class:
        return {index: f"Class {label!r}" for index, label in enumerate(labels)}
    return {k: f"Class {labels[k]!r} against {labels[0]!r}" for k in range(1, len(labels))}


def _number_style(shown: NDArray[np.float64], finest: NDArray[np.float64], digits: int) -> str:
    """Decimals that give all of `finest` its digits; or exponents, if those would be too wide."""
    largest, sizes = (np.abs(x[np.isfinite(x) & (x != 0)]) for x in (shown, finest))
    if not sizes.size:
        return ".6g"
    decimals = max(0, digits - 1 - math.floor(math.log10(sizes.min())))
    style = f".{decimals}f"
    return style if len(format(largest.max(), style)) <= 11 else ".3e"


def _remarks(fit: Model) -> list[str]:
    """What the table's marks mean, or why it has no standard errors."""
    lines = []
    if fit.cov is not None:
        lines.append(f"Significance: {', '.join(f'{mark} p < {p}' for p, mark in _MARKS)}")
        lines.append(f"Standard errors: {_ERRORS[str(fit._cov_type)]}")
    else:
        lines.append(f"For standard errors and p-values, {_advice(fit)}.")
    if (listed := len(_listed(fit))) < fit.coef.shape[-1]:
        lines.append(
            f"These are the {listed} largest of {fit.coef.shape[-1]:,} features. "
            f"{np.count_nonzero(fit.coef):,} coefficients are not 0."
        )
    if fit._penalty.at_bound(fit.coef).any():
        lines.append("A coefficient that a bound holds has no standard error.")
    if fit.aliased:
        lines.append("Aliased columns depend on earlier ones, and are left out.")
    if fit._is_separated:
        lines.append("Separated coefficients have no finite optimum: their size means nothing.")
    return lines


def _advice(fit: Model) -> str:
    cov = "cov='classical'" if fit.family._likelihood else "cov='HC0'"
    if getattr(fit.family, "form", None) == "taylor":
        return f"fit with form='matching' and {cov}"
    if fit._alpha:
        return f"fit with {cov} and no penalty"
    if fit.method in ("sls", "convert"):
        return f"fit with {cov} and method='auto'"
    return f"fit {'with' if fit.converged or fit._is_separated else 'to convergence with'} {cov}"


def _figure(value: float) -> str:
    return f"{value:,.2f}" if 100 <= abs(value) < 1e15 else f"{value:.5g}"


def _statistics(fit: Model) -> list[str]:
    lines = []
    slopes = count_slopes(fit.coef, fit.aliased)
    if fit._absorbed is not None:  # The null model has one constant in place of all the effects.
        slopes += fit._absorbed.rank - 1
    for label, deviance, df in (
        ("Null deviance", fit.null_deviance, fit._df_residual + slopes),
        ("Residual deviance", fit.deviance, fit._df_residual),
    ):
        if deviance is not None:
            # Counting coefficients does not give a penalised fit's degrees of freedom.
            freedom = f" on {round(df, 2):,.15g} degrees of freedom" * (df > 0 and not fit._alpha)
            lines.append(f"{label}: {_figure(deviance)}{freedom}")
    # An activation's loss goes below 0 where y is beyond its range.
    negative = not fit.family._likelihood and (fit.deviance or 0) < -1e-6
    if lines and (negative or not fit.family._has_deviance):
        lines.append("These deviances are known only up to a shared constant.")
    if fit._estimates_dispersion and fit.dispersion is not None:
        lines.append(f"Dispersion: {_figure(fit.dispersion)}")
    if fit.aic is not None:
        lines.append(f"AIC: {_figure(fit.aic)}")
    return [*lines, _outcome(fit)]


def _outcome(fit: Model) -> str:
    work = (
        f"{fit.n_iter:,} iteration{'s' * (fit.n_iter != 1)} and "
        f"{fit.n_passes:,} pass{'es' * (fit.n_passes != 1)} over X"
    )
    if fit._is_separated:
        return f"Stopped after {work}: the data are separated."
    if not fit.converged:
        return f"NOT CONVERGED after {work}."
    if fit.mle_distance is None:
        scale = "" if fit.scale is None else f"Scale: {fit.scale:.5g}. "
        return f"{scale}The distance to the optimum was not measured; check(X, y) does that."
    return f"Converged in {work}, {fit.mle_distance:.2g} standard errors from the optimum."
