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
    awkward = [name for name in columns if name in formula and _is_awkward(name, columns)]
    added = {name for name in awkward if f"`{name}`" not in formula}
    pieces: list[Spelt | str] = []
    for token in tokenize(_backtick(formula, awkward)):
        kind, text = token.kind.value if token.kind else "", token.token
        if kind == "name":
            pieces.append(spell_column(text))
        elif kind == "python":
            pieces.append(_spell_code(text, added))
        elif kind == "operator":
            pieces += ["%in%"] if text == "in" else filter(None, re.split(r"([~|])", text))
        else:
            pieces.append(text)
    return pieces


def _is_awkward(name: str, columns: Collection[str]) -> bool:
    """Whether it looks like a plain name, which Python or formulaic would read as another."""
    if keyword.iskeyword(name):
        return name not in (*_OPERATOR_WORDS, "lambda")
    if "." in name:
        head, *others = name.split(".")
        return all(map(str.isidentifier, (head, *others))) and head not in (*columns, "np", "pd")
    is_stable = unicodedata.normalize("NFKC", name) == name and re.fullmatch(r"\w+", name)
    return name.isidentifier() and not is_stable


def _backtick(formula: str, names: list[str]) -> str:
    if not names:
        return formula
    choices = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = rf"{STRING_OR_BACKTICKS.pattern}|(?<![\w.])({choices})(?![\w.(])"
    return re.sub(pattern, lambda found: f"`{found[3]}`" if found[3] else found[0], formula)


def _spell_code(code: str, added: Collection[str]) -> Spelt:
    """Python's own spacing and quotes. The name leaves out the backticks that were `added`."""
    quoted: list[str] = []

    def hide(found: re.Match[str]) -> str:
        quoted.append(found[2])
        return found[1] or f" _slsfast_{len(quoted) - 1}_ "

    text = ast.unparse(ast.parse(STRING_OR_BACKTICKS.sub(hide, code).strip(), mode="eval"))

    def show(bare: Collection[str]) -> str:
        def restore(found: re.Match[str]) -> str:
            name = quoted[int(found[1])]
            return name if name in bare else f"`{name}`"

        return re.sub(r"_slsfast_(\d+)_", restore, text.replace("\n", " "))

    return Spelt(show(added), show(()))
