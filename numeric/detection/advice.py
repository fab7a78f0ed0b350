"""Which assumption limits detection most, and what more samples, a better model or a sensor gain.

Every figure is that of the same study with one thing changed. Only the covariance of the mean
residual changes, or gains a row. Hydraulic solutions are repeated only for smaller demand errors,
and only where the network's answer to them is far from linear.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from numeric.detection.limits import Limits, is_visible
from numeric.detection.needed_sizes import NeededSizes, needed_sizes, overall_size
from numeric.detection.response import MOST_STRATA, mean_response, stratify
from numeric.detection.study import Covariance, Study
from numeric.detection.trial_sensors import Trial
from numeric.detection.uncertainty import Uncertainty, alarm_threshold, unit_rows, whitener
from numeric.hydraulics.simulator import Simulator
from pipework.arrays import Floats, Ints

#: An error is judged by what this share of it would give. To remove it whole would ask too much.
REDUCED = 0.5
#: A longer record has so many times the samples. A judgement: enough to cut noise to a third.
MORE_SAMPLES = 10
#: A change that lowers the sizes by less is no help: the advice is itself good to about this.
LEAST_GAIN = 0.02
# No record longer than this is advised. A judgement: it is about a year at five minutes.
_MOST_SAMPLES = 100_000
# On a larger network, so many junctions stand for all. A judgement: they place a median to about
# 1%, and take milliseconds.
_MOST_JUNCTIONS = 2000
# The remainders are drawn anew if the law by which they fall moves the sizes by more than this.
_MOST_DOUBT = LEAST_GAIN / 2


class Cause(Enum):
    """What scatters the mean residual."""

    PRESSURE_NOISE = auto()
    FLOW_NOISE = auto()
    DEMAND = auto()
    #: With a calibration, all that it left unknown in the model.
    ROUGHNESS = auto()


@dataclass(frozen=True)
class Reduction:
    """The sizes with the errors of some `causes` reduced, which `uncertainty` then states."""

    causes: tuple[Cause, ...]
    uncertainty: Uncertainty
    sizes: NeededSizes


@dataclass(frozen=True)
class LongerRecord:
    """The sizes with so many samples, at the same operating points."""

    samples: int
    sizes: NeededSizes


@dataclass(frozen=True)
class AddedSensor:
    """The sizes with the best of the sensors of one kind that were `tried`, such as "flow:1"."""

    name: str
    tried: int
    sizes: NeededSizes


@dataclass(frozen=True, kw_only=True)
class Advice:
    #: False if no noise and no model error are assumed, so that rounding alone sets the sizes.
    has_errors: bool
    #: The one cause whose reduction gains most. None if most leaks are undetectable anyway,
    #: or if none gains, as when the fixed noise of a meter at rest sets the sizes.
    limiting: Reduction | None
    #: None for a record that is very long already.
    longer_record: LongerRecord | None
    #: None for a model that is calibrated already, or has no error.
    better_model: Reduction | None
    #: A pressure sensor and a flow meter, where there is a site for one.
    added_sensors: tuple[AddedSensor, ...]


def advise(study: Study, limits: Limits, trial: Trial) -> Advice | None:
    """`limits` are those of the trial's installed sensors. None if no junction is supplied."""
    if np.isnan(limits.min_detectable).all():
        return None
    what_if = _WhatIf(study, limits, trial)
    causes = _causes_present(study)
    limiting = None
    now = needed_sizes(limits.min_detectable)
    if causes and np.isfinite(now.half):
        best = what_if.reduction(min(causes, key=what_if.rank_of_cause))
        if np.less(best.sizes, (1 - LEAST_GAIN) * np.array(now)).any():
            limiting = best
    of_model = [cause for cause in causes if cause in (Cause.DEMAND, Cause.ROUGHNESS)]
    can_calibrate = of_model and study.learnt is None
    return Advice(
        has_errors=bool(causes),
        limiting=limiting,
        longer_record=what_if.longer_record(),
        better_model=what_if.reduction(*of_model) if can_calibrate else None,
        added_sensors=what_if.added_sensors(),
    )


def _causes_present(study: Study) -> list[Cause]:
    uncertainty = study.uncertainty
    is_learnt = study.learnt is not None
    has_flow_noise = uncertainty.flow_noise or uncertainty.flow_noise_share
    present = {
        Cause.PRESSURE_NOISE: study.sensors.pressure and uncertainty.pressure_noise,
        Cause.FLOW_NOISE: study.sensors.flow and has_flow_noise,
        Cause.DEMAND: is_learnt or uncertainty.demand or uncertainty.common_demand,
        Cause.ROUGHNESS: is_learnt or uncertainty.roughness,
    }
    return [cause for cause, is_present in present.items() if is_present]


def _reduced(uncertainty: Uncertainty, causes: tuple[Cause, ...]) -> Uncertainty:
    """A meter's noise that is a share of its reading keeps its small fixed part."""
    fields = {
        Cause.PRESSURE_NOISE: ["pressure_noise"],
        Cause.FLOW_NOISE: ["flow_noise_share" if uncertainty.flow_noise_share else "flow_noise"],
        Cause.DEMAND: ["demand", "common_demand"],
        Cause.ROUGHNESS: ["roughness"],
    }
    names = [name for cause in causes for name in fields[cause]]
    return replace(uncertainty, **{name: REDUCED * getattr(uncertainty, name) for name in names})


def _representatives(min_detectable: Floats) -> Ints:
    """The supplied junctions, or some that are spread evenly from the easiest to the hardest."""
    supplied = np.flatnonzero(~np.isnan(min_detectable))
    if len(supplied) <= _MOST_JUNCTIONS:
        return supplied
    easiest_first = supplied[np.argsort(min_detectable[supplied], kind="stable")]
    places = (np.arange(_MOST_JUNCTIONS) + 0.5) * len(supplied) / _MOST_JUNCTIONS
    return easiest_first[places.astype(int)]


class _Rank(NamedTuple):
    """Lower is better, and the later fields break ties."""

    overall_size: float
    undetectable: int
    half: float


class _WhatIf:
    """The smallest detectable leaks under other covariances, over all the trial's rows."""

    def __init__(self, study: Study, limits: Limits, trial: Trial) -> None:
        self.study = study
        self.trial = trial
        junctions = _representatives(limits.min_detectable)
        self.is_undetectable = np.isinf(limits.min_detectable[junctions])
        self.leak = trial.response.leak[:, junctions]
        # What the installed sensors show of an undetectable leak is rounding error.
        self.leak[np.ix_(trial.installed, self.is_undetectable)] = 0.0
        self.covariance = trial.response.covariance(study.uncertainty, study.span.samples)
        strata, _ = stratify(study.span.points, MOST_STRATA)
        self.stratum_shares = np.bincount(strata) / len(strata)

        # Fewer junctions raise fewer false alarms, so a sample's threshold is a little low.
        self.threshold = limits.threshold
        self.threshold_shortfall = 0.0
        self.is_large = len(junctions) == _MOST_JUNCTIONS
        if self.is_large:
            whitened = self._whitened(self.covariance.total(), trial.installed)
            self.threshold_shortfall = limits.threshold - self._threshold(whitened)

    def rank_of_cause(self, cause: Cause) -> _Rank:
        return self._rank_of(self._with_reduced((cause,)))

    def reduction(self, *causes: Cause) -> Reduction:
        sizes = self._sizes(self._with_reduced(causes), self.trial.installed)
        return Reduction(causes, _reduced(self.study.uncertainty, causes), sizes)

    def longer_record(self) -> LongerRecord | None:
        study = self.study
        trial = self.trial
        samples = MORE_SAMPLES * study.span.samples
        if samples > _MOST_SAMPLES:
            return None
        response = trial.response
        if study.learnt:
            longer = replace(
                study, sensors=trial.sensors, span=replace(study.span, samples=samples)
            )
            learnt = study.learnt.covariance(longer, trial.solutions, self.stratum_shares)
            response = replace(response, learnt=learnt)
        covariance = response.covariance(study.uncertainty, samples)
        return LongerRecord(samples, self._sizes(covariance, trial.installed))

    def added_sensors(self) -> tuple[AddedSensor, ...]:
        trial = self.trial
        spare = np.setdiff1d(np.arange(len(trial.sensors)), trial.installed)
        strengths = dict(zip(spare.tolist(), self._strengths_with_each(spare), strict=True))
        is_meter = spare >= len(trial.sensors.pressure)
        added = []
        for rows in (spare[~is_meter].tolist(), spare[is_meter].tolist()):
            if not rows:
                continue
            ranks = [self._rank(strengths[row]) for row in rows]
            best = rows[ranks.index(min(ranks))]
            sizes = self._sizes(self.covariance, np.sort(np.append(trial.installed, best)))
            added.append(AddedSensor(trial.sensors.names[best], len(rows), sizes))
        return tuple(added)

    def _rank_of(self, covariance: Covariance) -> _Rank:
        whitened = self._whitened(covariance.total(), self.trial.installed)
        return self._rank(np.linalg.norm(whitened, axis=0))

    def _rank(self, strength: Floats) -> _Rank:
        """The threshold barely moves, so a ranking does without a new one."""
        min_detectable = self._min_detectable(strength, self.threshold)
        sizes = needed_sizes(min_detectable)
        return _Rank(
            overall_size=overall_size(sizes, self.trial.response.total_demand),
            undetectable=int(np.isinf(min_detectable).sum()),
            half=sizes.half,
        )

    def _strengths_with_each(self, spare: Ints) -> Floats:
        """A row per spare sensor. It adds what the others cannot predict of its reading."""
        installed = self.trial.installed
        total = self.covariance.total()
        whitening = whitener(total[np.ix_(installed, installed)])
        whitened = whitening @ self.leak[installed]
        shared = whitening @ total[np.ix_(installed, spare)]
        own_variance = np.diag(total)[spare] - (shared**2).sum(axis=0)
        # No other sensor predicts its noise, whatever rounding says.
        own_variance = np.maximum(own_variance, np.diag(self.covariance.noise)[spare])
        own_signal = self.leak[spare] - shared.T @ whitened
        return np.asarray(
            np.sqrt((whitened**2).sum(axis=0) + own_signal**2 / own_variance[:, None])
        )

    def _with_reduced(self, causes: tuple[Cause, ...]) -> Covariance:
        covariance = self.covariance
        if Cause.PRESSURE_NOISE in causes or Cause.FLOW_NOISE in causes:
            covariance = replace(covariance, noise=covariance.noise * self._noise_shares(causes))
        if Cause.DEMAND in causes:
            covariance = replace(covariance, demand=self._reduced_demand)
        if Cause.ROUGHNESS in causes:
            covariance = replace(covariance, roughness=REDUCED**2 * covariance.roughness)
        return covariance

    def _noise_shares(self, causes: tuple[Cause, ...]) -> Floats:
        """The share of each sensor's noise variance that is left."""
        sensors = self.trial.sensors
        readings = np.nan_to_num([each.readings(sensors) for each in self.trial.solutions])

        def variances(uncertainty: Uncertainty) -> Floats:
            return self.stratum_shares @ uncertainty.noise(readings, len(sensors.pressure)) ** 2

        before = variances(self.study.uncertainty)
        after = variances(_reduced(self.study.uncertainty, causes))
        return np.asarray(np.divide(after, before, out=np.ones(len(before)), where=before > 0))

    @cached_property
    def _reduced_demand(self) -> Floats:
        """The covariance that reduced demand errors give.

        The remainders, which the linear model misses, fall as the errors' square where all is
        smooth. Where a valve switches or a flow turns, they fall more slowly.
        """
        remainders = self.trial.response.remainders
        if_smooth = self._demand_with(REDUCED**2 * remainders)
        if self.is_large:
            return if_smooth
        if_kinked = self._demand_with(REDUCED * remainders)
        # The other model error would hide the doubt from the advice that reduces both.
        others = self._with_reduced((Cause.ROUGHNESS,))
        least = self._rank_of(replace(others, demand=if_smooth)).overall_size
        most = self._rank_of(replace(others, demand=if_kinked)).overall_size
        if most <= (1 + _MOST_DOUBT) * least:
            return if_smooth
        return self._demand_with(self._redrawn_remainders())

    def _demand_with(self, remainders: Floats) -> Floats:
        study = self.study
        # The factor below is meant for the linear part alone.
        response = replace(self.trial.response, remainders=remainders / REDUCED)
        return REDUCED**2 * response.covariance(study.uncertainty, study.span.samples).demand

    def _redrawn_remainders(self) -> Floats:
        """With reduced demand errors, in the installed sensors' rows."""
        study = self.study
        response = mean_response(
            Simulator(study.network),
            self.trial.solutions,
            weights=np.outer(self.stratum_shares, np.ones(len(study.sensors))),
            sensors=study.sensors,
            uncertainty=_reduced(study.uncertainty, (Cause.DEMAND,)),
        )
        remainders = np.zeros_like(self.trial.response.remainders)
        remainders[self.trial.installed] = response.remainders
        return remainders

    def _sizes(self, covariance: Covariance, rows: Ints) -> NeededSizes:
        whitened = self._whitened(covariance.total(), rows)
        threshold = self._threshold(whitened) + self.threshold_shortfall
        return needed_sizes(self._min_detectable(np.linalg.norm(whitened, axis=0), threshold))

    def _whitened(self, total: Floats, rows: Ints) -> Floats:
        return whitener(total[np.ix_(rows, rows)]) @ self.leak[rows]

    def _threshold(self, whitened: Floats) -> float:
        directions, strength = unit_rows(whitened.T)
        visible = is_visible(strength, self.trial.response.total_demand)
        rate = self.study.uncertainty.false_alarm_rate
        return alarm_threshold(directions[visible], rate, self.study.seed)

    def _min_detectable(self, strength: Floats, threshold: float) -> Floats:
        visible = is_visible(strength, self.trial.response.total_demand)
        with np.errstate(divide="ignore", over="ignore"):
            sizes = (threshold + ndtri(self.study.uncertainty.power)) / strength
        return np.where(self.is_undetectable & ~visible, np.inf, sizes)
