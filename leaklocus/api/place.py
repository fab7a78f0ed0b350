"""`place`: where should the next pressure sensors go?"""

from dataclasses import replace
from typing import Unpack

from leaklocus.api.assumptions import Assumptions
from leaklocus.api.calibrated import CalibrationLike
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors
from leaklocus.api.study import study_of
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
    budget: int,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    candidates: Ids = (),
    objective: str = "radius",
    time: Time = 0,
    duration: Time = 0,
    samples: int | None = None,
    leak_size: Amount | None = None,
    calibration: CalibrationLike = None,
    seed: int = 0,
    progress: Progress = silent,
    **assumptions: Unpack[Assumptions],
) -> Placement:
    """Choose `budget` more pressure sensors, beside those given, among `candidates` or anywhere.

    The objective is "radius", the mean search radius under noise, or "isolable", the number of
    exactly isolable leaks. Raises InputError or NoSolutionError.
    A `calibration`, from `calibrate` or its .json, gives the fitted model and the learnt errors.

    >>> len(place("hanoi", 3, objective="isolable").report.groups)
    31
    """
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
