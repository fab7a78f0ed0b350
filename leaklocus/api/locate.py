"""`locate`: is there a leak, where, and how large?"""

from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from leaklocus.api.assumptions import Assumptions, parse_assumptions
from leaklocus.api.inputs import SensorsLike, Time, gather_sensors
from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.render.map_data import Layer, Map
from leaklocus.results.assumptions import assumptions_payload, describe
from leaklocus.results.mapped import MappedResult
from leaklocus.results.wording import with_worded_errors
from numeric import Simulator
from numeric.locate import check_request, find_leaks
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Candidate, Finding, Request
from numeric.locate.gathering import gather_evidence
from numeric.workers import Workers
from pipework import InputError, Network, load_network
from pipework.adapters import NetworkLike
from pipework.files import FilePath
from pipework.model.sensors import Ids, split_ids
from pipework.model.units import LITRE, parse_time, show_time
from pipework.phrases import counted, listed
from pipework.progress import Progress, silent
from pipework.records.model_clock import has_weekly_patterns
from pipework.records.readings import Readings, tie_readings
from pipework.tables.series import read_series

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Location(MappedResult):
    """One method's answer. The candidates are ranked whether or not a leak is detected."""

    network: Network
    method: str
    warnings: tuple[str, ...]
    _evidence: Evidence
    _finding: Finding

    @property
    def detected(self) -> bool:
        return self._finding.detected

    @property
    def candidates(self) -> list[Candidate]:
        """Best first, each with `node`, `score`, `flow` in m³/s, and its `group`."""
        return self._finding.candidates

    @property
    def leaks(self) -> list[Candidate]:
        """The best set of leaks."""
        return self._finding.leaks

    @property
    def region(self) -> list[str]:
        """The junctions to search. For `likelihood` and one leak, the confidence set."""
        return self._finding.region

    def _payload(self) -> dict[str, Any]:
        def entry(found: Candidate) -> dict[str, Any]:
            interval = found.flow_interval and [end / LITRE for end in found.flow_interval]
            flows = {"flow_lps": found.flow / LITRE, "flow_interval_lps": interval}
            return {"node": found.node, "score": found.score, **flows, "group": found.group}

        evidence = self._evidence
        return {
            "network": self.network.name,
            "method": self.method,
            "sensors": evidence.sensors.names,
            "samples": len(evidence.points),
            "detected": self.detected,
            "candidates": [entry(found) for found in self.candidates],
            "leaks": [entry(found) for found in self.leaks],
            "region": self.region,
            "score_name": self._finding.score_name,
            "assumptions": assumptions_payload(evidence.uncertainty),
            **self._finding.details,
        }

    def _rows(self, candidates: list[Candidate], names: list[str]) -> Table:
        units = self.network.units
        flow, size = units.label("flow"), units.size("flow")
        titles = ["junction", self._finding.score_name, f"flow [{flow}]"]
        rows = [[name, c.score, c.flow / size] for name, c in zip(names, candidates, strict=True)]
        if all(found.flow_interval for found in candidates):
            titles += ["at least", "at most"]
            for row, found in zip(rows, candidates, strict=True):
                row += [end / size for end in found.flow_interval or ()]
        return Table(titles, rows)

    def _table(self) -> Table:
        table = self._rows(self.candidates, [found.node for found in self.candidates])
        twins = (", ".join(id for id in c.group if id != c.node) for c in self.candidates)
        rows = [[*row, names] for row, names in zip(table.rows, twins, strict=True)]
        return Table([*table.columns, "cannot be told from"], rows)

    def _title(self) -> str:
        if not self.detected:
            return f"{self.network.name}: no leak detected"
        if not any(leak.flow > 1e-9 for leak in self.leaks):
            return f"{self.network.name}: a fault is detected, but no leak fits it"
        show = self.network.units.show
        leaks = [f"{show(x.flow, 'flow')} at node {_with_twins(x)}" for x in self.leaks]
        return f"{self.network.name}: leak detected, most likely {'; and '.join(leaks)}"

    def _summary(self, full: bool) -> list[Block]:
        evidence = self._evidence
        first_of_group = {found.group: found for found in reversed(self.candidates)}
        shown = [found for found in self.candidates if first_of_group[found.group] is found]
        names = [_with_twins(found) for found in shown]
        times = " to ".join(dict.fromkeys(show_time(evidence.points[at].time) for at in (0, -1)))
        if evidence.readings.is_dated and has_weekly_patterns(self.network):
            times += ", starting on a Monday unless --model-start says otherwise"
        has_roughness = evidence.reference is None
        return [
            Heading(self._title()),
            *self._finding.notes,
            Heading("Candidates" if self.detected else "Candidates, if there is a leak after all"),
            self._table() if full else self._rows(shown, names),
            Heading("Assumed"),
            f"The {self.method} method, on {counted(len(evidence.points), 'sample')} of "
            f"{evidence.sensors} (the model's {times}), against {evidence.baseline}. "
            + describe(evidence.uncertainty, self.network.units, evidence.sensors, has_roughness),
        ]

    def _map(self) -> Map:
        finding, ids = self._finding, self.network.junction_ids
        scores = finding.scores
        if not np.isnan(scores).all():
            # Hopeless junctions would use up the colours.
            is_chance = finding.score_name == "probability"
            scores = np.maximum(scores, 1e-6 if is_chance else np.nanmedian(scores))
        layer = Layer(
            finding.score_name, scores, "log" if finding.score_name == "probability" else "linear"
        )
        order = np.argsort(self._evidence.labels, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(self._evidence.labels[order])) + 1)
        return Map(
            self._title(),
            self.network,
            self._evidence.sensors,
            [layer],
            stars=("best candidate", [leak.node for leak in self.leaks]),
            ringed=("search area", self.region),
            groups=[[ids[junction] for junction in group] for group in groups],
        )


def _with_twins(found: Candidate) -> str:
    return listed([found.node, *(id for id in found.group if id != found.node)], 3, "or")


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
    workers = Workers(jobs, executor)
    request = Request(leaks, top, seed, split_ids(decouple), split_ids(schedule), progress, workers)
    check_request(method, request)
    network = load_network(network, encoding)
    named = gather_sensors(network, pressure, flow, sensors, required=False, encoding=encoding)
    uncertainty, start = parse_assumptions(network.units, assumptions), _timestamp(model_start)

    def read(source: "FilePath | DataFrame", is_reference: bool = False) -> Readings:
        series = read_series(source, day_first=day_first, encoding=encoding)
        return tie_readings(series, network, named, parse_time(time), start, is_reference)

    record, sound = read(readings), None if reference is None else read(reference, True)
    evidence = gather_evidence(Simulator(network), record, uncertainty, sound, progress)
    finding = find_leaks(method, evidence, request)
    warnings = (*network.warnings, *evidence.warnings, *finding.warnings)
    return Location(network, method, warnings, evidence, finding)


def _timestamp(value: datetime | str | None) -> datetime | None:
    try:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(
            f"'{value}' is not a date. Write it as 2026-01-05 or '2026-01-05 06:00'."
        ) from None
    return moment and moment.replace(tzinfo=None)
