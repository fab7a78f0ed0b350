"""One trial: every method on the same simulated leak, and on the same leak-free record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from numeric.detection.study import Study
from numeric.evaluate.scenarios import Records
from numeric.hydraulics.leaks import Leak
from numeric.locate import check_evidence
from numeric.locate.finding import Request
from numeric.locate.method import Method
from numeric.locate.verdict import verdict_on
from pipework import Network, NoSolutionError
from pipework.arrays import Floats
from pipework.model.topology import pipe_graph

# With the seed, these key two independent streams of random numbers.
_JUNCTION_STREAM = 0
_SCATTER_STREAM = 1


class Performance(NamedTuple):
    """How one method did, as means over trials. In a single trial, a rate is 0 or 1."""

    #: How often its best candidate is the leaking junction.
    exact_rate: float
    #: From its best candidate to the leak: in links, and in m along them.
    hops: float
    distance: float
    #: How often its search region holds the leak.
    region_rate: float
    detection_rate: float
    false_alarm_rate: float


#: One trial's performance by method. None if the scenario has no hydraulic solution.
Outcome = dict[str, Performance] | None


@dataclass(frozen=True, eq=False)
class Trials:
    """Everything that a worker needs. Trial k depends on the study's seed and k alone."""

    study: Study
    #: The records themselves, since a worker's registry may not have them all.
    methods: Mapping[str, Method]
    #: Where a leak may be put.
    junctions: Sequence[int]

    def __call__(self, numbers: Sequence[int]) -> list[Outcome]:
        """Run the trials of these numbers."""
        records = Records(self.study)
        outcomes: list[Outcome] = []
        for number in numbers:
            try:
                outcomes.append(self._run(records, number))
            except NoSolutionError:
                outcomes.append(None)
        return outcomes

    def _run(self, records: Records, number: int) -> dict[str, Performance]:
        study = self.study
        network = study.network
        junction = self._leaking_junction(number)
        leak = Leak(network.junction_ids[junction], study.leak_size)
        random = np.random.default_rng([study.seed, _SCATTER_STREAM, number])
        leaking = records.draw([leak], random)
        leak_free = records.draw([], random)
        distances = np.array(
            [
                _distances_from(network, junction, in_hops=True),
                _distances_from(network, junction, in_hops=False),
            ]
        )
        shared_false_alarm = verdict_on(leak_free, study.seed).detected
        request = Request(seed=study.seed)
        check_evidence(leaking, request)

        outcome = {}
        for name, method in self.methods.items():
            finding = method(leaking, request)
            best = finding.candidates[0].node if finding.candidates else None
            if best:
                hops, distance = distances[:, network.node_index(best)]
            else:
                # No answer counts as a blind guess.
                hops, distance = distances.mean(axis=1)
            if method.has_own_alarm:
                false_alarm = method(leak_free, request).detected
            else:
                false_alarm = shared_false_alarm
            outcome[name] = Performance(
                exact_rate=best == leak.node,
                hops=hops,
                distance=distance,
                region_rate=leak.node in finding.region,
                detection_rate=finding.detected,
                false_alarm_rate=false_alarm,
            )
        return outcome

    def _leaking_junction(self, number: int) -> int:
        """Every junction has its turn before any has a second, which steadies the means."""
        rounds_done, turn = divmod(number, len(self.junctions))
        random = np.random.default_rng([self.study.seed, _JUNCTION_STREAM, rounds_done])
        return int(random.permutation(self.junctions)[turn])


def _distances_from(network: Network, junction: int, *, in_hops: bool) -> Floats:
    """To every junction. One that no links lead to counts as far as the farthest that some do."""
    to_nodes = dijkstra(pipe_graph(network, hops=in_hops), indices=junction)
    distances = to_nodes[: len(network.junctions)]
    farthest = distances.max(where=np.isfinite(distances), initial=0)
    return np.asarray(np.minimum(distances, farthest))
