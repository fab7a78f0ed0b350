"""What tanks whose levels are not read may do to the mean residual.

A leak drains them, as a busy day does. They are then not at the model's levels, and the links that
they control do not switch at its times.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from numeric.calibration.samples import Rows
from numeric.calibration.slopes import Conditions, Slopes
from numeric.hydraulics.solution import Solution
from numeric.hydraulics.tanks import storages
from numeric.locate.orders import orders_watching, under_orders
from numeric.locate.states import States
from pipework import Network, NoSolutionError, Tank
from pipework.arrays import Floats
from pipework.model.units import HOUR
from pipework.records.readings import Readings

# A gauge's gaps count once its last reading is, on average, older than this. A judgement: a level
# that is logged hourly, or lacks a few samples, must pass for read.
_HARMLESS_AGE = HOUR / 2
# Since they were read, the tanks may have given this share of the demand more or less than in
# the model. A judgement: a large leak, or four deviations of the default common error.
_STRAY_SHARE = 0.2
# A level that may be anywhere in its range has this share of the range as its deviation.
_ANYWHERE = 12**-0.5
# A link that such a tank controls may be in its other state for this share of the time.
# A judgement: some hours of a day.
_SWITCHED_SHARE = 0.2
# Each pattern of link states costs a solution for every such link.
_MOST_PATTERNS = 4


def unread_tanks(network: Network, readings: Readings) -> tuple[int, ...]:
    """The places among the nodes of those with no gauge, or with long gaps in its readings."""
    unread = []
    for node, source in enumerate(network.sources, len(network.junctions)):
        # At the model's start, no leak has had time to drain a tank.
        harmless = _HARMLESS_AGE if node in readings.source_heads else 0
        if isinstance(source, Tank) and _mean_age(readings, node) > harmless:
            unread.append(node)
    return tuple(unread)


def _mean_age(readings: Readings, tank: int) -> float:
    """Over the samples: the seconds since the level was last read, or since the model's start."""
    times = readings.times
    heads = readings.source_heads.get(tank, np.full(len(times), np.nan))
    last_read = np.maximum.accumulate(np.where(np.isnan(heads), 0, times))
    is_sampled = ~np.isnan(readings.values).all(axis=1)
    return float(np.sum((times - last_read)[is_sampled]) / max(is_sampled.sum(), 1))


def tanks_covariance(states: States, tanks: Sequence[int], readings: Readings) -> Floats:
    """Each of these tanks strays for as long as the record leaves it unread."""
    network = states.simulator.network
    patterns = _commonest_patterns(states)
    demand = np.mean([np.maximum(each.point.demands, 0).sum() for each in states.solutions])
    by_source_heads = [share[:, None] * _by_source_heads(states, each) for each, share in patterns]
    columns = []
    for storage in storages(network):
        node = len(network.junctions) + storage.source
        if node not in tanks or storage.full <= storage.empty:
            continue
        volume = _STRAY_SHARE * demand * _mean_age(readings, node)
        stray = min(volume / (storage.full - storage.empty), _ANYWHERE)
        deviation = stray * (storage.highest_head - storage.lowest_head)
        effects = [deviation * each[:, storage.source] for each in by_source_heads]
        # Half of the error's variance lasts, and half changes with the links' states.
        columns += [each / np.sqrt(2) for each in (sum(effects), *effects)]
        switched = _SWITCHED_SHARE * stray / _ANYWHERE
        for solution, share in patterns:
            columns += [switched * share * each for each in _by_switches(states, solution, node)]
    matrix = np.reshape(columns, (-1, len(states.sensors)))
    return np.asarray(matrix.T @ matrix)


def _commonest_patterns(states: States) -> list[tuple[Solution, Floats]]:
    """The middle state of each, with the share of each sensor's samples that it stands for."""
    members: dict[bytes, list[int]] = {}
    for place, solution in enumerate(states.solutions):
        members.setdefault(solution.states.tobytes(), []).append(place)
    commonest = sorted(members.values(), key=len, reverse=True)[:_MOST_PATTERNS]
    scale = len(states.solutions) / sum(map(len, commonest))
    return [
        (states.solutions[places[len(places) // 2]], scale * states.weights[places].sum(axis=0))
        for places in commonest
    ]


def _by_source_heads(states: States, solution: Solution) -> Floats:
    network = solution.network
    nothing = np.zeros(len(network.junctions))
    conditions = Conditions(solution, nothing, 1.0, nothing, np.zeros(len(network.sources), bool))
    return Slopes(conditions, Rows(network, states.sensors, tanks=[])).source_head


def _by_switches(states: States, solution: Solution, tank: int) -> Iterator[Floats]:
    """The change in the readings for each other order that the tank can give."""
    network = solution.network
    sensors = states.sensors
    for order in orders_watching(network, nodes={tank}):
        point = under_orders(solution.point, [order])
        is_pump = network.columns.kind[order.link] == "Pump"
        if point is solution.point or (is_pump and network.links[order.link].id in sensors.flow):
            continue
        try:
            switched = states.simulator.solve(point, start=solution)
        except NoSolutionError:
            continue
        yield np.nan_to_num(switched.readings(sensors) - solution.readings(sensors))
