"""conftest.py keeps what one test does to the process from reaching the next."""

import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

ROOT = Path(__file__).resolve().parents[1]

UNTIDY_TESTS = '''
import gc, locale, os, sys
import hypothesis, matplotlib, numpy as np, pytest

np.set_printoptions(precision=3)
STATES = []


def printed():
    """
    >>> np.array([1 / 3])
    array([0.33333333])
    """


@pytest.mark.parametrize("turn", range(2))
def test_untidy(turn, tmp_path):
    STATES.append(
        [
            np.get_printoptions(),
            matplotlib.rcParams["font.size"],
            os.environ.get("UNTIDY"),
            os.getcwd(),
            list(sys.path),
            "untidy_module" in sys.modules,
            gc.get_threshold(),
            locale.setlocale(locale.LC_ALL),
            hypothesis.settings().max_examples,
        ]
    )
    assert STATES[-1] == STATES[0]
    np.set_printoptions(precision=2)
    matplotlib.rcParams["font.size"] = 33
    os.environ["UNTIDY"] = "yes"
    os.chdir(tmp_path)
    sys.path.append(str(tmp_path))
    (tmp_path / "untidy_module.py").touch()
    import untidy_module
    gc.set_threshold(12345)
    locale.setlocale(locale.LC_ALL, "C")
    hypothesis.settings.load_profile("default")
'''


@pytest.mark.slow
def test_an_untidy_test_reaches_no_other_test_or_doctest(tmp_path):
    shutil.copy(ROOT / "conftest.py", tmp_path)
    (tmp_path / "test_untidy.py").write_text(UNTIDY_TESTS)
    command = [sys.executable, "-m", "pytest", "-q", "--doctest-modules", "test_untidy.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert "3 passed" in done.stdout


def seeded_examples():
    examples = []

    @seed(0)
    @settings(max_examples=200)
    @given(st.floats(1000, 2000))
    def collect(number):
        examples.append(number)

    collect()
    return examples


def test_seeded_examples_do_not_depend_on_the_modules_imported(tmp_path):
    before = seeded_examples()
    (tmp_path / "some_literals.py").write_text("LITERALS = [1234.5, 1789.25]")
    sys.path.append(str(tmp_path))
    import_module("some_literals")
    assert seeded_examples() == before
