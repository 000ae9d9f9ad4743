"""What a fit with absorbed factors adds to its setup, once it is known which rows were dropped."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._inputs.batch import Batch
from .._inputs.vectors import without_gaps
from .._model import Setup
from .._model.effects import Absorbed, Effects
from .options import Options
from .trials import count_trials


def with_effects(setup: Setup, batch: Batch, result: _core.Result, options: Options) -> Setup:
    """The setup with the effects, and with its sums over rows taken over the kept ones alone."""
    labels, estimates = batch.absorb, result.effects
    assert labels is not None
    factors = tuple(
        Effects(columns, grouping.levels, values[: grouping.size])
        for columns, grouping, values in zip(
            labels.columns, labels.groupings, estimates, strict=True
        )
    )
    repeats = options.weight_type != "variance" and setup.trials is None
    absorbed = Absorbed(factors, labels.named, repeats, result.n_effects, *result.dropped)
    setup = setup._replace(absorbed=absorbed, n_dropped=setup.n_dropped + absorbed.n_dropped)
    if not absorbed.n_dropped or (setup.rows is None and setup.trials is None):
        return setup

    pairs = zip(estimates, labels.core_codes(), strict=True)
    dropped = np.logical_or.reduce([np.isnan(values).take(codes) for values, codes in pairs])
    if setup.rows is not None:
        setup = setup._replace(rows=(setup.rows[0], np.where(dropped, 0.0, setup.rows[1])))
    if setup.trials is not None:
        batch = without_gaps(batch)
        dropped = dropped if batch.dropped is None else dropped | batch.dropped
        trials = count_trials(batch._replace(dropped=dropped), setup.family, options)
        # A separated row may keep its levels. It has no successes, so it adds only to the count.
        if batch.sample_weight is None or options.weight_type == "variance":
            trials = trials._replace(observations=result.n_obs)
        setup = setup._replace(trials=trials)
    return setup
