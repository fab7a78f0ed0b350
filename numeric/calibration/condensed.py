"""A record condensed to one state for each stratum, on which Gauss-Newton costs few solutions.

When the vector changes, a stratum's mean residual is taken to change as its typical sample's does.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numeric.calibration.linear import LinearProblem, Widths, inverse_root
from numeric.calibration.parameters import Family, Parameters, Part, shares_of_day
from numeric.calibration.samples import Samples
from numeric.calibration.scatter import FREE_LEVEL, Scatter
from numeric.calibration.slopes import Slopes
from numeric.calibration.strata import Stratum, covariance_of_means, stacked
from numeric.hydraulics.simulator import Simulator
from pipework import NoSolutionError, OperatingPoint
from pipework.arrays import Floats
from pipework.model.boundary import Patterns

#: A fit has settled when a step moves the strata's means by less than this many deviations each.
SETTLED = 0.5
# The priors' widths are learnt once a step is below this. Further off, the error of the linear
# model would be taken for the network's.
_NEAR = 5.0
# In one step, no roughness changes by more than this logarithm, beyond which the linear model
# fails. None ends further from the model's than the second.
_LONGEST_STEP = 0.5
_FURTHEST = 3.0
# In metres, as for the samples themselves.
_TOLERANCE = 1e-5


class Estimate(NamedTuple):
    parameters: Parameters
    vector: Floats
    widths: Widths


@dataclass(frozen=True, eq=False)
class Linearised:
    """The strata at one vector, and the linear problem there."""

    vector: Floats
    strata: Sequence[Stratum]
    problem: LinearProblem

    @cached_property
    def step(self) -> Floats:
        return self.problem.solution() - self.vector

    @property
    def step_size(self) -> float:
        return self.problem.size_of(self.step)

    @property
    def is_near(self) -> bool:
        """Whether the widths have been learnt here."""
        return self.step_size < _NEAR

    @property
    def merit(self) -> float:
        """The logarithm of the evidence, with the widths' own prior."""
        return self.problem.log_evidence + self.problem.log_prior_of_widths

    @property
    def estimate(self) -> Estimate:
        return Estimate(self.problem.parameters, self.vector, self.problem.widths)


class Condensed:
    """`strata` are those of the samples under the `estimate`."""

    def __init__(
        self, estimate: Estimate, strata: Sequence[Stratum], samples: Samples, scatter: Scatter
    ) -> None:
        self._estimate = estimate
        self._strata = strata
        self._first_point = Patterns(strata[0].slopes.solution.network).at(0)
        # The scatter's covariance is kept as it is here, so that the evidences can be compared.
        self._whitener = inverse_root(covariance_of_means(strata, samples, scatter))
        self.log_volume = -float(np.log(np.diag(self._whitener)).sum())
        self.start = self._linearised(estimate, strata)

    def whitened(self, parts: Sequence[Floats]) -> Floats:
        """From an array for each stratum, with a row for each of the samples' rows."""
        return self._whitener @ stacked(self._strata, parts)

    def single_means(self) -> tuple[Floats, Floats]:
        """The whitened column of each mean reading by itself, and its row."""
        rows = [np.arange(len(stratum.is_read)) for stratum in self._strata]
        return self._whitener, stacked(self._strata, [row.astype(float) for row in rows])

    def settle(self, here: Linearised, most_steps: int, least_steps: int = 0) -> Linearised:
        """Gauss-Newton. It stops short of a vector that has no hydraulic solution."""
        most_share = 1.0
        for done in range(most_steps):
            if done >= least_steps and here.step_size < SETTLED:
                break
            share = min(most_share, _share_of_step(here.problem.parameters, here.step))
            try:
                there = self._stepped(here, share)
            except NoSolutionError:
                break
            # A step that the next one takes back was too long, by the secant through the two.
            taken_back = -float(there.step @ here.step) / (float(here.step @ here.step) or 1.0)
            most_share = max(share / (1 + taken_back), share / 2) if taken_back > 0 else 1.0
            here = there
        return here

    def _stepped(self, here: Linearised, share: float) -> Linearised:
        parameters = here.problem.parameters
        vector = within_bounds(parameters, here.vector + share * here.step)
        levels = levels_of(here) + share * self._level_steps(here)
        levels = np.clip(levels, levels_of(here) / 2, levels_of(here) * 2)
        return self.at(here.estimate._replace(vector=vector), levels)

    def _level_steps(self, here: Linearised) -> Floats:
        """Each stratum's level of demand is free, and takes what it can of the residual."""
        scores = self._whitener.T @ here.problem.scores
        slopes = stacked(self._strata, [each.slopes.free[:, 0] for each in self._strata])
        firsts = np.cumsum([0, *(each.is_read.sum() for each in self._strata[:-1])])
        return FREE_LEVEL**2 * np.add.reduceat(scores * slopes, firsts)

    def at(self, estimate: Estimate, levels: Floats) -> Linearised:
        """Raises NoSolutionError, also where a junction would be cut off that was not."""
        network = estimate.parameters.fitted_network(estimate.vector)
        simulator = Simulator(network, _TOLERANCE)
        first_point = Patterns(network).at(0)
        factors = np.exp(self._change(estimate, Part.DEMAND))
        strata = []
        solution = None
        for stratum, level in zip(self._strata, levels.tolist(), strict=True):
            old = stratum.slopes.conditions
            unit_demands = old.unit_demands * factors
            more_demand = level * unit_demands - old.level * old.unit_demands
            more_demand += old.scheduled_demands * (factors - 1)
            more_demand += self._change(estimate, Part.OUTFLOW)
            point = self._moved(old.solution.point, first_point, more_demand)
            solution = simulator.solve(point, start=solution)
            if np.isnan(solution.heads[~np.isnan(old.solution.heads)]).any():
                raise NoSolutionError("A junction is cut off.")
            conditions = old._replace(
                solution=solution,
                unit_demands=unit_demands,
                level=level,
                scheduled_demands=old.scheduled_demands * factors,
            )
            slopes = Slopes(conditions, stratum.slopes.rows)
            residuals = self._corrected_readings(stratum, estimate) - slopes.values
            strata.append(replace(stratum, residuals=residuals, slopes=slopes))
        return self._linearised(estimate, strata)

    def _change(self, estimate: Estimate, part: Part) -> Floats:
        place = estimate.parameters.places[part]
        return estimate.vector[place] - self._estimate.vector[place]

    def _moved(
        self, point: OperatingPoint, new: OperatingPoint, more_demand: Floats
    ) -> OperatingPoint:
        """With what differs at the start of the `new` network, unless a control overrides it."""
        old = self._first_point
        return replace(
            point,
            demands=point.demands + more_demand,
            source_heads=point.source_heads + new.source_heads - old.source_heads,
            commands=np.where(point.commands == old.commands, new.commands, point.commands),
            settings=np.where(point.settings == old.settings, new.settings, point.settings),
        )

    def _corrected_readings(self, stratum: Stratum, estimate: Estimate) -> Floats:
        old = self._estimate.parameters.corrections(self._estimate.vector)
        new = estimate.parameters.corrections(estimate.vector)
        readings = (stratum.residuals + stratum.slopes.values) * (1 + old.gains)
        return (readings + shares_of_day(stratum) @ (old.offsets - new.offsets)) / (1 + new.gains)

    def _linearised(self, estimate: Estimate, strata: Sequence[Stratum]) -> Linearised:
        parameters, vector, widths = estimate
        jacobian = self.whitened([parameters.jacobian(stratum) for stratum in strata])
        target = self.whitened([stratum.mean for stratum in strata]) + jacobian @ vector
        problem = LinearProblem(parameters, jacobian, target, widths)
        if problem.size_of(problem.solution() - vector) < _NEAR:
            problem.learn_widths()
        return Linearised(vector, strata, problem)


def levels_of(here: Linearised) -> Floats:
    return np.array([stratum.slopes.conditions.level for stratum in here.strata])


def _share_of_step(parameters: Parameters, step: Floats) -> float:
    """The step as a whole is shortened, so that its parts still offset one another."""
    places = parameters.places
    sizes = np.maximum(parameters.families[Family.PIPE][1].diagonal(), 1.0)
    # A loss goes about as the square of Hazen-Williams' C, and these act in proportion.
    halves = np.append(step[places[Part.DEMAND]], step[places[Part.THROTTLE]]) / 2
    longest = np.max(np.abs(np.append(step[places[Part.ROUGHNESS]] / sizes, halves)))
    return min(1.0, _LONGEST_STEP / max(float(longest), 1e-12))


def within_bounds(parameters: Parameters, vector: Floats) -> Floats:
    vector = vector.copy()
    roughness = parameters.places[Part.ROUGHNESS]
    vector[roughness] = np.clip(vector[roughness], -_FURTHEST, _FURTHEST)
    gains = parameters.places[Part.GAIN]
    vector[gains] = np.clip(vector[gains], -0.9, 9.0)
    return vector
