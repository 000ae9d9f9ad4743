"""Pickles and model files that earlier releases wrote open whole, and predict the same."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from released_models import answers, rows

import slsfast

RELEASED = Path(__file__).parent / "released"
FILES = sorted([*RELEASED.glob("*/*.pickle"), *RELEASED.glob("*/*.json")])


def opened(file):
    return slsfast.load(file) if file.suffix == ".json" else pickle.loads(file.read_bytes())


def assert_as_released(file, model):
    expected = json.loads((file.parent / "expected.answers").read_text())[file.stem]
    found = answers(file.stem, model, rows())
    np.testing.assert_allclose(found.pop("predictions"), expected.pop("predictions"), rtol=1e-12)
    assert found == expected


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("file", FILES, ids=lambda file: f"{file.parent.name}/{file.name}")
def test_a_released_file_gives_the_released_answers_and_can_be_stored_again(file, tmp_path):
    model = opened(file)
    assert_as_released(file, model)
    assert_as_released(file, pickle.loads(pickle.dumps(model)))
    assert repr(model)
    if file.with_suffix(".json").exists():
        assert "Family" in str(model.summary())
        model.save(tmp_path / "again.json")
        assert_as_released(file, slsfast.load(tmp_path / "again.json"))
