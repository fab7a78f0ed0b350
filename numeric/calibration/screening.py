"""Which suspects the linear model favours: one column each, tested against the fit's residual."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from numeric.calibration.condensed import Condensed, Linearised
from numeric.calibration.linear import LinearProblem
from numeric.calibration.slopes import Slopes
from numeric.calibration.suspects import (
    LINK_KINDS,
    SENSOR_KINDS,
    Kind,
    Suspect,
    loss_coefficient,
    places_of,
)
from numeric.hydraulics.friction import minor_resistance
from numeric.hydraulics.layout import ACTIVE, CLOSED
from pipework.arrays import Floats, Mask

# A column must stand so many deviations out to be worth a solution: among a few hundred, chance
# gives about that.
_LEAST_SCORE = 3.0
# A rival is as good if it would leave less than this χ² more: the 95% point for two degrees.
_ALIKE_MISFIT = 6.0
# However slight the gain, it must share most of the effect.
_LEAST_OVERLAP = 0.5
# About the number of pipes in a street, which a screening cannot tell apart.
_MOST_PER_SORT = 6


@dataclass(frozen=True, eq=False)
class Candidate:
    suspect: Suspect
    #: In standard deviations.
    score: float
    #: The squared cosine between its effect and that of the like at each other place.
    overlaps: Floats | None = None
    #: For a link: the vector, once the other errors give back what they took on in its stead.
    start: Floats | None = None

    def alike(self, log_evidence_gain: float) -> list[int]:
        """The places that would give about as much of this gain, best first."""
        if self.overlaps is None:
            return []
        misfits = 2 * log_evidence_gain * (1 - self.overlaps)
        count = np.sum((misfits < _ALIKE_MISFIT) & (self.overlaps > _LEAST_OVERLAP))
        return np.argsort(misfits, kind="stable")[:count].tolist()


class _Test:
    """One sort of error, with a column for each place."""

    def __init__(self, columns: Floats, problem: LinearProblem, is_allowed: Mask) -> None:
        self._problem = problem
        self._columns = columns
        whitened = problem.whitener @ columns
        lengths = np.linalg.norm(whitened, axis=0)
        # A column of rounding error has a direction too.
        is_seen = is_allowed & (lengths > 1e-9 * lengths.max(initial=0.0))
        lengths = np.where(is_seen, lengths, np.inf)
        self._directions = whitened / lengths
        self.scores: Floats = problem.scores @ columns / lengths
        self.sizes: Floats = self.scores / lengths

    def best(self, most: int, *, either_sign: bool = False) -> list[int]:
        scores = np.abs(self.scores) if either_sign else self.scores
        places = np.argsort(-scores.round(6), kind="stable")[:most].tolist()
        return [place for place in places if scores[place] > _LEAST_SCORE]

    def candidate(self, suspect: Suspect) -> Candidate:
        place = suspect.place
        cosines = self._directions[:, place] @ self._directions
        is_link = suspect.kind in LINK_KINDS
        return Candidate(
            suspect=suspect,
            score=abs(self.scores.item(place)),
            overlaps=np.maximum(cosines, 0) ** 2,
            start=self._problem.solution(beside=self._columns[:, place]) if is_link else None,
        )


def candidates(condensed: Condensed, here: Linearised, is_controlled: Mask) -> list[Candidate]:
    """Best first. A pipe that may be shut comes as throttled. Controlled links are left out."""
    slopes = [stratum.slopes for stratum in here.strata]
    suspects = here.problem.parameters.suspects
    network = slopes[0].solution.network
    rows = slopes[0].rows
    is_new = ~np.isin(np.arange(len(network.links)), places_of(suspects, *LINK_KINDS))
    problem = here.problem.narrowed()
    may_switch = is_new & ~is_controlled

    def test(parts: list[Floats], is_allowed: Mask) -> _Test:
        return _Test(condensed.whitened(parts), problem, is_allowed)

    found: list[Candidate] = []
    may_throttle = may_switch & np.isin(network.columns.kind, ("Pipe", "TCV", "PRV", "PSV", "FCV"))
    losses = test(list(map(_by_coefficient, slopes)), may_throttle)
    for link in losses.best(_MOST_PER_SORT):
        coefficient = loss_coefficient(network.links[link]) + losses.sizes.item(link)
        found.append(losses.candidate(Suspect(Kind.THROTTLED, link, coefficient)))

    is_closed = np.array([link.closed for link in network.links])
    if (is_closed & may_switch).any():
        openings = test(list(map(_by_opening, slopes)), is_closed & may_switch)
        for link in openings.best(_MOST_PER_SORT):
            found.append(openings.candidate(Suspect(Kind.OPEN, link)))

    if (~network.columns.is_pipe & may_switch).any():
        devices = test(list(map(_by_device, slopes)), may_switch)
        for link in devices.best(2, either_sign=True):
            found.append(devices.candidate(Suspect(Kind.SHUT, link)))
            if any(each.solution.states[link] == ACTIVE for each in slopes):
                found.append(devices.candidate(Suspect(Kind.OPEN, link)))

    is_new = ~np.isin(np.arange(len(network.junctions)), places_of(suspects, Kind.OUTFLOW))
    outflows = test([each.demand for each in slopes], is_new)
    found += [outflows.candidate(Suspect(Kind.OUTFLOW, place)) for place in outflows.best(1)]

    is_new = ~np.isin(np.arange(len(rows)), places_of(suspects, *SENSOR_KINDS))
    offsets = test([np.eye(len(rows))] * len(slopes), is_new & rows.is_pressure)
    for row in offsets.best(1, either_sign=True):
        found.append(offsets.candidate(Suspect(Kind.SHIFTED, row)))
    found += _erratic(condensed, problem, is_new & ~rows.is_tank)
    return sorted(found, key=lambda candidate: -candidate.score)


def _by_coefficient(slopes: Slopes) -> Floats:
    """Per unit of each link's minor-loss coefficient."""
    flows = slopes.solution.flows
    diameters = slopes.solution.network.columns.diameter
    resistances = minor_resistance(np.ones(len(flows)), np.where(diameters > 0, diameters, np.inf))
    return slopes.head_loss * (resistances * flows * np.abs(flows))


def _by_opening(slopes: Slopes) -> Floats:
    """For a flow through each closed link that goes as the root of the head across it."""
    solution = slopes.solution
    columns = solution.network.columns
    drops = np.nan_to_num(solution.heads[columns.start] - solution.heads[columns.end])
    flows = np.where(columns.kind == "Pump", 1.0, np.sign(drops) * np.sqrt(np.abs(drops)))
    at_nodes = np.pad(slopes.outflow, ((0, 0), (0, len(solution.network.sources))))
    effects = at_nodes[:, columns.start] - at_nodes[:, columns.end]
    for row, id in enumerate(slopes.rows.sensors.flow, len(slopes.rows.nodes)):
        effects[row, solution.network.link_index(id)] += 1.0
    return effects * (flows * (solution.states == CLOSED))


def _by_device(slopes: Slopes) -> Floats:
    effects = np.zeros_like(slopes.head_loss)
    effects[:, ~slopes.solution.network.columns.is_pipe] = slopes.devices
    return effects


def _erratic(condensed: Condensed, problem: LinearProblem, is_allowed: Mask) -> Iterator[Candidate]:
    """The sensor whose mean readings the others predict worst."""
    whitened, row_of = condensed.single_means()
    whitened = problem.whitener @ whitened
    residual = problem.whitener @ problem.target
    excesses = np.zeros(len(is_allowed))
    for row in np.intersect1d(np.flatnonzero(is_allowed), row_of).astype(int).tolist():
        basis, _ = np.linalg.qr(whitened[:, row_of == row])
        excesses[row] = np.sum((residual @ basis) ** 2) - (basis.shape[1] - 1)
    worst = int(np.argmax(excesses))
    if excesses[worst] > _LEAST_SCORE**2:
        yield Candidate(Suspect(Kind.ERRATIC, worst), float(np.sqrt(excesses[worst])))
