"""Real motor policies: the tutorial's tariff, whose blocks are fenced with tildes."""

import doctest
import re
from pathlib import Path

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def test_the_tutorials_tariff_prints_what_it_shows(data_folder, monkeypatch):
    blocks = re.findall(r"^~~~pycon\n(.*?)^~~~$", TUTORIAL.read_text("utf-8"), re.M | re.S)
    test = doctest.DocTestParser().get_doctest("".join(blocks), {}, "tariff", str(TUTORIAL), 0)
    monkeypatch.chdir(data_folder)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert tried and not failed
