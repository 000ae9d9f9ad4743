"""Model files that other tools have rewritten, and the files that `save` replaces."""

import errno
import json
import os
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import slsfast

RELEASED = sorted((Path(__file__).parent / "released" / "version_1").glob("*.json"))
needs_root = pytest.mark.skipif(
    os.name != "posix" or os.geteuid() != 0, reason="only root can give a file away"
)


def through_doubles(text):
    """What JavaScript does: every number is a double, and a whole one has no decimal point."""

    def number(digits):
        value = float(digits)
        whole = value.is_integer() and abs(value) < 1e21
        return f"@{Decimal(repr(value)).to_integral():f}@" if whole else value

    document = json.loads(text, parse_float=number, parse_int=number)
    return json.dumps(document).replace('"@', "").replace('@"', "")


def with_decimal_points(text):
    """What a tool does that holds every number as a double and always writes its point."""
    exact = json.loads(text, parse_int=lambda k: float(k) if abs(int(k)) < 2**53 else int(k))
    return json.dumps(exact)


def through_jq(text):
    if not shutil.which("jq"):
        pytest.skip("jq is not installed")
    return subprocess.run(
        ["jq", "-S", "."], input=text.encode(), capture_output=True
    ).stdout.decode()


@pytest.fixture(params=[through_doubles, with_decimal_points, through_jq])
def respelt(request, tmp_path):
    def load(path, change=str):
        (tmp_path / "respelt.json").write_text(change(request.param(path.read_text())), "utf-8")
        return slsfast.load(tmp_path / "respelt.json")

    return load


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_file_is_the_same_model_after_a_tool(path, respelt, tmp_path):
    slsfast.load(path).save(tmp_path / "before.json")
    respelt(path).save(tmp_path / "after.json")
    before, after = (
        json.loads((tmp_path / f"{name}.json").read_text()) for name in ("before", "after")
    )
    assert after == before
    with pytest.raises(ValueError, match="edited"):
        respelt(path, lambda text: text.replace('"n_obs": ', '"n_obs": 1'))


@pytest.mark.parametrize("labels", [[1.0, 2.0], [1, 2], [-0.5, 3.0], [2**62, 2**62 + 1]], ids=str)
def test_labels_and_huge_numbers_keep_their_values_and_types(labels, respelt, tmp_path):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"g": pd.Categorical(rng.choice(labels, 50)), "x": rng.normal(size=50)})
    fit = slsfast.fit(X, 1e9 * rng.normal(size=50), "gaussian")
    fit.save(tmp_path / "model.json")
    loaded = respelt(tmp_path / "model.json")
    assert loaded.feature_names == [f"g[{labels[1]}]", "x"]
    assert loaded.deviance == fit.deviance > 2**53
    assert_array_equal(loaded.predict(X), fit.predict(X))
    with pytest.raises(ValueError, match="edited"):
        respelt(tmp_path / "model.json", lambda text: text.replace('"n_obs": 50', '"n_obs": 51'))


@pytest.fixture
def others_file(tmp_path):
    path = tmp_path / "model.json"
    path.write_text("earlier" * 10_000)
    os.chown(path, 1234, 5678)
    path.chmod(0o664)
    return path


def fail_with(code):
    def fail(*arguments):
        raise OSError(code, os.strerror(code))

    return fail


@needs_root
@pytest.mark.parametrize("may_give_away", [True, False])
def test_saving_keeps_the_owner_and_the_group(may_give_away, others_file, monkeypatch):
    if not may_give_away:
        monkeypatch.setattr(os, "chown", fail_with(errno.EPERM))
    fit = slsfast.load(RELEASED[0])
    fit.save(others_file)
    status = others_file.stat()
    assert (status.st_uid, status.st_gid, status.st_mode & 0o777) == (1234, 5678, 0o664)
    assert_array_equal(slsfast.load(others_file).coef, fit.coef)
    assert list(others_file.parent.iterdir()) == [others_file]


@needs_root
def test_a_failed_save_in_place_puts_the_earlier_content_back(others_file, monkeypatch):
    monkeypatch.setattr(os, "chown", fail_with(errno.EPERM))
    monkeypatch.setattr(os, "fsync", fail_with(errno.ENOSPC))
    with pytest.raises(OSError, match="No space"):
        slsfast.load(RELEASED[0]).save(others_file)
    assert others_file.read_text() == "earlier" * 10_000
