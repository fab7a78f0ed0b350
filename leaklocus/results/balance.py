"""The answer of `balance` on readings: for people, for scripts and as a figure."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import PlottedResult
from leaklocus.results.calendar import Calendar
from leaklocus.results.identifiability import Identifiability, worded
from numeric.balance.days import Day, Episode, episodes
from pipework.model.units import rounded
from pipework.phrases import counted, listed
from structural.meter_graph import Fault

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN, _SEASON_DAYS = 12, 90
_CHOICES = {
    "fewest": "the fewest faults",
    "yesterday": "the fewest changes from the day before",
    "l1": "the least sum of fault sizes",
}
_MODELS = {"kernel": "a model of daily and weekly demand", "night": "minimum night flow"}


@dataclass(frozen=True, repr=False, eq=False)
class Balance(PlottedResult):
    """Each day's leaks and meter faults. Sizes are flows in `unit`, the readings' own.

    A meter's fault is its reading less the true flow. `tolerances` gives each zone's, which is
    about the smallest leak that shows there.
    """

    structure: Identifiability
    days: Sequence[Day]
    calendar: Calendar
    unit: str | None
    reference: str
    model: str
    drift: int | None
    choose: str
    max_ties: int
    false_alarms: float | None
    tolerances: dict[str, float]
    warnings: tuple[str, ...] = ()

    @cached_property
    def episodes(self) -> list[Episode]:
        return episodes(self.days)

    @property
    def _faulty_days(self) -> int:
        return sum(bool(day.ties.ranges) for day in self.days)

    def _payload(self) -> dict[str, Any]:
        names = ("unit", "reference", "model", "drift", "choose", "max_ties", "false_alarms")
        return {
            **self.structure._payload(),
            **{name: getattr(self, name) for name in names},
            "tolerances": self.tolerances,
            "episodes": [self._episode_data(episode) for episode in self.episodes],
            "days": [self._day_data(day) for day in self.days],
        }

    def _episode_data(self, episode: Episode) -> dict[str, Any]:
        return {
            "fault": str(episode.fault),
            "first": self.calendar.label(episode.first),
            "last": self.calendar.label(episode.last),
            "size": episode.size,
            "range": [episode.low, episode.high],
            "certain_days": episode.certain_days,
            "rivals": list(map(str, episode.rivals)),
        }

    def _day_data(self, day: Day) -> dict[str, Any]:
        ties, is_seen = day.ties, bool(day.graph.zones)
        return {
            "date": self.calendar.label(day.number),
            "explanations": [_by_kind(one.sizes) for one in ties.best if is_seen],
            "ties": ties.count * is_seen,
            "complete": ties.complete and day.proved,
            "ranges": _by_kind(ties.ranges),
            "meters_down": day.down,
            "merged_zones": day.merged,
            "unobserved_zones": day.unobserved,
        }

    def _table(self) -> Table:
        rows: list[list[Any]] = []
        for day in self.days:
            date, best, count = (
                self.calendar.label(day.number),
                day.ties.best[0].sizes,
                day.ties.count,
            )
            rows += [
                [date, *fault, best.get(fault, 0.0), *span, day.is_certain(fault), count]
                for fault, span in sorted(day.ties.ranges.items())
            ]
            if day.graph.zones and not day.ties.ranges:
                rows.append([date, "none", *[None] * 5, count])
            rows += [[date, "down", meter, *[None] * 5] for meter in day.down]
        flows = [self._with_unit(name) for name in ("size", "least", "most")]
        return Table(["date", "kind", "id", *flows, "certain", "ties"], rows)

    def _with_unit(self, name: str) -> str:
        return f"{name} [{self.unit}]" if self.unit else name

    def _summary(self, full: bool) -> list[Block]:
        most, days = None if full else _SHOWN, self.days
        seen = [day for day in days if day.graph.zones]
        blocks: list[Block] = [
            Heading(
                f"{self.structure.site}, {self.calendar.span(days[0].number, days[-1].number)}"
            ),
            f"Faults on {self._faulty_days:,} of {counted(len(seen), 'day')} with readings. "
            + (self._latest(seen[-1]) if seen else ""),
            *self.structure.verdict(most or 10**9),
            *self._episode_blocks(most),
        ]
        if outages := self._outages():
            blocks += [Heading("Meters down"), Bullets(outages).first(most)]
        return [*blocks, *self._method_blocks(full)]

    def _latest(self, day: Day) -> str:
        sizes = day.ties.best[0].sizes
        faults = [
            f"{worded(fault)} ({self._flow(sizes[fault])}"
            f"{'' if day.is_certain(fault) else ', in doubt'})"
            for fault in sorted(sizes, key=lambda fault: -abs(sizes[fault]))
        ]
        return f"On the last, {self.calendar.label(day.number)}: {listed(faults, 4) or 'none'}."

    def _flow(self, flow: float) -> str:
        return f"{rounded(flow)} {self.unit or ''}".strip()

    def _episode_blocks(self, most: int | None) -> list[Block]:
        if not self.episodes:
            return []
        largest = sorted(self.episodes, key=lambda episode: -abs(episode.size) * episode.days)
        shown = sorted(largest[:most], key=lambda episode: episode.first)
        title = "Leaks and meter faults"
        if len(shown) < len(largest):
            title += f": the {len(shown)} largest by volume, of {len(largest):,} episodes"
        rows = [
            [
                _finding(episode),
                self.calendar.label(episode.first),
                episode.days,
                float(f"{abs(episode.size):.3g}"),
                _doubt(episode),
            ]
            for episode in shown
        ]
        columns = ["finding", "from", "days", self._with_unit("size"), "other explanations"]
        blocks: list[Block] = [Heading(title), Table(columns, rows)]
        found = {episode.fault for episode in shown}
        notes = [
            f"A {listed(list(map(worded, group)), last='and a')} look alike in any readings. "
            "Check the meter on site."
            for group in self.structure.look_alikes()
            if found.intersection(group)
        ]
        if any(episode.size < 0 for episode in shown):
            notes.append("Use below the reference also shows as meters that read low.")
        if not self.drift and self._faulty_days > _SEASON_DAYS:
            notes.append("Seasons and growth also show as faults. --drift 60 follows slow change.")
        return [*blocks, Heading("To keep in mind"), Bullets(notes)] if notes else blocks

    def _outages(self) -> list[str]:
        counts = Counter(meter for day in self.days for meter in day.down)
        lines = []
        for meter, count in counts.most_common():
            sides = self.structure.graph.edges[Fault("meter", meter)]
            zones = [zone for zone in sides if zone is not None]
            effect = f"zones {listed(zones)} merged" if zones[1:] else f"zone {zones[0]} unobserved"
            first = self.calendar.label(next(d.number for d in self.days if meter in d.down))
            lines.append(f"meter {meter}: {counted(count, 'day')}, first on {first}; {effect}")
        return lines

    def _method_blocks(self, full: bool) -> list[Block]:
        lines = [f"Reference: {_MODELS[self.model]}, from {self.reference}."]
        if self.drift:
            lines.append(
                f"Its level follows the last {self.drift} days. A fault that outlasts half of them "
                "is taken for normal, and its repair then shows as meters that read low."
            )
        if known := [flow for flow in self.tolerances.values() if flow == flow]:
            least, greatest = rounded(min(known)), self._flow(max(known))
            span = greatest if min(known) == max(known) else f"{least} to {greatest} by zone"
            aim = f", set for false alarms on {100 * (self.false_alarms or 0):g}% of days"
            lines.append(f"Tolerance: {span}{aim * bool(self.false_alarms)}. Less goes unseen.")
        ties = max(day.ties.count for day in self.days)
        lines.append(
            f"Explanations: {_CHOICES[self.choose]}. Up to {self.max_ties:,} that tie are listed "
            f"for a day; the most found was {ties:,}."
        )
        table = Table(["zone", self._with_unit("tolerance")], list(self.tolerances.items()))
        return [Heading("Method"), Bullets(lines), *[table] * full]

    def plot(self) -> "Figure":
        """The largest faults day by day, with their ranges and the gaps in the readings."""
        from leaklocus.render.timeline import timeline

        return timeline(self.structure.name, self.days, self.calendar.dated, self.unit)


def _by_kind(by_fault: dict[Fault, Any]) -> dict[str, dict[str, Any]]:
    return {
        key: {fault.id: value for fault, value in by_fault.items() if fault.kind == kind}
        for key, kind in (("leaks", "leak"), ("meter_faults", "meter"))
    }


def _finding(episode: Episode) -> str:
    if episode.fault.kind == "leak":
        return worded(episode.fault)
    return f"meter {episode.fault.id} reads {'low' if episode.size < 0 else 'high'}"


def _doubt(episode: Episode) -> str:
    doubtful = episode.days - episode.certain_days
    if not doubtful:
        return "none"
    rivals = listed(list(map(worded, episode.rivals)), 1) or "various"
    return rivals + (f", on {counted(doubtful, 'day')}" if episode.certain_days else "")
