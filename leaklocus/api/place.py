"""`place`: where should the next pressure sensors go?"""

from dataclasses import dataclass, replace
from typing import Any, Unpack

import numpy as np

from leaklocus.api.assumptions import Assumptions, parse_assumptions
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors, leak_size_of, span_of
from leaklocus.api.report import Report, network_report
from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.render.map_data import Map
from leaklocus.results.assumptions import assumptions_payload
from leaklocus.results.mapped import MappedResult
from leaklocus.results.wording import with_worded_errors
from numeric import Simulator
from numeric.detection.response import span_response
from numeric.place.radius import MOST_JUNCTIONS, MeanRadius
from numeric.place.search import Objective, choose
from pipework import InputError, LinkState, Network, Sensors, load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids, split_ids
from pipework.model.topology import supplied
from pipework.model.units import LITRE
from pipework.phrases import counted, listed
from pipework.progress import Progress, silent
from structural import HydraulicModel
from structural.isolable_count import IsolableCount

OBJECTIVES = ("radius", "isolable")
# The candidates' sensitivities are held at once: about this many numbers, or this many rows.
_MOST_CELLS, _MOST_CANDIDATES = 8_000_000, 1000


@dataclass(frozen=True, repr=False, eq=False)
class Placement(MappedResult):
    """`figures` holds the objective before any sensor is `added`, and after each.

    `report` judges the installed and added sensors together.
    """

    objective: str
    added: list[str]
    figures: list[float]
    report: Report
    warnings: tuple[str, ...]

    @property
    def pressure(self) -> list[str]:
        """Every pressure sensor: those installed, then those added."""
        return list(self.report.sensors.pressure)

    def _payload(self) -> dict[str, Any]:
        report, is_radius = self.report, self.objective == "radius"
        key = "mean_search_radius_m" if is_radius else "isolable"
        figures = self.figures if is_radius else [int(figure) for figure in self.figures]
        return {
            "network": report.network.name,
            "objective": self.objective,
            "pressure": self.pressure,
            "added": self.added,
            "before": {key: figures[0]},
            "steps": [{"node": id, key: x} for id, x in zip(self.added, figures[1:], strict=True)],
            "isolable": sum(len(group) == 1 for group in report.groups),
            "mean_search_radius_m": report._practical and report._practical.limits.mean_radius,
            "leak_size_lps": report._leak_size / LITRE,
            "assumptions": assumptions_payload(report._uncertainty),
        }

    def _table(self) -> Table:
        units = self.report.network.units
        title, figures = "isolable junctions", np.array(self.figures).astype(int)
        if self.objective == "radius":
            title = f"mean search radius [{units.label('length')}]"
            figures = np.array(self.figures) / units.size("length")
        rows = zip(self.added, figures[1:].tolist(), np.abs(np.diff(figures)).tolist(), strict=True)
        return Table(["junction", title, "gain"], list(rows))

    def _title(self) -> str:
        return f"{self.report.network.name}: add {counted(len(self.added), 'pressure sensor')}"

    def _summary(self, full: bool) -> list[Block]:
        report, show = self.report, self.report.network.units.show
        before, after = self.figures[0], self.figures[-1]
        gain = f"The junctions that can be located in theory go from {before:,.0f} to {after:,.0f}."
        if self.objective == "radius":
            gain = (
                f"The mean search radius for a leak of {show(report._leak_size, 'flow')} goes from "
                f"{show(before, 'length')} to {show(after, 'length')}. A leak that is lost in the "
                "noise counts as a search of the whole network."
            )
        practical = report._practical
        return [
            Heading(self._title()),
            f"--pressure {','.join(self.pressure)}",
            gain,
            Heading("Each sensor, after those above it"),
            self._table(),
            *(practical.blocks(full) + practical.assumed() if practical else []),
        ]

    def _map(self) -> Map:
        return replace(self.report._map(), title=self._title(), stars=("added sensor", self.added))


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
    seed: int = 0,
    progress: Progress = silent,
    **assumptions: Unpack[Assumptions],
) -> Placement:
    """Choose `budget` more pressure sensors, beside those given, among `candidates` or anywhere.

    The objective is "radius", the mean search radius under noise, or "isolable", the number of
    exactly isolable leaks. Raises InputError or NoSolutionError.

    >>> len(place("hanoi", 3, objective="isolable").report.groups)
    31
    """
    if objective not in OBJECTIVES:
        raise InputError(f"The objective is {listed(OBJECTIVES, last='or')}, not '{objective}'.")
    network = load_network(network)
    installed = gather_sensors(network, pressure, flow, sensors, required=False)
    uncertainty = parse_assumptions(network.units, assumptions)
    span, random = span_of(network, time, duration, samples), np.random.default_rng(seed)
    size = leak_size_of(network, span, leak_size)
    is_supplied = supplied(network, span.points[0].states != LinkState.CLOSED)
    junctions = np.flatnonzero(is_supplied[: len(network.junctions)])
    sites, warnings = _sites(network, split_ids(candidates), installed, junctions, budget, random)
    everything = installed | Sensors(sites)
    cost: Objective
    if objective == "isolable":
        cost = IsolableCount(HydraulicModel(network, everything, span.points[0]), seed)
    else:
        if len(junctions) > MOST_JUNCTIONS:
            junctions = np.sort(random.choice(junctions, MOST_JUNCTIONS, replace=False))
            warnings.append(
                f"The search and its gains rest on a sample of {MOST_JUNCTIONS:,} junctions, "
                "which shortens the radii. The figures in practice are for all junctions."
            )
        response = span_response(Simulator(network), span.points, everything, uncertainty)[0]
        cost = MeanRadius(network, response, junctions, uncertainty, span.samples, size)
    free = len(installed.pressure) + np.arange(len(sites))
    kept = np.setdiff1d(np.arange(len(everything)), free).tolist()
    rows = choose(cost, kept, free, budget, progress)
    figures = [cost.figure(kept + rows[:count]) for count in range(budget + 1)]
    added = [everything.pressure[row] for row in rows]
    report = network_report(
        network, installed | Sensors(added), span, uncertainty, size, False, seed
    )
    return Placement(objective, added, figures, report, (*report.warnings, *warnings))


def _sites(
    network: Network,
    candidates: tuple[str, ...],
    installed: Sensors,
    junctions: np.ndarray,
    budget: int,
    random: np.random.Generator,
) -> tuple[list[str], list[str]]:
    """The junctions to choose among, and warnings."""
    asked = (
        np.array([network.junction_index(id) for id in candidates], int)
        if candidates
        else junctions
    )
    ids, warnings = network.junction_ids, []
    if dry := [ids[junction] for junction in np.setdiff1d(asked, junctions)]:
        warnings.append(f"These candidates are cut off, and left out: {listed(dry)}.")
    sites = [ids[j] for j in np.intersect1d(asked, junctions) if ids[j] not in installed.pressure]
    if not sites:
        raise InputError("Every candidate is cut off, or has a sensor already.")
    if not 1 <= budget <= len(sites):
        raise InputError(
            f"The budget must lie from 1 to the {counted(len(sites), 'free candidate')}."
        )
    most = max(min(_MOST_CELLS // len(ids), _MOST_CANDIDATES), 3 * budget)
    if len(sites) > most:
        warnings.append(f"Of {len(sites):,} candidates, a random {most:,} were tried.")
        sites = [sites[at] for at in np.sort(random.choice(len(sites), most, replace=False))]
    return sites, warnings
