"""Which of several parallel pipes leaks, and where?"""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analytic import Law
from leaklocus.api.assumptions import with_flow_noise
from leaklocus.api.inputs import Amount
from leaklocus.results.parallel import ParallelReport, UnusedScenario
from leaklocus.results.wording import sentences, with_worded_errors
from numeric.detection.noise import Noise
from numeric.parallel import ParallelModel
from numeric.parallel.case import simulated_states
from numeric.parallel.diagnosis import check_states, diagnose
from numeric.parallel.fitting import LEAK_EXPONENTS, NOMINAL_NOISE
from pipework import InputError, Units
from pipework.arrays import Floats
from pipework.files import FilePath
from pipework.notices import Notice
from pipework.phrases import listed
from pipework.records.parallel_pipes import PipesFile, pipe_index, read_pipes
from pipework.records.parallel_states import READINGS, read_states, states_from_rows
from pipework.tables.rows import Row

_SI = Units("CMS")


@with_worded_errors
def parallel(
    pipes: FilePath | Sequence[Law],
    readings: Any = None,
    *,
    pressure_noise: Amount | None = None,
    flow_noise: Amount | None = None,
    elevation: Amount | None = None,
    leak_exponent: float | None = None,
    leaking: str | int | None = None,
    head_range: str | tuple[Amount, Amount] | None = None,
    encoding: str | None = None,
) -> ParallelReport:
    """Find which of several parallel pipes may leak, and where.

    Heads are in m. Flows are in the file's `flow_unit`, which is by default m³/s, as it is for laws
    that are given directly. Text may carry a unit of its own.

    Parameters
    ----------
    pipes
        A TOML file, or an `analytic.Law` for each pipe, from m³/s to m.
    readings
        A file, a DataFrame, or rows of h_in, h_out, q_in and q_out: one for each steady state. By
        default, the states that the file asks to simulate, if any.
    pressure_noise
        The standard deviation of a head, in m. Default: 0.01. With neither noise given and two or
        more states, both are scaled to match the best fit.
    flow_noise
        That of a flow: a flow, or a share such as "0.5%", which is the default.
    elevation
        The leak's, in m. If it is given, each pipe must fit a leak law too.
    leak_exponent
        That law's exponent, from 0.1 to 5. By default it is fitted.
    leaking
        The pipe that sensitivities refer to: its name, or its number from 1. By default the best
        fit.
    head_range
        The lowest and highest heads for the next state, in m. By default those seen.
    encoding
        The code page of files that are not Unicode, such as "cp1250".

    Returns
    -------
    ParallelReport
        Positions, sensitivities and confusion flows, and which pipes stay plausible. Its attributes
        are in m and m³/s.

    Raises
    ------
    InputError
        For a faulty file or state, or an option that is out of range or has no states.

    Examples
    --------
    One state never tells which pipe leaks. A second does:

    >>> from analytic import Law
    >>> from leaklocus import parallel
    >>> laws = [Law.power(c, 2) for c in (0.05, 0.1, 0.2)]
    >>> states = [(5, 1, 20.2227468818, 18.7693515604), (3, 1, 14.364085578, 13.1279123513)]
    >>> parallel(laws, states[:1]).plausible, parallel(laws, states).plausible
    (['1', '2', '3'], ['1'])
    """
    file, laws = _pipes_and_laws(pipes, encoding)
    names = [pipe.name for pipe in file.pipes] or [str(index + 1) for index in range(len(laws))]
    model = ParallelModel(laws)
    states, state_warnings = _states(model, file, readings, encoding)
    options = (pressure_noise, flow_noise, elevation, leak_exponent, leaking, head_range)
    if not len(states) and any(option is not None for option in options):
        raise InputError("The options need states. Give readings, or [leak] and [[state]] tables.")
    _check_leak_exponent(leak_exponent, elevation)
    leak_elevation = None if elevation is None else _leak_elevation(elevation, states)
    noise = _stated_noise(pressure_noise, flow_noise, file.flow_unit)
    diagnosis = diagnose(
        model,
        states,
        noise,
        supposed=None if leaking is None else pipe_index(names, leaking),
        elevation=leak_elevation,
        exponent=leak_exponent,
        head_range=None if head_range is None else _head_range(head_range),
    )
    notices = check_states(states, diagnosis, elevation=leak_elevation, exponent=leak_exponent)
    return ParallelReport(
        name=file.name,
        pipes=names,
        model=model,
        states=states,
        noise=noise or NOMINAL_NOISE,
        diagnosis=diagnosis,
        flow_unit=file.flow_unit,
        flow_size=file.flow_size,
        warnings=list(sentences([*state_warnings, *file.warnings, *notices])),
    )


def _pipes_and_laws(
    pipes: FilePath | Sequence[Law], encoding: str | None
) -> tuple[PipesFile, list[Law]]:
    """Laws that are given directly come with the settings of an empty file."""
    if not isinstance(pipes, str | os.PathLike):
        return PipesFile(name="Parallel pipes"), list(pipes)
    file = read_pipes(pipes, encoding)
    return file, [getattr(Law, pipe.law)(*pipe.parameters) for pipe in file.pipes]


def _states(
    model: ParallelModel, file: PipesFile, readings: Any, encoding: str | None
) -> tuple[Floats, Sequence[str | Notice]]:
    """The readings' states, or failing that those of the file's scenario, with warnings."""
    if readings is None:
        if file.scenario:
            return simulated_states(model.laws, file.scenario), []
        return np.empty((0, len(READINGS))), []
    if isinstance(readings, str | os.PathLike):
        states, warnings = read_states(readings, file.flow_size, encoding)
    else:
        states, warnings = states_from_rows(_as_rows(readings), "readings", file.flow_size)
    if file.scenario:
        return states, [*warnings, UnusedScenario()]
    return states, warnings


def _as_rows(readings: Any) -> list[Row]:
    """A DataFrame or rows of four numbers, as a file would hold them."""
    header = list(getattr(readings, "columns", READINGS))
    table = np.atleast_2d(np.array(readings, object))
    if table.shape[1:] != (len(header),):
        raise InputError(f"Each state must be a row of {listed(READINGS)}.")
    return [Row(number, cells) for number, cells in enumerate([header, *table.tolist()])]


def _check_leak_exponent(exponent: float | None, elevation: Amount | None) -> None:
    low, high = LEAK_EXPONENTS
    if exponent is not None and (elevation is None or not low <= exponent <= high):
        raise InputError(
            f"--leak-exponent must lie from {low:g} to {high:g}, and needs --elevation."
        )


def _leak_elevation(stated: Amount, states: Floats) -> float:
    elevation = _SI.parse(stated, "length")
    higher_heads = states[:, :2].max(axis=1)
    if elevation >= higher_heads.min():
        raise InputError("--elevation must be below the higher head of every state.")
    return elevation


def _stated_noise(pressure: Amount | None, flow: Amount | None, flow_unit: str) -> Noise | None:
    """None if neither is stated. Otherwise the one that is not stays nominal."""
    if pressure is None and flow is None:
        return None
    noise = NOMINAL_NOISE
    if pressure is not None:
        noise = replace(noise, head=_SI.parse(pressure, "pressure"))
    if flow is not None:
        noise = with_flow_noise(noise, flow, flow_unit)
    is_negative = min(noise.head, noise.flow, noise.flow_share) < 0
    if is_negative or noise.flow == noise.flow_share == 0:
        raise InputError("--flow-noise must be more than zero, and --pressure-noise zero or more.")
    return noise


def _head_range(stated: str | tuple[Amount, Amount]) -> tuple[float, float]:
    parts = stated.split(",") if isinstance(stated, str) else stated
    heads = [_SI.parse(part, "pressure") for part in parts]
    if len(heads) != 2 or heads[0] >= heads[1]:
        raise InputError("--head-range takes the lowest head, then the highest, as in 20,60.")
    return heads[0], heads[1]
