"""Do the report's predictions come true, and how good are the sensors that `place` chooses?"""

import time
from itertools import combinations, cycle, islice
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import MODENA_SENSORS, SHARED, public, show
from leaklocus import Placement, place, report
from leaklocus.api.assumptions import Assumptions
from leaklocus.api.study import study_of
from numeric import Leak
from numeric.detection.response import span_response
from numeric.evaluate.scenarios import Records
from numeric.locate import find_leaks
from numeric.locate.alarm import leak_alarm
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Request
from numeric.place.radius import MeanRadius
from pipework import Network, Sensors, load_network, read_sensors
from pipework.model.topology import pipe_graph

ASSUMPTION_SETS: dict[str, dict[str, Any]] = {
    "default": {},
    "2% demand, 1% roughness": {"demand_uncertainty": 0.02, "roughness_uncertainty": 0.01},
}
# In metres. The report's radii are rounded, so a distance may exceed its own radius by a trace.
RADIUS_MARGIN = 1e-3


class Rates(NamedTuple):
    #: The share of smallest detectable leaks that are detected.
    power: float
    #: The share of leaks of the stated size that are placed within their search radius.
    within_radius: float
    #: The share of leak-free records that raise the alarm.
    false_alarms: float


def prediction_rates(
    network: Network, pressure: str, leak_lps: float, trials: int, **assumptions: Any
) -> Rates:
    """Try the report's predictions on the nonlinear simulator, junction after junction."""
    predicted = report(network, pressure, leak_size=f"{leak_lps}L/s", **assumptions)
    limits = predicted.to_dict()["leaks"]
    study = study_of(
        network, Sensors(pressure), cast(Assumptions, assumptions), leak_size=f"{leak_lps}L/s"
    )
    records = Records(study)
    distances = dijkstra(pipe_graph(network))
    random = np.random.default_rng(0)

    def evidence(id: str, lps: float) -> Evidence:
        return records.draw([Leak(id, lps / 1000)], random)

    detectable = [id for id, limit in limits.items() if limit["min_detectable_lps"]]
    outcomes = []
    for id in islice(cycle(detectable), trials):
        best = find_leaks("likelihood", evidence(id, leak_lps), Request()).candidates[0]
        distance = distances[network.node_index(id), network.node_index(best.node)]
        is_within_radius = distance <= limits[id]["search_radius_m"] + RADIUS_MARGIN
        is_detected = leak_alarm(evidence(id, limits[id]["min_detectable_lps"]), 0).raised
        is_false_alarm = leak_alarm(evidence(id, 0), 0).raised
        outcomes.append((is_detected, is_within_radius, is_false_alarm))
    return Rates(*np.mean(outcomes, axis=0).tolist())


def best_of_all_sets(network: Network, budget: int, assumptions: dict[str, Any]) -> list[str]:
    """The pressure sensors with the least mean search radius, by trying every set."""
    ids = network.junction_ids
    study = study_of(network, Sensors(ids), cast(Assumptions, assumptions))
    response, _ = span_response(study)
    objective = MeanRadius(study, response, junctions=np.arange(len(ids)))
    best = min(combinations(range(len(ids)), budget), key=objective.figure)
    return [ids[junction] for junction in best]


def beside_optimum(budget: int, name: str, assumptions: dict[str, Any]) -> list[object]:
    """On Hanoi. Both radii are those that the report gives."""
    network = load_network("hanoi")
    optimum = report(network, best_of_all_sets(network, budget, assumptions), **assumptions)
    least_radius = optimum.to_dict()["mean_search_radius_m"]
    placed_radius = place(network, budget, **assumptions).to_dict()["mean_search_radius_m"]
    gap = placed_radius / least_radius - 1
    return [budget, name, round(placed_radius), round(least_radius), f"{gap:.1%}"]


def beside_l_town(objective: str) -> list[object]:
    """Place as many sensors as the L-Town benchmark has, and compare the two sets."""
    network = load_network(public("L-TOWN"))
    installed = read_sensors(SHARED / "ltown" / "sensors.csv").pressure
    their_report = report(network, installed)
    if objective == "radius":
        title = "Mean search radius (m)"
        their_figure = round(their_report.to_dict()["mean_search_radius_m"])
    else:
        title = "Isolable junctions"
        their_figure = sum(len(group) == 1 for group in their_report.groups)
    start = time.perf_counter()
    plan = place(network, len(installed), objective=objective)
    assert isinstance(plan, Placement)
    our_figure = plan.figures[-1]
    seconds = time.perf_counter() - start
    return [title, their_figure, round(our_figure), round(seconds)]


def show_predictions() -> None:
    rows = []
    for source, pressure, leak_lps, trials in (
        ("hanoi", "13,16,22,27,30", 100, 620),
        (public("Modena"), MODENA_SENSORS, 20, 804),
        (public("Net3"), "123,151,185,213,247,105,199", 25, 460),
    ):
        network = load_network(source)
        for name, assumptions in ASSUMPTION_SETS.items():
            rates = prediction_rates(network, pressure, leak_lps, trials, **assumptions)
            rows.append([network.name, name, trials, *(f"{rate:.1%}" for rate in rates)])
    rate_titles = ["Detected (90%)", "Within radius (95%)", "False alarms (1%)"]
    show(["Network", "Assumptions", "Trials", *rate_titles], rows)


def show_placements() -> None:
    rows = []
    for budget in (2, 3):
        for name, assumptions in ASSUMPTION_SETS.items():
            rows.append(beside_optimum(budget, name, assumptions))
    show(["Sensors", "Assumptions", "Placed (m)", "Optimum (m)", "Gap"], rows)
    show(
        ["Objective", "The benchmark's 33", "Placed 33", "Seconds"],
        [beside_l_town("radius"), beside_l_town("isolable")],
    )


def main() -> None:
    show_predictions()
    show_placements()
