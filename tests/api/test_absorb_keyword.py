"""`absorb=` and the members of a fit that has it."""

import pickle
from pathlib import PurePosixPath

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import slsfast
from tests.oracle.panels import kept_rows, make_panel, with_dummies

COLUMNS, FACTORS = ["x1", "x2"], ["a", "b", "c"]
#: Ways to write the whole numbers that name levels.
LABELS = {
    "text": lambda codes: "é,\n" + codes.astype(str),
    "category": lambda codes: pd.Categorical(codes, categories=range(2000, -1, -1)),
    "far_apart": lambda codes: codes * 10**15 - 2**62,
    "unsigned": lambda codes: codes.astype(np.uint64) + np.uint64(2**63),
    "fractions": lambda codes: codes / 7,
    "dates": lambda codes: pd.Timestamp("2020-01-01") + pd.to_timedelta(codes, "D"),
    "mixed": lambda codes: codes.map(lambda code: code if code % 2 else str(code)),
    "tuples": lambda codes: pd.Series(list(zip(*np.divmod(codes.to_numpy(), 7), strict=True))),
    "paths": lambda codes: codes.map(lambda code: PurePosixPath(f"/{code}")),
    "huge": lambda codes: codes.map(lambda code: 10**30 + code),
}


@pytest.fixture(scope="module")
def frame():
    """Row 0 is alone in its level, and rows 1 and 2 make up a level of zeros."""
    frame = make_panel("unbalanced")[0][[*COLUMNS, *FACTORS, "y"]]
    frame.loc[:2, ["b", "y"]] = [[1000, 3], [1001, 0], [1001, 0]]
    return frame


@pytest.fixture(scope="module")
def fit(frame):
    return slsfast.fit(frame, "y", "poisson", absorb=FACTORS, cov="HC1")


@pytest.mark.parametrize("kind", LABELS)
def test_labels_of_any_type_fit_predict_and_are_saved(frame, fit, kind, tmp_path):
    relabelled = frame.assign(b=LABELS[kind](frame.b))
    other = slsfast.fit(relabelled, "y", "poisson", absorb=FACTORS)
    other.save(tmp_path / "model.json")
    for model in (other, slsfast.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(other))):
        assert_allclose(model.predict(relabelled[::-3]), fit.predict(frame[::-3]), rtol=1e-7)
        assert model.effects == other.effects
        assert str(model.summary()) == str(other.summary())


def test_objects_that_only_look_alike_are_not_merged(frame):
    class Firm:
        def __str__(self):
            return "a firm"

    firms = [Firm(), Firm()]
    with pytest.raises(ValueError, match=r"'b' has different labels .* 'a firm'"):
        slsfast.fit(frame.assign(b=[firms[b % 2] for b in frame.b]), "y", "poisson", absorb="b")


def test_every_way_to_give_the_factors(frame, fit):
    X, table = frame[COLUMNS], frame[FACTORS]
    for absorb in (
        table,
        pl.from_pandas(table),
        pa.Table.from_pandas(table),
        table.to_numpy(),
        table.to_numpy().tolist(),
        dict(table.items()),
        [table[name].to_numpy() for name in FACTORS],
    ):
        other = slsfast.fit(X.to_numpy(), frame.y, "poisson", absorb=absorb)
        assert_allclose(other.predict(X.to_numpy(), absorb=absorb), fit.predict(frame), rtol=1e-7)
    for container in (pl.from_pandas, pa.Table.from_pandas):
        other = slsfast.fit(container(frame), "y", "poisson", absorb=FACTORS)
        assert other.feature_names == COLUMNS
        assert_allclose(other.predict(container(frame)), fit.predict(frame), rtol=1e-7)
    one = slsfast.fit(frame[[*COLUMNS, "b"]], frame.y, "poisson", absorb="b")
    as_list = slsfast.fit(X, frame.y, "poisson", absorb=frame.b.astype(str).tolist())
    assert_allclose(as_list.coef, one.coef, rtol=1e-7)
    assert list(as_list.effects) == ["f0"]


def test_a_pair_has_one_level_for_each_combination(frame, tmp_path):
    fit = slsfast.fit_formula("y ~ . | a^c + b", frame, "poisson")
    by_hand = frame[[*COLUMNS, "b", "y"]].assign(pair=100 * frame.a + frame.c)
    expected = slsfast.fit(by_hand, "y", "poisson", absorb=["pair", "b"])
    assert fit.feature_names == COLUMNS
    assert fit.effects["a^c"][2, 5] == pytest.approx(expected.effects["pair"][205])
    fit.save(tmp_path / "model.json")
    assert_allclose(slsfast.load(tmp_path / "model.json").predict(frame), expected.predict(by_hand))
    for absorb in (["a^c", "b"], [("a", "c"), "b"]):
        assert_allclose(slsfast.fit(frame, "y", "poisson", absorb=absorb).coef, fit.coef)


def test_formula_terms_and_an_exposure(frame):
    data = frame.assign(years=1 + frame.index % 3)
    terms = "bs(x1, df=4) + C(a):x2"
    fit = slsfast.fit_formula(f"y ~ {terms} | b", data, "poisson", exposure="years")
    rows = data[kept_rows(data, ["b"], (0,))]
    knots = "bs(x1, knots=[data.x1.median()], lower_bound=data.x1.min(), upper_bound=data.x1.max())"
    dummies = slsfast.fit_formula(
        f"y ~ {knots} + C(a):x2 + C(b)", rows, "poisson", exposure="years"
    )
    assert_allclose(fit.predict(rows), dummies.predict(rows), rtol=1e-6)


def test_successes_and_failures_count_only_the_kept_rows(frame):
    y = np.column_stack([np.minimum(frame.y, 4), 4 - np.minimum(frame.y, 4)])
    fit = slsfast.fit(frame[COLUMNS], y, "logistic", absorb=frame[FACTORS], cov="classical")
    kept = ~np.isnan(fit.predict(frame))
    design = with_dummies(frame[kept], COLUMNS, FACTORS)
    dummies = slsfast.fit(design, y[kept], "logistic", fit_intercept=False, cov="classical")
    assert not kept[:3].any()
    assert (fit.aic, fit.df_residual) == pytest.approx((dummies.aic, dummies.df_residual))
    assert_allclose(fit.std_errors, dummies.std_errors[:2], rtol=1e-6)


def test_a_dropped_level_gives_nan(frame, fit):
    dropped = ~kept_rows(frame, FACTORS, (0,))
    assert dropped[:3].all()
    assert 1000 not in fit.effects["b"]
    assert len(fit.effects["b"]) == frame.b[~dropped].nunique()
    assert_array_equal(np.isnan(fit.predict(frame)), dropped)
    for kind in ("deviance", "pearson", "response"):
        assert_array_equal(np.isnan(fit.residuals(frame, "y", kind)), dropped)
    assert np.nansum(fit.residuals(frame, "y") ** 2) == pytest.approx(fit.deviance)


def test_an_unseen_level_is_named_or_gets_the_mean_effect(frame, fit):
    new = frame[:2].assign(b=[1000, 777])
    with pytest.raises(
        ValueError, match=r"'b' has levels that the fit has not seen: 777, as at row 1"
    ):
        fit.predict(new)
    others = new[COLUMNS] @ fit.coef + sum(new[f].map(dict(fit.effects[f])) for f in "ac")
    mean = np.mean(list(fit.effects["b"].values()))
    assert_allclose(fit.predict(new, kind="link", unseen="baseline"), others + mean)


def test_a_dask_frame_is_predicted(frame, fit):
    lazy = fit.predict(dd.from_pandas(frame, npartitions=3))
    assert_allclose(lazy.compute(), fit.predict(frame))


def test_missing_labels(frame):
    gappy = frame.assign(c=frame.c.where(frame.index % 50 != 7))
    with pytest.raises(ValueError, match=r"column 'c' has 12 missing values, the first at row 7"):
        slsfast.fit(gappy, "y", "poisson", absorb=FACTORS)
    filled = slsfast.fit(gappy.fillna(-1), "y", "poisson", absorb=FACTORS)
    as_level = slsfast.fit(gappy, "y", "poisson", absorb=FACTORS, missing="level")
    assert "missing" in as_level.effects["c"]
    assert_allclose(as_level.predict(gappy), filled.predict(gappy.fillna(-1)), rtol=1e-7)

    gappy.loc[20, "x1"] = np.nan
    dropped = slsfast.fit(gappy, "y", "poisson", absorb=FACTORS, missing="drop", cov="HC1")
    complete = slsfast.fit(gappy.dropna(), "y", "poisson", absorb=FACTORS, cov="HC1")
    assert dropped.n_dropped == complete.n_dropped + 13
    assert_allclose(dropped.std_errors, complete.std_errors, rtol=1e-6)
    assert np.isnan(dropped.predict(gappy)[[7, 20]]).all()
    assert dropped.check(gappy, "y") < 1e-3


def test_the_summary_shows_the_factors_and_the_dropped_rows(frame, fit):
    text = str(fit.summary())
    assert f"Absorbed: a (4 levels), b ({len(fit.effects['b'])} levels), c (11 levels)" in text
    assert f"Rows: {fit.n_obs}" in text
    assert "alone in a level" in text
    assert "2 in levels with only one extreme outcome" in text
    assert f"on {fit.n_obs - 1} degrees of freedom" in text
    assert "Intercept" not in text


def test_nested_fits_are_compared(frame, fit):
    smaller = slsfast.fit(frame.drop(columns=["x2", "c"]), "y", "poisson", absorb=["a", "b"])
    test = slsfast.compare(smaller, fit)
    assert (test.df, test.statistic) == (11, pytest.approx(smaller.deviance - fit.deviance))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"alpha": 0.1}, "absorb does not go with a penalty"),
        ({"bounds": (0, 1)}, "absorb does not go with bounds"),
        ({"init": "zeros"}, "absorb does not go with init"),
        ({"subsample": 100}, "absorb does not go with subsample"),
        ({"method": "sls"}, "absorb takes Newton steps"),
        ({"family": "multinomial"}, "absorb does not go with the multinomial"),
        ({"absorb": ["a", "a"]}, "'a' more than once"),
        ({"absorb": ["a", "bb"]}, "names the column 'bb'"),
        ({"absorb": np.arange(600)}, "no row is left"),
        ({"absorb": np.arange(5)}, "600 rows, but absorb has 5"),
        ({"absorb": pd.Series(range(600), index=range(1, 601))}, "different indexes"),
    ],
)
def test_what_cannot_be_fitted_is_refused(frame, keywords, message):
    with pytest.raises(ValueError, match=message):
        slsfast.fit(frame, "y", **{"family": "poisson", "absorb": FACTORS, **keywords})


def test_other_combinations_are_refused_by_name(frame, fit, tmp_path):
    frame.to_parquet(path := tmp_path / "panel.parquet")
    lazy = dd.from_pandas(frame, npartitions=2)
    for call in (
        lambda: slsfast.fit(lazy, "y", "poisson", absorb="a"),
        lambda: slsfast.fit_batches([frame], "poisson", y="y", absorb="a"),
        lambda: slsfast.fit_parquet(path, "poisson", response="y", absorb="a"),
        lambda: slsfast.fit_formula("y ~ x1 | a", path, "poisson"),
        lambda: slsfast.path(frame, "y", "poisson", absorb="a"),
        lambda: slsfast.convert(fit, frame, "gamma"),
        lambda: fit.check(lazy, "y"),
        lambda: fit.predict_interval(frame),
        lambda: fit.predict(frame[COLUMNS]),
        lambda: slsfast.fit(frame, "y", "poisson").predict(frame, absorb="a"),
    ):
        with pytest.raises((TypeError, ValueError), match="absorb"):
            call()
