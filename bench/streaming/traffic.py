"""The bytes that a pass sends to one partition, and gets back."""

from __future__ import annotations

import pickle

import slsfast
from slsfast import _core

from ..markdown import table


def report() -> None:
    lines = []
    for columns in (28, 50, 300, 1000):
        sent, returned = _largest_messages(columns)
        lines.append([f"{columns:,}", f"{sent:,}", f"{returned:,}"])
    print("\n## Pickled bytes for one partition, in the largest pass of a logistic fit\n")
    print(table(["Columns", "Request", "Sums"], lines))


def _largest_messages(columns: int) -> tuple[int, int]:
    X, y, _ = slsfast.datasets.make_glm(20 * columns, columns, "logistic")
    rows, family = _core.Table(_core.Design.dense(X), y), _core.make_family("logistic")
    sizes = []

    def run(request: _core.Pass) -> _core.Sums:
        sums = rows.run(request, family, 0)
        sizes.append((len(pickle.dumps(request)), len(pickle.dumps(sums))))
        return sums

    _core.fit(_core.Stream(len(X), rows, run), family, _core.Options())
    return max(size[0] for size in sizes), max(size[1] for size in sizes)
