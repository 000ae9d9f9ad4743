"""The compiled core. Bad input raises ValueError; every call that reads rows releases the GIL."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Terms: TypeAlias = tuple[_Floats, _Floats, _Floats, _Floats]

MAX_COEFFICIENTS: int
MAX_WIDE_COEFFICIENTS: int
MAX_CLASSES: int
ALL_ROWS: int

class Config:
    version: str
    compiler: str
    eigen: str
    isa: str
    supported_isas: list[str]
    openmp: bool
    n_threads: int

def config() -> Config: ...

class Traits:
    """See FamilyTraits in slsfast/family.hpp."""

    def __init__(self) -> None: ...
    name: str
    response: tuple[float, float]
    mean: tuple[float, float]
    convex: bool
    has_minimum: bool
    estimates_dispersion: bool
    predictors: int
    batch_rows: int
    domain: tuple[float, float]
    @property
    def link(self) -> str: ...
    @property
    def log_link(self) -> bool: ...
    @property
    def decreasing(self) -> bool: ...

class Family:
    @property
    def traits(self) -> Traits: ...
    def loss(self, eta: _Floats, y: _Floats) -> _Terms:
        """Half the unit deviance, its two derivatives and the information. One predictor only."""
    def mean(self, eta: _Floats) -> _Terms:
        """The mean and its first three derivatives. One predictor only."""

def make_family(name: str, parameter: float = 0.0, link: str = "") -> Family:
    """A built-in family, on the kernels that SLSFAST_ISA names at this moment."""

def python_family(
    traits: Traits, loss: Callable[[_Floats, _Floats], _Terms], mean: Callable[[_Floats], _Terms]
) -> Family:
    """A family whose `loss` and `mean` are called, from any thread, on `batch_rows` rows."""

class Column:
    """A column in consecutive 1-D chunks of any stride: bool, integers, float32 or float64.

    With `slots` the chunks hold integer codes, and a row's 1 goes in column `slots[code]` of the
    factor's `max(slots) + 1` columns, or nowhere if that is -1. Other codes are missing values.
    `gaps="zero"` reads NaN as 0, and a missing code as the last of `slots`. `gaps="indicator"`
    reads NaN as 1 and other numbers as 0.
    """

    def __init__(
        self,
        chunks: Sequence[NDArray[Any]],
        slots: Sequence[int] | NDArray[Any] | None = None,
        gaps: str = "refuse",
    ) -> None: ...

def count_codes(chunks: Sequence[NDArray[Any]], levels: int) -> NDArray[np.int64]:
    """How often each code occurs. The last of the `levels + 1` counts is of all other codes."""

def number_values(values: NDArray[np.int64]) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
    """Each value's place among the distinct ones, and those in increasing order."""

class Basis:
    """Piecewise polynomials. x is in piece i if i of the sorted `edges` are at most x.

    A piece's frame is (origin, end, scale). There, function k is the sum over j of
    `coefficients[piece, j, k] * u**j * v**(degree - j)`, with `u = (x - origin) * scale`, and
    `v = (end - x) * scale`, or 1 if `end` is infinite.
    """

    MAX_DEGREE: int
    def __init__(self, edges: _Floats, frames: _Floats, coefficients: _Floats) -> None: ...

class Coding:
    """A CSR matrix with a row for each product of a term, and a column for each coefficient."""

    def __init__(
        self, values: _Floats, indices: NDArray[Any], starts: NDArray[Any], cols: int
    ) -> None: ...

class Term:
    """`scale` times every product of one column from each part, the first part's running fastest.

    A part is one factor, some numeric columns, or a basis of one numeric column.
    """

    def __init__(
        self,
        parts: Sequence[tuple[Sequence[Column], Basis | None]],
        scale: float,
        coding: Coding | None,
    ) -> None: ...

class Design:
    """A view of X that keeps its arrays alive. They must be aligned, in native byte order."""

    @staticmethod
    def dense(X: NDArray[Any], gaps: Sequence[int] | None = None) -> Design:
        """A 2-D array with any strides, of a type that Column takes. `gaps` is as for `sparse`."""
    @staticmethod
    def columns(rows: int, columns: Sequence[Column]) -> Design: ...
    @staticmethod
    def terms(rows: int, terms: Sequence[Term]) -> Design: ...
    @staticmethod
    def sparse(
        values: NDArray[Any],
        indices: NDArray[Any],
        starts: NDArray[Any],
        rows: int,
        cols: int,
        by_rows: bool,
        gaps: Sequence[int] | None = None,
    ) -> Design:
        """CSR or CSC with increasing indices. Values are float32 or float64, and the two index
        arrays both int32 or both int64; all are contiguous. With `gaps`, NaN reads as 0, and
        each column that it lists is followed by an indicator of its NaNs."""
    @property
    def rows(self) -> int: ...
    @property
    def cols(self) -> int: ...

class Data:
    """What the solvers read: a Table or a Stream."""

class Table(Data):
    """Rows in memory. The vectors are read in place if contiguous float64, and else converted.

    The core checks their lengths, that they and X are finite, that y is in the family's range and
    that the weights are not negative; its errors name the argument, the column (from `names`, one
    for each of X's `cols`) and the row. `clusters` and a multinomial y are numbered from 0.
    """

    def __init__(
        self,
        X: Design,
        y: NDArray[Any] | None = None,
        sample_weight: NDArray[Any] | None = None,
        offset: NDArray[Any] | None = None,
        clusters: NDArray[Any] | None = None,
        names: Sequence[str] | None = None,
        absorb: Sequence[NDArray[Any]] = (),
    ) -> None: ...
    def run(self, request: Pass, family: Family, n_threads: int, batch: int = 0) -> Sums:
        """This table's share of a pass over a Stream. `n_threads=0` means all."""

class Pass:
    """What a solver asks of one pass over the rows. It pickles."""

    @staticmethod
    def loss(coef: _Floats, matrix: str = "none") -> Pass:
        """For benchmarks: the loss and gradient at `coef`, which has the intercept first, with a
        Hessian in "float32" or "float64". One predictor only."""

class Sums:
    """The answer to a Pass. It pickles, and adds across tables."""

    def __add__(self, other: Sums) -> Sums: ...
    @property
    def nbytes(self) -> int: ...

class Stream(Data):
    """Rows that are dear to read. `run` adds up `Table.run` over all of them, on the thread that
    called the solver. `sample` is a uniform random sample of them, with the same columns; it gives
    the SLS scale, and the Gram matrix when `subsample` is a count. With `cheap`, the rows are in
    memory after all, and the solvers spend passes and Hessians as they do on a Table."""

    def __init__(
        self, rows: int, sample: Table, run: Callable[[Pass], Sums], cheap: bool = False
    ) -> None: ...

class Coefficients:
    """`coef` is flat: for multinomial, one row for each of the K classes, one after another.
    `intercept` has one value, or K. In a start it may be empty, and is then estimated."""

    def __init__(
        self, coef: _Floats, intercept: _Floats, effects: Sequence[_Floats] = ()
    ) -> None: ...
    @property
    def effects(self) -> list[_Floats]: ...
    @property
    def coef(self) -> _Floats: ...
    @property
    def intercept(self) -> _Floats: ...

class Options:
    """See Options in slsfast/fit.hpp. Choices are spelled as in `slsfast.fit`, and None leaves one
    to the method. The core refuses bad values, and options that the method cannot honour."""

    def __init__(self) -> None: ...
    method: str
    fit_intercept: bool
    alpha: float
    l1_ratio: float
    standardize: bool
    # One value a column. The two ends of the bounds can only be set.
    penalty_weights: Sequence[float] | NDArray[Any]
    penalty_groups: Sequence[int] | NDArray[Any]
    lower: NDArray[Any]
    upper: NDArray[Any]
    tol: float
    max_iter: int | None
    subsample: int | None
    root: str
    scale_rule: str | None
    init: str | None
    start: Coefficients | None
    cov: str | None
    weight_type: str
    random_state: int
    cluster_ways: list[list[int]]
    n_threads: int
    progress: Callable[[int, float], None] | None

class Iterate(Coefficients):
    seconds: float
    loss: float

class Result(Coefficients):
    """See Result in slsfast/fit.hpp."""

    n_obs: int
    sum_weight: float
    sum_response: float
    deviance: float | None
    null_deviance: float | None
    scale: float | None
    mle_distance: float | None
    dispersion: float | None
    saturated: float | None
    converged: bool
    no_root: bool
    aliased: list[int]
    separated: list[int]
    undetermined: list[int]
    size: float | None
    on_boundary: bool
    fractional_weights: bool
    log_choices: float
    n_iter: int
    n_passes: int
    trace: list[Iterate]
    n_effects: int
    dropped: tuple[int, int, int]
    """The singletons, the rows of levels at a limit, and the separated rows."""
    @property
    def cov(self) -> _Floats: ...

class Path:
    alphas: list[float]
    unconverged_in_folds: int
    held_out: list[list[float]]
    """For each fold and alpha, the weighted mean deviance of the fold's rows."""
    def take(self, index: int) -> Result:
        """Move a point's fit out, so that it is freed as soon as its taker is done with it."""

def fit(data: Data, family: Family, options: Options) -> Result: ...
def check(data: Data, family: Family, model: Coefficients, options: Options) -> float:
    """The model's distance to the optimum, in standard errors, in one pass. Of the options it
    uses fit_intercept, the penalty, n_threads and progress."""

def penalty_shift(table: Table, family: Family, model: Coefficients, options: Options) -> float:
    """Roughly how many standard errors the options' penalty has moved the model, its optimum."""

def convert(
    table: Table, model: Coefficients, source: Family, target: Family, options: Options
) -> Result: ...
def predict(
    table: Table, model: Coefficients, family: Family, link: bool, n_threads: int = 0
) -> _Floats:
    """Flat: for multinomial, each row's K classes one after another."""

def deal_folds(strata: NDArray[np.int32], folds: int, seed: int) -> NDArray[np.int32]:
    """Each row's fold, at random, and even within each stratum. Both are numbered from 0."""

def path(
    table: Table,
    family: Family,
    options: Options,
    alphas: Sequence[float],
    n_alphas: int,
    min_ratio: float,
    folds: int,
    rows: Callable[[int, bool], NDArray[Any]],
) -> Path:
    """Fit each of the decreasing `alphas`; if there are none, `n_alphas` from the smallest that
    keeps every coefficient 0 down to `min_ratio` of it. `folds=0` skips cross-validation;
    `rows(fold, held_out)` says how often each row counts in a fold's training or test set. The
    method is "auto" or "sls". `progress` gets the fits that are done, and their share of all."""
