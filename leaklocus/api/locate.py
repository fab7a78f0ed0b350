"""`locate`: is there a leak, where, and how large?"""

from concurrent.futures import Executor
from datetime import datetime
from typing import TYPE_CHECKING, Unpack

from leaklocus.api.assumptions import Assumptions, parse_assumptions
from leaklocus.api.inputs import SensorsLike, Time, gather_sensors
from leaklocus.results.location import Location
from leaklocus.results.location_warnings import location_warnings
from leaklocus.results.wording import with_worded_errors
from numeric import Simulator
from numeric.locate import check_evidence, check_request, find_leaks, method_named
from numeric.locate.finding import Request
from numeric.locate.gathering import gather_evidence
from numeric.locate.screening import screened
from numeric.locate.verdict import verdict_on
from numeric.workers import Workers
from pipework import InputError, load_network
from pipework.adapters import NetworkLike
from pipework.files import FilePath
from pipework.model.sensors import Ids, split_ids
from pipework.model.units import parse_time
from pipework.progress import Progress, silent
from pipework.records.readings import Readings, tie_readings
from pipework.tables.series import read_series

if TYPE_CHECKING:
    from pandas import DataFrame


@with_worded_errors
def locate(
    network: NetworkLike,
    readings: "FilePath | DataFrame",
    *,
    reference: "FilePath | DataFrame | None" = None,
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
    decouple: Ids = (),
    schedule: Ids = (),
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    **assumptions: Unpack[Assumptions],
) -> Location:
    """Detect, locate and size leaks. Raises InputError or NoSolutionError.

    The sensors are the readings' columns, unless some are named. Elapsed times count from the
    model's `time`; timestamps from `model_start`. `decouple` names the decoupled method's
    sensors, and `schedule` the interval method's variables.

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
        progress=progress,
        workers=Workers(jobs, executor),
    )
    check_request(method, request)
    network = load_network(network, encoding)
    named = gather_sensors(network, pressure, flow, sensors, required=False, encoding=encoding)
    uncertainty = parse_assumptions(network.units, assumptions)
    start = _timestamp(model_start)

    def read(source: "FilePath | DataFrame", *, is_reference: bool) -> Readings:
        return tie_readings(
            read_series(source, day_first=day_first, encoding=encoding),
            network,
            wanted=named,
            offset=parse_time(time),
            model_start=start,
            is_reference=is_reference,
        )

    record = read(readings, is_reference=False)
    leak_free = None if reference is None else read(reference, is_reference=True)
    evidence = gather_evidence(
        Simulator(network), record, uncertainty, reference=leak_free, progress=progress
    )
    check_evidence(evidence, request)
    verdict = None
    if not method_named(method).has_own_alarm:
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


def _timestamp(value: datetime | str | None) -> datetime | None:
    """The moment on the local clock, with any time zone dropped."""
    try:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(
            f"'{value}' is not a date. Write it as 2026-01-05 or '2026-01-05 06:00'."
        ) from None
    return moment.replace(tzinfo=None) if moment else None
