"""Every test and doctest starts from the same state, whatever ran before it in its process."""

import os

# The workers of `pytest -n` fill the cores already. This must be set before numpy loads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("MKL_NUM_THREADS", "1")

import gc
import locale
import sys
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from unittest import mock

import matplotlib
import numpy as np
import pytest
import sympy.core.cache
import sympy.core.random
from hypothesis import HealthCheck, settings
from hypothesis.configuration import set_hypothesis_home_dir

# Taken before any test module is imported, since importing wntr changes them.
_PRINT_OPTIONS = np.get_printoptions()

# As `leaklocus.cli.main` sets it, so that tests are as quick before its first call as after.
_GC_THRESHOLD = 100_000

# Seeded and quick by default. HYPOTHESIS_PROFILE=thorough searches afresh, and for longer.
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=60, **_COMMON)
settings.register_profile("thorough", derandomize=False, max_examples=2000, **_COMMON)
_PROFILE = os.environ.get("HYPOTHESIS_PROFILE", "quick")
settings.load_profile(_PROFILE)
set_hypothesis_home_dir(Path(__file__).with_name(".hypothesis"))


@pytest.fixture(scope="session", autouse=True)
def _no_constants_from_our_source():
    """Recent Hypothesis also draws the literals of whichever local modules are imported by then.

    It has no setting for this. tests/test_isolation.py fails if the patch stops working.
    """
    with ExitStack() as stack:
        providers = sys.modules.get("hypothesis.internal.conjecture.providers")
        if hasattr(providers, "_get_local_constants") and hasattr(providers, "Constants"):
            no_constants = providers.Constants()
            patch = mock.patch.object(providers, "_get_local_constants", lambda: no_constants)
            stack.enter_context(patch)
        yield


@pytest.fixture(autouse=True)
def _isolated(tmp_path_factory):
    settings.load_profile(_PROFILE)
    gc.set_threshold(_GC_THRESHOLD)
    sympy.core.cache.clear_cache()
    # sympy tries its assumptions in a random order.
    sympy.core.random.seed(0)
    with (
        np.printoptions(**_PRINT_OPTIONS),
        matplotlib.rc_context(),
        mock.patch.dict(os.environ),
        mock.patch.object(sys, "path", list(sys.path)),
        chdir(Path.cwd()),
        _locale_restored(),
        _modules_forgotten(below=tmp_path_factory.getbasetemp()),
    ):
        yield


@contextmanager
def _locale_restored():
    """EPANET, as a referee, changes how the process reads numbers."""
    before = locale.setlocale(locale.LC_ALL)
    yield
    locale.setlocale(locale.LC_ALL, before)


@contextmanager
def _modules_forgotten(below):
    """A test's own files leave `sys.modules`. Libraries stay, as many cannot load twice."""
    before = set(sys.modules)
    yield
    for name in set(sys.modules) - before:
        file = getattr(sys.modules[name], "__file__", None)
        if isinstance(file, str) and Path(file).is_relative_to(below):
            del sys.modules[name]
