"""The result of `place`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.render.map_data import TABLE_SLOT, Map
from leaklocus.results.advice import size_blocks, sizes_payload
from leaklocus.results.assumptions import assumptions_payload
from leaklocus.results.features import sensor_features
from leaklocus.results.flags import sensor_flags
from leaklocus.results.limits import assumption_blocks, limit_blocks
from leaklocus.results.mapped import MappedResult
from leaklocus.results.placed import Places
from leaklocus.results.report import Report
from leaklocus.results.wording import worded
from numeric.place.plan import JunctionsSampled
from numeric.place.sites import CandidatesCutOff, CandidatesSampled
from pipework.model.units import LITRE
from pipework.phrases import counted, listed


@worded.register
def _candidates_cut_off(notice: CandidatesCutOff) -> str:
    return f"These candidates are cut off, and left out: {listed(notice.junctions)}."


@worded.register
def _candidates_sampled(notice: CandidatesSampled) -> str:
    return f"Of {notice.total:,} candidates, a random {notice.tried:,} were tried."


@worded.register
def _junctions_sampled(notice: JunctionsSampled) -> str:
    return (
        f"The search and its gains rest on a sample of {notice.count:,} junctions, "
        "which shortens the radii. The figures in practice are for all junctions."
    )


@dataclass(frozen=True, repr=False, eq=False)
class Placement(MappedResult):
    """The pressure sensors to add within a budget, and what they gain.

    Attributes
    ----------
    objective : str
        "radius" or "isolable".
    added : list of str
        The new sensors' nodes.
    figures : list of float
        The objective before any is added, and after each: the mean search radius in m, or the
        number of isolable junctions.
    report : Report
        On the installed and the added sensors together.
    warnings : tuple of str
        What may make the answer less reliable.

    Examples
    --------
    >>> import leaklocus
    >>> plan = leaklocus.place("hanoi", 3, objective="isolable")
    >>> len(plan.added), int(plan.figures[-1])
    (3, 31)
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
        if self.objective == "radius":
            key = "mean_search_radius_m"
            figures = self.figures
        else:
            key = "isolable"
            figures = [int(figure) for figure in self.figures]
        before, *after_each = figures
        steps = [
            {"node": id, key: figure} for id, figure in zip(self.added, after_each, strict=True)
        ]
        study = self.report._study
        limits = self.report._limits
        return {
            "network": study.network.name,
            "objective": self.objective,
            "pressure": self.pressure,
            "added": self.added,
            "before": {key: before},
            "steps": steps,
            "isolable": self.report._verdicts.isolable_count,
            "mean_search_radius_m": None if limits is None else limits.mean_radius,
            **sizes_payload(self.report._needed_sizes),
            "leak_size_lps": study.leak_size / LITRE,
            "assumptions": assumptions_payload(study.uncertainty),
            "calibrated": study.learnt is not None,
        }

    def _table(self) -> Table:
        units = self.report.network.units
        if self.objective == "radius":
            title = f"mean search radius [{units.label('length')}]"
            figures = np.array(self.figures) / units.size("length")
        else:
            title = "isolable junctions"
            figures = np.array(self.figures).astype(int)
        gains = np.abs(np.diff(figures))
        rows = zip(self.added, figures[1:].tolist(), gains.tolist(), strict=True)
        return Table(["junction", title, "gain"], list(rows))

    def _title(self) -> str:
        return f"{self.report.network.name}: add {counted(len(self.added), 'pressure sensor')}"

    def _summary(self, full: bool) -> list[Block]:
        return self._blocks_around(self._table(), full)

    def _page_summary(self) -> list[Block]:
        return self._blocks_around(TABLE_SLOT, full=False)

    def _blocks_around(self, table: Table, full: bool) -> list[Block]:
        blocks: list[Block] = [
            Heading(self._title()),
            sensor_flags("--pressure", self.pressure),
            self._total_gain(),
            Heading("Each sensor, after those above it"),
            table,
        ]
        report = self.report
        if report._limits is not None:
            blocks += size_blocks(report._study, report._limits)
            blocks += limit_blocks(report._study, report._limits, full)
            blocks += assumption_blocks(report._study)
        return blocks

    def _total_gain(self) -> str:
        before = self.figures[0]
        after = self.figures[-1]
        if self.objective == "radius":
            show = self.report.network.units.show
            return (
                "The mean search radius for a leak of "
                f"{show(self.report._study.leak_size, 'flow')} goes from "
                f"{show(before, 'length')} to {show(after, 'length')}. "
                "A leak that is lost in the noise counts as a search of the whole network."
            )
        return f"The junctions that can be located in theory go from {before:,.0f} to {after:,.0f}."

    def _places(self) -> Places:
        sensors = sensor_features(self.report.sensors, self.added)
        return Places(self.report.network, sensors + self.report._network_features())

    def _map(self) -> Map:
        """The layer that the objective is about comes first."""
        map = self.report._map(is_radius_first=True)
        if self.objective != "radius":
            map = replace(map, layers=sorted(map.layers, key=lambda layer: layer.scale != "group"))
        return replace(map, title=self._title(), stars=("added sensor", self.added))
