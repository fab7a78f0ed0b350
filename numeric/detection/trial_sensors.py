"""Sensors that a study does not have, carried through its linearisation to see what they add.

Each costs one more solve with a factorisation that is made anyway.
"""

from dataclasses import dataclass, replace

import numpy as np

from numeric.detection.response import Response, span_response
from numeric.detection.study import Covariance, Study
from numeric.hydraulics.solution import Solution
from pipework import Sensors
from pipework.arrays import Ints

# Judgements of cost. The sites times the junctions stay near this, which is some 3 MB a matrix,
# unless the number of sites would leave the range.
_SITES_TIMES_JUNCTIONS = 400_000
_SITE_COUNT_RANGE = (6, 128)
# Meters are tried on the links that leave the sources, and on no more than so many.
_MOST_METERS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Trial:
    """The `response` of all the `sensors`, of which those in the rows `installed` are real."""

    sensors: Sensors
    installed: Ints
    response: Response
    solutions: list[Solution]

    def installed_response(self) -> Response:
        """As if no other sensor had been tried."""
        rows: Ints | slice = self.installed
        if np.array_equal(self.installed, np.arange(len(self.installed))):
            # A slice copies nothing, and a large network's matrices take tens of megabytes each.
            rows = slice(len(self.installed))
        response = self.response
        return replace(
            response,
            leak=response.leak[rows],
            demand=response.demand[rows],
            roughness=response.roughness[rows],
            noise=response.noise[rows],
            remainders=response.remainders[rows],
            learnt=_among(response.learnt, self.installed) if response.learnt else None,
        )


def _among(covariance: Covariance, rows: Ints) -> Covariance:
    block = np.ix_(rows, rows)
    return Covariance(
        noise=covariance.noise[block],
        demand=covariance.demand[block],
        roughness=covariance.roughness[block],
    )


def trial_of(study: Study, spare: Sensors) -> Trial:
    """Linearise the study with these sensors too. Raises NoSolutionError."""
    sensors = study.sensors | spare
    response, solutions = span_response(replace(study, sensors=sensors))
    row_of = {name: row for row, name in enumerate(sensors.names)}
    installed = np.array([row_of[name] for name in study.sensors.names], int)
    return Trial(sensors=sensors, installed=installed, response=response, solutions=solutions)


def spare_sensors(study: Study) -> Sensors:
    """Pressure sensors at a sample of the free junctions, and meters on the widest inlets."""
    network = study.network
    taken = [network.node_index(id) for id in study.sensors.pressure]
    free = np.setdiff1d(study.supplied_junctions(), taken)
    count = np.clip(_SITES_TIMES_JUNCTIONS // max(len(free), 1), *_SITE_COUNT_RANGE)
    sites = np.sort(np.random.default_rng(study.seed).permutation(free)[:count])

    columns = network.columns
    inlets = np.flatnonzero(np.maximum(columns.start, columns.end) >= len(network.junctions))
    widest_first = inlets[np.argsort(-columns.diameter[inlets], kind="stable")]
    links = [network.links[link].id for link in widest_first]
    unmetered = [id for id in links if id not in study.sensors.flow]
    return Sensors([network.junction_ids[site] for site in sites], unmetered[:_MOST_METERS])
