"""The manual's examples run and print what it shows, and its links lead somewhere."""

import doctest
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = {".": "*.md", "docs": "**/*.md", "bench": "*.md"}
PAGES = [
    page for folder, pattern in FOLDERS.items() for page in sorted((ROOT / folder).glob(pattern))
]
FENCE = re.compile(r"^```(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([^)\s]+)\)")


def page_name(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    """Each block of Python: its language, its text and the line on which it starts."""
    text = page.read_text(encoding="utf-8")
    return [
        (block[1], block[2], text.count("\n", 0, block.start(2)))
        for block in FENCE.finditer(text)
        if block[1] in ("python", "pycon")
    ]


def run_examples(page):
    """Run a page's blocks in order in one namespace, and report where the output differs."""
    namespace, report = {"__name__": "__main__"}, []
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    for language, source, line in examples(page):
        if language == "python":
            exec(compile("\n" * line + source, str(page), "exec"), namespace)
        else:
            test = doctest.DocTestParser().get_doctest(source, {}, page.name, str(page), line)
            test.globs = namespace
            runner.run(test, out=report.append, clear_globs=False)
    return "".join(report)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in LINK.findall(re.sub(r"`[^`\n]*`", "", prose(page))):
        if re.match(r"[a-z]+:", link):
            continue
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (
            anchor and target.suffix == ".md" and anchor not in anchors(target)
        ):
            broken.append(link)
    return broken


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=page_name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    try:
        if report := run_examples(page):
            pytest.fail(report, pytrace=False)
    finally:
        plt.close("all")


def test_wrong_output_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("```python\nx = 2\n```\n```pycon\n>>> x\n2\n>>> x + 1\n4\n```\n")
    report = run_examples(page)
    assert report.count("Failed example") == 1 and "line 7" in report


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_relative_links_resolve(page):
    assert broken_links(page) == []


def test_broken_links_are_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `title`\n[a](#a-title) [b](#other) [c](gone.md) [d](page.md#a-title)\n")
    assert broken_links(page) == ["#other", "gone.md"]
