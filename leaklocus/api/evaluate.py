"""`evaluate`: the methods side by side on simulated leaks."""

from collections.abc import Sized
from concurrent.futures import Executor
from typing import Unpack

from leaklocus.api.assumptions import Assumptions
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors
from leaklocus.api.study import study_of
from leaklocus.results.evaluation import Evaluation, evaluation_of
from leaklocus.results.wording import with_worded_errors
from numeric.evaluate.comparison import choose_methods, compare_methods
from numeric.workers import Workers
from pipework import InputError, load_network
from pipework.adapters import NetworkLike
from pipework.counts import check_count
from pipework.model.sensors import Ids, split_ids
from pipework.progress import Progress, silent


@with_worded_errors
def evaluate(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    methods: Ids = (),
    trials: int = 50,
    leak_size: Amount | None = None,
    time: Time = 0,
    duration: Time = 0,
    samples: int | None = None,
    seed: int = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    **assumptions: Unpack[Assumptions],
) -> Evaluation:
    """Try the methods, by default all that these sensors allow, on the same simulated leaks.

    The readings scatter as the assumptions say. The work runs on `jobs` local processes, by
    default one per core, or on `executor`; the figures are the same either way.
    Raises InputError or NoSolutionError.

    >>> evaluate("hanoi", "13,22,30", methods="likelihood", trials=3).trials
    3
    """
    check_count("trials", trials)
    workers = Workers(jobs, executor)
    network = load_network(network)
    chosen = gather_sensors(network, pressure, flow, sensors)
    if trials < 1:
        raise InputError("The number of trials must be 1 or more.")
    study = study_of(
        network,
        chosen,
        assumptions,
        time=time,
        duration=duration,
        samples=samples,
        leak_size=leak_size,
        seed=seed,
    )
    compared, left_out = choose_methods(split_ids(methods), chosen)
    is_default = isinstance(methods, Sized) and len(methods) == 0
    if not is_default:
        # Only the default warns of methods left out, and not a value that names none, such as ",".
        left_out = []
    comparison = compare_methods(study, compared, trials=trials, workers=workers, progress=progress)
    return evaluation_of(study, comparison, left_out)
