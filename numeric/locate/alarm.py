"""Do the readings lean towards a leak? The likelihood-ratio test that most methods share."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from numeric.detection.uncertainty import alarm_threshold, unit_rows
from numeric.hydraulics.simulator import Simulator
from numeric.locate.evidence import Evidence
from pipework import NoSolutionError, Pipe
from pipework.arrays import Floats

#: An explanation fails when chance would give its χ² less often than this.
#: A judgement: rare enough that right assumptions are all but never overruled.
SIGNIFICANCE = 1e-3
# The threshold is corrected for curvature by at most this share of itself, and so only for a
# statistic within that reach. On the benchmark's networks the correction stays under a third.
_MOST_CORRECTION = 0.5
# Curvature is measured over so many strata, since each costs hydraulic solutions.
_STRATA = 4
# Cuts off the normal law's far tail, where a pipe's roughness would reach zero or less.
_LEAST_ROUGHNESS_FACTOR = 0.1


@dataclass(frozen=True)
class Alarm:
    """The likelihood-ratio test for a leak at any one junction, in standard deviations."""

    statistic: float
    threshold: float

    @property
    def raised(self) -> bool:
        return self.statistic > self.threshold


def leak_alarm(evidence: Evidence, seed: int) -> Alarm:
    """Test the mean residual along the signature of each visible junction."""
    signatures = evidence.response.leak.T[evidence.visible] @ evidence.whitening.T
    directions, _ = unit_rows(signatures)
    signals = directions @ evidence.whitened_residual
    statistic = float(signals.max(initial=0.0))
    threshold = alarm_threshold(directions, evidence.uncertainty.false_alarm_rate, seed)
    reach = _MOST_CORRECTION * threshold
    if len(signals) and threshold < statistic <= threshold + reach:
        weights = directions[np.argmax(signals)] @ evidence.whitening
        threshold += float(np.clip(_curvature(evidence, weights, threshold), 0.0, reach))
    return Alarm(statistic, threshold)


def _curvature(evidence: Evidence, weights: Floats, threshold: float) -> float:
    """What the nonlinear model adds to a statistic, at the errors likeliest to raise its alarm.

    Head losses are convex in demand and roughness, so the statistic has a longer upper tail than
    the linear model says. This is the design point of first-order reliability analysis.
    """
    uncertainty = evidence.uncertainty
    by_roughness = weights @ evidence.response.roughness * evidence.roughness_weight
    by_demand = weights @ evidence.response.demand * ~evidence.has_metered_demand
    roughness_errors = threshold * uncertainty.roughness**2 * by_roughness
    demand_errors = uncertainty.demand**2 * by_demand
    demand_errors += uncertainty.common_demand**2 * by_demand.sum()
    demand_errors *= threshold * uncertainty.persistence * ~evidence.has_metered_demand

    factors = np.maximum(1 + roughness_errors, _LEAST_ROUGHNESS_FACTOR).tolist()
    links = [
        replace(link, roughness=link.roughness * factor) if isinstance(link, Pipe) else link
        for link, factor in zip(evidence.network.links, factors, strict=True)
    ]
    erring = Simulator(replace(evidence.network, links=links))
    coarse = evidence.coarse(_STRATA)
    effect = np.zeros(len(weights))
    for solution, share in zip(coarse.solutions, coarse.states.weights, strict=True):
        point = replace(solution.point, demands=solution.point.demands * (1 + demand_errors))
        try:
            readings = erring.solve(point).readings(evidence.sensors)
        except NoSolutionError:
            return 0.0
        effect += share * np.nan_to_num(readings - solution.readings(evidence.sensors))
    linear = coarse.response.roughness @ roughness_errors + coarse.response.demand @ demand_errors
    return float(weights @ (effect - linear))


def scatter_factor(misfit: float, degrees_of_freedom: int) -> float:
    """How many times wider than stated a χ² shows the scatter to be; 1 unless it plainly is."""
    if degrees_of_freedom > 0 and chdtrc(degrees_of_freedom, misfit) < SIGNIFICANCE:
        return (misfit / degrees_of_freedom) ** 0.5
    return 1.0
