"""Parallel pipes from a TOML file, with a leak to simulate if it gives one."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipework.errors import InputError, errors_at
from pipework.files import FilePath, GuessedCodePage, read_text
from pipework.model.network import WATER_VISCOSITY
from pipework.model.units import Units, split_number
from pipework.notices import Notice
from pipework.phrases import listed, near_matches

Table = Mapping[str, Any]
# The keys of a table's numbers, each with its default, or None if it must be given.
Parameters = Mapping[str, float | None]

LAWS: dict[str, Parameters] = {
    "linear": {"resistance": None},
    "power": {"resistance": None, "exponent": None},
    "linear_quadratic": {"linear": None, "quadratic": None},
    "hazen_williams": {"length": None, "diameter": None, "roughness": None},
    "darcy_weisbach": {
        "length": None,
        "diameter": None,
        "roughness": None,
        "viscosity": WATER_VISCOSITY,
    },
}
_LEAK: Parameters = {"position": None, "coefficient": None, "exponent": 0.5, "elevation": 0.0}
_STATE: Parameters = {"h_in": None, "h_out": None}

# Bounds the time to compile the formulas, which grow with the number of pipes.
MAX_PIPES = 40
# In m. Any main is narrower, and few are under 15 mm, so a larger number is in millimetres.
_WIDEST_PIPE = 15.0
# Far beyond any real value, yet its tenth power, the steepest law's, does not overflow.
_LARGEST_NUMBER = 1e30
# How alike two keys must be for one to be offered for the other: a misspelling, and no more.
_SIMILAR_KEY = 0.7
_SI = Units("CMS")


@dataclass(frozen=True)
class ParallelPipe:
    """`law` is a key of LAWS, and `parameters` are its numbers, in order and in SI."""

    name: str
    law: str
    parameters: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A leak of `coefficient` · (head - elevation)^`exponent`, to simulate at pairs of heads."""

    pipe: int
    position: float
    coefficient: float
    exponent: float
    elevation: float
    heads: tuple[tuple[float, float], ...]


@dataclass(frozen=True, kw_only=True)
class PipesFile:
    """`flow_size` is the file's unit of flow, in m³/s."""

    name: str
    pipes: tuple[ParallelPipe, ...] = ()
    flow_unit: str = "m³/s"
    flow_size: float = 1.0
    scenario: Scenario | None = None
    warnings: tuple[Notice, ...] = ()


def read_pipes(path: FilePath, encoding: str | None = None) -> PipesFile:
    """Raises InputError, which names the line or the pipe."""
    text = read_text(path, encoding)
    with errors_at(str(path)):
        document = _parse_toml(text.content)
        _check_keys(document, ("pipe", "flow_unit", "leak", "state", "title"))
        flow_unit = str(document.get("flow_unit", "")).strip() or _SI.label("flow")
        flow_size = _SI.size("flow", flow_unit)
        pipes = _pipes(document, flow_size)
        names = [pipe.name for pipe in pipes]
        scenario = _scenario(document, names, flow_size)
    names_may_be_wrong = text.guessed and not "".join(names).isascii()
    return PipesFile(
        name=str(document.get("title", Path(path).name)),
        pipes=pipes,
        flow_unit=flow_unit,
        flow_size=flow_size,
        scenario=scenario,
        warnings=(GuessedCodePage(str(path)),) if names_may_be_wrong else (),
    )


def pipe_index(names: Sequence[str], name: object) -> int:
    """By its name, or failing that by its number from 1. Raises InputError."""
    numbers = [str(number) for number in range(1, len(names) + 1)]
    for known in (names, numbers):
        if str(name) in known:
            return known.index(str(name))
    raise InputError(f"there is no pipe '{name}'. The pipes are {listed(names)}.")


def _pipes(document: Table, flow_size: float) -> tuple[ParallelPipe, ...]:
    tables = _array_of_tables(document, "pipe")
    if not 1 <= len(tables) <= MAX_PIPES:
        raise InputError(f"give from 1 to {MAX_PIPES} [[pipe]] tables, not {len(tables)}.")
    pipes = tuple(_pipe(table, number, flow_size) for number, table in enumerate(tables, 1))
    names = [pipe.name for pipe in pipes]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two pipes are called {name}. Rename one.")
    return pipes


def _pipe(table: Table, number: int, flow_size: float) -> ParallelPipe:
    name = str(table.get("name", table.get("id", ""))).strip() or str(number)
    with errors_at(f"pipe {name}"):
        law = _law_name(str(table.get("law", "")))
        _check_keys(table, ("name", "id", "law", *LAWS[law]))
        lengths = ["length", "diameter"]
        if law == "darcy_weisbach":
            lengths.append("roughness")
        values = _numbers(table, LAWS[law], lengths)
        _check_parameters(law, values, table)
    # A coefficient of the flow to the power n is in the file's unit of flow to the power -n.
    flow_powers = {"resistance": values.get("exponent", 1), "linear": 1, "quadratic": 2}
    in_si = [value / flow_size ** flow_powers.get(key, 0) for key, value in values.items()]
    return ParallelPipe(name, law, tuple(in_si))


def _law_name(written: str) -> str:
    """The key of LAWS for a name such as Hazen-Williams, or "linear plus quadratic"."""
    law = re.sub(r"[\s_+–-]+(plus[\s_-]+)?", "_", written.strip().casefold())
    if law in LAWS:
        return law
    known = [key.replace("_", "-") for key in LAWS]
    choices = listed(known, last="or")
    if not written:
        raise InputError(f"law must be {choices}.")
    raise InputError(f"law must be {choices}, not '{written}'.{near_matches(written, known)}")


def _check_parameters(law: str, values: dict[str, float], table: Table) -> None:
    for key, value in values.items():
        if not value > 0:
            raise InputError(f"{key} must be more than zero, not {value:g}.")
    if "exponent" in values and not 0.1 <= values["exponent"] <= 10:
        raise InputError("exponent must lie from 0.1 to 10.")
    if "diameter" in values and values["diameter"] > _WIDEST_PIPE:
        raise InputError(f'diameter is in metres. For millimetres, write "{table["diameter"]} mm".')
    if law == "darcy_weisbach" and values["roughness"] > values["diameter"] / 10:
        raise InputError('roughness is a height in metres. For millimetres, write "0.1 mm".')


def _scenario(document: Table, names: list[str], flow_size: float) -> Scenario | None:
    leak = document.get("leak")
    states = _array_of_tables(document, "state")
    if leak is None and not states:
        return None
    if not (isinstance(leak, dict) and states):
        raise InputError("to simulate, give one [leak] table and at least one [[state]].")
    with errors_at("[leak]"):
        _check_keys(leak, ("pipe", *_LEAK))
        if "pipe" not in leak:
            raise InputError("pipe is missing.")
        pipe = pipe_index(names, leak["pipe"])
        position, coefficient, exponent, elevation = _numbers(leak, _LEAK, ["elevation"]).values()
        if not (0 < position < 1 and coefficient > 0 and 0.1 <= exponent <= 5):
            raise InputError(
                "position must lie between 0 and 1, coefficient above 0, and exponent from 0.1 "
                "to 5."
            )
    return Scenario(
        pipe=pipe,
        position=position,
        coefficient=coefficient * flow_size,
        exponent=exponent,
        elevation=elevation,
        heads=tuple(_heads(state, number) for number, state in enumerate(states, 1)),
    )


def _heads(state: Table, number: int) -> tuple[float, float]:
    with errors_at(f"state {number}"):
        _check_keys(state, list(_STATE))
        heads = _numbers(state, _STATE, lengths=list(_STATE))
    return heads["h_in"], heads["h_out"]


def _parse_toml(text: str) -> Table:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "Put text in straight quotes, and write numbers with a decimal point."
        raise InputError(f"not valid TOML: {error}. {hint}") from None


def _array_of_tables(document: Table, key: str) -> list[Table]:
    tables = document.get(key, [])
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"begin each {key} with [[{key}]], in double brackets.")
    return tables


def _check_keys(table: Table, known: Sequence[str]) -> None:
    for key in table:
        if key in known:
            continue
        if key == "flow_unit":
            hint = " It belongs above the first table."
        else:
            hint = near_matches(key, known, cutoff=_SIMILAR_KEY)
        choices = listed(known, most=len(known), last="or")
        raise InputError(f"'{key}' is not one of {choices}.{hint}")


def _numbers(table: Table, wanted: Parameters, lengths: Sequence[str]) -> dict[str, float]:
    """The `lengths` may carry a unit, as in "200 mm"."""
    values = {}
    for key, default in wanted.items():
        given = table.get(key, default)
        if given is None:
            raise InputError(f"{key} is missing.")
        with errors_at(key):
            value, unit = split_number(given)
            if unit and key not in lengths:
                raise InputError(f"write a plain number, not '{given}'.")
            if abs(value) > _LARGEST_NUMBER:
                raise InputError(f"{given} is too large.")
            values[key] = value * _SI.size("length", unit) if unit else value
    return values
