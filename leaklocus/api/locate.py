"""`locate`: is there a leak, where, and how large?"""

from concurrent.futures import Executor
from dataclasses import replace
from datetime import datetime
from typing import Unpack

from leaklocus.api.assumptions import Assumptions, parse_assumptions
from leaklocus.api.calibrated import CalibrationLike, with_calibration
from leaklocus.api.inputs import (
    Amount,
    SensorsLike,
    Time,
    gather_sensors,
    stated_leak_size,
    timestamp,
)
from leaklocus.results.location import Location
from leaklocus.results.location_warnings import location_warnings
from leaklocus.results.wording import with_worded_errors
from numeric import Simulator
from numeric.locate import check_evidence, check_request, find_leaks, method_named
from numeric.locate.finding import Request
from numeric.locate.gathering import gather_evidence, with_calibrated_errors
from numeric.locate.screening import screened
from numeric.locate.verdict import verdict_on
from numeric.workers import Workers
from pipework import load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids, split_ids
from pipework.model.units import parse_time
from pipework.progress import Progress, silent
from pipework.records.readings import Readings, tie_readings
from pipework.screening import Screen
from pipework.tables.series import Tables, read_series


@with_worded_errors
def locate(
    network: NetworkLike,
    readings: Tables,
    *,
    reference: "Tables | None" = None,
    calibration: CalibrationLike = None,
    method: str = "likelihood",
    leaks: int = 1,
    top: int = 10,
    pressure: Ids = (),
    flow: Ids = (),
    sensors: SensorsLike = None,
    time: Time = 0,
    model_start: datetime | str | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    screen: bool = True,
    decouple: Ids = (),
    schedule: Ids = (),
    as_printed: bool = False,
    nominal_leak: Amount | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    **assumptions: Unpack[Assumptions],
) -> Location:
    """Detect, locate and size leaks.

    Parameters
    ----------
    network
        An .inp file, a built-in network's name, a `Network`, or a WNTR model.
    readings
        A table with a time and a column per sensor, in the network file's units unless its
        headers say otherwise. Several files may be given as a list.
    reference
        A leak-free table of the same sensors. The model is fitted to it, and its scatter learnt.
    calibration
        The result of `calibrate`, or its .json file: the fitted model, offsets and errors.
    method, leaks, top
        The method's name, how many leaks to look for at once, and how many candidates to list.
    pressure, flow, sensors
        The sensors to use. By default, all of the readings' columns.
    time, model_start
        Elapsed times count from the model's `time`, and timestamps from `model_start`.
    day_first, encoding
        How to read dates such as 01/02/2026, and the files' text.
    screen
        Whether spikes, dropouts and frozen samples are left out.
    as_printed, nominal_leak
        Either runs a paper's own procedure, as docs/papers.md describes. The second is a flow.
    decouple, schedule
        The decoupled method's sensors, and the interval method's variables.
    seed, jobs, executor, progress
        The seed of all that is random; where the work runs; a function of (done, total).
    **assumptions
        Noise, model error and the rates to state results at, as for `report`.

    Returns
    -------
    Location
        Its flows are in m³/s, and those of `to_dict()` in L/s.

    Raises
    ------
    InputError
        For a file or an argument that cannot be used.
    NoSolutionError
        If the model has no hydraulic solution at a sample.

    Examples
    --------
    >>> from leaklocus import simulate
    >>> readings = simulate("hanoi", "13,22,30", leaks={"17": 100}).to_frame()
    >>> best = locate("hanoi", readings).candidates[0]
    >>> best.node, round(best.flow * 1000, 2)
    ('17', 100.0)
    """
    request = Request(
        leaks=leaks,
        top=top,
        seed=seed,
        decouple=split_ids(decouple),
        schedule=split_ids(schedule),
        as_printed=as_printed,
        progress=progress,
        workers=Workers(jobs, executor),
    )
    check_request(method, request)
    network, calibrated = with_calibration(load_network(network, encoding), calibration)
    named = gather_sensors(network, pressure, flow, sensors, required=False, encoding=encoding)
    uncertainty = parse_assumptions(network.units, assumptions)
    start = timestamp(model_start)
    if nominal_leak is not None:
        request = replace(request, nominal_leak=stated_leak_size(network, nominal_leak))

    def read(source: Tables, *, is_reference: bool) -> Readings:
        tied = tie_readings(
            read_series(source, day_first=day_first, encoding=encoding),
            network,
            wanted=named,
            offset=parse_time(time),
            model_start=start,
            is_reference=is_reference,
            screen=Screen.WHOLE_RECORD if screen else Screen.MARKS_ONLY,
        )
        return calibrated.corrected(tied) if calibrated else tied

    record = read(readings, is_reference=False)
    leak_free = None if reference is None else read(reference, is_reference=True)
    has_own_alarm = method_named(method).has_own_alarm
    evidence = gather_evidence(
        Simulator(network),
        record,
        uncertainty,
        reference=leak_free,
        progress=progress,
        fits_reference=not has_own_alarm,
    )
    if calibrated:
        evidence = with_calibrated_errors(evidence, calibrated)
    check_evidence(evidence, request)
    verdict = None
    if not has_own_alarm:
        evidence = screened(evidence, request)
        verdict = verdict_on(evidence, seed, progress)
    finding = find_leaks(method, evidence, request)
    return Location(
        network=network,
        method=method,
        warnings=location_warnings(evidence, finding, verdict),
        _evidence=evidence,
        _finding=finding,
        _verdict=verdict,
    )
