import json
import os
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from benchmarks.common import SHARED
from leaklocus.cli import main

# Seeded and quick by default. HYPOTHESIS_PROFILE=thorough searches afresh, and for longer.
_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=60, **_COMMON)
settings.register_profile("thorough", derandomize=False, max_examples=2000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture
def run(capsys, monkeypatch):
    """Run the command line in this process."""

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["leaklocus", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def shared():
    """The folder of public networks and data beside the repository. Skips where it is absent."""
    if not (SHARED / "networks").is_dir():
        pytest.skip("no ../shared folder")
    return SHARED
