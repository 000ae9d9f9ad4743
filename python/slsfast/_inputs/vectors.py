"""The core's vectors, in which exposures, trials and dropped rows are offsets and weights."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..families import Family
from .batch import Batch
from .columns import read_bounded, read_vector
from .encoded import Encoded
from .gaps import Mask, fill
from .response import encode_response


class Vectors(NamedTuple):
    y: NDArray[Any] | None
    weights: NDArray[Any] | None
    offset: NDArray[Any] | None
    #: Rows that were dropped, or have no exposure or no trials. Their y and offset are stand-ins.
    idle: Mask | None = None


def make_vectors(batch: Batch, family: Family, classes: NDArray[Any] | None) -> Vectors:
    if isinstance(batch.X, Encoded) and (own := batch.X.offset) is not None:
        batch = batch._replace(offset=own if batch.offset is None else own + batch.offset)
    if batch.exposure is None and batch.failures is None and batch.dropped is None:
        y = None if batch.y is None else encode_response(batch.y, family, classes)
        return Vectors(y, batch.sample_weight, batch.offset)
    if batch.exposure is not None:
        check_log_link(family)
    if batch.dropped is not None and batch.dropped.all():
        y = None if batch.y is None else np.full(batch.rows, _stand_in(family, classes))
        return Vectors(y, np.zeros(batch.rows), None, batch.dropped)
    batch = without_gaps(batch)
    weights, offset, idle = batch.sample_weight, batch.offset, batch.dropped
    if batch.failures is None:
        y = None if batch.y is None else encode_response(batch.y, family, classes)
    else:
        successes, trials = read_trials(batch, family)
        y = np.divide(successes, trials, out=np.zeros(batch.rows), where=trials > 0)
        weights = trials if weights is None else trials * _checked_weights(batch)
        idle = _either(idle, trials == 0)
    if batch.exposure is not None:
        exposure = read_bounded("exposure", batch.exposure, batch.rows, lower=0.0)
        _check_no_events(y, exposure)
        logs = np.log(exposure, out=np.zeros(batch.rows), where=exposure > 0)
        offset = logs if offset is None else np.add(logs, offset, out=logs)
        idle = _either(idle, exposure == 0)
    if idle is None or not idle.any():
        return Vectors(y, weights, offset)
    if batch.sample_weight is not None:
        _checked_weights(batch)
    if y is not None:
        y = np.where(idle, _stand_in(family, classes), y)
    return Vectors(y, np.where(idle, 0.0, 1.0 if weights is None else weights), offset, idle)


def without_gaps(batch: Batch) -> Batch:
    """The batch with a kept row's y, weight and so on in each dropped row. X stays as it is."""
    if batch.dropped is None or not batch.dropped.any():
        return batch
    vectors = (name for name in batch.given if name not in ("X", "dropped", "absorb"))
    return batch._replace(**{name: fill(getattr(batch, name), batch.dropped) for name in vectors})


def read_trials(batch: Batch, family: Family) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The successes and the trials of a y with two columns."""
    if not family._binary:
        raise ValueError(
            f"y must have one value a row for the {family.name} family, but its shape is "
            f"({batch.rows}, 2). Two columns are successes and failures, for a binary family."
        )
    counts = {"successes": read_vector("y", batch.y), "failures": batch.failures}
    successes, failures = (
        read_bounded(f"y's column of {name}", values, batch.rows, lower=0.0)
        for name, values in counts.items()
    )
    return successes, successes + failures


def check_log_link(family: Family) -> None:
    if family.name == "multinomial":
        raise ValueError("exposure needs a log link, and the multinomial family has none.")
    if not family._predictor().traits.log_link:
        raise ValueError(
            f"exposure multiplies the mean, which takes a log link, and {family!r} has another. "
            "Use offset= on the link's scale, or sample_weight=."
        )


def _checked_weights(batch: Batch) -> NDArray[np.float64]:
    """Checked here, since the core would not see a bad weight that has been multiplied by 0."""
    return read_bounded("sample_weight", batch.sample_weight, batch.rows, lower=0.0)


def _check_no_events(y: NDArray[Any] | None, exposure: NDArray[np.float64]) -> None:
    if y is None or exposure.all():
        return
    values = read_bounded("y", y, len(exposure))
    if (impossible := (exposure == 0) & (values != 0)).any():
        row = int(impossible.argmax())
        raise ValueError(
            f"exposure is 0 at row {row}, so y must be 0 there, but it is {values[row]:g}. Correct "
            "or drop such rows."
        )


def _either(first: Mask | None, second: Mask) -> Mask:
    return second if first is None else first | second


def _stand_in(family: Family, classes: NDArray[Any] | None) -> float:
    """A y that the family allows."""
    return float(np.clip(1.0, *family._native_for(classes).traits.response))
