"""Does `locate` keep its stated rates when the model is as wrong as real ones are?"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra
from scipy.stats import binomtest

from benchmarks.common import MODENA_SENSORS, public, show
from leaklocus import locate
from leaklocus.api.study import study_of
from numeric import PipeLeak, Simulator
from numeric.calibration.groups import Groups
from numeric.evaluate.scenarios import Records
from numeric.hydraulics.clock import Measured
from numeric.hydraulics.runs import Run
from numeric.locate.verdict import verdict_on
from pipework import Network, Pipe, Sensors, Tank, load_network
from pipework.arrays import Floats
from pipework.model.boundary import Patterns
from pipework.model.topology import pipe_graph
from pipework.model.units import DAY, HOUR, LITRE

STEP = 1800
# Standard deviations of the logarithm of the roughness: by district of pipes, and by pipe.
DISTRICT_ROUGHNESS = 0.3
PIPE_ROUGHNESS = 0.1
LARGEST_OFFSET = 0.5
# The loss coefficient of the one valve that is throttled.
THROTTLE = 100.0
# Each junction's demand errs by this for good, and by as much again in each sample.
JUNCTION_DEMAND = 0.1
# The whole demand differs by this from day to day, and wanders by as much within a day.
DAILY_DEMAND = 0.05
FLOW_NOISE = 0.01
# The benchmark's districts are not those of the tests, nor those that guided the design.
_STREAM = 2027


@dataclass(frozen=True)
class Case:
    """A model without patterns is taken to hold peak demands. `leak` is in m³/s."""

    name: str
    sensors: Sensors
    leak: float
    noise: float = 0.2
    #: The noise's correlation falls to 1/e in so many hours.
    fading_hours: float = 3.0
    reference_days: int = 1

    def model(self) -> Network:
        return load_network(self.name if self.name in ("hanoi", "town") else public(self.name))


class Outcome(NamedTuple):
    #: On two leak-free days.
    false_alarms: int
    is_detected: bool
    #: Whether the region holds the junction nearest to the leak.
    is_in_region: bool
    region_size: int


class OtherFaults(NamedTuple):
    #: With no leak and a step in one sensor: whether it is named, and whether it passes for a leak.
    is_step_named: bool
    is_step_a_leak: bool
    #: With no leak and no reference.
    is_alarm_by_model: bool


class District:
    """A network that differs from its model in all the ways above."""

    def __init__(self, case: Case, random: np.random.Generator) -> None:
        self.case = case
        self.random = random
        self.model = model = case.model()
        districts = Groups(model).links_by_district
        errors = districts @ random.normal(0, DISTRICT_ROUGHNESS, districts.shape[1])
        errors += random.normal(0, PIPE_ROUGHNESS, len(errors))
        throttled = random.choice(np.flatnonzero(model.columns.is_pipe))
        links = list(model.links)
        for place, link in enumerate(links):
            if isinstance(link, Pipe):
                loss = THROTTLE if place == throttled else link.minor_loss
                roughness = link.roughness * np.exp(errors[place])
                links[place] = replace(link, roughness=roughness, minor_loss=loss)
        self.actual = replace(model, links=links)
        self.offsets = random.uniform(-LARGEST_OFFSET, LARGEST_OFFSET, len(case.sensors.pressure))
        self.demand_factors = 1 + random.normal(0, JUNCTION_DEMAND, len(model.junctions))

    def record(self, days: int = 1, leaks: Sequence[PipeLeak] = ()) -> pd.DataFrame:
        """Half-hourly readings, with the tanks' levels. Raises NoSolutionError."""
        random = self.random
        sensors = self.case.sensors
        times = np.arange(0, days * DAY, STEP)
        patterns = Patterns(self.model)
        levels = 1 + DAILY_DEMAND * self._fading(len(times), 1, hours=2)[:, 0]
        levels *= 1 + random.normal(0, DAILY_DEMAND, days)[times // DAY]
        if patterns.total_demand(0) == patterns.total_demand(7 * HOUR):
            levels *= 0.55 - 0.25 * np.cos(2 * np.pi * (times - 3 * HOUR) / DAY)
        tanks = [node for node in self.model.sources if isinstance(node, Tank)]
        run = Run(Simulator(self.actual)._clock, int(times[-1]))
        run.leaks = tuple(leaks)
        rows = []
        for time, level in zip(times.tolist(), levels, strict=True):
            fresh = 1 + random.normal(0, JUNCTION_DEMAND, len(self.demand_factors))
            demands = patterns.demands(time) * level * self.demand_factors * fresh
            run.go_to(time)
            state = run.settle(Measured(all_demands=demands), must_solve=True).state
            assert state
            tank_levels = [state.head(tank.id) - tank.elevation for tank in tanks]
            rows.append([*state.readings(sensors), *tank_levels])
        values = np.array(rows)
        count = len(sensors.pressure)
        noise = self.case.noise * self._fading(len(times), count, self.case.fading_hours)
        values[:, :count] += self.offsets + noise
        gains = 1 + random.normal(0, FLOW_NOISE, (len(times), len(sensors.flow)))
        values[:, count : len(sensors)] *= gains / LITRE
        headers = [f"pressure:{id} [m]" for id in sensors.pressure]
        headers += [f"flow:{id} [L/s]" for id in sensors.flow]
        headers += [f"level:{tank.id} [m]" for tank in tanks]
        return pd.DataFrame(values, pd.Index(times // 60, name="minute"), headers)

    def _fading(self, length: int, width: int, hours: float) -> Floats:
        """Columns of unit variance, each correlated in time."""
        kept = np.exp(-STEP / HOUR / hours) if hours else 0.0
        series = self.random.normal(size=(length, width))
        for row in range(1, length):
            series[row] = kept * series[row - 1] + np.sqrt(1 - kept**2) * series[row]
        return series

    def random_leak(self) -> PipeLeak:
        """Each metre of pipe is as likely as the next."""
        columns = self.model.columns
        lengths = columns.length * columns.is_pipe
        pipe = self.model.links[self.random.choice(len(lengths), p=lengths / lengths.sum())]
        return PipeLeak(pipe.id, self.random.uniform(0.02, 0.98), self.case.leak)


def distances_from(network: Network, leak: PipeLeak) -> Floats:
    """Along pipes, to every junction."""
    link = network.link_index(leak.pipe)
    columns = network.columns
    from_ends = dijkstra(pipe_graph(network), indices=[columns.start[link], columns.end[link]])
    from_ends += columns.length[link] * np.array([[leak.position], [1 - leak.position]])
    return np.asarray(from_ends.min(axis=0)[: len(network.junctions)])


def is_detected(model: Network, record: pd.DataFrame, **options: Any) -> bool:
    """These methods share one verdict, and correlation is the quicker way to it."""
    return locate(model, record, method="correlation", **options).detected


def trial(case: Case, seed: int) -> Outcome:
    """One district, with a reference, two leak-free days, and a day with a leak."""
    district = District(case, np.random.default_rng([_STREAM, seed]))
    model = district.model
    reference = district.record(case.reference_days)
    alarms = [is_detected(model, district.record(), reference=reference) for _ in range(2)]
    leak = district.random_leak()
    found = locate(model, district.record(leaks=[leak]), reference=reference)
    nearest = model.junction_ids[np.argmin(distances_from(model, leak))]
    return Outcome(sum(alarms), found.detected, nearest in found.region, len(found.region))


def other_faults(case: Case, seed: int, step: float = 2.0) -> OtherFaults:
    """One district's leak-free day: with a sensor's `step`, and without its reference."""
    district = District(case, np.random.default_rng([_STREAM, seed]))
    reference = district.record(case.reference_days)
    leak_free = district.record()
    column = seed % len(case.sensors.pressure)
    stepped = leak_free.copy()
    stepped.iloc[:, column] += step * (-1) ** seed
    with_step = locate(district.model, stepped, reference=reference, method="correlation")
    return OtherFaults(
        is_step_named=with_step.faulty_sensor == case.sensors.names[column],
        is_step_a_leak=with_step.detected,
        is_alarm_by_model=is_detected(district.model, leak_free),
    )


HANOI = Case("hanoi", Sensors("5,10,13,16,22,27,30", "1"), leak=0.15)
MODENA = Case("Modena", Sensors(MODENA_SENSORS, "330,331,335,336"), leak=0.01)
NET3 = Case("Net3", Sensors("15,123,145,167,185,211,231,247", "10,335"), leak=0.05)
TOWN = Case("town", Sensors("J83,J47,J64,J45,J6,J103,J60", "Inlet"), leak=0.005)
SLOW_TOWN = replace(TOWN, fading_hours=24.0)


def with_interval(count: float, total: float) -> str:
    """With the exact 95% binomial interval."""
    low, high = binomtest(int(count), int(total)).proportion_ci()
    return f"{count:.0f} of {total:.0f} ({100 * low:.1f} to {high:.1%})"


def show_default_errors() -> None:
    """Leak-free samples of a network that errs just as the default assumptions say."""
    rows = []
    for name, network, sensors, count in (
        ("Hanoi", HANOI.model(), "13,16,22,27,30", 1500),
        ("Modena", MODENA.model(), MODENA_SENSORS, 1000),
    ):
        records = Records(study_of(network, Sensors(sensors), {}))
        random = np.random.default_rng(5)
        verdicts = [verdict_on(records.draw([], random), 0) for _ in range(count)]
        leaks = np.mean([verdict.detected for verdict in verdicts])
        others = np.mean([bool(each.offset or each.excess_scatter) for each in verdicts])
        rows.append([name, count, f"{leaks:.1%}", f"{others:.1%}"])
    show(["Network", "Records", "False alarms", "Sensor or model blamed"], rows)


def _rates_row(name: str, outcomes: Sequence[Outcome]) -> list[object]:
    detected = [each for each in outcomes if each.is_detected]
    return [
        name,
        with_interval(sum(each.false_alarms for each in outcomes), 2 * len(outcomes)),
        with_interval(sum(each.is_in_region for each in outcomes), len(outcomes)),
        len(detected),
        sum(each.is_in_region for each in detected),
        round(np.median([each.region_size for each in detected])),
    ]


def show_rates() -> None:
    rows = []
    together: list[Outcome] = []
    for case, count in ((HANOI, 60), (TOWN, 60), (MODENA, 60), (NET3, 40)):
        outcomes = [trial(case, seed) for seed in range(count)]
        rows.append(_rates_row(case.name.capitalize(), outcomes))
        together += outcomes
    rows.append(_rates_row("All four", together))
    slow = [trial(SLOW_TOWN, seed) for seed in range(100, 140)]
    rows.append(_rates_row("Town, noise fading over 24 h", slow))
    titles = ["Network", "False alarms", "In region", "Detected", "Of those, in region"]
    show([*titles, "Their median region"], rows)


def show_other_faults(count: int = 14) -> None:
    rows = []
    for case in (HANOI, TOWN, MODENA, NET3):
        totals = np.sum([other_faults(case, seed) for seed in range(count)], axis=0)
        rows.append([case.name.capitalize(), count, *totals.tolist()])
    titles = ["Network", "Districts", "Step named", "Step taken for a leak"]
    show([*titles, "False alarms, no reference"], rows)


def main() -> None:
    show_default_errors()
    show_rates()
    show_other_faults()
