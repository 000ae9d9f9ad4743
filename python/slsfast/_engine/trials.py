"""A y of successes and failures, in which a row is one observation however many trials it has."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._inputs import read_bounded
from .._inputs.batch import Batch
from .._inputs.vectors import read_trials
from .._model.setup import Setup, Trials
from ..families import Family
from .options import Options


def count_trials(batch: Batch, family: Family, options: Options) -> Trials:
    from scipy.special import betaln

    successes, trials = read_trials(batch, family)
    weights = (trials > 0).astype(np.float64)
    if batch.dropped is not None:
        weights[batch.dropped] = 0.0
    counts_rows = options.weight_type != "variance"
    if batch.sample_weight is not None:
        if counts_rows and options.cov not in (None, "classical"):
            raise ValueError(
                f"cov={options.cov!r} cannot count each row of a two-column y sample_weight times. "
                "Repeat the rows instead, or pass weight_type='variance' to count each row once."
            )
        weights *= read_bounded("sample_weight", batch.sample_weight, batch.rows, lower=0.0)
    log_choices = -np.log1p(trials) - betaln(successes + 1, trials - successes + 1)
    observations = weights.sum() if counts_rows else np.count_nonzero(weights)
    return Trials(float(observations), float((weights * log_choices).sum()))


def for_trials(options: Options, setup: Setup) -> Options:
    """The core gets the trials as weights, and must not take them for repeated rows."""
    return options if setup.trials is None else replace(options, weight_type="variance")
