"""`place`: where should the next pressure sensors go?"""

from dataclasses import replace
from typing import Unpack

from leaklocus.api.assumptions import Assumptions
from leaklocus.api.calibrated import CalibrationLike
from leaklocus.api.fewest import (
    SearchOptions,
    place_fewest,
    refuse_budget_and_noise,
    required_budget,
)
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors
from leaklocus.api.model_report import is_structural_model
from leaklocus.api.study import study_of
from leaklocus.results.fewest import FewestSensors, SensorSets
from leaklocus.results.placement import Placement
from leaklocus.results.report import report_of
from leaklocus.results.wording import sentences, with_worded_errors
from numeric.detection.assessment import assess
from numeric.place.plan import OBJECTIVES, plan_sensors
from pipework import InputError, Sensors, load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids, split_ids
from pipework.phrases import listed
from pipework.progress import Progress, silent


@with_worded_errors
def place(
    network: NetworkLike,
    budget: int | None = None,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    candidates: Ids = (),
    objective: str | None = None,
    fewest: bool = False,
    sensor_faults: bool | Ids = False,
    limit: int | None = None,
    time_limit: float | None = None,
    time: Time = 0,
    duration: Time = 0,
    samples: int | None = None,
    leak_size: Amount | None = None,
    calibration: CalibrationLike = None,
    seed: int = 0,
    progress: Progress = silent,
    **assumptions: Unpack[Assumptions],
) -> Placement | FewestSensors | SensorSets:
    """Choose `budget` more pressure sensors, beside those given, among `candidates` or anywhere.

    The objective is "radius", the mean search radius under noise, or "isolable", the number of
    exactly isolable leaks. Raises InputError or NoSolutionError.
    A `calibration`, from `calibrate` or its .json, gives the fitted model and the learnt errors.

    With `fewest` and no budget, it finds a smallest set that isolates all that the candidates can.
    For a structural model it finds every minimal set of unknowns to measure, up to `limit`;
    `sensor_faults` says whether the new sensors can fail, or names those that can. For both, the
    objective is "isolable" or "detectable", and each stage stops after `time_limit` seconds.

    >>> len(place("hanoi", 3, objective="isolable").report.groups)
    31
    """
    search = SearchOptions(sensor_faults=sensor_faults, limit=limit, time_limit=time_limit)
    if fewest or is_structural_model(network):
        of_noise = [samples, leak_size, calibration, *assumptions.values()]
        refuse_budget_and_noise(budget, duration, of_noise)
        return place_fewest(
            network,
            pressure,
            flow,
            sensors=sensors,
            candidates=candidates,
            objective=objective,
            time=time,
            search=search,
            seed=seed,
            progress=progress,
        )
    budget = required_budget(budget, search)
    objective = "radius" if objective is None else objective
    objectives = list(OBJECTIVES)
    if objective not in objectives:
        raise InputError(f"The objective is {listed(objectives, last='or')}, not '{objective}'.")
    network = load_network(network)
    installed = gather_sensors(network, pressure, flow, sensors, required=False)
    study = study_of(
        network,
        installed,
        assumptions,
        time=time,
        duration=duration,
        samples=samples,
        leak_size=leak_size,
        seed=seed,
        calibration=calibration,
    )
    plan = plan_sensors(
        study, budget, objective=objective, candidates=split_ids(candidates), progress=progress
    )
    planned_study = replace(study, sensors=installed | Sensors(plan.added))
    report = report_of(assess(planned_study))
    return Placement(
        objective=objective,
        added=plan.added,
        figures=plan.figures,
        report=report,
        warnings=(*report.warnings, *sentences(plan.notices)),
    )
