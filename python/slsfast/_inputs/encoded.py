"""What a formula makes of a frame, as the layers under the formulas see it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .batch import Columns
from .column_types import Coded, Numbers
from .predictors import Frame

if TYPE_CHECKING:
    from .layout import Layout

#: The key of the offset among the encoded columns.
OFFSET = "offset"


class Designer(Protocol):
    @property
    def layout(self) -> Layout:
        """The names of the coefficients."""

    def design(self, encoded: Encoded, unseen: str) -> _core.Design: ...


class Transformer(Protocol):
    def needed(self, with_response: bool) -> list[str]:
        """The columns of the frame that it reads."""

    def __call__(
        self, frame: Frame, dropped: NDArray[np.bool_] | None, with_response: bool, /
    ) -> Encoded:
        """`dropped` marks the rows that are left out for a gap in some vector beside the frame."""


class Encoded(Columns):
    """The values of a formula's factors, which the core multiplies out as `terms` tells it to."""

    def __init__(self, rows: int, columns: dict[str, Numbers | Coded], terms: Designer) -> None:
        super().__init__(rows, columns)
        self.terms = terms
        # The rest is for the Reader, which moves it to the batch.
        self.response: Any = None
        #: The rows that are left out. Their values are finite, and mean nothing.
        self.incomplete: NDArray[np.bool_] | None = None

    @property
    def offset(self) -> NDArray[np.float64] | None:
        """The sum of the formula's own offsets."""
        column = self.columns.get(OFFSET)
        return column.values if isinstance(column, Numbers) else None

    def like(self, rows: int, columns: dict[str, Numbers | Coded]) -> Encoded:
        return Encoded(rows, columns, self.terms)
