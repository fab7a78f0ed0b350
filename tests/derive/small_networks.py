"""Random small networks with any link in any state, and their whole Jacobian as a referee."""

from dataclasses import dataclass
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from sympy import Symbol, zeros

from analytic import LoopForm
from pipework import (
    Junction,
    LinkState,
    Network,
    NoSolutionError,
    Pipe,
    Pump,
    Reservoir,
    Sensors,
    Valve,
)
from pipework.model.boundary import Patterns
from pipework.model.topology import supplied

KINDS = ["pipe"] * 22 + ["closed", "pump", "PRV", "PRV", "PSV", "PBV", "FCV"]


@dataclass
class Case:
    network: Network
    kinds: list[str]
    outlets: list[str]
    form: LoopForm
    sensors: Sensors
    pair: list[str]

    def bordered_jacobian(self):
        """Written from the table of link states, with no loops or trees."""
        network = self.network
        links, count = len(network.links), len(network.junctions)
        size = links + count
        place = {id: links + at for at, id in enumerate(network.junction_ids)}
        matrix = zeros(size + len(self.sensors), size + 2)
        for row, (link, kind) in enumerate(zip(network.links, self.kinds, strict=True)):
            if kind in ("closed", "FCV"):
                matrix[row, row] = 1
            elif kind in ("pipe", "pump"):
                matrix[row, row] = self.form.slopes[link.id]
            for node, sign, omits in ((link.start, -1, "PRV"), (link.end, 1, "PSV")):
                if node in place:
                    matrix[place[node], row] = sign
                    matrix[row, place[node]] = 0 if kind in ("closed", "FCV", omits) else sign
        for id in self.outlets:
            matrix[place[id], place[id]] = -1 / self.form.outlet_slopes[id]
        for column, id in enumerate(self.pair):
            matrix[place[id], size + column] = -1
        read = [place.get(id) for id in self.sensors.pressure]
        read += [network.link_index(id) for id in self.sensors.flow]
        for row, column in enumerate(read):
            if column is not None:
                matrix[size + row, column] = 1
        return matrix, size

    def signatures(self, slopes: dict[Symbol, float]):
        """A column for each leak. Raises LinAlgError if the equations are singular."""
        symbolic, size = self.bordered_jacobian()
        matrix = np.zeros(symbolic.shape)
        for place, entry in symbolic.todok().items():
            matrix[place] = entry.xreplace(slopes)
        if np.linalg.matrix_rank(matrix[:size, :size]) < size:
            raise np.linalg.LinAlgError
        return -matrix[size:, :size] @ np.linalg.solve(matrix[:size, :size], matrix[:size, size:])

    def random_slopes(self, random, spread=1.0):
        symbols = [*self.form.slopes.values(), *self.form.outlet_slopes.values()]
        return {symbol: float(np.exp(spread * random.standard_normal())) for symbol in symbols}


def cases(count, *, sensors, seed, junctions=6, devices=True):
    random = np.random.default_rng(seed)
    while count:
        case = _case(random, int(random.integers(sensors + 2, junctions + 1)), sensors, devices)
        if case is not None:
            count -= 1
            yield case


def _case(random, size, sensor_count, devices):
    junctions = [f"J{n}" for n in range(size)]
    ids = ["R", *junctions, "S"]
    inner = [*combinations(range(1, size + 1), 2), (1, 2)]
    chosen = random.permutation(inner)[: random.integers(size + 1, 2 * size + sensor_count - 2)]
    ends = [(0, 1), (size + 1, random.integers(size + 1)), *map(random.permutation, chosen)]
    kinds = [str(random.choice(KINDS)) if devices else "pipe" for _ in ends]
    links = []
    for number, (start, end) in enumerate(ends):
        route = (f"L{number}", ids[start], ids[end])
        if {ids[start], ids[end]} & {"R", "S"} and kinds[number].isupper():
            kinds[number] = "pipe"
        if kinds[number].isupper():
            links.append(Valve(*route, kinds[number], 1.0))
        elif kinds[number] == "pump":
            links.append(Pump(*route, power=1e3))
        else:
            links.append(Pipe(*route, closed=kinds[number] == "closed"))
    outlets = [id for id in junctions if devices and random.random() < 0.1]
    meters = int(random.integers(sensor_count + 1)) if devices and random.random() < 0.5 else 0
    # A leak at a sensor is seldom confused with another, so most cases avoid that.
    order = random.permutation(junctions).tolist()
    pair = (order if random.random() < 0.7 else random.permutation(junctions).tolist())[-2:]
    sensors = Sensors(
        order[: sensor_count - meters],
        random.permutation([link.id for link in links])[:meters].tolist(),
    )
    try:
        network = Network([Reservoir("R", 9), Reservoir("S", 8), *map(Junction, junctions)], links)
    except ValueError:
        return None
    point = Patterns(network).at(0)
    if not supplied(network, point.states != LinkState.CLOSED).all():
        return None
    slopes = {link.id: Symbol(link.id) for link in links}
    referee = SimpleNamespace(slopes=slopes, outlet_slopes={id: Symbol(id) for id in outlets})
    case = Case(network, kinds, outlets, referee, sensors, pair)
    try:
        case.signatures(case.random_slopes(random))
    except np.linalg.LinAlgError:
        with pytest.raises(NoSolutionError, match="undetermined"):
            LoopForm(network, point, outlets)
        return None
    case.form = LoopForm(network, point, outlets)
    return case
