"""Do the report's predictions come true, and how good are the sensors that `place` chooses?"""

import time
from itertools import combinations
from typing import Any, cast

import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import MODENA_SENSORS, SHARED, public, show
from leaklocus import Report, place, report
from leaklocus.api.assumptions import Assumptions, parse_assumptions
from numeric import Leak, Simulator
from numeric.detection.limits import usual_leak_size
from numeric.detection.response import span_response
from numeric.evaluate.scenarios import Records
from numeric.locate import find_leaks
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Request, leak_alarm
from numeric.place.radius import MeanRadius
from pipework import Network, Sensors, Units, load_network, operating_point, read_sensors
from pipework.model.topology import pipe_graph

CALM: dict[str, Any] = {"demand_uncertainty": 0.02, "roughness_uncertainty": 0.01}


def prediction_rates(
    network: Network, pressure: str, leak_lps: float, trials: int, **assumptions: Any
) -> tuple[float, float, float]:
    """On the nonlinear simulator, junction after junction.

    Gives the share of smallest detectable leaks detected, the share of leaks of the stated size
    placed within their search radius, and the share of leak-free records that raise the alarm.
    """
    leaks = report(network, pressure, leak_size=f"{leak_lps}L/s", **assumptions).to_dict()["leaks"]
    uncertainty = parse_assumptions(network.units, cast(Assumptions, assumptions))
    records = Records(network, [operating_point(network)], Sensors(pressure), uncertainty)
    distances, outcomes, rng = dijkstra(pipe_graph(network)), [], np.random.default_rng(0)

    def evidence(id: str, lps: float) -> Evidence:
        return records.draw([Leak(id, lps / 1000)], rng)

    ids = [id for id, leak in leaks.items() if leak["min_detectable_lps"]]
    for id in (ids[trial % len(ids)] for trial in range(trials)):
        best = find_leaks("likelihood", evidence(id, leak_lps), Request()).candidates[0].node
        missed = distances[network.node_index(id), network.node_index(best)]
        alarms = (
            leak_alarm(evidence(id, q), 0).raised for q in (leaks[id]["min_detectable_lps"], 0)
        )
        outcomes.append((missed <= leaks[id]["search_radius_m"] + 1e-3, *alarms))
    within, power, false_alarms = np.mean(outcomes, axis=0).tolist()
    return power, within, false_alarms


def exhaustive(budget: int, name: str, options: dict[str, Any]) -> list[object]:
    """The best of all sets is found by the objective, and its radius is then the report's."""
    network, uncertainty = (
        load_network("hanoi"),
        parse_assumptions(Units(), cast(Assumptions, options)),
    )
    ids, points = network.junction_ids, [operating_point(network)]
    response = span_response(Simulator(network), points, Sensors(ids), uncertainty)[0]
    size = usual_leak_size(response.total_demand)
    objective = MeanRadius(network, response, np.arange(len(ids)), uncertainty, 1, size)
    rows = min(combinations(range(len(ids)), budget), key=objective.figure)
    best = report(network, [ids[row] for row in rows], **options).to_dict()["mean_search_radius_m"]
    ours = place(network, budget, **options).to_dict()["mean_search_radius_m"]
    return [budget, name, round(ours), round(best), f"{ours / best - 1:.1%}"]


def l_town(objective: str) -> list[object]:
    network = load_network(public("L-TOWN"))
    theirs = report(network, read_sensors(SHARED / "ltown" / "sensors.csv").pressure)
    assert isinstance(theirs, Report)
    start = time.perf_counter()
    ours = place(network, 33, objective=objective).figures[-1]
    seconds = time.perf_counter() - start
    if objective == "radius":
        return [
            "Mean search radius (m)",
            round(theirs.to_dict()["mean_search_radius_m"]),
            round(ours),
            round(seconds),
        ]
    return [
        "Isolable junctions",
        sum(len(group) == 1 for group in theirs.groups),
        round(ours),
        round(seconds),
    ]


def main() -> None:
    rows = []
    for source, sensors, lps, trials in (
        ("hanoi", "13,16,22,27,30", 100, 620),
        (public("Modena"), MODENA_SENSORS, 20, 804),
        (public("Net3"), "123,151,185,213,247,105,199", 25, 460),
    ):
        network = load_network(source)
        for name, options in (("default", {}), ("2% demand, 1% roughness", CALM)):
            rates = prediction_rates(network, sensors, lps, trials, **options)
            rows.append([network.name, name, trials, *(f"{rate:.1%}" for rate in rates)])
    show(
        [
            "Network",
            "Assumptions",
            "Trials",
            "Detected (90%)",
            "Within radius (95%)",
            "False alarms (1%)",
        ],
        rows,
    )
    rows = [
        exhaustive(b, name, o)
        for b in (2, 3)
        for name, o in (("default", {}), ("2% demand, 1% roughness", CALM))
    ]
    show(["Sensors", "Assumptions", "Placed (m)", "Optimum (m)", "Gap"], rows)
    show(
        ["Objective", "The benchmark's 33", "Placed 33", "Seconds"],
        [l_town("radius"), l_town("isolable")],
    )
