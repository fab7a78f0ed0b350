"""`calibrate` on records that EPANET makes from a network that differs from its model."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import leaklocus
from benchmarks.common import SHARED, public, show
from benchmarks.wrong_models import with_interval
from benchmarks.year_errors import FIELD_ERRORS, Errors
from benchmarks.years import Truth, sensible_sensors, simulated_year
from numeric import Simulator
from numeric.calibration.suspects import Kind, Suspect, with_link_states
from pipework import Network, read_inp

NETWORKS = (Path(__file__).parents[1] / "examples" / "town.inp", public("Modena"), public("Net3"))
SEEDS = range(100, 104)
# Every junction then follows the total, so that the loggers' noise is all that no model can fit.
STEADY_SHARES = replace(FIELD_ERRORS, fresh_demand=0.0, wandering_demand=0.0)
NO_THROTTLE = replace(FIELD_ERRORS, throttled_loss=0.0)


def week(path: Path, seed: int, errors: Errors) -> tuple[pd.DataFrame, Truth]:
    sensors = sensible_sensors(read_inp(path))
    return simulated_year(path, sensors, seed=seed, days=7, step=3600, leaks=0, errors=errors)


def names(result: leaklocus.Calibration, link: str | None) -> bool:
    return any(link in (each.link, *each.alternatives) for each in result.suspects)


def unseen_errors() -> None:
    rows = []
    for path in NETWORKS:
        for scatter, errors in (("none", STEADY_SHARES), ("15%", FIELD_ERRORS)):
            results = []
            found = 0
            for seed in SEEDS:
                readings, truth = week(path, seed, errors)
                results.append(leaklocus.calibrate(path, readings))
                found += names(results[-1], truth.throttled_pipe)
            before = np.median(np.array([result.rmse_before for result in results], float))
            after = np.array([result.rmse_after for result in results], float)
            figures = [round(float(each), 2) for each in (before, np.median(after), after.max())]
            rows.append([path.stem, scatter, *figures, f"{found} of {len(SEEDS)}"])
    columns = ["network", "demands' scatter", "before [m]", "after [m]", "worst after [m]"]
    show([*columns, "throttle named"], rows)


def busy_loop_pipe(network: Network, seed: int) -> str:
    """One of the busiest fifth of the pipes whose closure leaves every junction supplied."""
    graph = nx.MultiGraph((link.start, link.end) for link in network.links if not link.closed)
    bridges = set(map(frozenset, nx.bridges(graph)))
    junctions = set(network.junction_ids)
    solution = Simulator(network).solve()
    pipes = [
        link.id
        for link, is_pipe in zip(network.links, network.columns.is_pipe, strict=True)
        if is_pipe and {link.start, link.end} <= junctions and not link.closed
        if frozenset((link.start, link.end)) not in bridges
    ]
    pipes.sort(key=lambda id: -abs(solution.flow(id)))
    return str(np.random.default_rng(seed).choice(pipes[: len(pipes) // 5]))


Case = tuple[str, Network, pd.DataFrame, Callable[[leaklocus.Calibration], bool]]


def faulty_cases(path: Path, seed: int, errors: Errors) -> Iterator[Case]:
    network = read_inp(path)
    readings, _ = week(path, seed, errors)
    yield "none", network, readings, lambda result: False

    pipe = busy_loop_pipe(network, seed)
    shut, _ = week(path, seed, replace(errors, shut_pipes=(pipe,)))
    yield "a busy pipe is shut", network, shut, lambda result: names(result, pipe)
    closed = with_link_states(network, [Suspect(Kind.SHUT, network.link_index(pipe))])
    yield "the model has it closed", closed, readings, lambda result: names(result, pipe)

    header = readings.columns[seed % 8]
    column = readings[header]
    faults = {"a logger reads 5 m high": column + 5, "a logger is 6 h late": np.roll(column, 6)}
    for fault, values in faults.items():
        faulty = readings.assign(**{header: values})
        yield fault, network, faulty, lambda result: header.split()[0] in result.suspect_sensors


def suspects(errors: Errors) -> None:
    counts: dict[str, np.ndarray] = {}
    for path in NETWORKS[:2]:
        for seed in SEEDS:
            for fault, network, readings, is_named in faulty_cases(path, seed, errors):
                result = leaklocus.calibrate(network, readings)
                named = is_named(result)
                others = len(result.suspects) + len(result.suspect_sensors) - named
                counts[fault] = counts.get(fault, 0) + np.array([1, named, others])
    rows = [[fault, *count.tolist()] for fault, count in counts.items()]
    show(["fault", "weeks", "named", "wrong suspects"], rows)


def later_alarms(path: Path, seed: int, days: int = 14) -> tuple[int, int, int]:
    """Of the leak-free days after a week's calibration: how many alarm, and how many as leaks."""
    network = read_inp(path)
    sensors = sensible_sensors(network)
    readings, _ = simulated_year(
        path, sensors, seed=seed, days=7 + days, step=3600, leaks=0, errors=FIELD_ERRORS
    )
    calibration = leaklocus.calibrate(network, readings[: 7 * 24])
    alarms = 0
    leaks = 0
    for first in range(7 * 24, len(readings), 24):
        day = readings[first : first + 24]
        found = leaklocus.locate(network, day, calibration=calibration, method="correlation")
        assert found._verdict
        alarms += found._verdict.alarm.raised
        leaks += found.detected
    return days, alarms, leaks


def false_alarms() -> None:
    """The test that a calibrated `report` states its limits for, which is `locate`'s alarm."""
    rows = []
    for path in NETWORKS:
        days, alarms, leaks = np.sum([later_alarms(path, seed) for seed in range(200, 208)], axis=0)
        rows.append([path.stem, with_interval(alarms, days), leaks])
    show(["network", "alarms", "leaks reported"], rows)


def l_town() -> None:
    readings = pd.read_csv(SHARED / "ltown" / "simulated_year.csv.gz", nrows=14 * 48)
    start = time.process_time()
    result = leaklocus.calibrate(public("L-TOWN"), readings)
    print(f"{result!r}\n\n{time.process_time() - start:.1f} s of CPU\n")


def main() -> None:
    unseen_errors()
    for title, errors in (("Field errors", NO_THROTTLE), ("Mild errors", Errors())):
        print(f"{title}\n")
        suspects(errors)
    false_alarms()
    l_town()
