"""Refuses an unknown keyword with the name, or the call, that was probably meant."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Collection
from typing import ParamSpec, TypeVar

from .arguments import suggest

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

#: Keywords of R, statsmodels and scikit-learn: ours for the same purpose, and what to write.
_COUNTERPARTS = {
    "weights": ("sample_weight", "Pass sample_weight= in place of 'weights'."),
    "weight": ("sample_weight", "Pass sample_weight=."),
    "freq_weights": ("weight_type", "Pass sample_weight=, with weight_type='frequency'."),
    "var_weights": ("weight_type", "Pass sample_weight=, with weight_type='variance'."),
    "cov_type": ("cov", "Pass cov=."),
    "vcov": ("cov", "Pass cov=."),
    "groups": ("clusters", "For clustered errors, pass clusters=, with cov='cluster'."),
    "link": ("alpha", "The link is part of the family, as in families.Gamma(link='inverse')."),
    "penalty": ("alpha", "Pass alpha= for its strength, and l1_ratio= for its kind."),
    "C": ("alpha", "Pass alpha=1/(C*n), for n rows."),
    "na_action": ("missing", "Pass missing=."),
    "n_jobs": ("n_threads", "Pass n_threads=."),
    "seed": ("random_state", "Pass random_state=."),
    "verbose": ("progress", "Pass progress=."),
    "formula": ("fit_intercept", "For a formula, use fit_formula or path_formula."),
}


def check_keywords(function: str, given: Collection[str], known: Collection[str]) -> None:
    """Refuse, in the name of the function that the user called, a keyword that it passes on."""
    for name in given:
        if name not in known:
            ours, advice = _COUNTERPARTS.get(name, ("", ""))
            raise TypeError(
                f"{function}() got an unexpected keyword argument {name!r}."
                + (f" {advice}" if ours in known else suggest(name, known, cutoff=0.75))
            )


def explain_keywords(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Give `check_keywords`' advice for a function whose signature lists its keywords."""
    known = frozenset(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        check_keywords(function.__name__, keywords, known)
        return function(*arguments, **keywords)

    return checked
