"""Sources of batches: the forms they take, and what is wrong with some."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import slsfast

X, y, _ = slsfast.datasets.make_glm(2000, 4, "logistic")
FRAME = pd.DataFrame(X, columns=list("abcd"))


def split(X=X, y=y, size=500):
    return [(X[at : at + size].copy(), y[at : at + size].copy()) for at in range(0, len(y), size)]


def assert_fits(batches, X=X, y=y, family="logistic"):
    fit = slsfast.fit_batches(batches, family, tol=1e-6)
    expected = slsfast.fit(X, y, family, tol=1e-6)
    assert_allclose(fit.coef, expected.coef, atol=1e-6)
    assert np.array_equal(fit.classes, expected.classes)
    return fit


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        sparse.csr_array,
        sparse.csc_matrix,
        sparse.coo_array,
        pd.DataFrame,
        pl.DataFrame,
        lambda X: pa.record_batch(list(X.T.copy()), names=list("abcd")),
    ],
)
def test_containers(form):
    assert_fits([(form(X), y) for X, y in split()])


def test_dense_and_sparse_batches_mix():
    assert_fits([(sparse.csr_array(X) if k % 2 else X, y) for k, (X, y) in enumerate(split())])


def test_columns_match_by_name():
    batches = split(FRAME)
    batches[2] = (batches[2][0][list("dcba")], batches[2][1])
    assert assert_fits(batches).feature_names == list("abcd")


@pytest.mark.parametrize("labels", [[0, 1], [-1, 1], [False, True], ["no", "yes"], [0.1, 0.9]])
def test_sorted_by_y_with_empty_batches(labels):
    order = np.argsort(-y)
    labelled = np.array(labels)[y[order].astype(int)]
    assert_fits([([], []), *split(X[order], labelled, 333), (X[:0], y[:0])], X[order], labelled)


def test_a_source_may_reuse_its_buffer():
    def batches():
        buffer = np.empty((500, 4))
        for rows, response in split():
            buffer[:] = rows
            yield buffer, response

    fit = slsfast.fit_batches(batches, "logistic", method="sls")
    assert_allclose(fit.coef, slsfast.fit(X, y, "logistic", method="sls", subsample="all").coef)


def test_passes_are_counted_and_fits_repeat():
    calls = []
    fit = assert_fits(lambda: calls.append(1) or split())
    assert fit.n_passes == len(calls)
    again = pickle.loads(pickle.dumps(assert_fits(split())))
    assert np.array_equal(again.coef, fit.coef)


def test_check_and_convert_read_the_rows_once():
    read = []

    def batches():
        for batch in split():
            read.append(1)
            yield batch

    fit = slsfast.fit(X, y, "logistic")
    slsfast.convert(fit, batches, "boosting")
    assert len(read) == 4
    assert fit.check(batches) < 0.01
    assert len(read) == 4 + 1 + 4  # It looks at the first batch beforehand.
    assert fit.check(split()) < 0.01
    assert slsfast.convert(fit, [X for X, _ in split()], "boosting").n_obs == 2000


def generated(count, events=None):
    def batches():
        for number in range(count):
            rng = np.random.default_rng(number)
            X = rng.standard_normal((50_000, 2))
            y = rng.logistic(size=len(X)) < X[:, 0]
            yield X, y if events is None else np.arange(len(X)) < events * (number == 3)

    return batches


def test_memory_does_not_grow_with_the_rows():
    def peak(count):
        tracemalloc.start()
        try:
            slsfast.fit_batches(generated(count), "logistic", method="sls")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(80) < 1.5 * peak(8)  # The sample swells by up to half between prunings.


def test_events_that_the_sample_misses():
    batches = list(generated(20, events=4)())
    assert_fits(batches, *map(np.concatenate, zip(*batches, strict=True)))


def test_subsample_count_on_more_rows_than_the_sample():
    fit = slsfast.fit_batches(generated(6), "logistic", method="sls", subsample=150_000)
    assert_allclose(fit.coef, [1, 0], atol=0.03)


def test_warnings_name_the_columns():
    with pytest.warns(slsfast.AliasWarning, match="'twice'"):
        fit = slsfast.fit_batches(split(FRAME.assign(twice=2 * FRAME.a)), "logistic")
    assert fit.aliased == [4]
    rare = (np.arange(2000) >= 1990) & (y == 1)
    with pytest.warns(slsfast.SeparationWarning, match="'rare'"):
        slsfast.fit_batches(split(FRAME.assign(rare=rare)), "logistic")


def test_progress_shows_the_pass_and_the_rows(capsys):
    fit = slsfast.fit_batches(split(), "logistic", progress=True)
    shown = capsys.readouterr().err
    assert f"pass {fit.n_passes}" in shown
    assert "2.00k/2.00k" in shown


def poked(array, value):
    array = array.astype(float)
    array[7] = value
    return array


A, b = X[:100], y[:100]


@pytest.mark.parametrize(
    ("batch", "error", "message"),
    [
        ((A[:, :3], b), ValueError, "3 columns"),
        ((A[:, 0], b), ValueError, "shape"),
        ((FRAME[:100], b), ValueError, "data frame in some"),
        ((A, b[:99]), ValueError, "100 rows, but y has 99"),
        ((A[:0], b), ValueError, "0 rows, but y has 100"),
        ((poked(A, np.nan), b), ValueError, "missing .* column 0 at row 7"),
        ((A, poked(b, np.nan)), ValueError, "y has 1 missing value, at row 7"),
        ((A, poked(b, 2)), ValueError, "y must be between 0 and 1.* row 7"),
        ((A, np.where(b, "yes", "no")), ValueError, "numbers in some batches and labels"),
        ((A, b, b), TypeError, "pair"),
        (A, TypeError, "pair"),
        ({"X": A}, ValueError, "no y"),
        ({"X": A, "y": b, "weights": b}, ValueError, "'weights'"),
        ({"X": A, "y": b, "offset": b}, ValueError, "'offset' and others do not"),
        ({"X": A, "y": b, "clusters": b}, ValueError, "only with cov='cluster'"),
    ],
)
def test_a_bad_batch_is_named(batch, error, message):
    with pytest.raises(error, match=f"In batch 4: .*{message}"):
        slsfast.fit_batches([*split(), batch], "logistic")


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.rename(columns={"d": "e"}), "'d', 'e'"),
        (FRAME.assign(e=1.0), "'e'"),
        (FRAME.assign(d="text"), "numbers in some batches and labels in others in 'd'"),
    ],
)
def test_a_frame_with_other_columns(frame, message):
    with pytest.raises(ValueError, match=f"In batch 4: .*{message}"):
        slsfast.fit_batches([*split(FRAME), (frame, y)], "logistic")


@pytest.mark.parametrize(("name", "value"), [("sample_weight", -1), ("offset", np.inf)])
@pytest.mark.parametrize("job", ["fit", "check", "convert"])
def test_bad_vectors_are_named(job, name, value):
    fit = slsfast.fit(X, y, "logistic")
    batches = [{"X": A, "y": b, name: poked(b + 1, at_seven)} for at_seven in (1, value)]
    jobs = {
        "fit": lambda: slsfast.fit_batches(batches, "logistic"),
        "check": lambda: fit.check(batches),
        "convert": lambda: slsfast.convert(fit, batches, "boosting"),
    }
    with pytest.raises(ValueError, match=f"In batch 1: {name} .* row 7"):
        jobs[job]()


def test_one_shot_iterators():
    with pytest.raises(TypeError, match="one-shot iterator"):
        slsfast.fit_batches(iter(split()), "logistic")
    once = iter(split())
    with pytest.raises(ValueError, match=r"batch 0 is missing.*one-shot iterator"):
        slsfast.fit_batches(lambda: once, "logistic")
    once = iter(split())
    with pytest.raises(ValueError, match="In batch 0: The source changed"):
        slsfast.fit(X, y, "logistic").check(lambda: once)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda batches: batches.pop(), "batch 3 is missing"),
        (lambda batches: batches.append((A, b)), "In batch 4: .*only 4 batches"),
        (lambda batches: batches.insert(1, (A, b)), "In batch 1: .*100 rows here, and had 500"),
        (lambda batches: batches[2][0].put(1001, 0.0), "In batch 2: .*other values"),
        (lambda batches: batches[2][1].sort(), "In batch 2: .*other values"),
    ],
)
def test_a_source_that_changes(change, message):
    changed = split()
    change(changed)
    passes = iter([split(), split()])
    with pytest.raises(ValueError, match=message):
        slsfast.fit_batches(lambda: next(passes, changed), "logistic")


@pytest.mark.parametrize("kind", [ValueError, OSError, KeyboardInterrupt])
@pytest.mark.parametrize("good_passes", [0, 2])
def test_the_sources_own_exception(kind, good_passes):
    failure, calls = kind("the disk is gone"), []

    def batches():
        calls.append(1)
        yield from split()
        if len(calls) > good_passes:
            raise failure

    with pytest.raises(kind) as caught:
        slsfast.fit_batches(batches, "logistic")
    assert caught.value is failure
    assert failure.args == ("the disk is gone",)


def test_identifiers_are_refused_before_they_fill_the_memory():
    def endless():
        for start in range(0, 10**12, 8000):
            names = [f"id{number}" for number in range(start, start + 8000)]
            yield pd.DataFrame({"id": names}), np.zeros(8000)

    with pytest.raises(ValueError, match=r"In batch 2: .*'id'.*identifier"):
        slsfast.fit_batches(endless, "gaussian")


@pytest.mark.parametrize(
    ("batches", "options", "error", "message"),
    [
        ([], {}, ValueError, "no rows"),
        ([(X[:0], y[:0])], {}, ValueError, "no rows"),
        (split(X, 0 * y), {}, ValueError, "y"),
        (3, {}, TypeError, "batches must be"),
        (lambda: None, {}, TypeError, "must yield"),
        ("rows.parquet", {}, TypeError, "fit_parquet"),
        (split(), {"offset": y}, TypeError, "offset goes in each batch"),
        (split(), {"cov": "cluster"}, ValueError, "needs clusters"),
        (split(), {"tolerance": 1}, TypeError, "tolerance"),
    ],
)
def test_bad_arguments(batches, options, error, message):
    with pytest.raises(error, match=message):
        slsfast.fit_batches(batches, "logistic", **options)


def test_predict_refuses_batches():
    with pytest.raises(TypeError, match="one batch at a time"):
        slsfast.fit(X, y, "logistic").predict(split)


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
@pytest.mark.parametrize("size", [50, 1000])
def test_polars_text_is_the_same_in_every_pass(dtype, size):
    frame = pl.DataFrame(
        {"x": X[:, 0], "g": pl.Series(np.resize(list("fbdace"), 2000), dtype=dtype)}
    )
    labels = pl.Series(np.where(y, "yes", "no"), dtype=dtype)
    batches = [(frame[at : at + size], labels[at : at + size]) for at in range(0, 2000, size)]
    assert_fits(batches, frame, labels)


def test_chunks_and_the_numbering_of_labels_may_change_but_not_the_labels():
    text, rng = np.resize(list("abc"), 2000), np.random.default_rng(0)

    def batches():
        column = pa.chunked_array(np.split(X[:, 0], [rng.integers(1, 1999)]))
        levels = pa.array(pd.Categorical(text, rng.permutation(list("abc"))))
        yield pa.table({"x": column, "g": levels}), y

    assert_fits(batches, pd.DataFrame({"x": X[:, 0], "g": text}))

    def drifting():
        yield from batches()
        text[1] = "c"

    with pytest.raises(ValueError, match="changed between passes"):
        slsfast.fit_batches(drifting, "logistic")


def test_a_mistyped_keyword_names_the_function():
    with pytest.raises(TypeError, match=r"^fit_batches\(\) .*'alpah'. Did you mean 'alpha'"):
        slsfast.fit_batches(split(), "logistic", alpah=1)
    with pytest.raises(TypeError, match=r"^fit_parquet\(\) .*'weights'.$"):
        slsfast.fit_parquet("rows.parquet", "logistic", response="y", weights="w")


@pytest.mark.parametrize("source", [split, split(), "rows.parquet"])
def test_fit_points_to_the_functions_for_batches_and_files(source):
    with pytest.raises(TypeError, match=r"fit_batches.*fit_parquet"):
        slsfast.fit(source, None, "logistic")


def test_checking_a_weighted_fit_on_batches_without_weights_warns():
    weighted = [{"X": X, "y": y, "sample_weight": np.exp(X[:, 0])}]
    fit = slsfast.fit_batches(weighted, "logistic")
    assert fit.check(weighted) < 0.01
    with pytest.warns(slsfast.FitWarning, match="fitted with weights"):
        fit.check(split())


def test_a_batch_whose_text_is_all_missing_is_not_taken_for_a_change():
    groups = pd.Series([None] * 30 + ["a", "b"] * 30, dtype=object)
    frame = pd.DataFrame({"g": groups, "y": np.arange(90.0) % 7})
    fit = slsfast.fit_formula("y ~ g", [frame[:30], frame[30:]], "gaussian", missing="level")
    means = frame.y.groupby(groups.fillna("missing")).mean()
    assert_allclose(fit.coef, means[["b", "missing"]] - means["a"], atol=1e-8)
