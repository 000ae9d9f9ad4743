"""Imports, the command line, `show_config` and the progress bar."""

import ast
import io
import subprocess
import sys
from pathlib import Path

import pytest

import slsfast
from slsfast import _core
from slsfast._base.optional import require
from slsfast._engine import progress as _progress


def run_python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def test_an_array_fit_loads_no_package_but_numpy():
    done = run_python(
        "-c",
        "import sys, slsfast\n"
        "X, y, _ = slsfast.datasets.make_glm(100, 2, 'logistic')\n"
        "slsfast.fit(X, y, 'logistic').predict(X.tolist())\n"
        "print(*{name.partition('.')[0] for name in sys.modules})",
    )
    loaded = set(done.stdout.split())
    assert "numpy" in loaded, done.stderr
    lazy = "scipy narwhals pandas polars pyarrow dask formulaic sklearn matplotlib tqdm"
    assert not loaded & set(lazy.split())


def test_no_layer_imports_a_public_name_from_the_top_of_the_package():
    """import-linter cannot tell such an import from one of the compiled core, so it allows both."""
    top = Path(slsfast.__file__).parent
    for file in top.glob("*/*.py"):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == 2 and node.module is None:
                assert all(name.name.startswith("_") for name in node.names), file


def test_optional_modules_are_attributes():
    assert slsfast.sklearn.SLSClassifier.__name__ == "SLSClassifier"
    assert callable(slsfast.plot.coefficients)
    assert not hasattr(slsfast, "plots")


def test_a_missing_package_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[progress\]"'):
        require("tqdm.auto", "progress")


def test_the_command_line_compares_three_methods():
    done = run_python("-m", "slsfast", "--rows", "20000", "--columns", "10")
    rows = {line.split()[0]: line.split() for line in done.stdout.splitlines()[4:7]}
    assert list(rows) == ["sls", "auto", "newton"], done.stderr
    assert float(rows["auto"][-2]) < 0.01 < float(rows["sls"][-2])


def test_the_command_line_explains_a_bad_argument():
    done = run_python("-m", "slsfast", "--rows", "0")
    assert done.returncode == 2
    assert "Traceback" not in done.stderr


def test_show_config(capsys):
    slsfast.show_config()
    lines = dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())
    assert lines["slsfast"] == slsfast.__version__
    assert lines["kernels"].startswith(_core.config().isa)
    assert lines["numpy"] == sys.modules["numpy"].__version__


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, progress, delay):
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(_progress, "DELAY_SECONDS", delay)
    with _progress.ProgressBar(progress) as report:
        if report is not None:
            report(3, 0.5)
    return stream.getvalue()


@pytest.mark.parametrize(
    ("stream", "progress", "delay"), [(Terminal, None, 0), (io.StringIO, True, 1e6)]
)
def test_the_bar_appears_when_slow_or_forced(monkeypatch, stream, progress, delay):
    assert "pass 3:  50%" in shown(monkeypatch, stream(), progress, delay)


@pytest.mark.parametrize(
    ("stream", "progress", "delay"),
    [(Terminal, None, 1e6), (io.StringIO, None, 0), (Terminal, False, 0)],
)
def test_the_bar_is_silent_when_quick_unwatched_or_refused(monkeypatch, stream, progress, delay):
    assert shown(monkeypatch, stream(), progress, delay) == ""


def test_only_a_forced_bar_needs_tqdm(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    assert shown(monkeypatch, Terminal(), None, 0) == ""
    with pytest.raises(ImportError, match="progress"):
        shown(monkeypatch, Terminal(), True, 0)


def test_fit_shows_a_forced_bar(capsys):
    X, y, _ = slsfast.datasets.make_glm(1000, 3, "logistic")
    slsfast.fit(X, y, "logistic")
    assert capsys.readouterr().err == ""
    slsfast.fit(X, y, "logistic", progress=True)
    assert "100%" in capsys.readouterr().err
