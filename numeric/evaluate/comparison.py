"""The methods' mean performance over many trials."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from numeric.detection.study import Study
from numeric.evaluate.trials import Performance, Trials
from numeric.locate import method_named, registered_methods
from numeric.locate.method import Method
from numeric.workers import Workers
from pipework import NoSolutionError, Sensors
from pipework.notices import Notice
from pipework.progress import Progress, silent

# A worker is sent so many trials at a time. A judgement: each batch works out the model's side
# anew, while small batches keep all workers busy to the end.
_BATCH_SIZE = 4


@dataclass(frozen=True)
class MethodLacksSensors(Notice):
    """This method is left out, since the sensors are too few for it."""

    method: str


@dataclass(frozen=True)
class UnsolvedTrials(Notice):
    """So many trials are left out, since they had no hydraulic solution."""

    count: int


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Each method's mean performance over the `trials` that had a hydraulic solution."""

    performance: dict[str, Performance]
    trials: int
    #: Those of all registered methods that do not share the usual alarm.
    methods_with_own_alarm: list[str]
    notices: list[Notice]


def choose_methods(
    names: Sequence[str], sensors: Sensors
) -> tuple[dict[str, Method], list[Notice]]:
    """The methods named; or else all that these sensors allow, with a notice for each other.

    Raises InputError for an unknown name.
    """
    if names:
        return {name: method_named(name) for name in names}, []
    usable = {}
    notices: list[Notice] = []
    for name, method in registered_methods().items():
        if method.works_with(sensors):
            usable[name] = method
        else:
            notices.append(MethodLacksSensors(name))
    return usable, notices


def compare_methods(
    study: Study,
    methods: Mapping[str, Method],
    *,
    trials: int,
    workers: Workers,
    progress: Progress = silent,
) -> Comparison:
    """Try the methods on so many simulated leaks. Raises InputError or NoSolutionError."""
    work = Trials(_for_workers(study), methods, study.supplied_junctions().tolist())
    outcomes = workers.map(work, range(trials), _BATCH_SIZE, progress)
    solved = [outcome for outcome in outcomes if outcome]
    if not solved:
        raise NoSolutionError(
            f"{study.network.name} has no hydraulic solution in any trial. Try a smaller leak."
        )
    performance = {}
    for name in methods:
        means = np.mean([outcome[name] for outcome in solved], axis=0)
        performance[name] = Performance(*means.tolist())
    with_own_alarm = [name for name, each in registered_methods().items() if each.has_own_alarm]
    unsolved_count = trials - len(solved)
    return Comparison(
        performance=performance,
        trials=len(solved),
        methods_with_own_alarm=with_own_alarm,
        notices=[UnsolvedTrials(unsolved_count)] if unsolved_count else [],
    )


def _for_workers(study: Study) -> Study:
    """The study without what no trial needs, since it is sent with every batch."""
    span = study.span
    return replace(
        study,
        # A copy has none of the arrays that the network has cached.
        network=replace(study.network),
        span=replace(span, points=span.sample_points()),
    )
