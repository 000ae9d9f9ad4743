"""A formula's text as pieces: factors under one spelling each, and the operators between them."""

from __future__ import annotations

import ast
import keyword
import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

from formulaic.parser.algos import tokenize

from .expression import STRING_OR_BACKTICKS, column_of, parse_source, quote

# Keywords that an expression may need for themselves, so that a column of that name needs quotes.
_OPERATOR_WORDS = ("and", "or", "not", "in", "is", "if", "else", "for", "None", "True", "False")
_HIDDEN = re.compile(r"_slsfast_(\d+)_")


class Spelt(NamedTuple):
    """A factor: its name in the results, and its Python expression."""

    name: str
    source: str

    def key(self) -> str:
        """The same for all spellings, such as x and Q('x')."""
        tree = parse_source(self.source)
        return ast.unparse(tree) if (column := column_of(tree)) is None else quote(column)


def spell_column(name: str) -> Spelt:
    return Spelt(name, quote(name))


def split_formula(formula: str, columns: Collection[str]) -> list[Spelt | str]:
    """Each factor, and as text each number, bracket and operator."""
    hidden: list[re.Match[str]] = []

    def hide(found: re.Match[str]) -> str:
        """formulaic would count the brackets in a text, and Python misread an awkward name."""
        hidden.append(found)
        return f"_slsfast_{len(hidden) - 1}_"

    awkward = [name for name in columns if name in formula and _is_awkward(name, columns)]
    choices = "|".join(map(re.escape, sorted(awkward, key=len, reverse=True))) or "(?!)"
    pattern = rf"{STRING_OR_BACKTICKS.pattern}|(?<![\w.])({choices})(?![\w(])"
    return [_spell(kind, text, hidden) for kind, text in _tokens(re.sub(pattern, hide, formula))]


def _tokens(formula: str) -> list[tuple[str, str]]:
    tokens: list[tuple[str, str]] = []
    for token in tokenize(formula):
        kind, text = token.kind.value if token.kind else "", token.token
        if kind == "operator":
            symbols = ["%in%"] if text == "in" else filter(None, re.split(r"([~|])", text))
            tokens += [(kind, symbol) for symbol in symbols]
        elif re.match(r"\.[^\W\d]", text) and tokens and tokens[-1][0] == "python":
            tokens[-1] = ("python", tokens[-1][1] + text)  # A method of what a call gave.
        else:
            tokens.append((kind, text))
    return tokens


def _spell(kind: str, text: str, hidden: list[re.Match[str]]) -> Spelt | str:
    """Code gets Python's own spacing and quotes, and its name keeps the backticks as written."""
    if kind not in ("name", "python"):
        return text
    if kind == "name" and (whole := _HIDDEN.fullmatch(text)):
        found = hidden[int(whole[1])]
        return found[1] or spell_column(found[3] or found[2])
    if kind == "name":  # Such as Sale.Price, which alone is always a column.
        return spell_column(_HIDDEN.sub(lambda place: hidden[int(place[1])][0], text))
    text = _HIDDEN.sub(lambda place: hidden[int(place[1])][1] or place[0], text)  # The texts.
    text = ast.unparse(ast.parse(text.strip(), mode="eval")).replace("\n", " ")

    def quoted(place: re.Match[str]) -> str:
        found = hidden[int(place[1])]
        return f"`{found[3]}`" if found[3] else found[0]

    return Spelt(
        _HIDDEN.sub(lambda place: hidden[int(place[1])][0], text), _HIDDEN.sub(quoted, text)
    )


def _is_awkward(name: str, columns: Collection[str]) -> bool:
    """Whether it looks like a plain name, which Python or formulaic would read as another."""
    if keyword.iskeyword(name):
        return name not in (*_OPERATOR_WORDS, "lambda")
    if "." in name:
        head, *others = name.split(".")
        return all(map(str.isidentifier, (head, *others))) and head not in (*columns, "np", "pd")
    is_stable = unicodedata.normalize("NFKC", name) == name and re.fullmatch(r"\w+", name)
    return name.isidentifier() and not is_stable
