"""Fitting the lasting errors: follow the samples, condense them, step, and follow them again."""

from collections.abc import Sequence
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
from numeric.calibration.suspects import Suspect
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
# A quick fit makes at most so many passes, and ends at a step of so many deviations. What is then
# left is alike in a record and its reference, and cancels.
_QUICK_PASSES = 3
_QUICKLY_SETTLED = 3.0
# Six-hour strata cost a third of what the fit's own do, or less.
_COARSE_PARTS_OF_DAY = 4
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

    def first_pass(self, suspects: Sequence[Suspect] = ()) -> Pass:
        """With the model as it is, but for the `suspects` that are known already."""
        samples = self.samples
        patterns = Patterns(self._network)
        some_times = samples.times[:: 1 + len(samples) // 48].tolist()
        demand = max(float(np.mean([patterns.total_demand(time) for time in some_times])), LITRE)
        parameters = Parameters(self._network, samples, self._causes, demand)
        parameters = parameters.with_suspects(suspects)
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

    def condensed(self, latest: Pass) -> Condensed:
        """On coarse strata, for many steps."""
        strata = self.strata(latest.tracked, _COARSE_PARTS_OF_DAY) or latest.strata
        return Condensed(latest.estimate, strata, self.samples, latest.scatter)

    def finish(self, latest: Pass) -> Fit:
        """Go on from a pass until one leaves no step to take."""
        for done in range(1, _MOST_PASSES + 1):
            condensed = Condensed(latest.estimate, latest.strata, self.samples, latest.scatter)
            has_settled = condensed.start.step_size < SETTLED
            # That is a mean over the readings, in which a few sensors' bias can hide. So one step
            # is always taken.
            if (has_settled and done > 1) or done == _MOST_PASSES:
                break
            better = condensed.settle(condensed.start, _MOST_STEPS, least_steps=1)
            latest = self.follow(better.estimate, latest.scatter)
        return self.result(latest, condensed)

    def result(self, latest: Pass, condensed: Condensed) -> Fit:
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
            has_settled=condensed.start.step_size < SETTLED,
        )


def fit_errors(
    network: Network, samples: Samples, uncertainty: Uncertainty, progress: Progress = silent
) -> Fit:
    """A quick fit to leak-free samples, with every link as the model has it.

    It may stop short of settling. Raises NoSolutionError if no sample has a solution.
    """
    fitter = Fitter(network, samples, uncertainty)
    latest = fitter.first_pass()
    condensed = fitter.condensed(latest)
    for done in range(1, _QUICK_PASSES + 1):
        progress(done, _QUICK_PASSES)
        better = condensed.settle(condensed.start, _MOST_STEPS, least_steps=1)
        latest = fitter.follow(better.estimate, latest.scatter)
        condensed = fitter.condensed(latest)
        if condensed.start.step_size < _QUICKLY_SETTLED:
            break
    return fitter.result(latest, condensed)
