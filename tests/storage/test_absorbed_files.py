"""A model file whose absorbed factors were edited is refused, even under a right checksum."""

import base64

import numpy as np
import pytest

import slsfast
from slsfast._model.json_values import write_block
from slsfast._storage.files import VERSION
from slsfast._storage.record import from_record, to_record


def as_text(content):
    return [{"type": "text", "values": base64.b64encode(content).decode()}]


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("count", 3, "base64 of 3 doubles"),
        ("effects", write_block([1, np.inf]), "finite"),
        ("columns", [], "one or more names"),
        ("levels", [], "a list of length 1"),
        ("levels", as_text(b"a\xffa"), "distinct"),
        ("levels", as_text(b"a"), "2 labels"),
        ("levels", as_text(b"a\xff\xc3"), "2 labels"),
        ("levels", [{"type": "integers", "values": write_block([1])}], "2 labels"),
    ],
)
def test_an_edited_factor_is_refused(field, value, message):
    fit = slsfast.fit(np.empty((4, 0)), [1, 2, 3, 5], "gaussian", absorb=list("abab"))
    record = to_record(fit)
    assert from_record(record, VERSION)._absorbed.factors[0] == pytest.approx({"a": 2, "b": 3.5})
    record["absorbed"]["factors"][0][field] = value
    with pytest.raises(ValueError, match=message):
        from_record(record, VERSION)
