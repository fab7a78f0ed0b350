"""Fitting the lasting errors: follow the samples, condense them, step, and follow them again."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from numeric.calibration.condensed import SETTLED, Condensed, Estimate
from numeric.calibration.learning import learn_scatter
from numeric.calibration.linear import Widths, first_widths, prior_times
from numeric.calibration.linear import regular_root as regular_root
from numeric.calibration.parameters import PARTS_OF_DAY, Parameters
from numeric.calibration.samples import Samples
from numeric.calibration.scatter import Causes, Scatter
from numeric.calibration.strata import Stratum, stratify
from numeric.calibration.tracking import Tracked, Tracker
from numeric.detection.uncertainty import Uncertainty
from pipework import Network, NoSolutionError
from pipework.arrays import Floats
from pipework.model.boundary import Patterns
from pipework.model.units import LITRE
from pipework.progress import Progress, silent

# Passes over all the samples, and steps on the condensed record between two of them.
_MOST_PASSES = 6
_MOST_STEPS = 6
# The work grows as the cube of the number of mean readings.
_MOST_MEANS = 700
# An unfitted model misses the pressures by about so many metres, as those of real districts do.
_UNFITTED_ERROR = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """The fitted `network` needs the vector's corrections too, which `tracker` adds."""

    network: Network
    parameters: Parameters
    vector: Floats
    widths: Widths
    scatter: Scatter
    #: The network's usual total demand, in m³/s.
    demand: float
    samples: Samples
    tracked: list[Tracked | None]
    strata: list[Stratum]
    #: The mean readings' derivative by the vector, whitened for the scatter and the prior.
    whitened_jacobian: Floats
    #: The prior's covariance less this times its transpose is the posterior's.
    explained: Floats
    log_evidence: float
    has_settled: bool

    def tracker(self, samples: Samples) -> Tracker:
        """For these or other samples of the same rows."""
        return Tracker(
            self.network, samples, self.scatter, self.parameters.corrections(self.vector)
        )

    def covariance_times(self, columns: Floats) -> Floats:
        """The posterior covariance of the vector, times these columns."""
        prior = prior_times(self.parameters, self.widths, columns)
        return prior - self.explained @ (self.explained.T @ columns)


class Pass(NamedTuple):
    """All the samples under one estimate."""

    estimate: Estimate
    network: Network
    tracked: list[Tracked | None]
    strata: list[Stratum]
    scatter: Scatter


class Fitter:
    """Fits one network to leak-free samples. Raises NoSolutionError if none has a solution."""

    def __init__(self, network: Network, samples: Samples, uncertainty: Uncertainty) -> None:
        self._network = network
        self.samples = samples
        self._causes = Causes(network, samples)
        self._assumed = Scatter.assumed(self._causes, uncertainty)

    def first_pass(self) -> Pass:
        """With the model as it is."""
        samples = self.samples
        patterns = Patterns(self._network)
        some_times = samples.times[:: 1 + len(samples) // 48].tolist()
        demand = max(float(np.mean([patterns.total_demand(time) for time in some_times])), LITRE)
        parameters = Parameters(self._network, samples, self._causes, demand)
        estimate = Estimate(parameters, np.zeros(parameters.size), first_widths())
        # Else the pressures would outweigh the meters, and set a level of demand that hides it.
        noise = np.where(samples.rows.is_pressure, _UNFITTED_ERROR, self._assumed.noise)
        return self.follow(estimate, self._assumed, weights=replace(self._assumed, noise=noise))

    def follow(self, estimate: Estimate, scatter: Scatter, weights: Scatter | None = None) -> Pass:
        """The scatter is learnt anew from this one. `weights` stands in for it in each sample."""
        samples = self.samples
        network = estimate.parameters.fitted_network(estimate.vector)
        corrections = estimate.parameters.corrections(estimate.vector)
        tracker = Tracker(network, samples, weights or scatter, corrections)
        tracked = tracker.follow(range(len(samples)))
        strata = self.strata(tracked, PARTS_OF_DAY)
        if not strata:
            raise NoSolutionError(
                f"{network.name} has no hydraulic solution at any of the samples."
            )
        scatter = learn_scatter(strata, samples, scatter, self._assumed)
        return Pass(estimate, network, tracked, strata, scatter)

    def strata(self, tracked: list[Tracked | None], parts_of_day: int) -> list[Stratum]:
        samples = self.samples
        most = max(_MOST_MEANS // len(samples.rows), PARTS_OF_DAY) * parts_of_day // PARTS_OF_DAY
        return stratify(samples, range(len(samples)), tracked, parts_of_day=parts_of_day, most=most)

    def finish(self, latest: Pass, progress: Progress = silent) -> Fit:
        """Go on from a pass until one leaves no step to take."""
        for done in range(1, _MOST_PASSES + 1):
            progress(done, _MOST_PASSES)
            condensed = Condensed(latest.estimate, latest.strata, self.samples, latest.scatter)
            has_settled = condensed.start.step_size < SETTLED
            if has_settled or done == _MOST_PASSES:
                break
            better = condensed.settle(condensed.start, _MOST_STEPS)
            latest = self.follow(better.estimate, latest.scatter)
        problem = condensed.start.problem
        whitened = problem.whitener @ problem.jacobian
        return Fit(
            network=latest.network,
            parameters=problem.parameters,
            vector=latest.estimate.vector,
            widths=problem.widths,
            scatter=latest.scatter,
            demand=problem.parameters.demand,
            samples=self.samples,
            tracked=latest.tracked,
            strata=latest.strata,
            whitened_jacobian=whitened,
            explained=prior_times(problem.parameters, problem.widths, whitened.T),
            log_evidence=problem.log_evidence - condensed.log_volume,
            has_settled=has_settled,
        )


def fit_errors(
    network: Network, samples: Samples, uncertainty: Uncertainty, progress: Progress = silent
) -> Fit:
    """Learn from leak-free samples, with every link as the model has it.

    Raises NoSolutionError if none of them has a solution.
    """
    fitter = Fitter(network, samples, uncertainty)
    return fitter.finish(fitter.first_pass(), progress)
