"""Exposures, column names, a two-column y and missing values, on every source."""

import pickle
import tracemalloc
from itertools import pairwise

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import slsfast
from slsfast.families import Tweedie

N = 600
CUTS = [0, 20, 21, 300, N]
PREDICTORS = ["age", "region", "size"]
FRAMES = ["pandas", "polars", "arrow", "batches", "parquet", "dask"]
TIGHT = {"tol": 1e-6}
POISSON, BINOMIAL = sm.families.Poisson(), sm.families.Binomial()


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "age": rng.normal(50, 10, N),
            "region": rng.choice(["east", "north", "south"], N),
            "size": rng.exponential(size=N).astype(np.float32),
            "years": rng.uniform(0.2, 3, N),
            "shift": rng.normal(0, 0.2, N),
            "weight": rng.integers(1, 4, N).astype(float),
            "firm": rng.integers(0, 30, N).astype(float),
        }
    )
    eta = (frame.age - 50) / 25 + 0.4 * (frame.region == "north") + frame["shift"]
    trials = rng.integers(1, 9, N)
    wins = rng.binomial(trials, 1 / (1 + np.exp(-eta)))
    return frame.assign(
        claims=rng.poisson(frame.years * np.exp(eta)).astype(float),
        wins=wins,
        losses=trials - wins,
        kind=rng.choice(["a", "b", "c"], N),
    )


def with_gaps(frame, *columns):
    """Each column lacks a few values. The first lacks all those of the first batch."""
    frame, rng = frame.copy(), np.random.default_rng(1)
    for name in columns:
        frame[name] = frame[name].mask(rng.random(N) < 0.05)
    frame[columns[0]] = frame[columns[0]].mask(np.arange(N) < CUTS[1])
    return frame


def dummies(frame):
    """The matrix of PREDICTORS, with an intercept."""
    levels = [frame.region == level for level in ("north", "south")]
    return np.column_stack([np.ones(len(frame)), frame.age, *levels, frame["size"]]).astype(float)


def source_of(kind, frame, folder):
    pieces = [frame.iloc[start:end] for start, end in pairwise(CUTS)]
    if kind == "parquet":
        (folder := folder / "rows").mkdir()
        for number, piece in enumerate(pieces):
            piece.to_parquet(folder / f"{number}.parquet")
    return {
        "pandas": lambda: frame,
        "polars": lambda: pl.from_pandas(frame),
        "arrow": lambda: pa.concat_tables([pa.table(frame)[:77], pa.table(frame)[77:]]),
        "batches": lambda: pieces,
        "parquet": lambda: folder,
        "dask": lambda: dd.from_map(lambda k: pieces[k], range(len(pieces)), meta=frame[:0]),
    }[kind]()


@pytest.fixture(params=FRAMES)
def fit_by_name(request, tmp_path):
    """Fits PREDICTORS through one kind of source, and gives the fit and that source."""

    def fit(frame, y, family, **keywords):
        vectors = [
            keywords.get(name) for name in ("sample_weight", "offset", "exposure", "clusters")
        ]
        used = [*PREDICTORS, *np.atleast_1d(y).tolist(), *filter(None, vectors)]
        source = source_of(request.param, frame[used], tmp_path)
        if request.param == "parquet":
            return slsfast.fit_parquet(source, family, response=y, **TIGHT, **keywords), source
        if request.param == "batches":
            return slsfast.fit_batches(source, family, y=y, **TIGHT, **keywords), source
        return slsfast.fit(source, y, family, **TIGHT, **keywords), source

    return fit


def assert_same_model(fit, expected):
    assert_allclose([fit.intercept, *fit.coef], expected.params, rtol=1e-5, atol=1e-6)
    assert_allclose([fit.intercept_std_error, *fit.std_errors], expected.bse, rtol=1e-5)
    assert_allclose([fit.deviance, fit.aic], [expected.deviance, expected.aic], rtol=1e-8)
    assert fit.df_residual == expected.df_resid


def copies(fit, folder):
    fit.save(folder / "model.json")
    return fit, slsfast.load(folder / "model.json"), pickle.loads(pickle.dumps(fit))


def test_an_exposure_adds_to_the_offset_and_is_read_by_name(rows, fit_by_name, tmp_path):
    rows.loc[[3, 400], ["years", "claims"]] = 0.0
    names = {"offset": "shift", "sample_weight": "weight"}
    fit, source = fit_by_name(rows, "claims", "poisson", exposure="years", cov="classical", **names)
    kept = rows[rows.years > 0]
    vectors = {"exposure": kept.years, "offset": kept["shift"], "freq_weights": kept.weight}
    expected = sm.GLM(kept.claims, dummies(kept), POISSON, **vectors).fit()
    assert_same_model(fit, expected)
    assert (fit.n_obs, fit.n_dropped) == (N - 2, 0)
    assert fit.check(source, "claims", **names) < 1e-4
    for each in copies(fit, tmp_path):
        means = each.predict(rows, offset="shift")
        assert_allclose(means[kept.index], expected.mu, rtol=1e-5)
        assert means[3] == 0
    assert_allclose(fit.predict(kept, "shift", exposure=1), expected.mu / kept.years, rtol=1e-5)
    ends = fit.predict_interval(rows, offset="shift")
    assert_allclose(np.sqrt(ends.prod(axis=1)), means)
    residuals = fit.residuals(rows, "claims", "response", offset="shift")
    assert_allclose(residuals, rows.claims - means, atol=1e-12)
    converted = slsfast.convert(fit, source, Tweedie(1.5), **names)
    assert_allclose(converted.predict(rows, "shift"), means, rtol=1e-6)


def test_an_exposure_by_position_works_in_arrays_paths_formulas_and_dask(rows):
    X, y, years = dummies(rows)[:, 1:], rows.claims.to_numpy(), rows.years.to_numpy()
    expected = slsfast.fit(X, y, "poisson", offset=np.log(years), **TIGHT)
    means, lazy = expected.predict(X, np.log(years)), da.from_array(X, (250, -1))
    for matrix in (X, sparse.csr_array(X), lazy):
        fit = slsfast.fit(matrix, y, "poisson", exposure=years, **TIGHT)
        assert_allclose(np.asarray(fit.predict(matrix, exposure=years)), means, rtol=1e-6)
    assert_allclose(fit.predict(X, offset=np.log(years)), means, rtol=1e-6)
    with pytest.warns(slsfast.FitWarning, match="exposure.*taken as 1"):
        assert_allclose(fit.predict(X), means / years, rtol=1e-6)
    formula = slsfast.fit_formula(
        "claims ~ age + region + size", rows, "poisson", exposure="years", **TIGHT
    )
    frame = rows[[*PREDICTORS, "claims", "years"]]
    path = slsfast.path(frame, "claims", "poisson", exposure="years", alphas=[0], **TIGHT)
    for fit in (formula, path.fits[0]):
        assert_allclose(fit.predict(rows), means, rtol=1e-6)
        assert_allclose(fit.predict(dd.from_pandas(rows, 3)).compute(), means, rtol=1e-6)
        with pytest.raises(ValueError, match=r"'years'.*exposure="):
            fit.predict(rows[PREDICTORS])


@pytest.mark.parametrize("cov", ["classical", "HC0"])
def test_two_columns_are_successes_and_failures(cov, rows, fit_by_name):
    rows.loc[5, ["wins", "losses"]] = 0
    fit, source = fit_by_name(rows, ["wins", "losses"], "logistic", cov=cov)
    kept = rows.drop(index=5)
    X, trials = dummies(kept), (kept.wins + kept.losses).to_numpy()
    expected = sm.GLM(kept[["wins", "losses"]], X, BINOMIAL).fit()
    if cov == "classical":
        assert_same_model(fit, expected)
    else:
        scores = X * (kept.wins - trials * expected.mu).to_numpy()[:, None]
        bread = expected.cov_params().to_numpy()
        assert_allclose(fit.cov, bread @ scores.T @ scores @ bread, rtol=1e-4)
    assert_allclose(fit.loglik, stats.binom.logpmf(kept.wins, trials, expected.mu).sum())
    assert fit.check(source, ["wins", "losses"]) < 1e-4
    assert_allclose(fit.residuals(kept, ["wins", "losses"]), expected.resid_deviance, atol=1e-4)


def test_two_columns_come_in_any_container_and_frequency_weights_repeat_rows(rows):
    X, pair = dummies(rows)[:, 1:], rows[["wins", "losses"]]
    times = rows.weight.to_numpy(int)
    expected = sm.GLM(
        pair.to_numpy().repeat(times, 0), dummies(rows).repeat(times, 0), BINOMIAL
    ).fit()
    lazy = da.from_array(X, (250, -1))
    for matrix, y in [
        *((X, y) for y in (pair, pair.to_numpy(), pair.to_numpy().tolist(), pl.from_pandas(pair))),
        *((lazy, y) for y in (pair.to_numpy(), da.from_array(pair.to_numpy(), 100))),
    ]:
        fit = slsfast.fit(matrix, y, "logistic", sample_weight=times, cov="classical", **TIGHT)
        assert_same_model(fit, expected)


@pytest.mark.parametrize("first", ["region", "claims", "firm"])
def test_dropping_gives_the_fit_of_the_complete_rows(first, rows, fit_by_name, tmp_path):
    frame = with_gaps(rows, first, *PREDICTORS, "claims", "years", "weight", "firm")
    frame.loc[frame.age.isna() & frame.region.notna(), "region"] = "aaa, only in dropped rows"
    names = {"exposure": "years", "sample_weight": "weight", "clusters": "firm", "cov": "cluster"}
    fit, source = fit_by_name(frame, "claims", "poisson", missing="drop", **names)
    kept = frame.dropna()
    repeated = kept.loc[kept.index.repeat(kept.weight)]
    model = sm.GLM(repeated.claims, dummies(repeated), POISSON, exposure=repeated.years)
    assert_same_model(
        fit, model.fit(cov_type="cluster", cov_kwds={"groups": repeated.firm.astype(int)})
    )
    assert (fit.n_obs, fit.n_dropped) == (len(kept), N - len(kept))
    assert f"{fit.n_dropped}" in str(fit.summary())
    lacking = frame[[*PREDICTORS, "years"]].isna().any(axis=1)
    for each in copies(fit, tmp_path):
        means = each.predict(frame)
        assert_array_equal(np.isnan(means), lacking)
        assert_allclose(means[~lacking], each.predict(frame[~lacking]))
        assert each.n_dropped == fit.n_dropped
    assert_array_equal(np.isnan(fit.predict_interval(frame)[:, 0]), lacking)
    assert_allclose(fit.residuals(frame, "claims", "response"), frame.claims - means)
    usable = frame.dropna(subset=[*PREDICTORS, "years", "claims", "weight"])
    distance = fit.check(usable, "claims", sample_weight="weight")
    assert_allclose(fit.check(source, "claims", sample_weight="weight"), distance, rtol=1e-3)
    assert slsfast.convert(fit, source, Tweedie(1.5)).n_dropped == lacking.sum()


@pytest.mark.parametrize("first", ["region", "age"])
def test_a_level_gives_the_fit_of_filled_columns_and_indicators(first, rows, fit_by_name, tmp_path):
    frame = with_gaps(rows, first, "age", "region")
    fit, source = fit_by_name(frame, "claims", "poisson", missing="level", cov="classical")
    assert fit.feature_names == [
        *("age", "age[missing]", "region[north]", "region[south]", "region[missing]", "size")
    ]
    X = dummies(frame.fillna({"age": 0}))
    X = np.insert(X, [2, 4], frame[["age", "region"]].isna(), axis=1)
    expected = sm.GLM(frame.claims, X, POISSON).fit()
    assert_same_model(fit, expected)
    assert fit.n_dropped == 0 and fit.check(source, "claims") < 1e-4
    for each in copies(fit, tmp_path):
        assert_allclose(each.predict(frame), expected.mu, rtol=1e-5)
    blank = pd.DataFrame({"age": [None], "region": [None], "size": [1.0]})
    assert_allclose(fit.predict(blank, kind="link"), fit.intercept + fit.coef[[1, 4, 5]].sum())


MATRICES = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "float32": lambda X: X.astype(np.float32),
    "masked": np.ma.masked_invalid,
    "csr": sparse.csr_array,
    "csc": sparse.csc_array,
    "dask": lambda X: da.from_array(X, (len(X) // 3, -1)),
}


@pytest.mark.parametrize("n", [500, 40_000])
@pytest.mark.parametrize("missing", ["drop", "level"])
@pytest.mark.parametrize("container", MATRICES)
def test_a_matrix_with_gaps(container, missing, n, tmp_path):
    rng = np.random.default_rng(n)
    X = rng.normal([0, 1000, 0, 0], 1, (n, 4)).astype(np.float32).astype(float)
    X[:, 2:] *= rng.random((n, 2)) < 0.3
    y = rng.poisson(np.exp(0.3 * X[:, 0] - (X[:, 1] - 1000)))
    X[:, [1, 3]] = np.where(rng.random((n, 2)) < 0.1, np.nan, X[:, [1, 3]])
    given = MATRICES[container](X)
    fit = slsfast.fit(given, y, "poisson", missing=missing, **TIGHT)
    gaps = np.isnan(X)
    kept = ~gaps.any(axis=1) | (missing == "level")
    plain = X if missing == "drop" else np.insert(np.nan_to_num(X), [2, 4], gaps[:, [1, 3]], axis=1)
    expected = slsfast.fit(plain[kept], y[kept], "poisson", **TIGHT)
    assert_allclose(fit.coef, expected.coef, rtol=1e-5, atol=1e-6)
    assert_allclose(fit.null_deviance, expected.null_deviance)
    for each in copies(fit, tmp_path):
        means = np.asarray(each.predict(given))
        assert_allclose(means[kept], expected.predict(plain[kept]), rtol=1e-5)
        assert np.isnan(means[~kept]).all()
    if missing == "level":
        assert fit.feature_names == ["x0", "x1", "x1[missing]", "x2", "x3", "x3[missing]"]


@pytest.mark.parametrize("family", ["logistic", "multinomial"])
def test_classes_come_from_the_rows_that_stay(family, rows, fit_by_name):
    frame = with_gaps(
        rows.replace({"kind": {"c": "c" if family == "multinomial" else "b"}}), "kind", "age"
    )
    frame.loc[frame.age.isna(), "kind"] = "other"
    fit, _ = fit_by_name(frame, "kind", family, missing="drop")
    kept = frame.dropna()
    expected = slsfast.fit(kept[PREDICTORS], kept.kind, family, **TIGHT)
    assert_array_equal(fit.classes, expected.classes)
    assert_allclose(fit.coef, expected.coef, atol=1e-6)


def test_a_path_drops_rows_too(rows):
    frame = with_gaps(rows, "age", "claims")[[*PREDICTORS, "claims"]]
    path = slsfast.path(frame, "claims", "poisson", missing="drop", n_alphas=3, **TIGHT)
    expected = slsfast.path(frame.dropna(), "claims", "poisson", n_alphas=3, **TIGHT)
    assert_allclose(path.coefs, expected.coefs, atol=1e-6)
    assert path.fits[0].n_dropped == frame.isna().any(axis=1).sum()


@pytest.mark.parametrize("missing", ["drop", "level"])
def test_gaps_cost_no_copy_of_x(missing):
    X, y, _ = slsfast.datasets.make_glm(50_000, 60, "logistic")
    X[::2, 7] = np.nan
    tracemalloc.start()
    slsfast.fit(X, y, "logistic", missing=missing)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 5


def changed(frame, column, value):
    return frame.assign(**{column: frame[column].mask(frame.index == 7, value)})


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (("age", np.nan), {}, r"'age' at row 7.*missing='drop'.*missing='level'"),
        (("region", None), {}, r"'region'.*row 7.*missing='drop'.*missing='level'"),
        (("claims", np.nan), {"missing": "level"}, r"y has 1 missing.*missing='drop'"),
        (("age", np.inf), {"missing": "drop"}, r"infinite.*'age' at row 7"),
        (("years", -1), {}, "exposure has -1.0 at row 7"),
        (("years", np.nan), {}, "exposure has 1 missing"),
        (("claims", 2), {"exposure": np.arange(N) != 7}, "exposure is 0 at row 7"),
        ((), {"exposure": np.ones(5)}, "600 rows, but exposure has 5"),
        ((), {"exposure": "yeras"}, "'yeras'.*Did you mean 'years'"),
        ((), {"family": "gaussian"}, "log link"),
        ((), {"missing": "omit"}, "missing must be one of"),
        ((), {"offset": np.full(N, np.nan), "missing": "drop"}, "Each of the 600 rows"),
        ((), {"y": ["claims", "size"]}, "successes and failures, for a binary family"),
        ((), {"y": "claims ~ age"}, "use fit_formula"),
        (
            ("size", -1),
            {"y": ["claims", "size"], "family": "logistic"},
            "failures has -1.0 at row 7",
        ),
        (
            (),
            {"y": ["claims", "size"], "family": "logistic", "sample_weight": "age", "cov": "HC1"},
            "weight_type='variance'",
        ),
    ],
)
def test_bad_input_is_named(change, keywords, message, rows):
    frame = (changed(rows, *change) if change else rows)[[*PREDICTORS, "claims", "years"]]
    with pytest.raises(ValueError, match=message):
        slsfast.fit(frame, **{"y": "claims", "family": "poisson", "exposure": "years", **keywords})


def test_a_missing_level_refuses_clashes_and_gaps_that_it_has_not_seen(rows):
    frame = with_gaps(rows, "region", "age")[PREDICTORS]
    fit = slsfast.fit(frame, rows.claims, "poisson", missing="level")
    for clash in (
        changed(frame, "region", "missing"),
        frame.assign(**{"age[missing]": rows.years}),
    ):
        with pytest.raises(ValueError, match="name that missing='level' gives"):
            slsfast.fit(clash, rows.claims, "poisson", missing="level")
    with pytest.raises(ValueError, match="real level 'missing'"):
        fit.predict(changed(frame, "region", "missing"))
    complete = slsfast.fit(rows[PREDICTORS], rows.claims, "poisson", missing="level")
    for name in ("age", "region"):
        with pytest.raises(ValueError, match=f"'{name}' has missing values, but had none"):
            complete.predict(changed(rows, name, None))
    baseline = complete.predict(changed(rows, "region", None), unseen="baseline")
    assert_allclose(baseline, complete.predict(changed(rows, "region", "east")))


def test_two_texts_beside_two_rows_are_labels_and_a_matrix_has_no_names():
    fit = slsfast.fit(pd.DataFrame({"x": [0.0, 1.0]}), ["no", "yes"], "logistic", alpha=1.0)
    assert fit.classes.tolist() == ["no", "yes"]
    with pytest.raises(TypeError, match="not a data frame"):
        slsfast.fit(np.eye(3), "claims", "poisson")


@pytest.mark.parametrize("formula", ["claims ~ age", "claims~1", "claims~."])
def test_a_formula_in_the_wrong_function_points_to_the_right_one(formula, rows):
    with pytest.raises(TypeError, match=r"slsfast\.fit_formula\("):
        slsfast.fit(formula, rows, "poisson")
    with pytest.raises(TypeError, match=r"slsfast\.path_formula\("):
        slsfast.path(formula, rows, "poisson")
    with pytest.raises(TypeError, match="fit_parquet"):
        slsfast.fit("~/rows.parquet", rows, "poisson")


@pytest.mark.parametrize("name", ["negbinomial", "NegativeBinomial", "neg_binomial"])
def test_a_name_for_the_negative_binomial_does_not_point_to_the_binomial(name, rows):
    with pytest.raises(ValueError, match="'negative_binomial'") as error:
        slsfast.fit(rows[PREDICTORS], rows.claims, name)
    assert "mean 'binomial'" not in str(error.value)
