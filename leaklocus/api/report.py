"""`report`: which leaks can these sensors detect and tell apart?"""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from leaklocus.api.assumptions import Assumptions, parse_assumptions
from leaklocus.api.exact import ExactVerdicts, exact_verdicts
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors, leak_size_of, span_of
from leaklocus.api.model_report import ModelReport, report_model
from leaklocus.api.practical import Practical, practical_limits
from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.render.map_data import Layer, Map
from leaklocus.results.assumptions import assumptions_payload
from leaklocus.results.mapped import MappedResult
from leaklocus.results.span import span_payload, span_text, span_warnings
from leaklocus.results.wording import with_worded_errors
from numeric import Solution, Uncertainty
from numeric.detection.study import Span
from pipework import InputError, LinkState, Network, NoSolutionError, Sensors, load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids
from pipework.model.units import LITRE, show_time
from pipework.phrases import counted, listed
from structural import StructuralModel, Verdicts

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False, eq=False)
class Report(MappedResult):
    """What a set of sensors can do for a leak at each junction: exactly, and under noise."""

    network: Network
    sensors: Sensors
    warnings: tuple[str, ...]
    _span: Span
    _uncertainty: Uncertainty
    _leak_size: float
    _verdicts: ExactVerdicts
    _practical: Practical | None

    @property
    def verdicts(self) -> Verdicts:
        """The exact verdicts on the supplied junctions."""
        return self._verdicts.exact

    @property
    def undetectable(self) -> list[str]:
        return self._verdicts.exact.undetectable

    @property
    def groups(self) -> list[list[str]]:
        """The detectable junctions, in groups that cannot be told apart."""
        return self._verdicts.exact.groups

    @property
    def cut_off(self) -> list[str]:
        """The junctions with no open path to a source."""
        return self._verdicts.cut_off

    @property
    def reasons(self) -> dict[str, str]:
        """Why, for each junction that is undetectable or in a group of several."""
        return self._verdicts.reasons

    def confused_with(self, junction: str) -> list[str]:
        """The junctions that a leak of the stated size here would be confused with, under noise."""
        if self._practical is None:
            raise NoSolutionError(f"{self.network.name} has no hydraulic solution.")
        return self._practical.confused_with(self.network.junction_index(junction))

    def isolability_matrix(self) -> "DataFrame":
        """n x n: whether a leak at the row's junction is isolable from one at the column's."""
        import pandas

        exact = self._verdicts.exact
        return pandas.DataFrame(exact.isolable(), list(exact.faults), list(exact.faults))

    def signature_matrix(self) -> "DataFrame":
        """Rosich and Puig's Table I: whether the residual decoupled from a leak feels each leak."""
        return self.isolability_matrix().T.rename_axis(index="decoupled from", columns="leak")

    def _payload(self) -> dict[str, Any]:
        unknown = dict.fromkeys(("min_detectable_lps", "search_radius_m", "confused_with"))
        practical = {"coverage": None, "mean_search_radius_m": None}
        return {
            "network": self.network.name,
            "sensors": self.sensors.names,
            **span_payload(self._span),
            **self._verdicts.payload(),
            "leak_size_lps": self._leak_size / LITRE,
            "assumptions": assumptions_payload(self._uncertainty),
            **(
                self._practical.payload()
                if self._practical
                else {"leaks": dict.fromkeys(self.network.junction_ids, unknown), **practical}
            ),
        }

    def _table(self) -> Table:
        exact = self._verdicts.exact
        label_of = dict(zip(exact.faults, exact.labels, strict=True))
        layers = self._practical.layers()[::-1] if self._practical else []
        values = [layer.values.tolist() for layer in layers]
        rows = []
        for junction, id in enumerate(self.network.junction_ids):
            label = label_of.get(id)
            verdict: list[Any] = ["cut off" if label is None else "undetectable", None, None]
            if label is not None and label >= 0:
                size = len(exact.groups[label])
                verdict = ["isolable" if size == 1 else "in a group", label + 1, size]
            rows.append([id, *verdict, *(v[junction] for v in values), self.reasons.get(id, "")])
        titles = [layer.title for layer in layers]
        return Table(["junction", "verdict", "group", "group size", *titles, "reason"], rows)

    def _title(self) -> str:
        junctions = counted(len(self.network.junctions), "junction")
        return f"{self.network.name} {span_text(self._span)}: {junctions}, {self.sensors}"

    def _summary(self, full: bool) -> list[Block]:
        blocks: list[Block] = [Heading(self._title())]
        blocks += self._practical.blocks(full) if self._practical else []
        start, *later = self._span.points
        blocks += self._verdicts.blocks(full, f" at {show_time(start.time)}" * bool(later))
        blocks += self._practical.assumed() if self._practical else []
        return blocks + ([Heading("Junctions"), self._table()] if full else [])

    def _map(self) -> Map:
        shared = [group for group in self.groups if len(group) > 1]
        colour = {id: 0 for group in self.groups for id in group}
        colour |= {id: number for number, group in enumerate(shared, 1) for id in group}
        values = np.array([colour.get(id, np.nan) for id in self.network.junction_ids], float)
        layer = Layer("group that cannot be told apart", values, "group", "undetectable or cut off")
        map = Map(self._title(), self.network, self.sensors, [layer], groups=self.groups)
        map = replace(map, reasons=self.reasons, shows_matrix=True)
        if not (practical := self._practical):
            return map
        return replace(
            map,
            layers=[*practical.layers(), layer],
            directions=practical.limits.directions,
            least_cosine=practical.limits.least_cosine,
            confusion=f"A leak of {self.network.units.show(self._leak_size, 'flow')}",
        )


def is_structural_model(source: Any) -> bool:
    is_file = isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".json")
    return is_file or isinstance(source, StructuralModel)


@with_worded_errors
def report(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    time: Time = 0,
    duration: Time = 0,
    samples: int | None = None,
    leak_size: Amount | None = None,
    sensor_faults: bool = False,
    seed: int = 0,
    **assumptions: Unpack[Assumptions],
) -> Report | ModelReport:
    """Say which leaks the sensors can detect and tell apart. Raises InputError.

    `network` is an .inp path, an example's name, a Network, a WNTR model or a networkx graph.
    A StructuralModel, or the path of one in JSON, takes no other argument and gives a ModelReport.
    The exact verdicts hold at `time`; the limits under noise hold over `duration` from then.

    >>> [group for group in report("hanoi", pressure="13,22").groups if len(group) > 1]
    [['2', '3']]
    """
    if is_structural_model(network):
        options = (
            pressure,
            flow,
            sensors,
            samples,
            leak_size,
            sensor_faults,
            *assumptions.values(),
        )
        if any(options) or {str(time), str(duration)} != {"0"}:
            raise InputError("A structural model holds its own sensors, and has no time or noise.")
        return report_model(network)
    network = load_network(network)
    chosen = gather_sensors(network, pressure, flow, sensors)
    uncertainty = parse_assumptions(network.units, assumptions)
    span = span_of(network, time, duration, samples)
    size = leak_size_of(network, span, leak_size)
    return network_report(network, chosen, span, uncertainty, size, sensor_faults, seed)


def network_report(
    network: Network,
    chosen: Sensors,
    span: Span,
    uncertainty: Uncertainty,
    size: float,
    sensor_faults: bool,
    seed: int,
) -> Report:
    verdicts, warnings = exact_verdicts(network, chosen, span.points[0], sensor_faults, seed)
    practical = None
    try:
        practical, solutions = practical_limits(network, chosen, span, uncertainty, size, seed)
        warnings += _solution_warnings(solutions)
        if len(span.points) == 1:
            practical = _within_verdicts(practical, verdicts)
    except (NoSolutionError, InputError) as error:
        warnings.append(f"Only the exact verdicts are given, with no limits under noise. {error}")
    return Report(
        network,
        chosen,
        (*span_warnings(network, span), *warnings),
        span,
        uncertainty,
        size,
        verdicts,
        practical,
    )


def _within_verdicts(practical: Practical, verdicts: ExactVerdicts) -> Practical:
    """What is exactly undetectable shows in floating point only as rounding."""
    network, smallest = practical.network, practical.limits.min_detectable.copy()
    smallest[[network.node_index(id) for id in verdicts.exact.undetectable]] = np.inf
    smallest[[network.node_index(id) for id in verdicts.cut_off]] = np.nan
    return replace(practical, limits=replace(practical.limits, min_detectable=smallest))


def _solution_warnings(solutions: list[Solution]) -> list[str]:
    warnings = [w for s in solutions for w in s.warnings if w.startswith("Negative")][:1]
    first = solutions[0]
    # A link at rest may be called open or closed with equal right.
    moving = (first.point.states == LinkState.CLOSED) & (np.abs(first.flows) > 1e-5)
    if ids := [first.network.links[link].id for link in np.flatnonzero(moving).tolist()]:
        warnings.append(
            f"EPANET shuts {listed(ids)}, where our solution has water flowing. The exact verdicts "
            "follow EPANET's link states, and the limits under noise follow ours."
        )
    return warnings
