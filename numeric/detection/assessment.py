"""What a set of sensors can do: the exact verdicts, joined to the limits under noise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from numeric.detection.advice import Advice, advise
from numeric.detection.limits import Limits, leak_limits
from numeric.detection.study import Study
from numeric.detection.trial_sensors import spare_sensors, trial_of
from numeric.hydraulics.notices import NegativePressure
from numeric.hydraulics.solution import Solution
from pipework import InputError, LinkState, Network, NoSolutionError, Sensors
from pipework.notices import Notice
from structural.network_verdicts import NetworkVerdicts, network_verdicts

# In m³/s. A link at rest may be called open or closed with equal right, and by judgement a
# hundredth of a litre a second is at rest.
_FLOW_AT_REST = 1e-5


@dataclass(frozen=True)
class NoLimits(Notice):
    """The limits under noise need a hydraulic solution, which this error prevented."""

    error: InputError | NoSolutionError


@dataclass(frozen=True)
class FlowInClosedLinks(Notice):
    """The exact verdicts take these links as closed, but the simulator has flow in them."""

    links: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Assessment:
    """`limits` is None where the network has no hydraulic solution."""

    study: Study
    verdicts: NetworkVerdicts
    limits: Limits | None
    notices: tuple[Notice, ...]
    advice: Advice | None = None


def assess(study: Study, sensor_faults: bool = False, with_advice: bool = False) -> Assessment:
    """The exact verdicts at the span's start, and the limits under noise over all of it."""
    points = study.span.points
    verdicts = network_verdicts(
        study.network, study.sensors, points[0], sensor_faults=sensor_faults, seed=study.seed
    )
    notices: list[Notice] = list(verdicts.notices)
    try:
        trial = trial_of(study, spare_sensors(study) if with_advice else Sensors())
        solutions = trial.solutions
        limits = leak_limits(study, trial.installed_response(), solutions)
    except (NoSolutionError, InputError) as error:
        notices.append(NoLimits(error))
        return Assessment(study=study, verdicts=verdicts, limits=None, notices=tuple(notices))

    notices += _first_negative_pressure(solutions)
    notices += _flow_in_closed_links(solutions[0])
    if len(points) == 1:
        limits = _agreeing_with(verdicts, limits, study.network)
    else:
        limits = _without_rounding_error(verdicts, limits, study.network)
    advice = advise(study, limits, trial) if with_advice else None
    return Assessment(
        study=study, verdicts=verdicts, limits=limits, notices=tuple(notices), advice=advice
    )


def _agreeing_with(verdicts: NetworkVerdicts, limits: Limits, network: Network) -> Limits:
    """Drop the limits of exactly undetectable leaks, which show only by rounding error."""
    undetectable = [network.node_index(id) for id in verdicts.exact.undetectable]
    cut_off = [network.node_index(id) for id in verdicts.cut_off]
    min_detectable = limits.min_detectable.copy()
    min_detectable[undetectable] = np.inf
    min_detectable[cut_off] = np.nan
    return replace(limits, min_detectable=min_detectable)


def _without_rounding_error(verdicts: NetworkVerdicts, limits: Limits, network: Network) -> Limits:
    """Over a span the link states may change, and the verdicts at its start do not bind.

    A leak that is undetectable at the start stays so unless some plausible size would show later.
    """
    is_lost = np.zeros(len(network.junctions), bool)
    is_lost[[network.node_index(id) for id in verdicts.exact.undetectable]] = True
    is_lost &= ~limits.directions.any(axis=1) & limits.is_detectable
    return replace(limits, min_detectable=np.where(is_lost, np.inf, limits.min_detectable))


def _first_negative_pressure(solutions: Sequence[Solution]) -> list[NegativePressure]:
    for solution in solutions:
        for notice in solution.notices:
            if isinstance(notice, NegativePressure):
                return [notice]
    return []


def _flow_in_closed_links(solution: Solution) -> list[FlowInClosedLinks]:
    is_closed = solution.point.states == LinkState.CLOSED
    has_flow = np.abs(solution.flows) > _FLOW_AT_REST
    links = np.flatnonzero(is_closed & has_flow).tolist()
    if not links:
        return []
    return [FlowInClosedLinks(tuple(solution.network.links[link].id for link in links))]
