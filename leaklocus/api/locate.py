"""`locate`: is there a leak, where, and how large?"""

from concurrent.futures import Executor
from dataclasses import replace
from datetime import datetime
from typing import Unpack

from leaklocus.api.assumptions import Assumptions, parse_assumptions
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors, stated_leak_size
from leaklocus.results.location import Location
from leaklocus.results.location_warnings import location_warnings
from leaklocus.results.wording import with_worded_errors
from numeric import Simulator
from numeric.locate import check_request, find_leaks
from numeric.locate.finding import Request
from numeric.locate.gathering import gather_evidence
from numeric.workers import Workers
from pipework import InputError, load_network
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
    """Detect, locate and size leaks. Raises InputError or NoSolutionError.

    The sensors are the readings' columns, unless some are named. Elapsed times count from the
    model's `time`; timestamps from `model_start`. `decouple` names the decoupled method's
    sensors, and `schedule` the interval method's variables. `as_printed` runs a paper's own
    procedure, as docs/papers.md describes, and so does a `nominal_leak`: a flow such as "5L/s".
    `readings` and `reference` may be lists of files. Spikes, dropouts and frozen samples are left
    out, unless `screen` is False.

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
    network = load_network(network, encoding)
    named = gather_sensors(network, pressure, flow, sensors, required=False, encoding=encoding)
    uncertainty = parse_assumptions(network.units, assumptions)
    start = _timestamp(model_start)
    if nominal_leak is not None:
        request = replace(request, nominal_leak=stated_leak_size(network, nominal_leak))

    def read(source: Tables, *, is_reference: bool) -> Readings:
        return tie_readings(
            read_series(source, day_first=day_first, encoding=encoding),
            network,
            wanted=named,
            offset=parse_time(time),
            model_start=start,
            is_reference=is_reference,
            screen=Screen.WHOLE_RECORD if screen else Screen.MARKS_ONLY,
        )

    record = read(readings, is_reference=False)
    leak_free = None if reference is None else read(reference, is_reference=True)
    evidence = gather_evidence(
        Simulator(network), record, uncertainty, reference=leak_free, progress=progress
    )
    finding = find_leaks(method, evidence, request)
    return Location(
        network=network,
        method=method,
        warnings=location_warnings(evidence, finding),
        _evidence=evidence,
        _finding=finding,
    )


def _timestamp(value: datetime | str | None) -> datetime | None:
    """The moment on the local clock, with any time zone dropped."""
    try:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(
            f"'{value}' is not a date. Write it as 2026-01-05 or '2026-01-05 06:00'."
        ) from None
    return moment.replace(tzinfo=None) if moment else None
