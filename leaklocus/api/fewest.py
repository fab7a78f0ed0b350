"""`place` on a structural model, and `place --fewest` on a network."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from leaklocus.api.inputs import SensorsLike, Time, gather_sensors, span_of
from leaklocus.api.model_report import is_structural_model, load_model, refuse_sensors_and_time
from leaklocus.api.search_limits import limit_of, seconds_of
from leaklocus.results.fewest import FewestSensors, SensorSets
from leaklocus.results.span import span_warnings
from leaklocus.results.wording import sentences
from numeric.place.sites import CandidatesCutOff
from pipework import InputError, LinkState, Network, Sensors, load_network
from pipework.model.sensors import Ids, split_ids
from pipework.model.topology import supplied
from pipework.model.units import parse_time
from pipework.phrases import counted, listed
from pipework.progress import Progress
from structural.fewest_gauges import fewest_gauges
from structural.sensor_needs import SensorNeeds
from structural.sensor_sets import minimal_sensor_sets

# A judgement: more than anyone compares, and found in seconds.
_DEFAULT_LIMIT = 10_000


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """The arguments of `place` that have no meaning with a budget."""

    sensor_faults: bool | Ids = False
    limit: int | None = None
    time_limit: float | None = None


def required_budget(budget: int | None, search: SearchOptions) -> int:
    if budget is None:
        raise InputError("Give a budget, or ask for the fewest sensors.")
    if search != SearchOptions():
        raise InputError("--sensor-faults, --limit and --time-limit do not go with --budget.")
    return budget


def refuse_budget_and_noise(budget: int | None, duration: Time, noise: Sequence[Any]) -> None:
    if budget is not None:
        raise InputError("--budget goes with neither --fewest nor a structural model.")
    if parse_time(duration) or any(value is not None for value in noise):
        raise InputError(
            "The fewest sensors are found for perfect readings at one time. "
            "Leave out the duration, samples, leak size, calibration and uncertainty."
        )


def place_fewest(
    source: Any,
    pressure: Ids,
    flow: Ids,
    *,
    sensors: SensorsLike,
    candidates: Ids,
    objective: str | None,
    time: Time,
    search: SearchOptions,
    seed: int,
    progress: Progress,
) -> SensorSets | FewestSensors:
    """Raises InputError."""
    objective = "isolable" if objective is None else objective
    if objective not in ("isolable", "detectable"):
        raise InputError(
            f"For the fewest sensors, the objective is isolable or detectable, not '{objective}'."
        )
    if is_structural_model(source):
        refuse_sensors_and_time(pressure, flow, sensors, time)
        return _in_model(source, split_ids(candidates), objective, search, progress)
    if search.sensor_faults or search.limit is not None:
        raise InputError("--sensor-faults and --limit are for structural models.")
    network = load_network(source)
    return _in_network(
        network,
        gather_sensors(network, pressure, flow, sensors, required=False),
        split_ids(candidates),
        objective=objective,
        time=time,
        seconds=seconds_of(search.time_limit),
        seed=seed,
    )


def _in_model(
    source: Any,
    candidates: Sequence[str],
    objective: str,
    search: SearchOptions,
    progress: Progress,
) -> SensorSets:
    limit = limit_of(search.limit, _DEFAULT_LIMIT)
    seconds = seconds_of(search.time_limit)
    named = load_model(source)
    model = named.model
    columns = np.array(sorted(model.unknown_indices(candidates or model.unknowns)), np.intp)
    if isinstance(search.sensor_faults, bool):
        can_fail = np.full(len(columns), search.sensor_faults)
    else:
        failing = split_ids(search.sensor_faults)
        if strays := list(compress(failing, ~np.isin(model.unknown_indices(failing), columns))):
            raise InputError(f"Only a candidate's sensor can fail, and not {listed(strays)}.")
        can_fail = np.isin(columns, model.unknown_indices(failing))
    needs = SensorNeeds(model, columns, can_fail, isolate=objective == "isolable")
    found = minimal_sensor_sets(needs, limit=limit, seconds=seconds, progress=progress)
    warnings = list(named.warnings)
    if not found.complete:
        flag = "--limit" if len(found.sets) >= limit else "--time-limit"
        warnings.append(
            f"The search stopped at its {flag}, so there may be more than "
            f"{counted(len(found.sets), 'set')}. A smallest set was sought apart, and stands first."
        )
    return SensorSets(
        name=named.name,
        objective=objective,
        sensor_sets=[[model.unknowns[column] for column in columns[each]] for each in found.sets],
        complete=found.complete,
        lower_bound=found.bound,
        warnings=tuple(warnings),
        _verdicts=needs.best,
    )


def _in_network(
    network: Network,
    installed: Sensors,
    candidates: Sequence[str],
    *,
    objective: str,
    time: Time,
    seconds: float,
    seed: int,
) -> FewestSensors:
    span = span_of(network, time)
    point = span.points[0]
    is_supplied = supplied(network, point.states != LinkState.CLOSED)
    asked = candidates or network.junction_ids
    cut_off = {id: None for id in asked if not is_supplied[network.junction_index(id)]}
    sites = [id for id in asked if id not in cut_off and id not in installed.pressure]
    found = fewest_gauges(
        network,
        installed,
        point,
        sites,
        isolate=objective == "isolable",
        seconds=seconds,
        seed=seed,
    )
    notices = [CandidatesCutOff(tuple(cut_off))] if cut_off else []
    return FewestSensors(
        name=network.name,
        objective=objective,
        pressure=[*installed.pressure, *found.added],
        added=found.added,
        lower_bound=found.bound,
        error_bound=found.error_bound,
        warnings=sentences([*span_warnings(network, span), *installed._warnings, *notices]),
        _verdicts=found.verdicts,
        _network=network,
        _meters=tuple(installed.flow),
    )
