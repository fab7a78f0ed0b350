"""What a calibration hands on: the fitted model, its sensors' errors, and what is still unknown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from numeric.calibration.demands import DailyShape, with_learnt_demands
from numeric.calibration.fit import Fit
from numeric.calibration.parameters import PARTS_OF_DAY, by_model, by_throttles
from numeric.calibration.samples import Rows, Samples
from numeric.calibration.scatter import Cause, Causes, Persistence, Scatter
from numeric.calibration.schedules import Schedules
from numeric.calibration.slopes import Conditions, Slopes
from numeric.calibration.slow_noise import logger_noise
from numeric.calibration.tracking import Corrections
from numeric.detection.study import Covariance, Study
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.solution import Solution
from pipework import Network
from pipework.arrays import Floats
from pipework.model.units import DAY
from pipework.records.readings import Readings

# A direction is saved if the readings removed at least this share of its variance. To leave one out
# overstates the uncertainty by no more than that.
_LEAST_EXPLAINED = 0.02
# Since the calibration, each junction's demand is taken to have drifted by this share. The fitted
# days cannot show that. It is a judgement: half of what is assumed of a model never calibrated.
_DRIFT = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """The vector's error is `prior` times white noise, shrunk to `remaining` along `directions`.

    `directions` has orthonormal columns, and `remaining` a share of a deviation for each.
    """

    prior: csr_array
    directions: Floats
    remaining: Floats

    def effects(self, jacobian: Floats) -> Floats:
        """Columns whose product with their own transpose is the rows' covariance."""
        before = jacobian @ self.prior
        return np.asarray(
            before - (before @ self.directions * (1 - self.remaining)) @ self.directions.T
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class LearntErrors:
    """A saved calibration, in SI units. Arrays over sensors follow `names`."""

    #: The model as it was given, and as fitted, with its `outflows` and the demand's daily shape.
    original: Network
    network: Network
    outflows: Floats
    throttled: tuple[int, ...]
    #: As `Rows.names`: pressures, flows, then tanks' balances.
    names: tuple[str, ...]
    #: A reading is `1 + gain` times the model's, plus the offset for its part of the day.
    gains: Floats
    offsets: Floats
    #: As in `Scatter`.
    noise: Floats
    deviations: dict[Cause, float]
    noise_persistence: Persistence
    demand_persistence: Persistence
    #: In m: the error that slow noise has left in each offset, beyond the `posterior`'s.
    offset_deviation: float
    #: The share by which the total demand strays from its daily shape.
    level_deviation: float
    posterior: Posterior

    def corrected(self, readings: Readings) -> Readings:
        """The readings less their offsets and gains. Other sensors' stay as they are."""
        chosen = self._selection(readings.sensors.names)
        parts = (readings.times + readings.phase) % DAY * PARTS_OF_DAY // DAY
        offsets = (self.offsets @ chosen.T)[parts]
        return replace(readings, values=(readings.values - offsets) / (1 + chosen @ self.gains))

    def corrections(self, rows: Rows) -> Corrections:
        """For a `Tracker` of the fitted `network`, on any rows' readings as they were logged."""
        chosen = self._selection(rows.names)
        return Corrections(
            outflows=self.outflows,
            orifices=np.zeros(len(self.outflows)),
            gains=chosen @ self.gains,
            offsets=self.offsets @ chosen.T,
            are_outflows_modelled=True,
        )

    def uncertainty(self) -> Uncertainty:
        """The nearest in those simpler terms. Its noise is the typical sensor's."""
        usual = Uncertainty()
        return Uncertainty(
            pressure_noise=self._typical_noise("pressure:", usual.pressure_noise),
            flow_noise_share=min(self._typical_noise("flow:", usual.flow_noise_share), 1.0),
            demand=min(self.deviations[Cause.JUNCTION_DEMANDS], 1.0),
            common_demand=min(self.level_deviation, 1.0),
            roughness=0.0,
            persistence=self.demand_persistence.share,
        )

    def scatter(self, causes: Causes, uncertainty: Uncertainty) -> Scatter:
        """For any rows. One that was not calibrated has the `uncertainty`'s noise."""
        chosen = self._selection(causes.rows.names)
        assumed = Scatter.assumed(causes, uncertainty).noise
        return Scatter(
            causes=causes,
            noise=np.where(chosen.any(axis=1), chosen @ self.noise, assumed),
            deviations=self.deviations,
            noise_persistence=self.noise_persistence,
            demand_persistence=self.demand_persistence,
        )

    def jacobian(self, slopes: Slopes, shares_of_day: Floats) -> Floats:
        """For `posterior.effects`: of any rows' mean over samples in these parts of the day."""
        chosen = self._selection(slopes.rows.names)
        by_gain = slopes.values[:, None] * chosen
        by_offset = np.kron(shares_of_day, chosen)
        by_throttle = by_throttles(slopes, self.throttled)
        return np.hstack([*by_model(slopes), by_gain, by_offset, by_throttle])

    def covariance(self, study: Study, solutions: Sequence[Solution], shares: Floats) -> Covariance:
        """Of the mean of a record that spends these shares of its time in these states."""
        rows = Rows(study.network, study.sensors, tanks=[])
        values = np.nan_to_num([each.readings(study.sensors) for each in solutions])
        causes = Causes(study.network, Samples.of_values(rows, values))
        scatter = self.scatter(causes, study.uncertainty)
        schedules = Schedules(study.network)
        jacobian = effects = drifts = by_level = variances = np.zeros(1)
        for solution, share in zip(solutions, shares.tolist(), strict=True):
            slopes = Slopes(self._conditions(solution, schedules), rows)
            time_of_day = (solution.point.time + study.network.times.start_clock) % DAY
            part = np.eye(PARTS_OF_DAY)[time_of_day * PARTS_OF_DAY // DAY]
            jacobian = jacobian + share * self.jacobian(slopes, part)
            effects = effects + share * scatter.effects(slopes)
            drifts = drifts + share * _DRIFT * slopes.relative_demand
            level = self.level_deviation * slopes.free[:, 0]
            by_level = by_level + share * np.outer(level, level)
            variances = variances + share * scatter.noise_at(slopes) ** 2
        lasting = self.posterior.effects(jacobian)
        by_demand = _left_in_mean(self.demand_persistence, study) * effects @ effects.T
        of_offsets = self.offset_deviation**2 * rows.is_pressure
        return Covariance(
            noise=np.diag(_left_in_mean(self.noise_persistence, study) * variances),
            # A hot or a quiet day lasts as long as most records, so the level is not averaged.
            demand=by_demand + by_level + drifts @ drifts.T,
            roughness=lasting @ lasting.T + np.diag(of_offsets),
        )

    def _conditions(self, solution: Solution, schedules: Schedules) -> Conditions:
        scheduled = schedules.demands(solution.point.time)
        return Conditions(
            solution=solution,
            unit_demands=np.maximum(solution.point.demands - self.outflows - scheduled, 0.0),
            level=1.0,
            metered_demands=np.zeros(len(self.outflows)),
            is_unread=np.zeros(len(self.network.sources), bool),
            scheduled_demands=scheduled,
        )

    def _selection(self, names: Sequence[str]) -> Floats:
        """A row for each of these names, with a 1 under the same name of its own."""
        return 1.0 * (np.array(names, str)[:, None] == np.array(self.names, str))

    def _typical_noise(self, prefix: str, default: float) -> float:
        noises = self.noise[[name.startswith(prefix) for name in self.names]]
        return float(np.median(noises)) if len(noises) else default


def _left_in_mean(persistence: Persistence, study: Study) -> float:
    """The share of one sample's variance. The samples of an instant come a report step apart."""
    span = study.span
    length = span.points[-1].time - span.points[0].time
    step = length / max(span.samples - 1, 1) or study.network.times.report_step
    lags = np.arange(1, span.samples)
    correlations = persistence.share * np.exp(-lags * step / persistence.seconds)
    return float(1 + 2 * (1 - lags / span.samples) @ correlations) / span.samples


def learnt_errors(original: Network, fit: Fit, shape: DailyShape) -> LearntErrors:
    corrections = fit.parameters.corrections(fit.vector)
    loggers = logger_noise(fit)
    return LearntErrors(
        original=original,
        network=with_learnt_demands(fit.network, shape, corrections.outflows),
        outflows=corrections.outflows,
        throttled=tuple(fit.parameters.throttled),
        names=fit.samples.rows.names,
        gains=corrections.gains,
        offsets=corrections.offsets,
        noise=loggers.noise,
        deviations=fit.scatter.deviations,
        noise_persistence=loggers.persistence,
        offset_deviation=loggers.offset_deviation,
        demand_persistence=fit.scatter.demand_persistence,
        level_deviation=shape.deviation,
        posterior=_posterior(fit),
    )


def _posterior(fit: Fit) -> Posterior:
    parameters = fit.parameters
    identity = csr_array(eye_array(parameters.size))
    blocks = [
        fit.widths[family] * (identity[:, parameters.places[part]] @ errors)
        for family, (part, errors) in parameters.families.items()
    ]
    prior = csr_array(hstack(blocks))
    prior.eliminate_zeros()
    seen = fit.whitened_jacobian @ prior
    explained, axes = np.linalg.eigh(seen @ seen.T)
    is_kept = explained > _LEAST_EXPLAINED
    return Posterior(
        prior=prior,
        directions=seen.T @ axes[:, is_kept] / np.sqrt(explained[is_kept]),
        remaining=np.sqrt(np.maximum(1 - explained[is_kept], 0.0)),
    )
