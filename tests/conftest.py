import json
from dataclasses import dataclass

import pytest

from benchmarks.common import SHARED
from leaklocus.cli import main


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
