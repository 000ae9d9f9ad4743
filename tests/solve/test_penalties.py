"""Weights, groups, bounds and standardising, by their optimality conditions and against peers."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from glum import GeneralizedLinearRegressor
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import ElasticNet, LogisticRegression

import slsfast
from tests.oracle.optimality import deviations, violation
from tests.oracle.problems import simple_response

FAMILIES = ["gaussian", "logistic", "poisson", "gamma"]
GROUPS = np.array([0, 0, 0, 1, 2, 2, 3, 1])


def problem(family, seed=0, rows=400):
    rng = np.random.default_rng(seed)
    Z = (rng.normal(size=(rows, 8)) + 0.5 * rng.normal(size=(rows, 1))) * (
        rng.random((rows, 8)) < 0.7
    )
    y = simple_response(family, 0.2 + Z @ [0.5, -0.4, 0.2, 0, 0, 0.1, -0.3, 0], rng)
    return Z * rng.uniform(0.3, 3, 8), y, rng


def random_penalty(rng):
    options = {
        "alpha": 10 ** rng.uniform(-3, -1),
        "l1_ratio": rng.choice([0.0, 0.5, 1.0]),
        "standardize": bool(rng.integers(2)),
        "penalty_weights": rng.choice([0, 0.5, 1, 4], 8),
    }
    if options["l1_ratio"] and rng.random() < 0.5:
        weights = options["penalty_weights"][GROUPS]
        return options | {"penalty_groups": GROUPS, "penalty_weights": weights}
    lower = rng.choice([-np.inf, -0.1, 0, 0.05], 8)
    return options | {"bounds": (lower, rng.choice([np.inf, 0.05, 0.2], 8))}


@pytest.mark.parametrize("rows", [400, 30_000])
@pytest.mark.parametrize("seed", range(16))
def test_a_random_penalty_meets_its_optimality_conditions(seed, rows):
    family = FAMILIES[seed % 4]
    X, y, rng = problem(family, seed, rows)
    options = random_penalty(rng) | {
        "sample_weight": rng.integers(0, 4, rows).astype(float),
        "offset": 0.1 * rng.normal(size=rows),
        "fit_intercept": seed % 5 > 0,
    }
    container = [np.asarray, scipy.sparse.csr_array, pd.DataFrame][seed % 3]
    fit = slsfast.fit(container(X), y, family, tol=1e-6, **options)
    assert fit.converged
    assert violation(fit, X, y, family, **options) < 1e-6
    assert fit.check(X, y, sample_weight=options["sample_weight"], offset=options["offset"]) < 1e-4


@pytest.mark.parametrize("rows", [400, 30_000])
@pytest.mark.parametrize("seed", range(8))
def test_every_point_of_a_path_meets_them(seed, rows):
    family = FAMILIES[seed % 4]
    X, y, rng = problem(family, seed, rows)
    options = random_penalty(rng) | {"sample_weight": rng.uniform(0, 2, rows)}
    del options["alpha"]
    path = slsfast.path(X, y, family, n_alphas=30, tol=1e-5, **options)
    for alpha, fit in zip(path.alphas, path.fits, strict=True):
        assert fit.converged
        assert violation(fit, X, y, family, alpha=alpha, **options) < 1e-5


@pytest.mark.parametrize(
    "options",
    [
        {"standardize": True},
        {"penalty_weights": [0, 2, 1, 1, 0, 1, 0.5, 1]},
        {"penalty_groups": GROUPS, "standardize": True},
        {"bounds": (None, 0)},
    ],
)
def test_the_grid_starts_where_the_first_penalised_coefficient_enters(options):
    X, y, _ = problem("logistic")
    path = slsfast.path(X, y, "logistic", n_alphas=2, min_alpha_ratio=0.999, tol=1e-8, **options)
    penalised = np.array(options.get("penalty_weights", np.ones(8))) > 0
    assert not path.coefs[0, penalised].any()
    assert path.coefs[1, penalised].any()


@pytest.mark.parametrize("family", FAMILIES)
def test_weights_and_bounds_match_glum(family):
    X, y, rng = problem(family)
    weights, lower, upper = rng.choice([0, 1, 3.0], 8), np.full(8, -0.1), np.full(8, 0.15)
    shared = {"alpha": 0.02, "l1_ratio": 0.6}
    fit = slsfast.fit(
        X, y, family, penalty_weights=weights, bounds=(lower, upper), tol=1e-7, **shared
    )
    peer = GeneralizedLinearRegressor(
        family={"logistic": "binomial"}.get(family, family),
        P1=weights,
        P2=weights,
        lower_bounds=lower,
        upper_bounds=upper,
        gradient_tol=1e-9,
        **shared,
    ).fit(X, y)
    assert_allclose(fit.coef, peer.coef_, atol=1e-6)


def test_a_standardised_positive_net_matches_scikit_learn_on_scaled_columns():
    X, y, rng = problem("gaussian")
    X, weights = X * 10.0 ** np.arange(-4, 4) + 5, rng.uniform(0, 2, len(y))
    spread, shared = deviations(X, weights), {"alpha": 0.03, "l1_ratio": 0.5}
    peer = ElasticNet(positive=True, tol=1e-13, **shared).fit(X / spread, y, weights)
    options = {"standardize": True, "bounds": (0, None), "sample_weight": weights, "tol": 1e-7}
    fit = slsfast.fit(np.c_[X, np.full(len(y), 3.0)], y, "gaussian", **options, **shared)
    assert_allclose(fit.coef[:-1] * spread, peer.coef_, atol=1e-7)
    assert fit.coef[-1] == 0


@pytest.mark.parametrize("l1_ratio", [1.0, 0.5])
def test_the_multinomial_lasso_matches_scikit_learn(l1_ratio):
    X, y, _ = problem("multinomial")
    fit = slsfast.fit(X, y, "multinomial", alpha=0.02, l1_ratio=l1_ratio, tol=1e-7)
    peer = LogisticRegression(
        C=1 / (0.02 * len(y)), l1_ratio=l1_ratio, solver="saga", tol=1e-11, max_iter=100_000
    )
    peer.set_params(**{"penalty": "elasticnet"} if peer.penalty == "l2" else {}).fit(X, y)
    assert_allclose(fit.coef, peer.coef_, atol=1e-6)
    assert_allclose(fit.intercept, peer.intercept_, atol=1e-6)


@pytest.mark.parametrize("l1_ratio", [0.5, 1.0])
@pytest.mark.parametrize("rare", [0, 1500, 21_000])
def test_a_multinomial_lasso_of_two_classes_is_the_logistic_one(rare, l1_ratio):
    X, y, _ = problem("logistic")
    columns = np.random.default_rng(0).integers(0, 600, len(y))
    dummies = scipy.sparse.eye_array(max(rare, 600), format="csr")[columns, :rare]
    X = scipy.sparse.hstack([X, dummies], format="csr")
    options = {"tol": 1e-6, "penalty_weights": np.arange(X.shape[1]).clip(0, 1)}
    l1, l2 = 5e-4 * l1_ratio, 5e-4 * (1 - l1_ratio)
    fit = slsfast.fit(X, y, "multinomial", alpha=5e-4, l1_ratio=l1_ratio, **options)
    # Each class has half of the contrast, which halves the ridge and leaves the lasso as it is.
    alpha = l1 + l2 / 2
    expected = slsfast.fit(X, y, "logistic", alpha=alpha, l1_ratio=l1 / alpha, **options)
    assert_allclose(fit.coef, [-expected.coef / 2, expected.coef / 2], atol=1e-6)
    assert fit.null_deviance == pytest.approx(expected.null_deviance)


@pytest.mark.parametrize("groups", [None, np.arange(600) // 3])
@pytest.mark.parametrize("alpha", [1e-2, 1e-5])
def test_a_weak_lasso_of_more_columns_than_rows_is_optimal(alpha, groups):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(50, 600)) + rng.normal(size=(50, 1))
    y = X[:, :4].sum(axis=1) + rng.normal(size=50)
    options = {"alpha": alpha, "l1_ratio": 1.0, "penalty_groups": groups}
    fit = slsfast.fit(X, y, "gaussian", tol=1e-6, **options)
    assert violation(fit, X, y, "gaussian", **options) < 1e-5 * alpha


def test_free_columns_of_a_multinomial_lasso_are_centred_and_alone_at_the_grids_top():
    X, _, rng = problem("gaussian", rows=30_000)
    y = np.digitize(X[:, :3].sum(axis=1) + rng.logistic(size=len(X)), [-1, 0, 1])
    weights = np.array([0, 0, 1, 1, 1, 1, 1, 1])
    top = slsfast.path(X, y, "multinomial", penalty_weights=weights, n_alphas=1).fits[0]
    free = slsfast.fit(X[:, :2], y, "multinomial", tol=1e-6).coef
    assert not top.coef[:, 2:].any()
    assert_allclose(top.coef[:, :2], free - free.mean(axis=0), atol=1e-6)


def test_a_multinomial_path_with_weights_is_optimal_from_its_first_entry():
    X, y, _ = problem("multinomial")
    options = {"l1_ratio": 0.9, "standardize": True, "penalty_weights": np.arange(1, 9) / 4}
    path = slsfast.path(X, y, "multinomial", n_alphas=30, tol=1e-6, **options)
    assert not path.coefs[0].any()
    assert path.coefs[1].any()
    for alpha, fit in zip(path.alphas, path.fits, strict=True):
        assert violation(fit, X, y, "multinomial", alpha=alpha, **options) < 1e-6


@pytest.fixture(scope="module")
def shops():
    rng = np.random.default_rng(3)
    frame = pd.DataFrame({"age": rng.normal(40, 9, 900), "price": rng.normal(size=900)})
    frame["town"], frame["kind"] = rng.choice(list("abcd"), 900), rng.choice(list("uvw"), 900)
    y = rng.poisson(np.exp(0.01 * frame.age - 0.3 * frame.price + 0.4 * (frame.town == "c")))
    return frame, y


@pytest.mark.parametrize(
    ("by_name", "by_position"),
    [
        (
            {"penalty_weights": {"town[c]": 0, "town": 2, "age": 0.5}},
            {"penalty_weights": [0.5, 1, 2, 0, 2, 1, 1]},
        ),
        (
            {"penalty_weights": pd.Series({"price": 0.0, "age": 3.0})},
            {"penalty_weights": [3, 0, 1, 1, 1, 1, 1]},
        ),
        ({"penalty_groups": True}, {"penalty_groups": list("aptttkk")}),
        (
            {"bounds": {"price": (-0.1, None), "town": (None, 0.1)}},
            {"bounds": ([None, -0.1, *[None] * 5], [np.inf] * 2 + [0.1] * 3 + [np.inf] * 2)},
        ),
    ],
)
def test_names_mean_their_coefficients_in_every_function(shops, by_name, by_position, tmp_path):
    frame, y = shops
    shared = {"alpha": 0.01, "l1_ratio": 0.8, "standardize": True, "tol": 1e-7}
    dummies = pd.get_dummies(frame, drop_first=True).to_numpy(float)
    expected = slsfast.fit(dummies, y, "poisson", **by_position, **shared)
    options, whole = by_name | shared, frame.assign(y=y)
    whole.to_parquet(tmp_path / "shops.parquet")
    batches = [(frame[:500], y[:500]), (frame[500:], y[500:])]
    lazy = da.from_array(dummies, chunks=(300, 7)), da.from_array(y, chunks=300)
    fits = [
        slsfast.fit(frame, y, "poisson", **options),
        slsfast.fit(*lazy, "poisson", **by_position, **shared),
        slsfast.fit_batches(batches, "poisson", **options),
        slsfast.fit_parquet(tmp_path / "shops.parquet", "poisson", response="y", **options),
    ]
    for fit in fits:
        assert_allclose(fit.coef, expected.coef, atol=1e-7)
    assert fits[2].check(batches) < 1e-4


def test_a_formulas_terms_are_its_groups_and_names(shops):
    frame, y = shops
    data, formula = frame.assign(y=y), "y ~ bs(age, df=4) + price + town + kind:price"
    options = {"alpha": 0.02, "l1_ratio": 1, "standardize": True, "tol": 1e-7}
    fit = slsfast.fit_formula(
        formula, data, "poisson", penalty_groups=True, penalty_weights={"town": 0.1}, **options
    )
    terms = [name.split("[")[0] for name in fit.feature_names]
    weights = [0.1 if term == "town" else 1 for term in terms]
    expected = slsfast.fit_formula(
        formula, data, "poisson", penalty_groups=terms, penalty_weights=weights, **options
    )
    assert_allclose(fit.coef, expected.coef, atol=1e-9)
    spline = slsfast.fit_formula(formula, data, "poisson", bounds={"bs(age, df=4)": (0.5, 0.5)})
    assert_array_equal(spline.coef == 0.5, [term.startswith("bs") for term in terms])


@pytest.mark.parametrize(
    "options",
    [
        {"penalty_groups": True, "penalty_weights": {"town": 0.2}},
        {"bounds": {"price": (-0.1, None)}},
    ],
)
def test_a_stored_fit_keeps_its_whole_penalty(shops, options, tmp_path):
    frame, y = shops
    fit = slsfast.fit(frame, y, "poisson", alpha=0.05, l1_ratio=0.7, standardize=True, **options)
    fit.save(tmp_path / "model.json")
    for stored in (slsfast.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(fit))):
        assert stored.check(frame, y) == fit.check(frame, y) < 0.01
        assert str(stored.summary()) == str(fit.summary())
    assert "standardized" in str(fit.summary())


@pytest.mark.parametrize("cov", ["classical", "HC0"])
def test_a_coefficient_at_its_bound_is_an_offset_to_the_others(shops, cov):
    frame, y = shops
    options = {"cov": cov, "tol": 1e-7}
    fit = slsfast.fit(frame, y, "poisson", bounds={"price": (-0.1, 1), "age": (-1, 1)}, **options)
    rest = slsfast.fit(
        frame.drop(columns="price"), y, "poisson", offset=-0.1 * frame.price, **options
    )
    assert fit.coef[1] == -0.1
    assert np.isnan(fit.std_errors[1])
    assert_allclose(np.delete(fit.std_errors, 1), rest.std_errors, rtol=1e-6)
    marked = [line.split()[0] for line in str(fit.summary()).splitlines() if "at bound" in line]
    assert marked == ["price"]


def test_a_series_of_groups_is_matched_by_name_and_an_interaction_in_any_order():
    X, y, _ = problem("gaussian")
    frame, options = pd.DataFrame(X, columns=list("abcdefgh")), {"alpha": 0.1, "l1_ratio": 1.0}
    named = pd.Series({"h": "u", "f": "v", "d": "u", "b": "w", "e": "v", "a": "w", "c": "w"})
    fit = slsfast.fit(frame, y, "gaussian", penalty_groups=named, **options)
    assert violation(fit, X, y, "gaussian", penalty_groups=GROUPS, **options) < 1e-6
    held = slsfast.fit_formula("y ~ a*b", frame.assign(y=y), "gaussian", bounds={"b:a": (1, 1)})
    assert held.coef[2] == 1


def test_bounds_explain_the_standard_errors_that_they_take_away():
    X, y, _ = problem("gaussian")
    with pytest.warns(slsfast.AliasWarning, match="'x8'"):
        slsfast.fit(np.c_[X, 2 * X[:, 0]], y, "gaussian", bounds=(-9, 9), cov="classical")
    with pytest.raises(ValueError, match=r"'x1'.*a bound holds"):
        slsfast.fit(X, y, "gaussian", bounds=(0, None), cov="classical").test("x1")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty_weights": {"prize": 0}}, "penalty_weights names 'prize'.*'price'"),
        ({"penalty_weights": {"town[a]": 0}}, r"'town\[a\]'"),
        ({"penalty_weights": {"town": -1}}, r"negative.*-1 for 'town\[b\]'"),
        ({"penalty_weights": [1, np.nan, 1, 1, 1, 1, 1]}, "nan for 'price'"),
        ({"penalty_weights": [1, 1, 1, 1]}, "4 values.*7 coefficients"),
        ({"penalty_weights": "age"}, "penalty_weights must hold"),
        ({"bounds": {"age": (1, 0)}}, "crossed for 'age'"),
        ({"bounds": {"age": 0}}, r"bounds\['age'\] must be a pair"),
        ({"bounds": {"Intercept": (0, 1)}}, "intercept"),
        ({"bounds": (np.nan, 1)}, "NaN"),
        ({"bounds": [(0, 1)] * 7}, "pair.*7 entries"),
        ({"penalty_groups": [0, 1]}, "2 values"),
        ({"penalty_groups": "town"}, "True, False or"),
        ({"penalty_groups": True, "penalty_weights": {"town[b]": 2}}, "one weight.*town"),
        ({"penalty_groups": True, "bounds": {"kind": (0, None)}}, "bounds.*kind"),
        ({"standardize": "yes"}, "standardize must be True or False"),
    ],
)
def test_a_bad_penalty_is_named(shops, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        slsfast.fit(*shops, "poisson", alpha=0.1, l1_ratio=1, **options)


@pytest.mark.parametrize("options", [{"penalty_groups": GROUPS}, {"bounds": (0, None)}])
def test_multinomial_refuses_groups_and_bounds(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        slsfast.fit(*problem("multinomial")[:2], "multinomial", alpha=0.1, l1_ratio=1, **options)
