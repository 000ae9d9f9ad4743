"""Models with too many coefficients for a Hessian, against the dense solver and scikit-learn."""

import pickle
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression

import slsfast
from slsfast.sklearn import SLSClassifier
from tests.oracle.problems import simple_response

WIDE = 30_000
USED = 1300  # Empty columns are left out, and with much fewer others the dense solver would run.


def hashed(family, rows=3000, used=USED, seed=0):
    """A narrow matrix of power-law fields, and the same columns spread among many empty ones."""
    rng = np.random.default_rng(seed)
    fields = (rng.zipf(1.3, (rows, 5)) * np.arange(7, 12) + np.arange(5)) % (used - 20)
    fields = np.c_[fields, used - 20 + fields[:, 0] % 10]  # This field is nested in the first.
    narrow = np.zeros((rows, used))
    np.put_along_axis(narrow, fields, 1.0, axis=1)
    narrow[:, -10:] = narrow[:, :10]  # These are duplicates.
    y = simple_response(family, narrow @ rng.normal(0, 0.3, used) - 0.3, rng)
    places = np.sort(rng.choice(WIDE, used, replace=False))
    narrow = scipy.sparse.csr_array(narrow)
    wide = scipy.sparse.csr_array(
        (narrow.data, places[narrow.indices], narrow.indptr), (rows, WIDE)
    )
    return narrow, wide, places, y


@pytest.mark.parametrize("family", ["gaussian", "logistic", "poisson", "gamma", "squared_hinge"])
@pytest.mark.parametrize(("alpha", "l1_ratio"), [(1e-3, 0), (1e-7, 0), (1e-3, 0.5), (1e-3, 1)])
def test_a_wide_fit_is_as_near_the_optimum_as_it_says(family, alpha, l1_ratio):
    narrow, wide, places, y = hashed(family)
    options = {"alpha": alpha, "l1_ratio": l1_ratio}
    fit = slsfast.fit(wide.tocsc() if l1_ratio == 0.5 else wide, y, family, **options)
    assert fit.converged
    assert not np.delete(fit.coef, places).any()
    dense = slsfast.fit(narrow, y, family, **options)
    dense.coef, dense.intercept = fit.coef[places], fit.intercept
    assert dense.check(narrow.toarray(), y) <= 0.01
    assert fit.deviance == pytest.approx((dense.residuals(narrow, y) ** 2).sum(), rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"standardize": True},
        {"standardize": True, "l1_ratio": 0.9},
        {"bounds": (-0.1, 0.2)},
        {"fit_intercept": False},
        {"l1_ratio": 0.9, "penalty_weights": lambda index: 1.0 + index % 3},
        {"l1_ratio": 0.9, "penalty_groups": lambda index: index // 3},
    ],
)
def test_the_whole_penalty_matches_the_dense_solver(options):
    narrow, wide, places, y = hashed("logistic")
    rng, widened = np.random.default_rng(1), dict(options)
    for name, rule in options.items():
        if callable(rule):
            options = options | {name: rule(np.arange(USED))}
            widened[name] = np.arange(WIDE) + 2.0 * USED
            widened[name][places] = options[name]
    shared = {"sample_weight": rng.integers(0, 3, len(y)), "offset": rng.normal(0, 0.2, len(y))}
    shared |= {"alpha": 2e-3, "tol": 1e-5}
    expected = slsfast.fit(narrow.toarray(), y, "logistic", **options, **shared)
    fit = slsfast.fit(wide, y, "logistic", **widened, **shared)
    assert_allclose(fit.coef[places], expected.coef, atol=1e-5)


@pytest.mark.parametrize("family", ["logistic", "poisson", "multinomial"])
def test_a_free_column_that_separates_is_named(family):
    narrow, wide, places, y = hashed(family)
    counts = np.asarray(narrow.sum(axis=0))
    rare, common = np.flatnonzero(counts == 3)[0], np.argsort(counts, kind="stable")[-30]
    y = np.where(narrow[:, [rare]].toarray()[:, 0] > 0, 0, y)
    fits = []
    for X, free in ((wide, places[[rare, common]]), (narrow.toarray(), [rare, common])):
        weights = np.ones(X.shape[1])
        weights[free] = 0
        with pytest.warns(slsfast.SeparationWarning):
            fits.append(slsfast.fit(X, y, family, alpha=1e-3, penalty_weights=weights, tol=1e-4))
        assert fits[-1].separated == [free[0]]
    assert fits[0].n_iter < 20
    assert fits[0].deviance == pytest.approx(fits[1].deviance, abs=0.01)


@pytest.mark.parametrize("family", ["poisson", "multinomial"])
def test_many_rows_and_columns_meet_the_optimality_conditions(family):
    """The rows and the used columns both fill several tiles, and some entries are not 1."""
    rng, rows, width, alpha = np.random.default_rng(3), 150_000, 80_000, 1e-4
    columns = np.c_[rng.integers(5, size=rows), rng.integers(5, width, (rows, 5))]
    values = rng.choice([1.0, 1.0, 1.0, -0.7, 2.5], columns.shape)
    starts = np.arange(0, columns.size + 1, 6)
    X = scipy.sparse.csr_array((values.ravel(), columns.ravel(), starts), (rows, width))
    y = simple_response(family, X @ rng.normal(0, 0.2, width), rng)
    weights = rng.integers(0, 3, rows)
    fit = slsfast.fit(X, y, family, alpha=alpha, sample_weight=weights, tol=1e-5)
    observed = y if family == "poisson" else np.eye(len(fit.coef))[y.astype(int)]
    pulls = ((observed - fit.predict(X)).T * weights) @ X / weights.sum()
    assert_allclose(pulls / alpha, fit.coef, atol=1e-5)


def test_check_measures_what_the_dense_solver_would():
    narrow, wide, places, y = hashed("logistic")
    rough = slsfast.fit(wide, y, "logistic", alpha=1e-3, method="sls")
    dense = slsfast.fit(narrow, y, "logistic", alpha=1e-3, method="newton")
    dense.coef, dense.intercept = rough.coef[places], rough.intercept
    assert rough.check(wide, y) == pytest.approx(dense.check(narrow.toarray(), y), rel=0.02)


@pytest.mark.parametrize("family", ["logistic", "multinomial"])
def test_the_classifier_matches_scikit_learn(family):
    narrow, wide, _, y = hashed(family)
    ours = SLSClassifier(alpha=1 / len(y), tol=1e-5).fit(wide, y)
    peer = LogisticRegression(solver="newton-cg", tol=1e-10).fit(narrow, y)
    assert_allclose(ours.predict_proba(wide), peer.predict_proba(narrow), atol=1e-5)


def test_a_cross_validated_path_matches_the_dense_one():
    narrow, wide, places, y = hashed("logistic")
    options = {"n_alphas": 8, "min_alpha_ratio": 0.003, "l1_ratio": 0.9, "cv": 3, "tol": 1e-5}
    path, expected = (slsfast.path(X, y, "logistic", **options) for X in (wide, narrow.toarray()))
    assert_allclose(path.coefs[:, places], expected.coefs, atol=1e-5)
    assert_allclose(path.cv_deviance, expected.cv_deviance, rtol=1e-6)


def test_batches_and_dask_give_the_fit_in_memory():
    _, wide, _, y = hashed("poisson")
    options = {"alpha": 1e-2, "tol": 1e-5}
    expected = slsfast.fit(wide, y, "poisson", **options).coef
    batches = [(wide[at : at + 1500], y[at : at + 1500]) for at in (0, 1500)]
    assert_allclose(slsfast.fit_batches(batches, "poisson", **options).coef, expected, atol=1e-5)
    lazy = da.from_array(scipy.sparse.csr_matrix(wide), chunks=(1500, WIDE), asarray=False)
    fit = slsfast.fit(lazy, da.from_array(y, chunks=1500), "poisson", **options)
    assert_allclose(fit.coef, expected, atol=1e-5)


@pytest.mark.parametrize("label", [int, "user {}".format])
def test_a_factor_with_more_levels_than_a_hessian_allows(label, tmp_path):
    rng = np.random.default_rng(2)
    user = np.r_[np.arange(25_000), rng.integers(0, 25_000, 25_000)]
    levels = [label(each) for each in range(25_000)]
    frame = pd.DataFrame({"user": pd.Categorical.from_codes(user, levels)})
    y = rng.normal(size=25_000)[user] + rng.normal(size=len(user))
    options = {"alpha": 2 / len(y), "fit_intercept": False, "drop_first": False, "tol": 1e-5}
    shrunken_means = np.bincount(user, y) / (np.bincount(user) + 2)
    fit = slsfast.fit(frame, y, "gaussian", **options)
    batches = [(frame[:30_000], y[:30_000]), (frame[30_000:], y[30_000:])]
    streamed = slsfast.fit_batches(batches, "gaussian", **options)
    formula = slsfast.fit_formula("y ~ user - 1", frame.assign(y=y), "gaussian", alpha=2 / len(y))
    for each in (fit, streamed, formula):
        assert_allclose(each.coef, shrunken_means, atol=1e-3 if each is formula else 1e-5)
        each.save(tmp_path / "model.json")
        loaded = slsfast.load(tmp_path / "model.json")
        assert_array_equal(loaded.predict(frame[-9:]), each.coef[user[-9:]])
    assert fit.feature_names[-1] == f"user[{levels[-1]}]"
    assert fit.feature_names.index(f"user[{levels[7]}]") == 7


@pytest.mark.parametrize("family", ["poisson", "multinomial"])
def test_a_few_sparse_rows_are_predicted_from_their_own_coefficients(family):
    _, wide, _, y = hashed(family, rows=500)
    fit = slsfast.fit(wide, y, family, alpha=0.01)
    for rows in (wide[:3], wide[:3].tocsc(), wide[:3].astype(np.int8), wide[:0], wide[:2] * 0):
        assert_allclose(fit.predict(rows, kind="link"), rows @ fit.coef.T + fit.intercept)
    row = wide[:1]
    tracemalloc.start()
    fit.predict(row)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < WIDE
    row.data[-1] = np.nan
    with pytest.raises(ValueError, match=f"column {row.indices[-1]}"):
        fit.predict(row)


def test_a_few_rows_of_a_frame_may_declare_all_its_levels():
    levels = [f"user {k}" for k in range(21_001)]
    frame = pd.DataFrame({"user": pd.Categorical(levels[:-1], levels[::-1], ordered=True)})
    frame["y"] = np.random.default_rng(0).normal(size=len(frame))
    rows = frame[7:10]
    enum = pl.DataFrame({"user": pl.Series(levels[7:10], dtype=pl.Enum(levels))})
    for fit in (
        slsfast.fit(frame, "y", "gaussian", alpha=1e-4),
        slsfast.fit_formula("y ~ user + I(user < 'user 8')", frame, "gaussian", alpha=1e-4),
    ):
        expected = fit.predict(frame)[7:10]
        for container in (rows, enum, pa.table(rows)):
            assert_allclose(fit.predict(container), expected, rtol=1e-13)
        with pytest.raises(ValueError, match="user 21000"):
            fit.predict(rows.assign(user=pd.Categorical(levels[-3:], levels)))
    assert len(rows.user.cat.categories) == len(levels)


def test_far_more_dense_columns_than_rows_need_no_hessian():
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(30, 15_000)), rng.normal(size=30)
    fit = slsfast.fit(X, y, "gaussian", alpha=1.0, fit_intercept=False, tol=1e-6)
    assert_allclose(fit.coef, X.T @ np.linalg.solve(X @ X.T + 30 * np.eye(30), y), atol=1e-9)


def test_nothing_about_a_wide_fit_takes_a_python_object_for_each_coefficient(tmp_path):
    _, wide, places, y = hashed("logistic")
    width = 2**18
    wide.resize(len(y), width)
    name = f"x{places[0]}"
    tracemalloc.start()
    try:
        fit = slsfast.fit(wide, y, "logistic", alpha=1e-3, penalty_weights={name: 2})
        summary, names = str(fit.summary()), fit.feature_names
        fit.save(tmp_path / "model.json")
        loaded = slsfast.load(tmp_path / "model.json")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 7 * 8 * width  # A string alone takes the room of seven numbers.
    assert (len(names), names[-1], names[:2]) == (width, f"x{width - 1}", ["x0", "x1"])
    assert f"\nx{np.abs(fit.coef).argmax()} " in summary
    assert "50 largest of 262,144" in summary
    assert len(pickle.dumps(fit)) < 2.1 * 8 * width
    assert (tmp_path / "model.json").stat().st_size < width
    assert_array_equal(loaded.coef, fit.coef)
    assert loaded.check(wide, y) == fit.check(wide, y) < 0.01
    assert [at.coef.size for at in loaded.trace] == [0] * len(fit.trace) != []


@pytest.mark.parametrize("options", [{}, {"alpha": 0.1, "cov": "HC0"}])
def test_the_dense_limit_stays_without_a_penalty_or_with_cov(options):
    _, wide, _, y = hashed("logistic")
    with pytest.raises(ValueError, match="cov" if options else "20,?000.*alpha"):
        slsfast.fit(wide, y, "logistic", **options)
