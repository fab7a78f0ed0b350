"""From a study and a budget to the pressure sensors that should be added."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from numeric.detection.response import span_response
from numeric.detection.study import Study
from numeric.place.radius import MeanRadius
from numeric.place.search import Objective, choose
from numeric.place.sites import candidate_sites
from pipework import Sensors
from pipework.notices import Notice
from pipework.progress import Progress, silent
from structural import HydraulicModel
from structural.isolable_count import IsolableCount

# On a larger network, a sample of so many junctions stands for all in the mean radius. Its time
# and memory grow as their square.
_MOST_JUNCTIONS = 1000


@dataclass(frozen=True)
class JunctionsSampled(Notice):
    """The mean radius is that of a random sample of `count` junctions, which shortens it."""

    count: int


@dataclass(frozen=True, kw_only=True)
class Plan:
    """`figures` holds the objective before any sensor is `added`, and after each."""

    added: list[str]
    figures: list[float]
    notices: tuple[Notice, ...]


def _mean_radius(study: Study, random: np.random.Generator) -> tuple[Objective, list[Notice]]:
    junctions = study.supplied_junctions()
    notices: list[Notice] = []
    if len(junctions) > _MOST_JUNCTIONS:
        junctions = np.sort(random.choice(junctions, _MOST_JUNCTIONS, replace=False))
        notices.append(JunctionsSampled(_MOST_JUNCTIONS))
    response, _ = span_response(study)
    return MeanRadius(study, response, junctions), notices


def _isolable_count(study: Study, random: np.random.Generator) -> tuple[Objective, list[Notice]]:
    model = HydraulicModel(study.network, study.sensors, study.span.points[0])
    return IsolableCount(model, study.seed), []


#: By name, what sets up each objective for a study that has a sensor at every candidate site.
OBJECTIVES: dict[str, Callable[[Study, np.random.Generator], tuple[Objective, list[Notice]]]] = {
    "radius": _mean_radius,
    "isolable": _isolable_count,
}


def plan_sensors(
    study: Study,
    budget: int,
    *,
    objective: str,
    candidates: Sequence[str] = (),
    progress: Progress = silent,
) -> Plan:
    """Choose `budget` pressure sensors to add to the study's, among `candidates` or anywhere.

    Raises InputError or NoSolutionError.
    """
    random = np.random.default_rng(study.seed)
    sites, site_notices = candidate_sites(study, candidates, budget, random)
    all_sensors = study.sensors | Sensors(sites)
    cost, objective_notices = OBJECTIVES[objective](replace(study, sensors=all_sensors), random)

    # The objective's rows are the installed pressure sensors, the sites, then the flow meters.
    site_rows = len(study.sensors.pressure) + np.arange(len(sites))
    installed_rows = np.setdiff1d(np.arange(len(all_sensors)), site_rows).tolist()
    added_rows = choose(
        cost, installed=installed_rows, candidates=site_rows, budget=budget, progress=progress
    )
    return Plan(
        added=[all_sensors.pressure[row] for row in added_rows],
        figures=[cost.figure(installed_rows + added_rows[:count]) for count in range(budget + 1)],
        notices=(*site_notices, *objective_notices),
    )
