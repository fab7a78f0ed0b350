"""Where a fault lies: the posterior over points along the pipes, and over the sensors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack
from scipy.special import logsumexp

from numeric.calibration.fit import Fit
from numeric.monitor.directions import Directions
from numeric.monitor.faults import Kind, Place
from numeric.monitor.likelihood import Likelihood, allowing_for, log_evidence
from numeric.monitor.regions import Regions, likeliest
from numeric.monitor.signatures import SignatureErrors
from pipework.arrays import Floats, Ints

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
# A leak is like a meter's fault if that has this share of its strength.
_METER_LIKENESS = 0.9
# A leak that stands out by so many deviations may lie beyond the linear model.
_LARGE_STRENGTH = 30.0
# So many of the ways in which a signature can err are followed.
_ERROR_COUNT = 8
# A large leak takes this share of the demand. It must move each sample by so many deviations for
# a day's samples to show it.
_LARGE_LEAK_SHARE = 0.2
_LEAST_DAILY_EFFECT = 1.0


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
        self._network = network = fit.network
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
        self._signature_errors = SignatureErrors(fit)
        self.regions = Regions(network, self._links, self._log_priors, radius, confidence)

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
        best = next(rival for rival in rivals if rival.place.kind is kind)
        is_meter = self._fit.samples.rows.is_flow[rivals[0].place.row]
        if kind is Kind.LEAK and is_meter and rivals[0].strength > _METER_LIKENESS * best.strength:
            return best._replace(place=replace(best.place, is_like_meter=True))
        return best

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
            errors = self._signature_errors.of(self._junctions.item(0, point), abs(sizes[point]))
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

    def _place(self, best: int, log_chances: Floats, errors: csr_array, found: Likelihood) -> Place:
        chances = np.exp(log_chances)
        likely = likeliest(chances)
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


def _doubt(size: float, usual: float) -> float:
    """The logarithm of the odds against a fault so much larger than is usual."""
    return 2 * float(np.log1p((size / usual) ** 2))


def _main_mixtures(errors: Floats, information: Floats) -> Floats:
    """The few combinations of these errors that the readings feel most."""
    basis, triangle = np.linalg.qr(errors.T)
    _, mixtures = np.linalg.eigh(triangle @ information @ triangle.T)
    return basis @ mixtures[:, -_ERROR_COUNT:]
