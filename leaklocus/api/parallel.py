"""Which of several parallel pipes leaks, and where?"""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from analytic import Law
from leaklocus.api.inputs import Amount
from leaklocus.results.parallel import ParallelReport
from leaklocus.results.wording import with_worded_errors
from numeric.parallel import ParallelCase, ParallelModel
from numeric.parallel.diagnosis import diagnose
from numeric.parallel.fitting import Noise
from pipework import InputError, Units
from pipework.arrays import Floats
from pipework.files import FilePath
from pipework.model.units import parse_share, split_number
from pipework.phrases import listed
from pipework.records.parallel_files import (
    READINGS,
    PipesFile,
    Scenario,
    pipe_index,
    read_pipes,
    read_states,
    states_from_rows,
)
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
    """Positions, sensitivities and confusion flows, and which pipes stay plausible.

    `pipes` is a TOML file, or laws in SI. `readings` is a file, a DataFrame, or rows of h_in,
    h_out, q_in, q_out. With neither noise given, its size is estimated from the readings. With
    the leak's `elevation`, a leak law must fit too. `leaking` names the pipe that sensitivities
    refer to, by default the best fit, and `head_range` bounds the next state. Raises InputError.

    >>> laws = [Law.power(c, 2) for c in (0.05, 0.1, 0.2)]
    >>> states = [(5, 1, 20.2227468818, 18.7693515604), (3, 1, 14.364085578, 13.1279123513)]
    >>> parallel(laws, states[:1]).plausible, parallel(laws, states).plausible
    (['1', '2', '3'], ['1'])
    """
    if isinstance(pipes, str | os.PathLike):
        file = read_pipes(pipes, encoding)
        laws = [getattr(Law, pipe.law)(*pipe.parameters) for pipe in file.pipes]
    else:
        file, laws = PipesFile("Parallel pipes", (), "m³/s", 1.0, None, ()), list(pipes)
    names = [pipe.name for pipe in file.pipes] or [str(at + 1) for at in range(len(laws))]
    model, size = ParallelModel(laws), file.flow_size
    states, warnings = _states(model, readings, file.scenario, size, encoding)
    warnings += file.warnings
    options = (pressure_noise, flow_noise, elevation, leak_exponent, leaking, head_range)
    if not len(states) and any(option is not None for option in options):
        raise InputError("The options need states. Give readings, or [leak] and [[state]] tables.")
    if leak_exponent is not None and (elevation is None or not 0.1 <= leak_exponent <= 5):
        raise InputError("--leak-exponent must lie from 0.1 to 5, and needs --elevation.")
    ground = None if elevation is None else _SI.parse(elevation, "length")
    if ground is not None and ground >= states[:, :2].max(axis=1).min():
        raise InputError("--elevation must be below the higher head of every state.")
    if ground is not None and len(states) < (2 if leak_exponent else 3):
        warnings.append(
            "A leak law tells pipes apart only from three states, or two with its exponent."
        )
    noise = _noise(pressure_noise, flow_noise, size)
    found = diagnose(
        model,
        states,
        noise,
        supposed=None if leaking is None else pipe_index(names, leaking),
        elevation=ground,
        exponent=leak_exponent,
        head_range=None if head_range is None else _head_range(head_range),
    )
    if found and (sound := np.flatnonzero(np.isnan(found.positions[0])) + 1).size:
        warnings.append(
            f"No water is lost in state {listed(list(map(str, sound)))}, which gives no position."
        )
    return ParallelReport(
        file.name, names, model, states, noise or Noise(), found, file.flow_unit, size, warnings
    )


def _states(
    model: ParallelModel,
    readings: Any,
    scenario: Scenario | None,
    size: float,
    encoding: str | None,
) -> tuple[Floats, list[str]]:
    if readings is None:
        return _simulated(model, scenario) if scenario else np.empty((0, 4)), []
    if isinstance(readings, str | os.PathLike):
        states, warnings = read_states(readings, size, encoding)
    else:
        header = list(getattr(readings, "columns", READINGS))
        table = np.atleast_2d(np.array(readings, object))
        if table.shape[1:] != (len(header),):
            raise InputError(f"Each state must be a row of {listed(READINGS)}.")
        rows = [Row(number, cells) for number, cells in enumerate([header, *table.tolist()])]
        states, warnings = states_from_rows(rows, "readings", size)
    unused = ["The [leak] and [[state]] tables are not used, since there are readings."]
    return states, warnings + (unused if scenario else [])


def _simulated(model: ParallelModel, scenario: Scenario) -> Floats:
    ground, states = scenario.elevation, []
    for head_in, head_out in scenario.heads:
        heads = {"h_in": head_in - ground, "h_out": head_out - ground}
        law = {"coefficient": scenario.coefficient, "exponent": scenario.exponent}
        case = ParallelCase(model.laws, scenario.pipe, scenario.position, **heads, **law)
        states.append([head_in, head_out, *case.state[2:]])
    return np.array(states)


def _noise(pressure: Amount | None, flow: Amount | None, size: float) -> Noise | None:
    if pressure is None and flow is None:
        return None
    noise = Noise() if pressure is None else Noise(head=_SI.parse(pressure, "pressure"))
    if flow is not None:
        amount, unit = split_number(flow)
        if unit == "%":
            noise = replace(noise, flow_share=parse_share(flow))
        else:
            noise = replace(
                noise, flow=amount * (_SI.size("flow", unit) if unit else size), flow_share=0.0
            )
    if min(noise.head, noise.flow, noise.flow_share) < 0 or not noise.flow + noise.flow_share:
        raise InputError("--flow-noise must be more than zero, and --pressure-noise zero or more.")
    return noise


def _head_range(given: str | tuple[Amount, Amount]) -> tuple[float, float]:
    heads = [
        _SI.parse(part, "pressure")
        for part in (given.split(",") if isinstance(given, str) else given)
    ]
    if len(heads) != 2 or heads[0] >= heads[1]:
        raise InputError("--head-range takes the lowest head, then the highest, as in 20,60.")
    return heads[0], heads[1]
