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
    """Try the locating methods on the same simulated leaks, and on as many leak-free records.

    Numbers are in the network file's units unless they carry their own, as "5L/s" does.

    Parameters
    ----------
    network
        An .inp file, a built-in network's name, a `Network`, or a WNTR model.
    pressure, flow
        The nodes with a pressure sensor and the links with a meter, as a list or as "13,22".
    sensors
        More of them, as `Sensors` or a file of kind,id.
    methods
        The names of those to compare. By default, all that these sensors allow.
    trials
        How many leaks to simulate.
    leak_size
        The flow of each. By default 5% of the demand, and at least 1 L/s.
    time, duration
        Each record starts at this time of the model and lasts so long, in hours or as "3:00".
    samples
        How many samples it has. By default, one at each report step.
    seed
        Fixes whatever is random. The figures depend on it, and not on where the work runs.
    jobs
        How many local processes share the work. By default, one per core.
    executor
        A `concurrent.futures` executor to do the work instead.
    progress
        Called with the trials done and their total.
    **assumptions
        As for `report`. The simulated readings scatter as these say.

    Returns
    -------
    Evaluation
        Each method's rates, and its distances in m.

    Raises
    ------
    InputError
        For a file or an argument that cannot be used.
    NoSolutionError
        If the model has no hydraulic solution.

    Examples
    --------
    >>> from leaklocus import evaluate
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
