"""A record's residuals, with the model's view of them. Every method starts here."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from numeric.calibration.scatter import FREE_LEVEL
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
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from numeric.locate.baseline import TimeMatch
from numeric.locate.errors import Learnt, SensorOffset
from numeric.locate.labels import group_labels
from numeric.locate.states import LeakResponse, States
from numeric.locate.unread_tanks import tanks_covariance
from pipework import Network, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints, Mask
from pipework.notices import Notice
from pipework.records.readings import Readings

# The cached properties that depend on a record's times and gaps, but not on its values.
_MODEL_SIDE = ("states", "response", "covariance", "whitening", "visible", "labels")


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
    #: The places of the tanks whose levels may have strayed from the model's.
    unread_tanks: tuple[int, ...] = ()
    #: A faulty sensor, whose offset has been taken out of the residuals.
    set_aside: SensorOffset | None = None
    #: The evidence with that sensor believed, if one leak then explains the readings as well.
    with_sensor_believed: "Evidence | None" = None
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
    def states(self) -> States:
        stratum_of_sample, typical_samples = stratify(self.points, self.most_strata)
        weights = np.zeros((len(typical_samples), len(self.sensors)))
        np.add.at(weights, stratum_of_sample, ~np.isnan(self.residuals) / self.counts)
        typical_points = [self.points[sample] for sample in typical_samples]
        return States(
            simulator=self.simulator,
            sensors=self.sensors,
            solutions=solve_in_turn(self.simulator, typical_points),
            weights=weights,
            has_metered_demand=self.has_metered_demand,
            follows_meters=self.follows_meters,
        )

    @property
    def solutions(self) -> list[Solution]:
        """The leak-free state of each stratum."""
        return self.states.solutions

    @cached_property
    def demand_effect(self) -> Floats:
        """Of the mean readings, per relative change of all the demands that follow one level."""
        totals = np.sum([each.point.demands for each in self.solutions], axis=0)
        following = np.sum(list(map(self.states.following_demands, self.solutions)), axis=0)
        return np.asarray(self.response.demand @ (following / np.where(totals, totals, np.inf)))

    @cached_property
    def response(self) -> Response:
        """How the mean readings respond to leaks and to model error, with no leak running."""
        return self._response_at(self.solutions)

    def _response_at(self, solutions: Sequence[Solution]) -> Response:
        weights = self.states.weights
        return mean_response(self.simulator, solutions, weights, self.sensors, self.uncertainty)

    @cached_property
    def covariance(self) -> Covariance:
        """Of the mean residual, with no leak running."""
        return self._covariance_of(self.response)

    def _covariance_of(self, response: Response) -> Covariance:
        # The variances of the record's mean and of the reference's add up.
        samples = 1 / (1 / self.counts + 1 / self.reference_counts)
        is_metered = self.has_metered_demand
        covariance = response.covariance(self.uncertainty, samples, is_metered)
        if self.learnt:
            drift = response.covariance(self.uncertainty, np.inf, is_metered).demand
            covariance = self.learnt.covariance(
                response, stated_noise=covariance.noise, drift=drift
            )
        demand = covariance.demand
        if self.follows_meters:
            demand = demand + FREE_LEVEL**2 * np.outer(self.demand_effect, self.demand_effect)
        if self.unread_tanks:
            demand = demand + self._by_unread_tanks
        if self.set_aside:
            demand = demand + self.set_aside.covariance(len(self.sensors))
        return replace(covariance, demand=demand)

    @cached_property
    def _by_unread_tanks(self) -> Floats:
        return tanks_covariance(self.states, self.unread_tanks, self.readings)

    def covariance_with(self, leaks: Sequence[Leak], strata: int) -> Covariance:
        """The mean residual's covariance while these leaks run. Raises NoSolutionError.

        What the leaks change of it is worked out over so many strata.
        """
        coarse = self.coarse(strata)
        before = coarse.response
        leaking = [coarse.states.leaking(each, leaks) for each in coarse.solutions]
        after = coarse._response_at(leaking)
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
        return group_labels(self.network, self.sensors, self.solutions)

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
        return self.states.with_leaks(leaks)

    @cached_property
    def leak_signatures(self) -> Floats:
        """Of the mean residual, for a method that does not whiten the level of demand away."""
        return self.with_leaks([]).sensitivities if self.follows_meters else self.response.leak

    def noting(self, *notices: Notice) -> "Evidence":
        """The same evidence, with all that has been worked out from it, and these notices too."""
        other = copy(self)
        vars(other)["notices"] = (*self.notices, *notices)
        return other

    def setting_aside(self, offset: SensorOffset, *, may_be_leak: bool) -> "Evidence":
        """The evidence of the other sensors."""
        residuals = self.residuals.copy()
        residuals[:, offset.row] -= offset.size
        believed = self if may_be_leak else None
        other = replace(self, residuals=residuals, set_aside=offset, with_sensor_believed=believed)
        vars(other).update(states=self.states, response=self.response)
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
