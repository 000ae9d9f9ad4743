import copy
import dataclasses
import errno
import hashlib
import json
import os
import pickle
import random
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

import slsfast
from slsfast import families
from slsfast.datasets import make_glm

VERSION_1 = Path(__file__).parent / "model_files" / "version_1.json"


def frame_and_y(family, rows=300):
    X, y, _ = make_glm(rows, 2, family, signal=0.5)
    region = np.resize(["north", "süd", "east"], rows)
    return pd.DataFrame({"age": X[:, 0], "region": region, "income": X[:, 1]}), y


def reloaded(fit, tmp_path):
    """The fit after a round trip, which must leave every field as it was."""
    fit.save(tmp_path / "model.json")
    loaded = slsfast.load(tmp_path / "model.json")
    for field in dataclasses.fields(fit):
        if field.name != "_transformer":
            before, after = getattr(fit, field.name), getattr(loaded, field.name)
            assert_equal(after, before, err_msg=field.name)
            assert type(after) is type(before), field.name
            assert getattr(after, "dtype", None) == getattr(before, "dtype", None)
    assert str(loaded.summary()) == str(fit.summary())
    return loaded


def signed(document):
    """The file's text, with the checksum that the documentation describes."""
    compact = json.dumps(document["model"], separators=(",", ":"), sort_keys=True)
    return json.dumps({**document, "sha256": hashlib.sha256(compact.encode()).hexdigest()})


@pytest.mark.parametrize(
    "family",
    [
        *["gaussian", "logistic", "poisson", "boosting", "brier", "probit", "cloglog", "gamma"],
        "multinomial",
        families.Tweedie(1.1),
        families.NegativeBinomial(1 / 3),
        families.ActivationLoss("tanh"),
    ],
    ids=str,
)
def test_every_family_comes_back_with_the_same_bits(family, tmp_path):
    frame, y = frame_and_y(family)
    fit = slsfast.fit(frame, y, family, cov="HC1")
    for loaded in (reloaded(fit, tmp_path), pickle.loads(pickle.dumps(fit))):
        assert loaded.predict(frame.iloc[:, ::-1]).tobytes() == fit.predict(frame).tobytes()
        assert_array_equal(loaded.conf_int(), fit.conf_int())


def test_every_kind_of_fit_comes_back(tmp_path):
    X, y, _ = make_glm(500, 3, signal=0.3)
    plain = slsfast.fit(X, y, "logistic", method="lbfgs")
    taylor = families.ActivationLoss("tanh", "taylor", 0.1)
    for fit in (
        plain,
        slsfast.convert(plain, X, "boosting"),
        slsfast.fit(X, y, "multinomial"),
        slsfast.fit(X, y / 2 + 0.2, "logistic", fit_intercept=False, alpha=0.01, l1_ratio=0.5),
        slsfast.fit(X, (y - 0.5) / 5, taylor, method="sls"),
    ):
        assert_array_equal(reloaded(fit, tmp_path).predict(X), fit.predict(X))
    assert reloaded(slsfast.fit(X[:, :0], y, "logistic"), tmp_path).coef.shape == (0,)
    with_offset = reloaded(slsfast.fit(X, y, "poisson", offset=X[:, 0]), tmp_path)
    with pytest.warns(slsfast.FitWarning, match="offset"):
        with_offset.predict(X)


@pytest.mark.parametrize(
    "labels",
    [
        [True, False],
        [-1, 2**62 + 1],
        [0.1, 1e300],
        ["1", 1],
        ["inf", np.inf],
        ["", 'a "b"\n\\ 😀'],
        np.array([3, 200], dtype=np.uint8),
        np.array([0.1, 7], dtype=np.float32),
        pd.interval_range(0, 2),
        pd.to_datetime(["2020-01-31", "2021-06-01"]),
    ],
    ids=lambda labels: ascii(list(labels)),
)
def test_levels_and_labels_of_any_type(labels, tmp_path):
    codes = np.random.default_rng(0).integers(0, 2, (2, 100))
    group, y = (pd.Categorical.from_codes(each, labels) for each in codes)
    frame = pd.DataFrame({"group": group})
    fit = slsfast.fit(frame, labels[codes[1]] if type(labels) is np.ndarray else y, "multinomial")
    loaded = reloaded(fit, tmp_path)
    assert loaded.feature_names == fit.feature_names
    assert_array_equal(loaded.predict(frame), fit.predict(frame))


def test_numbers_that_are_not_finite_go_as_strict_json(tmp_path):
    X, y, _ = make_glm(100, 2, "gaussian")
    with pytest.warns(slsfast.AliasWarning):
        fit = slsfast.fit(X[:, [0, 1, 1]], y, "gaussian", cov="classical")
    fit.aic, fit.mle_distance, fit.dispersion = -np.inf, np.inf, np.nan
    assert np.isnan(reloaded(fit, tmp_path).std_errors[2])
    json.loads((tmp_path / "model.json").read_text(), parse_constant=pytest.fail)


def test_a_formula_fit_comes_back(tmp_path):
    frame, y = frame_and_y("poisson")
    fit = slsfast.fit_formula(
        "y ~ center(age) * region + np.exp(income)", frame.assign(y=y), "poisson"
    )
    assert_array_equal(reloaded(fit, tmp_path).predict(frame[:7]), fit.predict(frame[:7]))


def test_neither_form_holds_the_data(tmp_path):
    fit = slsfast.fit(*frame_and_y("logistic", 50_000), "logistic", cov="HC0")
    fit.save(tmp_path / "model.json")
    assert max((tmp_path / "model.json").stat().st_size, len(pickle.dumps(fit))) < 10_000


def test_a_file_of_version_1_still_loads():
    # Counts with the means 2, 3 and 9 in three groups of two, so the fit has a closed form.
    fit = slsfast.load(VERSION_1)
    assert fit.family == families.Poisson()
    assert fit.feature_names == ["region[north]", "region[süd]"]
    assert_allclose(fit.predict(pd.DataFrame({"region": ["süd", "east", "north"]})), [9, 2, 3])
    assert_allclose(fit.std_errors, np.sqrt([1 / 4 + 1 / 6, 1 / 4 + 1 / 18]))
    assert_allclose(fit.trace[-1].coef, fit.coef, atol=1e-3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_layout_key_order_and_encoding_may_change(encoding, tmp_path):
    document = json.loads(VERSION_1.read_text())
    text = json.dumps(document, indent="\t", ensure_ascii=False, sort_keys=True)
    (tmp_path / "model.json").write_text(text, encoding=encoding, newline="\r\n")
    assert_array_equal(slsfast.load(tmp_path / "model.json").coef, slsfast.load(VERSION_1).coef)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: b"", "truncated"),
        (lambda text: text.replace(b"0.405", b"0.406"), "edited"),
        (lambda text: text.replace(b"north", b"North"), "edited"),
        (lambda text: text.replace(b'"n_obs"', b'"n_obs": 1, "n_obs"'), "edited"),
        (lambda text: text.replace(b'"version": 1', b'"version": 3'), "newer format version 3"),
        (lambda text: b'{"coef": [1, 2]}', "not a slsfast model"),
        (lambda text: pickle.dumps(slsfast.load(VERSION_1)), "not a model file"),
        (lambda text: b"[" * 1_000_000, "nested too deeply"),
        (lambda text: b"[" + b"[]," * 2_000_000, "more than 2,000,000 values"),
    ],
)
def test_a_bad_file_gets_an_error_that_names_it_and_the_cause(change, message, tmp_path):
    (tmp_path / "bad.json").write_bytes(change(VERSION_1.read_bytes()))
    with pytest.raises(ValueError, match=f"bad.json.*{message}"):
        slsfast.load(tmp_path / "bad.json")


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("coef", [1.0], "model.coef must be a list of length 2"),
        ("coef", [1.0, "nan"], r"model.coef\[1\] must be a finite number"),
        ("aliased", [2], r"model.aliased\[0\] must be from 0 to 1"),
        ("family", {"name": "os.system", "parameters": {}}, "model.family.name must be one of"),
        ("family", {"name": "tweedie", "parameters": {"power": 0}}, "valid tweedie family"),
        ("cov", {"type": "HC0", "values": ""}, "the base64 of 9 doubles"),
        ("columns", ["a", "a"], "model.columns must be distinct"),
        ("comment", "", "unknown field 'comment'"),
    ],
)
def test_a_right_checksum_does_not_excuse_a_wrong_field(field, value, message, tmp_path):
    document = json.loads(VERSION_1.read_text())
    document["model"][field] = value
    (tmp_path / "model.json").write_text(signed(document))
    with pytest.raises(ValueError, match=message):
        slsfast.load(tmp_path / "model.json")


def test_the_size_limit_is_applied_before_any_work(tmp_path):
    with (tmp_path / "large.json").open("wb") as file:
        file.truncate(512 * 2**20 + 1)
    with pytest.raises(ValueError, match="limit for a model file is 512 MiB"):
        slsfast.load(tmp_path / "large.json")
    fit = slsfast.load(VERSION_1)
    fit.cov = np.broadcast_to(0.0, (10**6, 10**6))
    with pytest.raises(ValueError, match=r"512 MiB.*fit.cov = None"):
        fit.save(tmp_path / "model.json")
    fit.cov = None
    fit.save(tmp_path / "model.json")
    assert slsfast.load(tmp_path / "model.json").std_errors is None


@pytest.mark.parametrize(
    "family",
    [
        families.Custom(np.exp, [np.exp, np.exp]),
        families.ScoringRule(lambda q: 1),
        families.ActivationLoss(np.arcsinh),
    ],
    ids=str,
)
def test_a_family_defined_in_python_says_that_it_cannot_be_saved(family, tmp_path):
    frame, y = frame_and_y("logistic")
    fit = slsfast.fit(frame, y, family)
    with pytest.raises(ValueError, match=r"cannot be saved.*defined by Python code.*Pickle"):
        fit.save(tmp_path / "model.json")
    assert not list(tmp_path.iterdir())
    assert_array_equal(pickle.loads(pickle.dumps(fit)).predict(frame), fit.predict(frame))


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_earlier_file_and_nothing_else(step, error, tmp_path, monkeypatch):
    def fail(*arguments):
        raise error

    path = tmp_path / "model.json"
    path.write_text("earlier")
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(type(error)):
        slsfast.load(VERSION_1).save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


def test_a_bad_path_is_named(tmp_path):
    fit = slsfast.load(VERSION_1)
    with pytest.raises(FileNotFoundError, match=r"model\.json"):
        fit.save(tmp_path / "missing" / "model.json")
    with pytest.raises(IsADirectoryError):
        fit.save(tmp_path)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")
def test_saving_again_keeps_a_link_and_the_permissions(tmp_path):
    path, link = tmp_path / "model.json", tmp_path / "latest.json"
    path.touch(0o600)
    link.symlink_to(path)
    slsfast.load(VERSION_1).save(link)
    assert link.is_symlink()
    assert path.stat().st_mode & 0o777 == 0o600
    assert slsfast.load(path).n_obs == 6


@pytest.fixture(params=["frame", "multinomial", "formula"])
def saved(request, tmp_path):
    """A model file's path, and data on which it predicts."""
    frame, y = frame_and_y("multinomial")
    if request.param == "formula":
        formula = "y ~ bs(age, df=4) + C(region) * scale(income) + I(age > 0)"
        fit = slsfast.fit_formula(formula, frame.assign(y=y), families.Tweedie(1.5))
    elif request.param == "multinomial":
        frame = frame[["age", "income"]].to_numpy()
        fit = slsfast.fit(frame, y, "multinomial", cov="classical")
    else:
        fit = slsfast.fit(frame, np.where(y, "yes", "no"), "logistic", cov="HC0")
    fit.save(tmp_path / "model.json")
    return tmp_path / "model.json", frame[:5]


def test_mutated_bytes_give_an_error_or_the_very_same_model(saved):
    path, _ = saved
    original, rng, refused = path.read_bytes(), random.Random(0), 0
    for _ in range(500):
        at = rng.randrange(len(original))
        inserted = rng.choice(
            [b"", b"7", b" ", b'"', b"-", rng.randbytes(2), original[at - 9 : at]]
        )
        content = original[:at] + inserted + original[at + rng.choice([0, 1, 1, 8, 10**6]) :]
        path.write_bytes(content)
        try:
            slsfast.load(path)
        except ValueError as error:
            assert str(error).startswith("Cannot load")
            refused += 1
        else:
            assert json.loads(content) == json.loads(original)
    assert refused > 350


ODD_VALUES = [
    *[None, True, False, 0, 1, -1, 2, 10**30, 10**400, 0.5, -1e308, 5e-324, float("nan")],
    *["", "nan", "inf", "\ud800", "age", "multinomial", "int8", "AAAA", "__import__('os')"],
    *[[], [[]], [0], ["a", "a"], {}, {"number": "inf"}],
]


def places(node):
    """Each container in a JSON value, with each of its keys."""
    if isinstance(node, (dict, list)):
        for key in list(node) if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])


def test_mutated_fields_with_a_right_checksum_give_an_error_or_a_working_model(saved):
    path, X = saved
    original, rng, loaded = path.read_text(), random.Random(0), 0
    for _ in range(500):
        document = json.loads(original)
        (node, key), (other, other_key) = rng.sample(list(places(document["model"])), 2)
        action = rng.random()
        if action < 0.1:
            del node[key]
        elif action < 0.2 and isinstance(node, list):
            node.append(node[key])
        else:
            node[key] = copy.deepcopy(other[other_key] if action < 0.4 else rng.choice(ODD_VALUES))
        path.write_text(signed(document))
        try:
            fit = slsfast.load(path)
        except ValueError as error:
            assert str(error).startswith("Cannot load")
            continue
        loaded += 1
        assert str(fit.summary()).encode() and fit.summary()._repr_html_() and repr(fit)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", slsfast.FitWarning)
            try:
                assert len(fit.predict(X)) == len(X)
            except (ValueError, TypeError) as error:  # the model may now be of other columns
                assert fit._transformer or fit._layout.named, error
                assert type(error) in (ValueError, TypeError)
    assert 20 < loaded < 250
