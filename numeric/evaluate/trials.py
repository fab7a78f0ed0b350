"""The methods side by side on the same simulated leaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import dijkstra

from numeric.detection.uncertainty import Uncertainty
from numeric.evaluate.scenarios import Records
from numeric.hydraulics.leaks import Leak
from numeric.locate import find_leaks
from numeric.locate.finding import Request, leak_alarm
from pipework import Network, NoSolutionError, OperatingPoint, Sensors
from pipework.model.topology import pipe_graph


@dataclass(frozen=True)
class Outcome:
    """One method on one leak, and on one leak-free record."""

    is_exact: bool
    hops: float
    distance: float
    is_in_region: bool
    is_detected: bool
    is_false_alarm: bool


@dataclass(frozen=True, eq=False)
class Study:
    """Everything that a worker needs. Trial k depends on `seed` and k alone."""

    network: Network
    sensors: Sensors
    points: Sequence[OperatingPoint]
    uncertainty: Uncertainty
    leak_size: float
    junctions: Sequence[int]
    methods: Sequence[str]
    seed: int

    def __call__(self, trials: Sequence[int]) -> list[dict[str, Outcome] | None]:
        """Each trial's outcomes by method; None where the network could not bear the scenario."""
        records = Records(self.network, self.points, self.sensors, self.uncertainty)
        outcomes: list[dict[str, Outcome] | None] = []
        for trial in trials:
            try:
                outcomes.append(self._trial(records, trial))
            except NoSolutionError:
                outcomes.append(None)
        return outcomes

    def _trial(self, records: Records, trial: int) -> dict[str, Outcome]:
        network, request = self.network, Request(seed=self.seed)
        # Every junction has its turn before any has a second, which steadies the means.
        lap, turn = divmod(trial, len(self.junctions))
        junction = np.random.default_rng([self.seed, 0, lap]).permutation(self.junctions)[turn]
        random, id = np.random.default_rng([self.seed, 1, trial]), network.junction_ids[junction]
        leaking = records.draw([Leak(id, self.leak_size)], random)
        sound = records.draw([], random)
        count = len(network.junctions)
        away = np.array(
            [
                dijkstra(pipe_graph(network, hops), indices=junction)[:count]
                for hops in (True, False)
            ]
        )
        away = np.minimum(away, away.max(axis=1, where=np.isfinite(away), initial=0, keepdims=True))
        shared_alarm = leak_alarm(sound, self.seed).raised
        outcomes = {}
        for method in self.methods:
            found = find_leaks(method, leaking, request)
            best = found.candidates[0].node if found.candidates else None
            # No answer counts as a blind guess.
            hops, distance = away[:, network.node_index(best)] if best else away.mean(axis=1)
            has_own_alarm = method == "interval"
            false_alarm = (
                find_leaks(method, sound, request).detected if has_own_alarm else shared_alarm
            )
            outcomes[method] = Outcome(
                best == id, hops, distance, id in found.region, found.detected, false_alarm
            )
        return outcomes
