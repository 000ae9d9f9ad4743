"""Which coefficients a name stands for."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import suggest
from .._inputs import Layout

# Looking for a near miss compares the name with every candidate.
_MOST_CANDIDATES = 2000
# A quoted text, or a symbol with the spaces around it.
_TEXT_OR_SYMBOL = re.compile(r"""(['"`])(.*?)\1|\s*([^\w\s'"`])\s*""")


def term_spans(layout: Layout, terms: Any = None) -> dict[str, range]:
    """The coefficients of each term of a formula, or else of each categorical column."""
    if terms is None:
        return {name: layout.span(name) for name in layout.factors}
    spans: dict[str, range] = {}
    for block in terms.blocks:
        spans[block.term] = range(spans.get(block.term, block).start, block.stop)
    return spans


def find_term(typed: str, names: Iterable[str]) -> str | None:
    """The one term that was meant. A fit names its terms with Python's spacing and quotes."""
    bare = _bare(typed)
    found = {name for name in names if _bare(name) == bare}
    return found.pop() if len(found) == 1 else None


def _bare(term: str) -> list[str]:
    """The factors of an interaction, in an order that does not depend on how it was written."""
    bare = _TEXT_OR_SYMBOL.sub(lambda found: found[3] or repr(found[2]), term.strip())
    return sorted(bare.split(":"))


def select(name: object, keyword: str, layout: Layout, terms: Any = None) -> NDArray[np.intp]:
    """The indices of a term or a feature; else of all of a formula's terms that read a column.

    `keyword` is how an error calls the place where the name was given.
    """
    if not isinstance(name, str):
        raise TypeError(f"{keyword} takes names, such as 'x0' for a matrix, not {name!r}.")
    spans = term_spans(layout, terms)
    if name in spans:
        return np.arange(spans[name].start, spans[name].stop)
    if (index := layout.feature_names.find(name)) is not None:
        return np.array([index])
    blocks = [] if terms is None else terms.blocks
    if reading := [np.arange(each.start, each.stop) for each in blocks if name in each.columns]:
        return np.concatenate(reading)
    if terms is not None and (term := find_term(name, spans)) is not None:
        return np.arange(spans[term].start, spans[term].stop)
    message = f"{keyword} names {name!r}, which is not a feature, a column or a term of the model."
    if name.strip("()").lower() == "intercept":
        raise ValueError(f"{message} The intercept is not among them.")
    raise ValueError(message + suggest(name, [*spans, *layout.feature_names[:_MOST_CANDIDATES]]))
