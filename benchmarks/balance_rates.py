"""How often `balance` finds added faults, and alarms without any, on real districts' demand."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.balance_sites import (
    EVENT_DAYS,
    START,
    YEAR,
    as_frame,
    random_events,
    random_site,
    without_outages,
)
from benchmarks.districts import DISTRICT_FLOWS, district_inflows
from leaklocus.api.balance import balance
from leaklocus.render.blocks import Table
from leaklocus.results.balance import Balance
from numeric.balance.days import Day
from numeric.balance.synthetic import Event, household_demands, meter_readings
from pipework.arrays import Floats
from pipework.model.units import DAY
from pipework.records.meters import Meter
from pipework.tables.series import read_series
from structural.meter_graph import Fault

WHOLE_2021 = "2021-01-01..2021-12-31"
FIRST_DAY_OF_2023 = 2 * YEAR
DAYS_AFTER_REPAIR = 30
SHORT_REFERENCE_DAYS = (14, 28, 56, 91, 182)
DAYS_BETWEEN_STARTS = 60
# Each column of the table of rates: its title, what is counted, and what that is a share of.
RATES = [
    ("Leak: best", "leak best", "leak"),
    ("Leak: tied", "leak tied", "leak"),
    ("Meter: best", "meter best", "meter"),
    ("Meter: tied", "meter tied", "meter"),
    ("Large: best", "large best", "large"),
    ("False alarm", "false alarm", "fault-free"),
    ("False leak", "false leak", "fault-free"),
]


METHODS: dict[str, dict[str, Any]] = {"Default": {}, "Drift 60": {"drift": 60}}


@dataclass(frozen=True, kw_only=True)
class Case:
    """Demands as samples × districts, and the faults to add from `first_day` on."""

    seconds: Floats
    demands: Floats
    leak_free: str | None = WHOLE_2021
    first_day: int = YEAR
    events: int = 24
    seeds: range = range(10)
    event_days: tuple[int, int] = EVENT_DAYS


def score(
    result: Balance, events: Sequence[Event], use: dict[str, float], first_day: int
) -> Counter[str]:
    """Count days and fault-days from `first_day` on."""
    tally: Counter[str] = Counter()
    faults = without_outages(events)
    for day in result.days:
        number = day.number + 1 - START.toordinal()
        if number < first_day or not day.graph.zones:
            continue
        best = day.ties.best[0].sizes
        present = [event for event in faults if event.first <= number < event.stop]
        if not present:
            tally["fault-free"] += 1
            tally["false alarm"] += bool(best)
            tally["false leak"] += any(fault.kind == "leak" for fault in best)
            if any(is_just_repaired(event, number) for event in faults):
                tally["after repair"] += 1
                tally["meter after repair"] += any(fault.kind == "meter" for fault in best)
        for event in present:
            fault = as_seen_on(day, event.fault)
            if fault not in day.graph.edges:  # an outage hides it
                continue
            tally[fault.kind] += 1
            tally[f"{fault.kind} tied"] += fault in day.ties.ranges
            tally[f"{fault.kind} best"] += fault in best
            _, zone = result.structure.graph.edges[event.fault]
            if abs(event.size) > use[str(zone)] / 2:
                tally["large"] += 1
                tally["large best"] += fault in best
    return tally


def is_just_repaired(event: Event, day: int) -> bool:
    return event.fault.kind == "leak" and 0 <= day - event.stop < DAYS_AFTER_REPAIR


def as_seen_on(day: Day, fault: Fault) -> Fault:
    """A leak in a zone that has merged counts for the merged zone."""
    for merged_zone, members in day.merged.items():
        if fault.kind == "leak" and fault.id in members:
            return Fault("leak", merged_zone)
    return fault


def trial(seed: int, case: Case, **options: Any) -> Counter[str]:
    """The districts' demands on one random tree."""
    rng = np.random.default_rng(seed)
    seconds = case.seconds
    zones = case.demands.shape[1]
    graph = random_site(zones, loops=0, rng=rng)
    demands = case.demands[:, rng.permutation(zones)]
    use = np.nanmean(demands, axis=0)
    days = range(case.first_day, int(seconds[-1] // DAY))
    events = list(random_events(graph, use, case.events, days, rng, case.event_days))
    # A gap in a district's record is a gap in its meter's. The meters above it go on working.
    by_hour_of_week = pd.DataFrame(demands).groupby(seconds % (7 * DAY))
    filled = by_hour_of_week.transform(lambda column: column.interpolate(limit_direction="both"))
    flows = meter_readings(graph, seconds, filled.to_numpy(), events)
    flows[np.isnan(demands)] = np.nan
    readings = as_frame(graph, seconds, flows)
    result = balance(graph.meters, readings, leak_free=case.leak_free, **options)
    assert isinstance(result, Balance)
    return score(result, events, dict(zip(graph.zones, use, strict=True)), case.first_day)


def trials(case: Case, **options: Any) -> Counter[str]:
    return sum((trial(seed, case, **options) for seed in case.seeds), Counter())


def rates(case: Case, **options: Any) -> list[str]:
    """The shares in `RATES` over all trials, and the numbers of days behind them."""
    tally = trials(case, **options)
    shares = [f"{tally[part] / tally[whole]:.1%}" for _, part, whole in RATES]
    return [*shares, f"{tally['leak']:,} / {tally['meter']:,} / {tally['fault-free']:,}"]


def rate_table(first_title: str, rows: Sequence[Sequence[str]]) -> Table:
    titles = [title for title, _, _ in RATES]
    return Table([first_title, *titles, "Leak / meter / fault-free days"], rows)


def real_case(**settings: Any) -> Case:
    real = read_series(DISTRICT_FLOWS)
    return Case(seconds=real.seconds, demands=real.values, **settings)


def by_options() -> Table:
    choices: dict[str, dict[str, Any]] = {
        **METHODS,
        "Fixed reference": {"fixed_reference": True},
        "Model night": {"model": "night"},
        "Choose yesterday": {"choose": "yesterday"},
        "Choose l1": {"choose": "l1"},
        "False alarms 0.01%": {"false_alarms": 1e-4},
    }
    case = real_case()
    return rate_table("Options", [[name, *rates(case, **one)] for name, one in choices.items()])


def backwards() -> Case:
    """The days in reverse order, so that each fall in demand becomes a rise."""
    hourly = district_inflows()
    # With a Monday in the place of the first day, a Friday, weekends stay weekends.
    last_monday = hourly.index[hourly.index.day_of_week == 0][-1]
    by_day = hourly.loc[:last_monday].to_numpy().reshape(-1, 24, hourly.shape[1])
    demands = by_day[::-1].reshape(-1, hourly.shape[1])
    return Case(seconds=np.arange(0, 3600 * len(demands), 3600, dtype=float), demands=demands)


def by_demand() -> Table:
    """Other trees, days, references and demands."""
    real = real_case()
    use = np.nanmean(real.demands, axis=0)
    steady = household_demands(real.seconds, use, np.random.default_rng(0))
    cases = {
        "Ten other trees": real_case(seeds=range(30, 40)),
        "2023 alone": real_case(first_day=FIRST_DAY_OF_2023, events=6),
        "No reference given": real_case(leak_free=None),
        "Days in reverse": backwards(),
        "Made-up steady demand": Case(seconds=real.seconds, demands=steady),
    }
    rows = [
        [f"{name}, {method.lower()}", *rates(case, **options)]
        for name, case in cases.items()
        for method, options in METHODS.items()
    ]
    return rate_table("Case", rows)


def lasting_faults() -> Table:
    """A leak and a meter fault of three to six months on each tree."""
    case = real_case(events=2, event_days=(90, 180))
    shares = [
        ("Leak: best", "leak best", "leak"),
        ("Meter: best", "meter best", "meter"),
        ("False alarm", "false alarm", "fault-free"),
        ("Meter fault after a repair", "meter after repair", "after repair"),
    ]
    rows = []
    for method, options in METHODS.items():
        tally = trials(case, **options)
        rows.append([method, *(f"{tally[part] / tally[whole]:.1%}" for _, part, whole in shares)])
    return Table(["Options", *(title for title, _, _ in shares)], rows)


def short_references() -> Table:
    """Days that alarm in the districts as they are, each with its own inlet and nothing added.

    Each record is four times as long as its reference, as when none is given.
    """
    hourly = district_inflows().rename(columns=lambda name: name.split()[1])
    meters = [Meter(name, None, name) for name in hourly]
    rows = []
    for method, options in METHODS.items():
        shares = []
        for days in SHORT_REFERENCE_DAYS:
            alarms = []
            for start in range(0, len(hourly) // 24 - 4 * days, DAYS_BETWEEN_STARTS):
                record = hourly.iloc[24 * start : 24 * (start + 4 * days)]
                result = balance(meters, record, **options)
                assert isinstance(result, Balance)
                alarms += [bool(day.ties.ranges) for day in result.days[days:] if day.graph.zones]
            shares.append(f"{np.mean(alarms):.1%}")
        rows.append([method, *shares])
    return Table(["Days of reference", *map(str, SHORT_REFERENCE_DAYS)], rows)
