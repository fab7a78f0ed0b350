"""Parallel pipes from a TOML file, and their states from a table."""

import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.files import FilePath, read_text
from pipework.model.network import WATER_VISCOSITY
from pipework.model.units import Units, split_number
from pipework.phrases import listed, near_matches
from pipework.tables.numerals import decimal_mark, is_gap, number
from pipework.tables.rows import Row, cell_text, read_rows

MAX_PIPES, MAX_STATES = 40, 100_000
READINGS = ("h_in", "h_out", "q_in", "q_out")
#: Each law's parameters, with a default for one that may be left out.
LAWS: dict[str, dict[str, float | None]] = {
    "linear": {"resistance": None},
    "power": {"resistance": None, "exponent": None},
    "linear_quadratic": {"linear": None, "quadratic": None},
    "hazen_williams": {"length": None, "diameter": None, "roughness": None},
    "darcy_weisbach": dict.fromkeys(("length", "diameter", "roughness"))
    | {"viscosity": WATER_VISCOSITY},
}
_LEAK = {"position": None, "coefficient": None, "exponent": 0.5, "elevation": 0.0}
_SI = Units("CMS")
_WIDEST, _LARGEST = 15.0, 1e30


@dataclass(frozen=True)
class ParallelPipe:
    """`law` is a key of LAWS, and `parameters` are its numbers, in order and in SI."""

    name: str
    law: str
    parameters: tuple[float, ...]


@dataclass(frozen=True)
class Scenario:
    """A leak of `coefficient` · (head - elevation)^`exponent`, to simulate at pairs of heads."""

    pipe: int
    position: float
    coefficient: float
    exponent: float
    elevation: float
    heads: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class PipesFile:
    """`flow_size` is the file's unit of flow, in m³/s."""

    name: str
    pipes: tuple[ParallelPipe, ...]
    flow_unit: str
    flow_size: float
    scenario: Scenario | None
    warnings: tuple[str, ...]


def read_pipes(path: FilePath, encoding: str | None = None) -> PipesFile:
    """Raises InputError, which names the line or the pipe."""
    text = read_text(path, encoding)
    with _at(str(path)):
        try:
            data = tomllib.loads(text.content)
        except (ValueError, RecursionError) as error:
            hint = "Put text in straight quotes, and write numbers with a decimal point."
            raise InputError(f"not valid TOML: {error}. {hint}") from None
        _check_keys(data, ("pipe", "flow_unit", "leak", "state", "title"))
        unit = str(data.get("flow_unit", "")).strip() or _SI.label("flow")
        size, tables = _SI.size("flow", unit), _tables(data, "pipe")
        if not 1 <= len(tables) <= MAX_PIPES:
            raise InputError(f"give from 1 to {MAX_PIPES} [[pipe]] tables, not {len(tables)}.")
        pipes = [_pipe(table, number, size) for number, table in enumerate(tables, 1)]
        names = [pipe.name for pipe in pipes]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"two pipes are called {twice[0]}. Rename one.")
        scenario = _scenario(data, names, size)
    guess = f"{path} is not Unicode, and was read as cp1252. If names look wrong, use --encoding."
    warnings = (guess,) if text.guessed and not "".join(names).isascii() else ()
    title = str(data.get("title", Path(path).name))
    return PipesFile(title, tuple(pipes), unit, size, scenario, warnings)


def pipe_index(names: Sequence[str], name: object) -> int:
    """By its name, or failing that by its number from 1. Raises InputError."""
    for known in (names, [str(count) for count in range(1, len(names) + 1)]):
        if str(name) in known:
            return known.index(str(name))
    raise InputError(f"there is no pipe '{name}'. The pipes are {listed(names)}.")


def read_states(
    path: FilePath, flow_size: float = 1.0, encoding: str | None = None
) -> tuple[Floats, list[str]]:
    """A row of h_in, h_out, q_in, q_out in SI for each state, and warnings. Raises InputError."""
    return states_from_rows(read_rows(path, encoding), str(path), flow_size)


def states_from_rows(rows: Iterable[Row], name: str, flow_size: float) -> tuple[Floats, list[str]]:
    """The header is the first row that names all four readings. Other columns are passed over."""
    records: list[tuple[Row, list[float]]] = []
    places: list[int] = []
    for line, cells in rows:
        with _at(f"{name}, line {line}"):
            if found := _header(cells):
                places, units = found
                width, sizes = len(cells), _sizes(units, flow_size)
            elif places and not _is_comment(cells, places):
                if any(map(cell_text, cells[width:])):
                    raise InputError("more cells than the header has. Is a comma in a number?")
                chosen = [cells[at] if at < len(cells) else "" for at in places]
                if not records and (units_row := _units_row(chosen)):
                    sizes = _sizes(units_row, flow_size)
                else:
                    records.append((Row(line, chosen), sizes))
                if len(records) > MAX_STATES:
                    raise InputError(f"over {MAX_STATES:,} states. Average them first.")
    if not places:
        raise InputError(f"{name}: no header row with the columns {listed(READINGS)}.")
    with _at(name):
        mark, doubt = decimal_mark(row.cells for row, _ in records)
    states, gaps = [], []
    for (line, cells), sizes in records:
        with _at(f"{name}, line {line}"):
            state = [number(cell, mark) * size for cell, size in zip(cells, sizes, strict=True)]
            if any(abs(value) > _LARGEST for value in state):
                raise InputError("a reading is too large to be real. Correct it.")
        if any(map(math.isnan, state)):
            gaps.append(str(line))
        else:
            states.append(state)
    if not states:
        raise InputError(f"{name}: no row under the header has all four readings.")
    warnings = [f"{name}: {doubt}"] if doubt else []
    if gaps:
        warnings.append(f"{name}: left out for lack of a reading: line {listed(gaps)}.")
    return np.array(states), warnings


def _header(cells: list[Any]) -> tuple[list[int], list[str | None]] | None:
    """The four readings' places and units, if this row is a header."""
    found = [
        re.fullmatch(r"(?is)#?\s*([hq])[\s_.-]*(in|out)\s*(?:[\[(](.*)[\])])?", cell_text(c))
        for c in cells
    ]
    names = [f"{each[1]}_{each[2]}".lower() if each else "" for each in found]
    if not set(READINGS) <= set(names):
        return None
    if twice := [name for name in READINGS if names.count(name) > 1]:
        raise InputError(f"two columns are called {twice[0]}. Remove one.")
    places = [names.index(name) for name in READINGS]
    return places, [each[3] for at in places if (each := found[at])]


def _is_comment(cells: list[Any], places: list[int]) -> bool:
    """In a column of labels, #3 is a label."""
    first = cell_text(cells[0])
    return first.startswith("#") and (0 in places or not first[1:].isdigit())


def _units_row(cells: list[Any]) -> list[str | None] | None:
    texts = [cell_text(cell).strip("[]() ") for cell in cells]
    is_units = all(text[:1].isalpha() and not is_gap(text) for text in texts)
    return list(texts) if is_units else None


def _sizes(units: Sequence[str | None], flow_size: float) -> list[float]:
    heads = [_SI.size("pressure", unit) for unit in units[:2]]
    return heads + [_SI.size("flow", unit) if unit else flow_size for unit in units[2:]]


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _tables(data: Mapping[str, Any], key: str) -> list[dict[str, Any]]:
    tables = data.get(key, [])
    if not (isinstance(tables, list) and all(isinstance(table, dict) for table in tables)):
        raise InputError(f"begin each {key} with [[{key}]], in double brackets.")
    return tables


def _check_keys(table: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in table:
        if key not in known:
            hint = " It belongs above the first table." if key == "flow_unit" else ""
            raise InputError(
                f"'{key}' is not one of "
                f"{listed(known, 9, 'or')}.{hint or near_matches(key, known, 0.7)}"
            )


def _numbers(
    table: Mapping[str, Any], wanted: Mapping[str, float | None], lengths: Sequence[str] = ()
) -> list[float]:
    """`lengths` may carry a unit, as in "200 mm"."""
    values = []
    for key, default in wanted.items():
        if (given := table.get(key, default)) is None:
            raise InputError(f"{key} is missing.")
        with _at(key):
            value, unit = split_number(given)
            if unit and key not in lengths:
                raise InputError(f"write a plain number, not '{given}'.")
            if abs(value) > _LARGEST:
                raise InputError(f"{given} is too large.")
            values.append(value * _SI.size("length", unit or None))
    return values


def _pipe(table: dict[str, Any], count: int, flow_size: float) -> ParallelPipe:
    name = str(table.get("name", table.get("id", ""))).strip() or str(count)
    with _at(f"pipe {name}"):
        word = str(table.get("law", ""))
        law = re.sub(r"[\s_+–-]+(plus[\s_-]+)?", "_", word.strip().casefold())
        if law not in LAWS:
            known = [key.replace("_", "-") for key in LAWS]
            found = f", not '{word}'.{near_matches(word, known)}" if word else "."
            raise InputError(f"law must be {listed(known, last='or')}{found}")
        _check_keys(table, ("name", "id", "law", *LAWS[law]))
        lengths = ("length", "diameter", "roughness")[: 3 if law == "darcy_weisbach" else 2]
        values = dict(zip(LAWS[law], _numbers(table, LAWS[law], lengths), strict=True))
        for key, value in values.items():
            if not value > 0:
                raise InputError(f"{key} must be more than zero, not {value:g}.")
        if not 0.1 <= values.get("exponent", 1) <= 10:
            raise InputError("exponent must lie from 0.1 to 10.")
        if values.get("diameter", 0) > _WIDEST:
            raise InputError(
                f'diameter is in metres. For millimetres, write "{table["diameter"]} mm".'
            )
        if law == "darcy_weisbach" and values["roughness"] > values["diameter"] / 10:
            raise InputError('roughness is a height in metres. For millimetres, write "0.1 mm".')
        powers = {"resistance": values.get("exponent", 1), "linear": 1, "quadratic": 2}
        in_si = (value / flow_size ** powers.get(key, 0) for key, value in values.items())
        return ParallelPipe(name, law, tuple(in_si))


def _scenario(data: Mapping[str, Any], names: list[str], flow_size: float) -> Scenario | None:
    leak, states = data.get("leak"), _tables(data, "state")
    if leak is None and not states:
        return None
    if not (isinstance(leak, dict) and states):
        raise InputError("to simulate, give one [leak] table and at least one [[state]].")
    with _at("[leak]"):
        _check_keys(leak, ("pipe", *_LEAK))
        if "pipe" not in leak:
            raise InputError("pipe is missing.")
        pipe = pipe_index(names, leak["pipe"])
        position, coefficient, exponent, elevation = _numbers(leak, _LEAK, ("elevation",))
        if not (0 < position < 1 and coefficient > 0 and 0.1 <= exponent <= 5):
            raise InputError(
                "position must lie between 0 and 1, coefficient above 0, and exponent from 0.1 "
                "to 5."
            )
    heads = []
    for count, state in enumerate(states, 1):
        with _at(f"state {count}"):
            _check_keys(state, READINGS[:2])
            head_in, head_out = _numbers(state, dict.fromkeys(READINGS[:2]), READINGS)
            heads.append((head_in, head_out))
    return Scenario(pipe, position, coefficient * flow_size, exponent, elevation, tuple(heads))
