"""`monitor` on L-Town's simulated year, and on generated years of other networks."""

from collections import Counter
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import leaklocus
from benchmarks.common import SHARED, measure_command, public, show
from benchmarks.scoring import HIT_DISTANCE, TrueLeak, ltown_leaks, pipe_distances, score
from benchmarks.year_epanet import OverloadedError
from benchmarks.years import FIELD_ERRORS, Errors, sensible_sensors, simulated_year
from leaklocus import Event
from pipework import Network, Sensors, read_inp
from pipework.model.boundary import Patterns
from pipework.model.units import DAY, HOUR, LITRE

# Net3 and C-Town have pumps and tanks, and only they have patterns.
NETWORKS = ("Modena", "Pescara", "BAK", "Fossolo", "Net3", "C-Town")
# The method was designed on seeds below 10.
SEEDS = (11, 12)
# The most that the network can carry.
LEAKS_A_YEAR = (8, 4)
# A leak's full size is so many times the smallest that `report` calls detectable there. Pipes
# where that would exceed the share of the demand are passed over.
SIZE_RANGE = (1.0, 2.0)
LARGEST_SHARE = 0.06
SENSOR_STEP = 0.3  # m
# In matching events with leaks, a start that is a month off weighs as the hit distance does.
METRES_PER_DAY = 10.0
NO_MATCH = 1e9


def ltown_rows() -> list[list[object]]:
    """As it is, and at five-minute steps between the same readings."""
    year = SHARED / "ltown" / "simulated_year.csv.gz"
    with TemporaryDirectory() as folder:
        fine = Path(folder) / "year.csv"
        table = pd.read_csv(year, index_col=0, parse_dates=True)
        table.asfreq("5min").ffill(limit=5).to_csv(fine)
        return [["30 min", *_ltown_row(year)], ["5 min", *_ltown_row(fine)]]


def _ltown_row(readings: Path) -> list[object]:
    seconds, memory, printed = measure_command("monitor", public("L-TOWN"), readings)
    leaks = [event for event in printed["events"] if event["kind"] == "leak"]
    reports = [(event["pipe"], event["reported"]) for event in leaks]
    found = score(read_inp(public("L-TOWN")), reports, ltown_leaks())
    sensors = [event["sensor"] for event in printed["events"] if event["kind"] == "sensor"]
    return [str(found), len(leaks), ", ".join(sensors), round(seconds), memory]


def detectable_flows(network: Network, sensors: Sensors) -> dict[str, float]:
    """By pipe, in m³/s: what `report` needs from a day of readings, at the worse of its ends."""
    leaks = leaklocus.report(network, sensors=sensors, duration=24).to_dict()["leaks"]
    flows = {id: (leak["min_detectable_lps"] or np.inf) * LITRE for id, leak in leaks.items()}
    return {
        link.id: max(flows.get(link.start, np.inf), flows.get(link.end, np.inf))
        for link in network.links
    }


def tally_year(name: str, seed: int) -> Counter[str]:
    path = public(name)
    network = read_inp(path)
    sensors = sensible_sensors(network)
    least = detectable_flows(network, sensors)
    demand = np.mean([Patterns(network).total_demand(time) for time in range(0, DAY, HOUR)])

    def size(pipe: str, random: np.random.Generator) -> float | None:
        flow = least[pipe] * random.uniform(*SIZE_RANGE)
        return flow if flow < LARGEST_SHARE * demand else None

    errors = Errors(sensor_step=SENSOR_STEP)
    for count in LEAKS_A_YEAR:
        with suppress(OverloadedError):
            readings, truth = simulated_year(
                path, sensors, seed=seed, leaks=count, leak_size=size, errors=errors
            )
            break
    else:
        raise OverloadedError(f"{name} cannot carry {count} detectable leaks.")
    # One that had no time to grow to its size does not count.
    due = [leak for leak in truth.leaks if leak.flow.max() >= least[leak.pipe]]
    events = leaklocus.monitor(network, readings).events
    stepped = {fault.sensor for fault in truth.sensor_faults if fault.kind == "step"}
    blamed = {f"{event.quantity}:{event.sensor}" for event in events if event.sensor}
    counts = tally_leaks(network, [event for event in events if event.pipe], truth.leaks, due)
    return counts + Counter(sensors=len(blamed & stepped), wrong_sensors=len(blamed - stepped))


def tally_leaks(
    network: Network, events: list[Event], leaks: list[TrueLeak], due: list[TrueLeak]
) -> Counter[str]:
    """BattLeDIM's count, and one that matches each leak with the event that follows it best."""
    found = score(network, [(event.pipe or "", str(event.reported)) for event in events], leaks)
    counts = Counter(due=len(due), false=found.false_reports)
    counts["near"] = sum(hit.leak in due for hit in found.hits)
    costs = np.array([_costs(network, events, leak) for leak in leaks])
    pairs = zip(*linear_sum_assignment(costs), strict=True)
    matched = [(leaks[row], events[col]) for row, col in pairs if costs[row, col] < NO_MATCH]
    counts["found"] = sum(leak in due for leak, _ in matched)
    counts["events"] = len(events)
    counts["in_region"] = sum(leak.pipe in event.region for leak, event in matched)
    counts["unmatched"] = len(events) - len(matched)
    return counts


def _costs(network: Network, events: list[Event], leak: TrueLeak) -> list[float]:
    """Of matching the leak with each event: the metres and the days between them."""
    distances = pipe_distances(network, leak.pipe)
    costs = []
    for event in events:
        is_near = min(distances[pipe] for pipe in event.region) <= HIT_DISTANCE
        days = abs((pd.Timestamp(str(event.start)) - leak.start).days)
        cost = distances[event.region[0]] + METRES_PER_DAY * days
        is_running = leak.runs_at(pd.Timestamp(str(event.reported)))
        costs.append(cost if is_near and is_running else NO_MATCH)
    return costs


def quiet_reports(name: str, seed: int, errors: Errors | None = None) -> int:
    """Of any kind, in a leak-free half year."""
    sensors = sensible_sensors(read_inp(public(name)))
    readings, _ = simulated_year(public(name), sensors, seed=seed, days=183, leaks=0, errors=errors)
    return len(leaklocus.monitor(public(name), readings).events)


def main() -> None:
    show(["Step", "Score", "Leak events", "Sensor faults", "Seconds", "MiB"], ltown_rows())
    columns = {
        "due": "Detectable",
        "found": "Found",
        "events": "Leak events",
        "in_region": "In region",
        "unmatched": "False",
        "near": "Pipe within 300 m",
        "false": "Pipe further off",
        "sensors": "Sensor step found",
        "wrong_sensors": "Wrong sensors",
    }
    rows = []
    for name in NETWORKS:
        counts = sum((tally_year(name, seed) for seed in SEEDS), Counter[str]())
        quiet = [quiet_reports(name, 111), quiet_reports(name, 112, FIELD_ERRORS)]
        rows.append([name, *(counts[key] for key in columns), *quiet])
    show(["Network", *columns.values(), "Leak-free half year", "With field errors"], rows)
