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
    """Choose where further pressure sensors should go.

    With a `budget`, it makes the most of so many. With `fewest`, it finds a smallest set that does
    all that the candidates can, for perfect readings. For a structural model, it finds every
    minimal set of unknowns to measure. Numbers are in the network file's units, unless they are
    text with a unit of their own.

    Parameters
    ----------
    network
        An .inp path, a built-in example's name, a `pipework.Network`, a WNTR model or a networkx
        graph. Or a `structural.StructuralModel`, or the path of one in JSON.
    budget
        How many to add.
    pressure, flow
        The IDs of nodes that have a pressure sensor already, and of links that have a flow meter: a
        list, or one text with commas.
    sensors
        More that are installed: a `pipework.Sensors`, or the path of a table of `kind,id`.
    candidates
        The junctions, or a model's unknowns, to choose among. By default all.
    objective
        With a budget: "radius" (the default), the mean search radius under noise, or "isolable",
        the number of exactly isolable leaks. Otherwise "isolable" (the default) or "detectable".
    fewest
        Find a smallest set. It goes with no budget, duration, leak size or uncertainty.
    sensor_faults
        For a structural model: whether the new sensors can fail, or the unknowns whose sensors can.
    limit
        For a structural model: the most sets to list. Default: 10,000.
    time_limit
        With no budget: the seconds after which each stage stops. Default: 60.
    time
        The operating point: hours from the model's start, or text such as "3:00" or "90min".
    duration
        The length of the record that the sensors will give, in the same form.
    samples
        How many it has. By default, one at each of the model's report steps.
    leak_size
        The leak to plan for: a flow in the file's unit, or text such as "2L/s". By default 5% of
        the total demand, and at least 1 L/s.
    calibration
        A `Calibration`, or the path of its .json. It gives the fitted model and the learnt errors.
    seed
        Fixes whatever is random.
    progress
        Called with the amount done and the total.
    **assumptions
        Noise and model error, as for `report`: `pressure_noise`, `flow_noise`,
        `demand_uncertainty`, `common_demand_uncertainty`, `roughness_uncertainty`, `persistence`,
        `false_alarm_rate`, `power` and `confidence`.

    Returns
    -------
    Placement, FewestSensors or SensorSets
        With a budget, with `fewest`, and for a structural model.

    Raises
    ------
    InputError
        For a faulty file, an unknown ID, or an argument that is out of range.
    NoSolutionError
        If the network has no hydraulic solution.

    Examples
    --------
    >>> import leaklocus
    >>> len(leaklocus.place("hanoi", 3, objective="isolable").report.groups)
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
    report = report_of(assess(planned_study, with_advice=True))
    return Placement(
        objective=objective,
        added=plan.added,
        figures=plan.figures,
        report=report,
        warnings=(*report.warnings, *sentences(plan.notices)),
    )
