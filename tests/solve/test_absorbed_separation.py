"""Rows that absorbed factors and columns separate, against a linear program."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import slsfast
from tests.oracle.panels import kept_rows, make_panel, separated_zeros, with_dummies


def assert_drops(frame, columns, factors, separated):
    """The fit drops the separated rows and the singletons that this leaves, and fits the rest."""
    rest = frame[~separated]
    rest = rest[kept_rows(rest, factors, (0,))]
    X = frame[columns + factors]
    if rest.empty:
        with pytest.raises(ValueError, match="no row is left"):
            slsfast.fit(X, frame.y, "poisson", absorb=factors)
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", slsfast.AliasWarning)
        fit = slsfast.fit(X, frame.y, "poisson", absorb=factors)
    assert fit.converged
    assert (fit.n_obs, fit.n_dropped) == (len(rest), len(frame) - len(rest))
    scores = with_dummies(rest, columns, factors).T @ (rest.y - fit.predict(rest))
    assert np.abs(scores).max() < 1e-6 * frame.y.max() * max(
        1, frame[columns].abs().to_numpy().max(initial=0)
    )
    assert fit.check(X, frame.y) < 0.01


@pytest.mark.parametrize("number", range(1, 19))
def test_the_published_problems(data_folder, number):
    frame = pd.read_csv(data_folder / "separation" / f"{number:02}.csv")
    columns, factors = ([name for name in frame if name.startswith(key)] for key in ("x", "id"))
    if factors:
        assert_drops(frame, columns, factors, frame.separated.to_numpy(bool))
    elif frame.separated.any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", slsfast.AliasWarning)
            with pytest.warns(slsfast.SeparationWarning):
                assert slsfast.fit(frame[columns], frame.y, "poisson").n_dropped == 0


def sparse_counts(seed):
    rng = np.random.default_rng(seed)
    rows = int(rng.integers(20, 120))
    factors = list("abc"[: rng.integers(1, 4)])
    frame = pd.DataFrame(
        {name: rng.integers(rng.integers(2, rows // 4), size=rows) for name in factors}
    )
    frame["y"] = rng.poisson(rng.uniform(0.2, 1), rows) * 10.0 ** rng.choice([0, 0, -6, 9])
    frame["x1"] = rng.integers(-1, 3, size=rows) * (rng.random(rows) < 0.15)
    frame["x2"] = rng.normal(size=rows)
    return frame, factors


@pytest.mark.parametrize("seed", range(80))
def test_random_sparse_counts(seed):
    frame, factors = sparse_counts(seed)
    design = with_dummies(frame, ["x1", "x2"], factors)
    assert_drops(frame, ["x1", "x2"], factors, separated_zeros(design, frame.y.to_numpy()))


def test_zeros_with_a_tiny_exposure_are_found_too():
    frame, factors = make_panel("unbalanced")
    hidden = (frame.y == 0) & (frame.index % 20 == 0)
    frame["x3"] = np.sin(frame.b) + np.cos(frame.c) + hidden
    X, offset = frame[["x1", "x3", *factors]], np.where(hidden, -60.0, 0.0)
    with pytest.warns(slsfast.AliasWarning, match="x3"):
        fit = slsfast.fit(X, frame.y, "poisson", absorb=factors, offset=offset)
    assert fit.n_obs == kept_rows(frame[~hidden], factors, (0,)).sum()


@pytest.mark.parametrize("family", ["logistic", "probit"])
def test_a_binary_fit_warns_and_gets_the_other_coefficients(family):
    frame, factors = make_panel("one", "binary")
    frame["rare"] = 1.0 * ((frame.y == 1) & (frame.a < 3) & (frame.index % 5 == 0))
    with pytest.warns(slsfast.SeparationWarning, match="column 'rare'"):
        fit = slsfast.fit(frame[["x1", "rare", "a"]], frame.y, family, absorb=factors, cov="HC0")
    rest = frame[frame.rare == 0]
    expected = slsfast.fit(rest[["x1", "a"]], rest.y, family, absorb=factors, cov="HC0")
    assert fit.separated == [1]
    assert fit.coef[0] == pytest.approx(expected.coef[0], abs=0.01 * expected.std_errors[0])
    assert_allclose(fit.std_errors, [expected.std_errors[0], np.nan], rtol=1e-3)


def test_complete_separation_ends_in_a_warning():
    frame, factors = make_panel("unbalanced", "binary")
    with pytest.warns(slsfast.SeparationWarning, match="x1"):
        fit = slsfast.fit(frame[["x1", *factors]], frame.x1 > 0, "logistic", absorb=factors)
    assert np.isfinite(fit.coef).all()
    assert fit.n_iter < 60


def test_separation_by_the_effects_alone_is_named():
    # Each diagonal block has both outcomes. Above them y is 1, and below them it is 0.
    a, b = np.repeat([0, 0, 1, 1], 4), np.repeat([0, 1, 0, 1], 4)
    y = np.where(a == b, np.arange(16) % 2, a < b)
    with pytest.warns(slsfast.SeparationWarning, match="the absorbed effects"):
        slsfast.fit(np.empty((16, 0)), y, "logistic", absorb=np.column_stack([a, b]))
