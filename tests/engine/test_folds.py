"""Cross-validation against refitting on copies of the rows."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import GroupKFold, KFold, StratifiedKFold, TimeSeriesSplit

import slsfast
from tests.oracle.optimality import deviations
from tests.oracle.problems import simple_response

ALPHAS = [0.1, 0.03, 0.001]
ROWS = 240
LABELS = np.random.default_rng(1).choice(["b", "c", "a"], ROWS)
BY_LABEL = [(np.flatnonzero(k != LABELS), np.flatnonzero(k == LABELS)) for k in "abc"]
RESAMPLED = [(np.random.default_rng(k).integers(0, 200, 300), np.arange(200, 240)) for k in (0, 1)]


def counts(rows=ROWS, columns=5):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(rows, columns))
    return (
        X * rng.uniform(0.5, 4, columns),
        simple_response("poisson", X[:, :2] @ [0.5, -0.3], rng),
        rng,
    )


@pytest.mark.parametrize(
    ("cv", "pairs"),
    [
        (LABELS, BY_LABEL),
        (LABELS.tolist(), BY_LABEL),
        (pl.Series(LABELS), BY_LABEL),
        (pd.Series(LABELS).map({"a": -1, "b": 7, "c": 2024}), BY_LABEL),
        (BY_LABEL, BY_LABEL),
        ([(k != LABELS, k == LABELS) for k in "abc"], BY_LABEL),
        (RESAMPLED, RESAMPLED),
        (BY_LABEL[:1], BY_LABEL[:1]),
        (KFold(3), list(KFold(3).split(LABELS))),
        (TimeSeriesSplit(3, gap=5), list(TimeSeriesSplit(3, gap=5).split(LABELS))),
    ],
)
def test_each_fold_is_a_fit_of_its_training_rows_with_all_rows_deviations(cv, pairs):
    X, y, rng = counts()
    weights, offset = rng.integers(0, 4, ROWS), 0.2 * rng.normal(size=ROWS)
    options = {"sample_weight": weights, "offset": offset, "standardize": True, "tol": 1e-7}
    path = slsfast.path(X, y, "poisson", alphas=ALPHAS, cv=cv, **options)
    Z = X / deviations(X, weights)

    def held_out(train, test, alpha):
        rows = {"sample_weight": weights[train], "offset": offset[train]}
        fit = slsfast.fit(Z[train], y[train], "poisson", alpha=alpha, l1_ratio=1, tol=1e-7, **rows)
        means = fit.predict(Z[test], offset[test])
        return mean_poisson_deviance(y[test], means, sample_weight=weights[test])

    expected = [[held_out(*pair, alpha) for alpha in ALPHAS] for pair in pairs]
    assert_allclose(path.cv_deviance, expected, rtol=1e-7)
    assert path.best_alpha_1se >= path.best_alpha


def test_a_splitter_sees_the_classes_and_a_generator_is_read_once():
    X, y, _ = counts()
    labels = np.where(y > 1, "many", "few")
    first, second = (
        slsfast.path(pd.DataFrame(X), labels, "logistic", alphas=ALPHAS, cv=cv).cv_deviance
        for cv in (StratifiedKFold(3), StratifiedKFold(3).split(X, labels))
    )
    assert_array_equal(first, second)


def test_best_1se_is_the_largest_penalty_within_a_standard_error():
    X, y, _ = counts(columns=20)
    path = slsfast.path(X, y, "poisson", n_alphas=40, cv=6, standardize=True)
    means = path.cv_deviance.mean(axis=0)
    limit = means.min() + path.cv_deviance[:, means.argmin()].std(ddof=1) / np.sqrt(6)
    assert path.best_alpha_1se == path.alphas[means <= limit].max() > path.best_alpha
    assert path.best_1se is path.fits[path.alphas.tolist().index(path.best_alpha_1se)]
    alone = slsfast.path(X, y, "poisson", n_alphas=2)
    assert alone.best_1se is alone.best_alpha_1se is None


@pytest.mark.parametrize("family", ["logistic", "multinomial", "poisson"])
@pytest.mark.parametrize("weighted", [False, True])
def test_no_training_set_lacks_a_class_of_two_rows(family, weighted):
    X, y = counts()[0], np.arange(ROWS) % 2 * 2 * (family == "multinomial")
    y[[5, 77, 78, 130] if weighted else [5, 130]] = 1
    weights = ~np.isin(np.arange(ROWS), [77, 78]) * 1.0 if weighted else None
    for seed in range(12):
        options = {"cv": 2, "random_state": seed, "sample_weight": weights}
        path = slsfast.path(X, y, family, alphas=[1.0], l1_ratio=0, **options)
        assert np.isfinite(path.cv_deviance).all()


@pytest.mark.parametrize("folds", [2, 3, 7, 50])
def test_dealt_folds_are_even_overall_and_in_each_stratum(folds):
    strata = np.random.default_rng(folds).choice(5, 103, p=[0.7, 0.2, 0.05, 0.03, 0.02])
    dealt = slsfast._core.deal_folds(strata.astype(np.int32), folds, 1)
    table = np.zeros((5, folds))
    np.add.at(table, (strata, dealt), 1)
    assert np.ptp(table, axis=1).max() <= 1
    assert np.ptp(table.sum(axis=0)) <= 1


@pytest.mark.parametrize("l1_ratio", [1.0, 0.0])
@pytest.mark.parametrize("informative", [True, False])
def test_a_grid_that_unlike_units_cut_short_warns(l1_ratio, informative):
    X, y, rng = counts(2000)
    X = np.c_[X, 1e8 * (informative * X[:, 0] + 9 * rng.normal(size=2000))]
    options = {"cv": 3, "n_alphas": 20, "l1_ratio": l1_ratio}
    if informative:
        with pytest.warns(slsfast.FitWarning, match="units.*standardize=True.*min_alpha_ratio"):
            slsfast.path(X[:, :-1] * [1, 1e-6, 1, 1, 1], y, "poisson", **options)
    elif l1_ratio:
        with pytest.warns(slsfast.FitWarning, match="min_alpha_ratio"):
            slsfast.path(X, y, "poisson", **options)
    assert slsfast.path(X, y, "poisson", standardize=True, **options).best.coef[:2].all()


def test_folds_that_did_not_converge_warn():
    X, y, _ = counts()
    with pytest.warns(slsfast.ConvergenceWarning) as caught:
        slsfast.path(X, y, "poisson", alphas=[1e-3], cv=3, max_iter=1, tol=1e-9)
    assert any("3 fits of the folds" in str(warning.message) for warning in caught)


def test_a_formulas_path_is_that_of_its_columns():
    X, y, rng = counts()
    data = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "g": rng.choice(list("uvw"), ROWS), "y": y})
    data = data.assign(years=rng.uniform(0.5, 2, ROWS), w=rng.uniform(1, 2, ROWS))
    levels = pd.get_dummies(data.g, drop_first=True).to_numpy(float)
    options = {"n_alphas": 8, "standardize": True, "tol": 1e-7}
    formula = "y ~ . + g:a + offset(log(years))"
    path = slsfast.path_formula(formula, data, "poisson", sample_weight="w", cv=LABELS, **options)
    columns = np.c_[X[:, :2], levels, levels * X[:, :1]]
    rows = {"sample_weight": data.w, "offset": np.log(data.years)}
    expected = slsfast.path(columns, y, "poisson", cv=LABELS, **rows, **options)
    with pytest.raises(ValueError, match="cannot absorb"):
        slsfast.path_formula("y ~ a | g", data, "poisson")
    assert_allclose(path.coefs, expected.coefs, atol=1e-7)
    assert_allclose(path.cv_deviance, expected.cv_deviance, rtol=1e-7)
    assert_allclose(
        path.best_1se.predict(data), expected.best_1se.predict(columns, rows["offset"]), rtol=1e-6
    )


@pytest.mark.parametrize(
    ("cv", "message"),
    [
        (LABELS[:10], "10 fold labels, but X has 240 rows"),
        (np.zeros(ROWS), "different fold labels, not 1"),
        (np.r_[np.nan, np.arange(ROWS - 1) % 2], "cv has 1 missing"),
        ([], "no folds"),
        (iter([]), "used up"),
        ([([0, 1], [])], "test set of cv's fold 1 is empty"),
        ([([0, 240], [1])], "row 240"),
        ([([0.5], [1])], "row numbers"),
        ([([0], [1], [2])], "not a pair"),
        (GroupKFold(2), r"groups.*cv=splitter\.split"),
        ("fold", "labels themselves"),
        (2.5, "cv must be"),
        (True, "cv must be"),
    ],
)
def test_bad_folds_are_named(cv, message):
    with pytest.raises((ValueError, TypeError), match=message):
        slsfast.path(*counts()[:2], "poisson", cv=cv, n_alphas=2)


def test_a_class_of_one_row_is_named():
    with pytest.raises(ValueError, match="'rare' has only one row"):
        slsfast.path(counts()[0], ["rare"] + ["usual"] * (ROWS - 1), "logistic", cv=3)


def test_raw_adult_scores_well_once_standardised(adult):
    from sklearn.metrics import roc_auc_score

    X, y = adult.X[::4], adult.y[::4]
    path = slsfast.path(X, y, "logistic", standardize=True, cv=3, n_alphas=20)
    assert roc_auc_score(adult.y[1::4], path.best.predict(adult.X[1::4], unseen="baseline")) > 0.9


def test_fold_labels_may_be_dates_but_not_missing_or_out_of_line():
    X, y, _ = counts()
    frame, days = pd.DataFrame(X), np.arange(ROWS) % 3
    dates = pd.Series(pd.to_datetime(days, unit="D"))
    by_date, by_number = (
        slsfast.path(frame, y, "poisson", alphas=ALPHAS, cv=cv) for cv in (dates, days)
    )
    assert_array_equal(by_date.cv_deviance, by_number.cv_deviance)
    with pytest.raises(ValueError, match="80 missing labels, the first at position 1"):
        slsfast.path(frame, y, "poisson", cv=dates.where(days != 1))
    with pytest.raises(ValueError, match="X and cv have different indexes"):
        slsfast.path(frame, y, "poisson", cv=dates[::-1])


@pytest.mark.filterwarnings("error")
def test_a_path_with_no_features_does_not_ask_for_a_longer_grid():
    path = slsfast.path_formula("y ~ 1", pd.DataFrame({"y": counts()[1]}), "poisson", cv=3)
    assert path.best.coef.size == 0
