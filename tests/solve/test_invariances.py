"""Changes to a problem that must not move the default fit, on the stress script's problems."""

import functools
import os
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from slsfast import _core
from tests.oracle import problems, reference
from tests.oracle.containers import CONTAINERS, fit_slsfast

TOL = 0.01
seeded = settings(max_examples=12, derandomize=True, database=None, deadline=None)
# The numbers of the problems. They are few, so that the tests share their reference solves.
NUMBERS = {
    "small": [10000, 10001, 10002, 10003, 10005, 10006, 10008, 10012],
    "large": [10004, 10010, 10011, 10015, 10027, 10039, 10041, 10050],
}
sizes = pytest.mark.parametrize("size", NUMBERS)
picks = st.integers(0, 7)
generators = st.integers(0, 2**32).map(np.random.default_rng)


@functools.cache
def solved(number):
    """A problem whose X is exact in float32, and its optimum if that is finite."""
    problem, _ = problems.draw(number)
    if problem.fit_intercept:
        problem = replace(problem, X=problem.X - np.round(np.median(problem.X, axis=0)))
    problem = replace(problem, X=problem.X.astype(np.float32).astype(np.float64))
    return problem, reference.solve(problem) if reference.has_finite_optimum(problem) else None


def finite_problem(number):
    problem, optimum = solved(number)
    assume(optimum is not None)
    return problem


def assert_unmoved(number, intercept, coef):
    assert reference.distance(*solved(number), intercept, coef) <= TOL


def on_rows(problem, rows, weights):
    offset = None if problem.offset is None else problem.offset[rows]
    return replace(
        problem, X=problem.X[rows], y=problem.y[rows], sample_weight=weights, offset=offset
    )


def test_the_large_problems_are_large_enough_to_be_sampled():
    assert all(len(problems.draw(number)[0].y) > 20_000 for number in NUMBERS["large"])


@sizes
@seeded
@given(picks, generators)
def test_row_order(size, pick, rng):
    number = NUMBERS[size][pick]
    problem = finite_problem(number)
    order = rng.permutation(len(problem.y))
    fit = fit_slsfast(on_rows(problem, order, problem.weights[order]))
    assert_unmoved(number, fit.intercept, fit.coef)


@sizes
@seeded
@given(picks, generators, st.floats(0, 6), st.floats(0, 8))
def test_shift_and_scale_of_columns(size, pick, rng, shift_digits, scale_digits):
    number = NUMBERS[size][pick]
    problem = finite_problem(number)
    spread = problem.X.std(axis=0)
    shift = spread * 10**shift_digits * rng.uniform(-1, 1, len(spread)) * problem.fit_intercept
    scale = rng.choice([-1, 1], len(spread)) * 10 ** (
        scale_digits * rng.uniform(-1, 1, len(spread))
    )
    fit = fit_slsfast(replace(problem, X=(problem.X + shift) * scale))
    assert_unmoved(number, fit.intercept + (fit.coef * scale) @ shift, fit.coef * scale)


@sizes
@seeded
@given(picks, generators)
def test_weights_against_repeated_rows(size, pick, rng):
    number = NUMBERS[size][pick]
    problem = finite_problem(number)
    copies = rng.integers(1, 4, len(problem.y))
    rows = np.repeat(np.arange(len(copies)), copies)
    fit = fit_slsfast(on_rows(problem, rows, (problem.weights / copies)[rows]))
    assert_unmoved(number, fit.intercept, fit.coef)


@sizes
@seeded
@given(picks, st.sampled_from(CONTAINERS), st.sampled_from([np.float32, np.float64]))
def test_container_and_dtype(size, pick, container, dtype):
    number = NUMBERS[size][pick]
    problem = finite_problem(number)
    fit = fit_slsfast(replace(problem, X=problem.X.astype(dtype)), container)
    assert_unmoved(number, fit.intercept, fit.coef)


@sizes
@seeded
@given(picks, st.integers(1, 5), st.integers(0, 2**64 - 1))
def test_thread_count_and_seed(size, pick, n_threads, random_state):
    number = NUMBERS[size][pick]
    problem = finite_problem(number)
    fit, again = (
        fit_slsfast(problem, n_threads=n_threads, random_state=random_state) for _ in "12"
    )
    assert_unmoved(number, fit.intercept, fit.coef)
    np.testing.assert_array_equal(fit.coef, again.coef)


@sizes
@seeded
@given(picks)
def test_instruction_set(size, pick):
    number = NUMBERS[size][pick]
    problem = finite_problem(number)
    for isa in _core.config().supported_isas:
        with mock.patch.dict(os.environ, SLSFAST_ISA=isa):
            assert _core.config().isa == isa
            fit = fit_slsfast(problem)
        assert fit.converged
        assert_unmoved(number, fit.intercept, fit.coef)
