"""The limits under uncertainty, in an engineer's words."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from leaklocus.render.blocks import Block, Bullets, Heading
from leaklocus.render.map_data import Layer
from leaklocus.results.assumptions import describe, percent
from numeric.detection.limits import Limits, blind_spots, leak_limits
from numeric.detection.response import span_response
from numeric.detection.study import Span
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.simulator import Simulator, Solution
from pipework import Network, Sensors
from pipework.arrays import Floats, Mask
from pipework.model.units import LITRE
from pipework.phrases import counted, name_nodes

# The lists of confused junctions grow as the square of the network, so JSON holds them up to here.
MOST_LISTED = 1000


@dataclass(frozen=True, eq=False)
class Practical:
    network: Network
    sensors: Sensors
    span: Span
    uncertainty: Uncertainty
    limits: Limits

    @cached_property
    def smallest(self) -> Floats:
        """The smallest detectable leak at each junction, NaN where none is."""
        return np.where(np.isfinite(self.limits.min_detectable), self.limits.min_detectable, np.nan)

    @cached_property
    def radius(self) -> Floats:
        return np.where(np.isnan(self.smallest), np.nan, self.limits.radius)

    @property
    def is_covered(self) -> Mask:
        return self.smallest <= self.limits.leak_size

    def confused_with(self, junction: int) -> list[str]:
        return [self.network.junction_ids[k] for k in self.limits.confused_with(junction)]

    def payload(self) -> dict[str, Any]:
        ids, leaks = self.network.junction_ids, {}
        rows = zip(ids, (self.smallest / LITRE).tolist(), self.radius.tolist(), strict=True)
        for junction, (id, smallest, radius) in enumerate(rows):
            is_listed = len(ids) <= MOST_LISTED and not np.isnan(smallest)
            leaks[id] = {
                "min_detectable_lps": smallest,
                "search_radius_m": radius,
                "confused_with": self.confused_with(junction) if is_listed else None,
            }
        return {
            "leaks": leaks,
            "coverage": float(self.is_covered.mean()),
            "mean_search_radius_m": self.limits.mean_radius,
        }

    def layers(self) -> list[Layer]:
        units, missing = self.network.units, "undetectable or cut off"
        flow, length = units.label("flow"), units.label("length")
        return [
            Layer(
                f"search radius [{length}]", self.radius / units.size("length"), "linear", missing
            ),
            Layer(
                f"smallest detectable leak [{flow}]",
                self.smallest / units.size("flow"),
                "log",
                missing,
                97,
            ),
        ]

    def blocks(self, full: bool) -> list[Block]:
        show, ids, covered = self.network.units.show, self.network.junction_ids, self.is_covered
        lines = [
            f"Coverage: it is detected at {covered.sum():,} of {counted(len(ids), 'junction')} "
            f"({covered.mean():.0%})."
        ]
        if len(smallest := self.smallest[~np.isnan(self.smallest)]):
            best, usual = (show(size, "flow") for size in np.percentile(smallest, [0, 50]))
            lines[0] += f" The smallest detectable leak is typically {usual}, and {best} at best."
        if covered.any():
            usual, wide = (show(r, "length") for r in np.percentile(self.radius[covered], [50, 90]))
            lines.append(
                f"Precision: where it is detected, search within {usual} of pipe at the typical "
                f"junction, and within {wide} at nine in ten."
            )
        if spots := blind_spots(self.network, self.limits):
            lines.append(f"Blind spots: {counted(len(spots), 'area')}.")
        areas = []
        for spot in spots[: None if full else 4]:
            need = np.median(self.limits.min_detectable[spot])
            words = (
                f"typically {show(need, 'flow')} is needed"
                if np.isfinite(need)
                else "no leak shows"
            )
            areas.append(f"{name_nodes([ids[j] for j in spot], 10**9 if full else 4)}: {words}")
        areas += [f"and {len(spots) - len(areas):,} smaller"] * (len(areas) < len(spots))
        heading = Heading(f"In practice, for a leak of {show(self.limits.leak_size, 'flow')}")
        return [heading, *lines, Bullets(areas)]

    def assumed(self) -> list[Block]:
        uncertainty = self.uncertainty
        return [
            Heading("Assumed"),
            f"{describe(uncertainty, self.network.units, self.sensors)} A record has "
            f"{counted(self.span.samples, 'sample')}. Detected means at least "
            f"{percent(uncertainty.power)} of the time, "
            f"with {percent(uncertainty.false_alarm_rate)} false alarms; "
            f"a search succeeds at least {percent(uncertainty.confidence)} of the time.",
        ]


def practical_limits(
    network: Network,
    sensors: Sensors,
    span: Span,
    uncertainty: Uncertainty,
    leak_size: float,
    seed: int,
) -> tuple[Practical, list[Solution]]:
    """Also gives the solutions behind them. Raises NoSolutionError."""
    response, solutions = span_response(Simulator(network), span.points, sensors, uncertainty)
    is_supplied = np.any([~np.isnan(s.heads[: len(network.junctions)]) for s in solutions], axis=0)
    limits = leak_limits(network, response, is_supplied, uncertainty, span.samples, leak_size, seed)
    return Practical(network, sensors, span, uncertainty, limits), solutions
