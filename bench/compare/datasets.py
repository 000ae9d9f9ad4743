"""Problems on disk, in files that any version of NumPy, and R, can read."""

from __future__ import annotations

import pickle
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

_REST = "rest.pickle"  # Written last, so that its presence marks a whole folder.


def exists(folder: Path) -> bool:
    return (folder / _REST).exists()


def save(problem: Any, folder: Path) -> None:
    (folder / "columns").mkdir(parents=True, exist_ok=True)
    fields = dict(vars(problem))
    for name in [name for name, value in fields.items() if isinstance(value, np.ndarray)]:
        np.save(folder / name, fields.pop(name))
    if "frame" in fields:
        _save_for_r(problem, folder)
    (folder / "draft").write_bytes(pickle.dumps(fields))
    (folder / "draft").replace(folder / _REST)


def load(folder: Path, mapped: bool = False) -> SimpleNamespace:
    """The problem's fields."""
    arrays = {
        file.stem: np.load(file, mmap_mode="r" if mapped else None) for file in folder.glob("*.npy")
    }
    return SimpleNamespace(**pickle.loads((folder / _REST).read_bytes()), **arrays)


def _save_for_r(problem: Any, folder: Path) -> None:
    """Each column as float64, in a file whose second suffix is the type that R gives it."""
    for name, column in problem.frame.items():
        factor = column.dtype == "category"
        kind = "factor" if factor else "integer" if column.dtype.kind == "i" else "double"
        values = (column.cat.codes if factor else column).to_numpy(np.float64)
        np.save(folder / "columns" / f"{name}.{kind}.npy", values)
    lines = [problem.formula, problem.family, problem.offset or "", problem.cluster or ""]
    (folder / "model.txt").write_text("\n".join(lines) + "\n")
