"""A record's residuals, with the model's view of them. Every method starts here."""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from numeric.calibration.scatter import FREE_LEVEL
from numeric.calibration.schedules import Schedules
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
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from numeric.locate.baseline import TimeMatch
from pipework import Network, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints, Mask
from pipework.notices import Notice
from pipework.records.readings import Readings
from structural import HydraulicModel

# Groups are worked out under so many of the record's commonest patterns of link states.
# A judgement: each further pattern may part a group, but costs an exact rank analysis.
_MOST_STATE_PATTERNS = 3
# Keeps a leak that is never supplied from a division by zero.
_LEAST_SHARE_SUPPLIED = 1e-12
# A sensor that is set aside may err by this many times its offset, which leaves it no say.
_SET_ASIDE_FACTOR = 10.0
# At least this share of the stated noise is added to the learnt, which may lack some directions.
_LEAST_SHARE = 0.1
# The cached properties that depend on a record's times and gaps, but not on its values.
_MODEL_SIDE = ("_strata", "response", "covariance", "whitening", "visible", "labels")


class LeakResponse(NamedTuple):
    """What some leaks do to the readings by the nonlinear model, as means over the record."""

    #: The change in each sensor's reading.
    effect: Floats
    #: Of each sensor to a further leak at each junction, while these leaks run.
    sensitivities: Floats
    #: Each leak's flow while it is supplied.
    flows: Floats
    #: The effect's derivative by each leak's emitter coefficient if it has one, or else its flow.
    slopes: Floats


class SensorOffset(NamedTuple):
    """The sensor in this row reads too high by `size`, in m or m³/s."""

    row: int
    size: float
    probability: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Learnt:
    """What a reference or a calibration has shown of the errors in the mean residual."""

    #: Covariances, by the cause that rules them.
    noise: Floats
    demand: Floats
    #: The relative error that is left in each pipe's roughness.
    roughness: float
    #: By what share the record's demand seems to exceed the reference's, were there no leak.
    level_change: float = 0.0


class _Strata(NamedTuple):
    """The leak-free state of each stratum, and the share of each sensor's samples that it has."""

    solutions: list[Solution]
    weights: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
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
    #: The leak-free record that the residuals are taken against. Without one, it is the model.
    reference: Readings | None = None
    time_match: TimeMatch | None = None
    #: How many samples of each sensor the reference gave. The model is as good as endlessly many.
    reference_counts: Floats | float = np.inf
    #: Those of the files' readers are text already.
    notices: tuple[Notice | str, ...] = ()
    most_strata: int = MOST_STRATA
    learnt: Learnt | None = None
    #: Whether the points' demands were scaled to the meters, and so include any leak's flow.
    follows_meters: bool = False
    #: A faulty sensor, whose offset has been taken out of the residuals.
    set_aside: SensorOffset | None = None
    #: How many leaks the user looks for. So many are tried before the model is blamed.
    leaks_sought: int = 1

    @cached_property
    def memo(self) -> dict[object, Any]:
        """For what several steps need of this evidence, and is slow to work out."""
        return {}

    @property
    def network(self) -> Network:
        return self.simulator.network

    @property
    def sensors(self) -> Sensors:
        return self.readings.sensors

    @cached_property
    def counts(self) -> Floats:
        """How many samples each sensor has."""
        return np.maximum((~np.isnan(self.residuals)).sum(axis=0), 1).astype(float)

    @cached_property
    def residual(self) -> Floats:
        """Each sensor's mean residual."""
        return np.asarray(np.nansum(self.residuals, axis=0) / self.counts)

    @property
    def whitened_residual(self) -> Floats:
        """The mean residual as independent parts, in standard deviations."""
        return self.whitening @ self.residual

    @property
    def leak_free_misfit(self) -> float:
        """The χ² of supposing that there is no leak."""
        return float(np.sum(self.whitened_residual**2))

    @property
    def has_metered_demand(self) -> Mask:
        """For each junction, whether the record measures its demand."""
        is_metered = np.zeros(len(self.network.junctions), bool)
        is_metered[list(self.readings.demands)] = True
        return is_metered

    @cached_property
    def _strata(self) -> _Strata:
        stratum_of_sample, typical_samples = stratify(self.points, self.most_strata)
        weights = np.zeros((len(typical_samples), len(self.sensors)))
        np.add.at(weights, stratum_of_sample, ~np.isnan(self.residuals) / self.counts)
        typical_points = [self.points[sample] for sample in typical_samples]
        return _Strata(solve_in_turn(self.simulator, typical_points), weights)

    @property
    def solutions(self) -> list[Solution]:
        """The leak-free state of each stratum."""
        return self._strata.solutions

    @property
    def stratum_weights(self) -> Floats:
        """A row per stratum: the share of each sensor's samples that it has."""
        return self._strata.weights

    @cached_property
    def demand_effect(self) -> Floats:
        """Of the mean readings, per relative change of all the demands that follow one level."""
        totals = np.sum([each.point.demands for each in self.solutions], axis=0)
        following = np.sum([self._following(each) for each in self.solutions], axis=0)
        return np.asarray(self.response.demand @ (following / np.where(totals, totals, np.inf)))

    @cached_property
    def _schedules(self) -> Schedules:
        return Schedules(self.network)

    def _following(self, solution: Solution) -> Floats:
        """The demands that are neither read nor on a schedule of their own."""
        demands = solution.point.demands - self._schedules.demands(solution.point.time)
        return np.asarray(np.maximum(demands, 0.0) * ~self.has_metered_demand)

    @cached_property
    def response(self) -> Response:
        """How the mean readings respond to leaks and to model error, with no leak running."""
        return self._response_at(self.solutions)

    def _response_at(self, solutions: Sequence[Solution]) -> Response:
        weights = self._strata.weights
        return mean_response(self.simulator, solutions, weights, self.sensors, self.uncertainty)

    @cached_property
    def covariance(self) -> Covariance:
        """Of the mean residual, with no leak running."""
        return self._covariance_of(self.response)

    def _covariance_of(self, response: Response) -> Covariance:
        # The variances of the record's mean and of the reference's add up.
        samples = 1 / (1 / self.counts + 1 / self.reference_counts)
        is_metered = self.has_metered_demand
        stated = response.covariance(self.uncertainty, samples, is_metered)
        noise = stated.noise
        demand = stated.demand
        roughness = stated.roughness
        if self.learnt:
            # No record shows how it differs from later days, so that stays as stated.
            lasting = response.covariance(self.uncertainty, np.inf, is_metered)
            demand = lasting.demand + self.learnt.demand
            shortfalls = np.diag(noise - self.learnt.noise)
            noise = self.learnt.noise + np.maximum(np.diag(shortfalls), _LEAST_SHARE * noise)
            roughness = self.learnt.roughness**2 * response.roughness @ response.roughness.T
        if self.follows_meters:
            demand = demand + FREE_LEVEL**2 * np.outer(self.demand_effect, self.demand_effect)
        if self.set_aside:
            row, size, _ = self.set_aside
            demand = demand.copy()
            demand[row, row] += (_SET_ASIDE_FACTOR * size) ** 2
        return Covariance(noise=noise, demand=demand, roughness=roughness)

    def covariance_with(self, leaks: Sequence[Leak], strata: int) -> Covariance:
        """The mean residual's covariance while these leaks run. Raises NoSolutionError.

        What the leaks change of it is worked out over so many strata.
        """
        coarse = self.coarse(strata)
        before = coarse.response
        after = coarse._response_at([coarse.leaking(each, leaks) for each in coarse.solutions])
        uncancelled = self.roughness_weight * self.response.roughness
        response = replace(
            after,
            demand=self.response.demand + after.demand - before.demand,
            roughness=uncancelled + after.roughness - before.roughness,
        )
        return self._covariance_of(response)

    @property
    def roughness_weight(self) -> float:
        """A reference has the same pipes, so their error cancels. A calibration has its own."""
        return 0.0 if self.reference or self.learnt else 1.0

    @cached_property
    def whitening(self) -> Floats:
        """The matrix that gives a leak-free mean residual the identity as its covariance."""
        return whitener(self.covariance.total(roughness=self.roughness_weight))

    @cached_property
    def visible(self) -> Ints:
        """The junctions where a leak would move some reading."""
        strength = np.linalg.norm(self.whitening @ self.response.leak, axis=0)
        return np.flatnonzero(is_visible(strength, self.response.total_demand))

    @cached_property
    def labels(self) -> Ints:
        """A label per junction, shared by those that no readings of this record can tell apart."""
        points = self._commonest_states()
        labels = np.full((len(points), len(self.network.junctions)), -1)
        for row, point in enumerate(points):
            model = HydraulicModel(self.network, self.sensors, point)
            labels[row, model.junctions] = model.exact_verdicts().labels
        # Nothing is known of a junction that only a rarer pattern shows, so it stands alone.
        unseen = np.flatnonzero((labels < 0).all(axis=0))
        labels[0, unseen] = -2 - unseen
        # Two junctions share a label only if they do under every pattern.
        _, combined = np.unique(labels, axis=1, return_inverse=True)
        return combined.ravel()

    def _commonest_states(self) -> list[OperatingPoint]:
        """An operating point for each of the commonest patterns of link states."""
        points = {}
        frequency = Counter[bytes]()
        for solution in self.solutions:
            pattern = solution.states.tobytes()
            points[pattern] = replace(solution.point, states=solution.states)
            frequency[pattern] += 1
        return [points[pattern] for pattern, _ in frequency.most_common(_MOST_STATE_PATTERNS)]

    def group(self, junction: int) -> Ints:
        """The junctions that cannot be told from this one, itself included."""
        return np.flatnonzero(self.labels == self.labels[junction])

    def groups(self) -> list[Ints]:
        """All junctions, parted into those that cannot be told apart."""
        by_label = np.argsort(self.labels, kind="stable")
        starts = np.flatnonzero(np.diff(self.labels[by_label])) + 1
        return np.split(by_label, starts)

    def with_leaks(self, leaks: Sequence[Leak]) -> LeakResponse:
        """Solve every stratum with these leaks. Raises NoSolutionError."""
        sensors = self.sensors
        nodes = [self.network.node_index(leak.node) for leak in leaks]
        exponents = np.array([leak.exponent if leak.coefficient else 0.0 for leak in leaks])
        effect = np.zeros(len(sensors))
        sensitivities = np.zeros_like(self.response.leak)
        slopes = np.zeros((len(sensors), len(leaks)))
        mean_flows = np.zeros(len(leaks))
        share_supplied = np.zeros(len(leaks))
        for leak_free, weight in zip(self.solutions, self._strata.weights, strict=True):
            leaking = self.leaking(leak_free, leaks)
            change = leaking.readings(sensors) - leak_free.readings(sensors)
            effect += weight * np.nan_to_num(change)
            mean_flows += weight.mean() * leaking.leak_flows
            share_supplied += weight.mean() * ~np.isnan(leaking.leak_heads)
            by_leak = Sensitivities(leaking, sensors).leak
            weighted = weight[:, None] * self.net_of_demand(by_leak, leak_free)
            sensitivities += weighted
            flow_per_size = np.fmax(leaking.pressures[nodes], 0.0) ** exponents
            slopes += weighted[:, nodes] * flow_per_size
        flows = mean_flows / np.maximum(share_supplied, _LEAST_SHARE_SUPPLIED)
        return LeakResponse(effect, sensitivities, flows, slopes)

    def net_of_demand(self, sensitivities: Floats, leak_free: Solution) -> Floats:
        """Where the demands follow the meters, a leak's flow comes out of theirs."""
        if not self.follows_meters:
            return sensitivities
        return np.asarray(sensitivities - (sensitivities @ self._demand_shares(leak_free))[:, None])

    @cached_property
    def leak_signatures(self) -> Floats:
        """Of the mean residual, for a method that does not whiten the level of demand away."""
        return self.with_leaks([]).sensitivities if self.follows_meters else self.response.leak

    def leaking(self, leak_free: Solution, leaks: Sequence[Leak]) -> Solution:
        """This state with these leaks. Raises NoSolutionError."""
        point = leak_free.point
        if self.follows_meters:
            flow = sum(leak.flow for leak in leaks)
            point = replace(point, demands=point.demands - flow * self._demand_shares(leak_free))
        return self.simulator.solve(point, leaks, start=leak_free)

    def _demand_shares(self, solution: Solution) -> Floats:
        """Each junction's share of the demand that follows the meters."""
        demands = self._following(solution)
        return np.asarray(demands / (demands.sum() or 1.0))

    def noting(self, *notices: Notice) -> "Evidence":
        """The same evidence, with all that has been worked out from it, and these notices too."""
        other = copy(self)
        vars(other)["notices"] = (*self.notices, *notices)
        return other

    def setting_aside(self, offset: SensorOffset) -> "Evidence":
        """The evidence of the other sensors."""
        residuals = self.residuals.copy()
        residuals[:, offset.row] -= offset.size
        other = replace(self, residuals=residuals, set_aside=offset)
        vars(other).update(_strata=self._strata, response=self.response)
        return other

    def coarse(self, strata: int) -> "Evidence":
        """The same evidence seen through fewer strata: quicker, for screening."""
        # A few strata cannot stand for a record in which junctions are cut off at times.
        supply_varies = len({tuple(solution.cut_off) for solution in self.solutions}) > 1
        if supply_varies or len(self.solutions) <= strata:
            return self
        key = ("coarse", strata)
        if key not in self.memo:
            self.memo[key] = replace(self, most_strata=strata)
        found: Evidence = self.memo[key]
        return found

    def with_readings(self, readings: Readings) -> "Evidence":
        """Other values at the same times, with the same gaps. What the model says is kept."""
        readings = readings.of(self.sensors)
        residuals = self.residuals + readings.values - self.readings.values
        other = replace(self, readings=readings, residuals=residuals)
        vars(other).update({name: getattr(self, name) for name in _MODEL_SIDE})
        return other

    def during(self, is_kept: Mask) -> "Evidence":
        """Only some samples' residuals and points."""
        points = [point for point, kept in zip(self.points, is_kept, strict=True) if kept]
        return replace(self, points=points, residuals=self.residuals[is_kept])
