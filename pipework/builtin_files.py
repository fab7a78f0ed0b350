"""The example files that every install has, and that `example:NAME` stands for."""

import os
from pathlib import Path

from pipework.errors import InputError
from pipework.phrases import listed, near_matches

PREFIX = "example:"

#: What each holds. pyproject.toml lists the same files for the wheel.
EXAMPLE_FILES = {
    "town.inp": "The made-up town, with one inlet and 110 junctions",
    "town_sensors.csv": "Its seven pressure sensors and its meter",
    "town_readings.csv": "A day with a leak of 2 L/s at J62, for locate",
    "town_survey.csv": "Four days with pipe P105 shut, for calibrate",
    "town_weeks.csv": "Six weeks with two leaks and a faulty sensor, for monitor",
    "balance_meters.csv": "Zones and their meters, for balance",
    "balance_flows.csv": "Those meters' readings",
    "parallel_pipes.toml": "Three pipes side by side, for parallel",
    "parallel_states.csv": "Their heads and flows in two states",
    "parallel_what_if.toml": "Three mains with a leak to simulate, for parallel",
    "three_tanks.json": "A structural model, for report, residuals and place",
    "own_law_claim.py": "A claim about a head-loss law of your own, for verify",
    "find_the_leak.py": "A script that goes from the town's files to a place to dig",
    "test_with_strategies.py": "Property tests on random networks",
}


def example_file(name: str) -> Path:
    """Where the example file of this name is. Raises InputError."""
    if name not in EXAMPLE_FILES:
        names = list(EXAMPLE_FILES)
        hint = near_matches(name, names) or f" They are {listed(names, most=len(names))}."
        raise InputError(f"{PREFIX}{name}: no such file among the built-in examples.{hint}")
    package = Path(__file__).parent
    in_wheel = package / "example_files"
    in_checkout = package.parent / "examples"
    return (in_wheel if in_wheel.is_dir() else in_checkout) / name


def resolved(path: str | os.PathLike[str]) -> Path:
    """The file that `path` stands for. A user's own file of that very name comes first.

    Raises InputError.

    >>> resolved("example:town.inp").is_file(), str(resolved("town.inp"))
    (True, 'town.inp')
    """
    text = os.fspath(path)
    if text.startswith(PREFIX) and not os.path.lexists(text):
        return example_file(text.removeprefix(PREFIX))
    return Path(path)


def example_hint(path: str | os.PathLike[str]) -> str:
    """A sentence for a missing file that has an example's name, or nothing."""
    name = Path(path).name
    return f" For the built-in example, write {PREFIX}{name}." if name in EXAMPLE_FILES else ""
