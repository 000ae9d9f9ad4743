"""The sample is uniform and bounded, however the rows are split."""

import numpy as np
import pytest
from scipy import stats

from slsfast._inputs.batch import Batch
from slsfast._sources.sample import draw
from slsfast._sources.source import Place

ROWS = 200_000


def sample_of(lengths, place, **size):
    """The numbers of the sampled rows, and the most that were held at once."""
    total, most, start = None, 0, 0
    for number, length in enumerate(lengths):
        batch = Batch(np.arange(start, start + length)[:, None])
        part = draw(batch, place(number, start, length), seed=0, **size)
        total = part if total is None else total + part
        most, start = max(most, total.held), start + length
    return total.batch().X[:, 0], most


@pytest.mark.parametrize("lengths", [[ROWS], [100] * 2000, [10, 150_000, 1, 49_989]], ids=len)
@pytest.mark.parametrize(
    "place",
    [
        lambda number, start, length: Place(number, 1, start),
        lambda number, start, length: Place(number, 1, ROWS - length),
        lambda number, start, length: Place(number, 1, batches=4),
    ],
    ids=["in turn", "known lengths", "unknown lengths"],
)
def test_uniform_and_bounded(lengths, place):
    chosen, most = sample_of(lengths, place, size=5000)
    assert len(np.unique(chosen)) == len(chosen) == pytest.approx(5000, rel=0.06)
    assert most <= 7500
    assert stats.kstest(chosen / ROWS, "uniform").pvalue > 0.001


def test_few_rows_are_all_kept():
    chosen, _ = sample_of([7, 300, 1], lambda k, start, _: Place(k, 1, start), size=5000)
    assert np.array_equal(chosen, np.arange(308))


def test_a_count_is_reached():
    place = lambda number, *_: Place(number, 1, batches=100)  # noqa: E731
    chosen, _ = sample_of([190_000] + [100] * 99, place, size=5000, at_least=20_000)
    assert 20_000 <= len(chosen) <= 22_000


def test_wide_rows_are_bounded_in_bytes():
    wide = np.broadcast_to(np.zeros(5000, dtype=np.int8), (50_000, 5000))
    assert draw(Batch(wide), Place(0, 1), 0, 100_000).held * 5000 * 8 < 150e6
