"""pytest-benchmark cases for single passes, on each instruction set that this CPU has."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bench import kernels, synthetic
from slsfast import _core

pytestmark = pytest.mark.benchmark(max_time=0.3)

SHAPES = {"wide": (30_000, 300), "long": (400_000, 28)}
LAYOUTS = {"fortran": np.asfortranarray, "float32": lambda X: X.astype(np.float32)}


@cache
def problem(shape):
    return synthetic.dense(*SHAPES[shape])


@pytest.fixture(params=_core.config().supported_isas)
def isa(request, monkeypatch):
    monkeypatch.setenv("SLSFAST_ISA", request.param)


@pytest.mark.parametrize("matrix", ["none", "float32", "float64"])
@pytest.mark.parametrize("shape", SHAPES)
def test_pass(benchmark, isa, shape, matrix):
    sums = benchmark(kernels.loss_pass(problem(shape), matrix, threads=0))
    assert (sums.nbytes > 4 * SHAPES[shape][1] ** 2) == (matrix != "none")


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", SHAPES)
def test_pass_over_another_layout(benchmark, shape, layout):
    other = replace(problem(shape), X=LAYOUTS[layout](problem(shape).X))
    assert benchmark(kernels.loss_pass(other, "none", threads=0)).nbytes > 8 * SHAPES[shape][1]


@pytest.mark.parametrize("family", ["logistic", "poisson", "probit", "boosting"])
def test_family(benchmark, isa, family):
    eta = np.linspace(-4, 4, 20_000)
    value, *_ = benchmark(_core.make_family(family).loss, eta, np.ones_like(eta))
    assert np.all(value >= -1e-12)
