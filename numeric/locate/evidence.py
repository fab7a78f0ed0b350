"""A record's residuals, with the model's view of them. Every method starts here."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numeric.detection.limits import is_visible
from numeric.detection.response import (
    MOST_STRATA,
    Covariance,
    Response,
    mean_response,
    solve_in_turn,
    stratify,
)
from numeric.detection.uncertainty import Uncertainty, whitener
from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.simulator import Simulator, Solution
from pipework import Network, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints, Mask
from pipework.records.readings import Readings
from structural import HydraulicModel

_MOST_STATE_PATTERNS = 3


@dataclass(frozen=True, eq=False)
class Evidence:
    """`residuals` has a row per sample, with NaN where a value is missing.

    Means are taken sensor by sensor over the samples that it has. The model is solved at a few
    points, each standing for a stratum of like samples.
    """

    simulator: Simulator
    uncertainty: Uncertainty
    readings: Readings
    points: Sequence[OperatingPoint]
    residuals: Floats
    reference: Readings | None = None
    reference_counts: Floats | float = np.inf
    baseline: str = "the model"
    warnings: tuple[str, ...] = ()
    most_strata: int = MOST_STRATA

    @property
    def network(self) -> Network:
        return self.simulator.network

    @property
    def sensors(self) -> Sensors:
        return self.readings.sensors

    @cached_property
    def counts(self) -> Floats:
        return np.maximum((~np.isnan(self.residuals)).sum(axis=0), 1).astype(float)

    @cached_property
    def residual(self) -> Floats:
        return np.asarray(np.nansum(self.residuals, axis=0) / self.counts)

    @cached_property
    def _strata(self) -> tuple[list[Solution], Floats]:
        strata, chosen = stratify(self.points, self.most_strata)
        weights = np.zeros((len(chosen), len(self.sensors)))
        np.add.at(weights, strata, ~np.isnan(self.residuals) / self.counts)
        return solve_in_turn(self.simulator, [self.points[index] for index in chosen]), weights

    @property
    def solutions(self) -> list[Solution]:
        """The leak-free state of each stratum."""
        return self._strata[0]

    @cached_property
    def response(self) -> Response:
        return mean_response(self.simulator, *self._strata, self.sensors, self.uncertainty)

    @cached_property
    def covariance(self) -> Covariance:
        return self._covariance_of(self.response)

    def _covariance_of(self, response: Response) -> Covariance:
        is_metered = np.zeros(len(self.network.junctions), bool)
        is_metered[list(self.readings.demands)] = True
        samples = 1 / (1 / self.counts + 1 / self.reference_counts)
        return response.covariance(self.uncertainty, samples, is_metered)

    def covariance_with(self, leaks: Sequence[Leak]) -> Floats:
        """The mean residual's covariance while these leaks run. Raises NoSolutionError."""
        leaking = [self.simulator.solve(sound.point, leaks, sound) for sound in self.solutions]
        response = mean_response(
            self.simulator, leaking, self._strata[1], self.sensors, self.uncertainty
        )
        cancelled = (1 - self.roughness_weight) * self.response.roughness
        return self._covariance_of(
            replace(response, roughness=response.roughness - cancelled)
        ).total()

    @property
    def roughness_weight(self) -> float:
        """A reference has the same pipes, so their error cancels."""
        return 0.0 if self.reference else 1.0

    @cached_property
    def whitening(self) -> Floats:
        return whitener(self.covariance.total(roughness=self.roughness_weight))

    @cached_property
    def visible(self) -> Ints:
        """The junctions where a leak would move some reading."""
        strength = np.linalg.norm(self.whitening @ self.response.leak, axis=0)
        return np.flatnonzero(is_visible(strength, self.response.total_demand))

    @cached_property
    def labels(self) -> Ints:
        """A label per junction, shared by those that no readings of this record can tell apart."""
        network = self.network
        by_states = {s.states.tobytes(): replace(s.point, states=s.states) for s in self.solutions}
        usual = Counter(s.states.tobytes() for s in self.solutions).most_common(
            _MOST_STATE_PATTERNS
        )
        labels = np.full((len(usual), len(network.junctions)), -1)
        for row, (key, _) in zip(labels, usual, strict=True):
            model = HydraulicModel(network, self.sensors, by_states[key])
            row[model.junctions] = model.exact_verdicts().labels
        # Where only a rare state shows a junction, nothing is known of its twins.
        unseen = np.flatnonzero((labels < 0).all(axis=0))
        labels[0, unseen] = -2 - unseen
        return np.unique(labels, axis=1, return_inverse=True)[1].ravel()

    def group(self, junction: int) -> Ints:
        return np.flatnonzero(self.labels == self.labels[junction])

    def with_leaks(self, leaks: Sequence[Leak]) -> tuple[Floats, Floats, Floats, Floats]:
        """The leaks' mean effect by the nonlinear model, and the mean sensitivities there.

        Also each leak's mean flow while it is supplied, and the effect's derivative by its
        coefficient if it has one, or else by its flow. Raises NoSolutionError.
        """
        sensors, nodes = self.sensors, [self.network.node_index(leak.node) for leak in leaks]
        exponents = np.array([leak.exponent if leak.coefficient else 0.0 for leak in leaks])
        effect, (flows, wet) = np.zeros(len(sensors)), np.zeros((2, len(leaks)))
        matrix, slopes = np.zeros_like(self.response.leak), np.zeros((len(sensors), len(leaks)))
        for sound, weight in zip(*self._strata, strict=True):
            leaking = self.simulator.solve(sound.point, leaks, sound)
            effect += weight * np.nan_to_num(leaking.readings(sensors) - sound.readings(sensors))
            flows += weight.mean() * leaking.leak_flows
            wet += weight.mean() * ~np.isnan(leaking.leak_heads)
            part = weight[:, None] * Sensitivities(leaking, sensors).leak
            matrix += part
            slopes += part[:, nodes] * np.fmax(leaking.pressures[nodes], 0.0) ** exponents
        return effect, matrix, flows / np.maximum(wet, 1e-12), slopes

    def coarse(self, strata: int) -> "Evidence":
        """The same evidence seen through fewer strata: quicker, for screening."""
        # A few strata cannot stand for a record in which junctions are cut off at times.
        is_uneven = len({tuple(solution.cut_off) for solution in self.solutions}) > 1
        return (
            self
            if is_uneven or len(self.solutions) <= strata
            else replace(self, most_strata=strata)
        )

    def with_readings(self, readings: Readings) -> "Evidence":
        """Other values at the same times, with the same gaps. What the model says is kept."""
        readings = readings.of(self.sensors)
        residuals = self.residuals + readings.values - self.readings.values
        other = replace(self, readings=readings, residuals=residuals)
        kept = ("_strata", "response", "covariance", "whitening", "visible", "labels")
        vars(other).update({name: getattr(self, name) for name in kept})
        return other

    def during(self, is_kept: Mask) -> "Evidence":
        """Only some samples' residuals and points."""
        points = [point for point, kept in zip(self.points, is_kept, strict=True) if kept]
        return replace(self, points=points, residuals=self.residuals[is_kept])
