"""Where a fault lies: the posterior over points along the pipes, and over the sensors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.sparse.csgraph import dijkstra
from scipy.special import logsumexp, softmax

from numeric.calibration.fit import Fit
from numeric.calibration.parameters import Family
from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.simulator import Simulator
from numeric.monitor.directions import Directions
from numeric.monitor.faults import Kind, Place, Search
from numeric.monitor.likelihood import Likelihood, allowing_for, log_evidence
from pipework import NoSolutionError
from pipework.arrays import Floats, Ints
from pipework.model.topology import pipe_graph

# Each pipe is tried at these shares of its length.
_POSITIONS = np.array([1 / 6, 1 / 2, 5 / 6])
# Beside a new leak, the prior odds of a sensor's fault, and of an outflow that stops.
_SENSOR_ODDS = 0.3
_SAVING_ODDS = 0.1
# Larger faults than these are rare: a sensor's in metres, a meter's share, and a saving's share of
# the demand.
_USUAL_OFFSET = 2.0
_USUAL_METER_ERROR = 0.3
_USUAL_SAVING_SHARE = 0.15
# However plain a signal, it matches its own kind of fault only to about so many deviations.
_PLAINEST_KIND = 25.0
# An outflow with under this share of the best strength is no rival, whatever its errors.
_RIVAL_STRENGTH = 0.6
# A leak that stands out by so many deviations may lie beyond the linear model.
_LARGE_STRENGTH = 30.0
# A calibrated pipe's resistance still errs by at least this share, and by at most the second.
_RESISTANCE_ERRORS = (0.15, 0.5)
# A pipe with less than this share of a leak's flow adds no error.
_LEAST_CARRIED_SHARE = 0.02
# So many of the ways in which a signature can err are followed.
_ERROR_COUNT = 8
# Points less likely than this, beside the best, are no rivals.
_NEGLIGIBLE_CHANCE = 1e-5
_MOST_POINTS = 300
# The choice of a pipe, and a region, take the errors' variance to be so many times larger. Other
# leaks, known or not, bend a signature in ways that the filter does not follow.
_SEARCH_CAUTION = 1.5
_REGION_CAUTION = 4.0
# A large leak takes this share of the demand. It must move each sample by so many deviations for
# a day's samples to show it.
_LARGE_LEAK_SHARE = 0.2
_LEAST_DAILY_EFFECT = 1.0
# The leak that shows a signature's path is this share of the demand.
_PROBE_SHARE = 0.03


class Placed(NamedTuple):
    """A fault of `size`, which stands out by `strength` deviations."""

    place: Place
    size: float
    strength: float
    log_evidence: float


class Places:
    """`radius` is the distance along pipes, in metres, within which a crew would find a leak."""

    def __init__(self, fit: Fit, directions: Directions, radius: float, confidence: float) -> None:
        self._fit = fit
        self._directions = directions
        self._radius = radius
        self._confidence = confidence
        self._network = network = fit.network
        self._simulator = Simulator(network)
        self._graph = pipe_graph(network)
        columns = network.columns
        junctions = len(network.junctions)
        ends = np.array([columns.start, columns.end])
        is_visible = np.append(directions.is_visible, np.zeros(len(network.sources), bool))
        pipes = np.flatnonzero(columns.is_pipe & is_visible[ends].any(axis=0))
        self._links: Ints = np.repeat(pipes, len(_POSITIONS))
        self._positions = np.tile(_POSITIONS, len(pipes))
        # To first order, a leak along a pipe is two at its ends. Beside a source, it is one.
        self._ends = ends[:, self._links]
        self._junctions = np.where(self._ends < junctions, self._ends, self._ends[::-1])
        self._shares = np.array([1 - self._positions, self._positions])
        points = np.tile(np.arange(len(self._links)), 2)
        cells = (self._junctions.ravel(), points)
        self._mixing = csr_array((self._shares.ravel(), cells), (junctions, len(self._links)))
        lengths = columns.length[self._links]
        self._log_priors = np.log(lengths / max(lengths.sum(), 1e-9))
        self._resistance_error = float(
            np.clip(1.852 * fit.widths[Family.PIPE], *_RESISTANCE_ERRORS)
        )
        links = np.tile(np.arange(len(network.links)), 2)
        signs = np.repeat([-1.0, 1.0], len(network.links))
        incidence = csr_array((signs, (ends.ravel(), links)), (len(network.nodes), len(ends.T)))
        self._incidence = incidence[:junctions].tocsc()
        self._usual_flows = fit.strata[0].slopes.solution.flows
        self._paths: dict[int, Floats] = {}

    @property
    def unseen_share(self) -> float:
        """Of the junctions: where a day would not show even a large leak."""
        effects = self._directions.plainness * _LARGE_LEAK_SHARE * self._directions.usual_demand
        return float(np.mean(effects < _LEAST_DAILY_EFFECT))

    def strengths(self, found: Likelihood) -> Floats:
        """In deviations, with their signs: at each junction, and then at each sensor."""
        count = self._directions.signature_count
        columns = self._directions.of_junctions[:count]
        variances = np.einsum("ij,ij->j", columns, found.information[:count, :count] @ columns)
        variances = np.append(variances, np.diag(found.information)[count:])
        scores = np.append(found.score[:count] @ columns, found.score[count:])
        return scores / np.sqrt(np.maximum(variances, 1e-300))

    def best(self, found: Likelihood) -> Placed:
        """The likeliest new fault: a leak, a sensor's, or a saving."""
        rivals = self._rivals(found)
        judged = rivals
        # Only an outflow has errors to bend to a plain signal, so the kinds are judged coarsely.
        if len(rivals) > 1 and rivals[0].strength > _PLAINEST_KIND:
            judged = self._rivals(found.widened(rivals[0].strength / _PLAINEST_KIND))
        kind = max(judged, key=lambda rival: rival.log_evidence).place.kind
        return next(rival for rival in rivals if rival.place.kind is kind)

    def _rivals(self, found: Likelihood) -> list[Placed]:
        """The best of each kind that may be the best of all. The first is a sensor's."""
        rivals = [self._sensor(found)]
        at_junctions = self.strengths(found)[: len(self._network.junctions)]
        strongest = max(np.abs(at_junctions).max(), rivals[0].strength)
        for sign in (1, -1) if len(self._links) else ():
            if (sign * at_junctions).max() >= _RIVAL_STRENGTH * strongest:
                rivals.append(self._outflow(found, sign))
        return rivals

    def _sensor(self, found: Likelihood) -> Placed:
        columns = self._directions.of_sensors
        scores = found.score @ columns
        variances = np.maximum(np.einsum("ij,ij->j", columns, found.information @ columns), 1e-300)
        strengths = np.abs(scores) / np.sqrt(variances)
        row = int(np.argmax(strengths))
        place = Place(kind=Kind.SENSOR, direction=columns[:, row], errors=columns[:, :0], row=row)
        evidence = logsumexp(log_evidence(strengths)) + np.log(_SENSOR_ODDS / len(scores))
        size = float(scores[row] / variances[row])
        usual = _USUAL_METER_ERROR if self._fit.samples.rows.is_flow[row] else _USUAL_OFFSET
        evidence -= _doubt(size, usual)
        return Placed(place, size, strengths[row], float(evidence))

    def _outflow(self, found: Likelihood, sign: int) -> Placed:
        evidence, sizes, strengths = self._points(found, sign)
        best = int(np.argmax(evidence))
        starts = [best]
        # A large leak on a thin pipe lowers the nearest pressure far more than its signature says.
        if strengths[best] > _LARGE_STRENGTH and sign > 0:
            starts += self._beside_lowest_pressure(found, evidence)
        rounds = 2 if strengths[best] > 3 else 0
        fits = [
            self._with_errors(found, sign, start, rounds, evidence=evidence, sizes=sizes)
            for start in dict.fromkeys(starts)
        ]
        total, evidence, size, errors = max(fits, key=lambda fit: fit[0])
        place = self._place(int(np.argmax(evidence)), evidence - logsumexp(evidence), errors, found)
        if sign < 0:
            place = replace(place, kind=Kind.SAVING)
            total += np.log(_SAVING_ODDS) - _doubt(size, _USUAL_SAVING_SHARE * self._fit.demand)
        return Placed(place, size, float(strengths[best]), total)

    def _with_errors(
        self,
        found: Likelihood,
        sign: int,
        point: int,
        rounds: int,
        *,
        evidence: Floats,
        sizes: Floats,
    ) -> tuple[float, Floats, float, csr_array]:
        """The evidence in all and by point, the best size, and the errors that were allowed for.

        `evidence` and `sizes` are those without errors. A signature's error grows with the leak,
        and is taken to be that of the best point.
        """
        errors = csr_array((len(self._network.junctions), 0))
        bonus = 0.0
        for _ in range(rounds):
            errors = self._signature_errors(point, abs(sizes[point]))
            in_directions = self._directions.of_junctions @ errors
            allowing, bonus = allowing_for(found, abs(sizes[point]) * in_directions)
            evidence, sizes, _ = self._points(allowing, sign)
            before = point
            point = int(np.argmax(evidence))
            if self._links[point] == self._links[before]:
                break
        return float(logsumexp(evidence)) + bonus, evidence, float(sizes[point]), errors

    def _beside_lowest_pressure(self, found: Likelihood, evidence: Floats) -> list[int]:
        """The best point on a pipe at the sensor whose pressure has most plainly fallen, if any."""
        nodes = self._fit.samples.rows.nodes
        by_sensor = self.strengths(found)[len(self._network.junctions) :][: len(nodes)]
        node = nodes[np.argmin(by_sensor)] if len(nodes) else -1
        points = np.flatnonzero((self._ends == node).any(axis=0))
        return [int(points[np.argmax(evidence[points])])] if len(points) else []

    def _points(self, found: Likelihood, sign: int) -> tuple[Floats, Floats, Floats]:
        """By point: the logarithm of its evidence, its best size, and its strength."""
        count = self._directions.signature_count
        columns = self._directions.of_junctions[:count]
        weighted = found.information[:count, :count] @ columns
        own = np.einsum("ij,ij->j", columns, weighted)
        first, second = self._junctions[:, :: len(_POSITIONS)]
        shared = np.einsum("ij,ij->j", columns[:, first], weighted[:, second])
        variances = np.sum(self._shares**2 * own[self._junctions], axis=0)
        variances += 2 * self._shares.prod(axis=0) * np.repeat(shared, len(_POSITIONS))
        variances = np.maximum(variances, 1e-300)
        scores = (found.score[:count] @ columns) @ self._mixing
        # No leak takes more than all the demand.
        sizes = sign * np.clip(sign * scores / variances, 0.0, self._fit.demand)
        gains = np.maximum(2 * sizes * scores - sizes**2 * variances, 0.0)
        return self._log_priors + log_evidence(np.sqrt(gains)), sizes, np.sqrt(gains)

    def _direction(self, points: Ints | list[int]) -> Floats:
        return self._directions.of_junctions @ self._mixing[:, points]

    def _signature_errors(self, point: int, size: float) -> csr_array:
        """A wrong resistance holds back a share of the leak's flow in each pipe along its way.

        That acts as an outflow at one end and an inflow at the other: a column for each pipe.
        """
        changes = self._path(int(self._junctions[0, point]))
        pipes = np.flatnonzero(np.abs(changes) > _LEAST_CARRIED_SHARE)
        # Where the leak's flow rivals a pipe's own, the loss is no longer in proportion to it.
        added = size * np.abs(changes[pipes])
        curvature = added / (2 * added + 4 * np.abs(self._usual_flows[pipes]) + 1e-12)
        held_back = np.hypot(self._resistance_error, curvature) * changes[pipes]
        return csr_array(self._incidence[:, pipes] * held_back)

    def _path(self, junction: int) -> Floats:
        """The share of a leak's flow that each unmetered pipe carries."""
        if junction not in self._paths:
            network = self._network
            usual = self._simulator.solve(self._fit.strata[0].slopes.solution.point)
            flow = _PROBE_SHARE * self._fit.demand
            try:
                leaks = [Leak(network.junction_ids[junction], flow)]
                changes = self._simulator.solve(usual.point, leaks, usual).flows - usual.flows
            except NoSolutionError:
                changes = np.zeros(len(network.links))
            changes[[network.link_index(id) for id in self._fit.samples.rows.probes.flow]] = 0.0
            self._paths[junction] = changes * network.columns.is_pipe / flow
        return self._paths[junction]

    def _place(self, best: int, log_chances: Floats, errors: csr_array, found: Likelihood) -> Place:
        chances = np.exp(log_chances)
        likely = _likely(chances)
        direction = self._direction([best])[:, 0]
        # Each rival point, scaled to explain as much as the best, is a way for it to be wrong.
        rivals = self._direction(likely)
        weighted = found.information @ rivals
        scales = direction @ weighted / np.maximum(np.einsum("ij,ij->j", rivals, weighted), 1e-300)
        moves = self._mixing[:, likely] * scales - self._mixing[:, np.full(len(likely), best)]
        all_errors = csr_array(hstack([errors, moves * np.sqrt(chances[likely])]))
        of_junctions = self._directions.of_junctions
        outflow_errors = all_errors @ _main_mixtures(of_junctions @ all_errors, found.information)
        return Place(
            kind=Kind.LEAK,
            direction=direction,
            errors=of_junctions @ outflow_errors,
            link=int(self._links[best]),
            junctions=self._junctions[:, best],
            outflows=np.column_stack([self._mixing[:, [best]].toarray(), outflow_errors]),
            log_chances=log_chances,
        )

    def search(self, place: Place) -> Search:
        """Where to send a crew."""
        assert place.log_chances is not None
        by_link = self._link_chances(place.log_chances, _SEARCH_CAUTION)
        links = _likely(by_link)
        chances = by_link[links]
        distances = self.distances(links, links)
        # The pipe that leaves the shortest search, where any search beyond the radius fails.
        costs = np.where(distances <= self._radius, distances, 4 * self._radius) @ chances
        best = int(np.argmin(costs))
        region = dict.fromkeys([int(links[best]), *self._region(place.log_chances)])
        nearby = float(chances[distances[best] <= self._radius].sum())
        return Search(int(links[best]), tuple(region), nearby)

    def _link_chances(self, log_chances: Floats, caution: float) -> Floats:
        chances = softmax((log_chances - self._log_priors) / caution + self._log_priors)
        return np.bincount(self._links, chances).astype(float)

    def _region(self, log_chances: Floats) -> list[int]:
        by_link = self._link_chances(log_chances, _REGION_CAUTION)
        order = np.argsort(-by_link, kind="stable")
        count = np.searchsorted(np.cumsum(by_link[order]), self._confidence) + 1
        return [int(link) for link in order[:count]]

    def distances(self, links: Ints, others: Ints) -> Floats:
        """Along pipes, between the links' middles. Infinite beyond the radius or so."""
        columns = self._network.columns
        nodes, places = np.unique([columns.start[links], columns.end[links]], return_inverse=True)
        from_nodes = dijkstra(self._graph, indices=nodes, limit=self._radius)
        from_links = from_nodes[places.reshape(2, -1)].min(axis=0)
        between = np.minimum(
            from_links[:, columns.start[others]], from_links[:, columns.end[others]]
        )
        between += (columns.length[links, None] + columns.length[others]) / 2
        return np.where(links[:, None] == others, 0.0, between)


def _doubt(size: float, usual: float) -> float:
    """The logarithm of the odds against a fault so much larger than is usual."""
    return 2 * float(np.log1p((size / usual) ** 2))


def _likely(chances: Floats) -> Ints:
    """Their places, the best first."""
    places = np.argsort(-chances, kind="stable")[:_MOST_POINTS]
    return places[chances[places] > _NEGLIGIBLE_CHANCE * chances.max()]


def _main_mixtures(errors: Floats, information: Floats) -> Floats:
    """The few combinations of these errors that the readings feel most."""
    basis, triangle = np.linalg.qr(errors.T)
    _, mixtures = np.linalg.eigh(triangle @ information @ triangle.T)
    return basis @ mixtures[:, -_ERROR_COUNT:]
