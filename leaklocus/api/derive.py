"""`derive`: symbolic sensitivities, decoupled residuals, and conditions for isolability."""

from leaklocus.api.inputs import SensorsLike, Time, gather_sensors, span_of
from leaklocus.results.derivation import Derivation
from leaklocus.results.span import span_warnings
from leaklocus.results.wording import sentences, with_worded_errors
from numeric import Simulator
from numeric.derive.study import Pair, derive_at
from pipework import InputError, load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids, split_ids
from pipework.progress import Progress, silent


@with_worded_errors
def derive(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    pair: Ids | None = None,
    all_pairs: bool = False,
    leaks: Ids = (),
    time: Time = 0,
    seed: int = 0,
    progress: Progress = silent,
) -> Derivation:
    """Derive formulas in the links' slopes, or judge two leaks over all positive slopes.

    Parameters
    ----------
    network
        An .inp path, a built-in example's name, a `pipework.Network`, a WNTR model or a networkx
        graph.
    pressure, flow
        The IDs of nodes with a pressure sensor, and of links with a flow meter: a list, or one text
        with commas.
    sensors
        More sensors: a `pipework.Sensors`, or the path of a table of `kind,id`.
    pair
        Two junctions. Are leaks there never, generically or always isolable?
    all_pairs
        Judge every pair of supplied junctions instead. The result's `to_frame()` has the verdicts.
    leaks
        The junctions to derive formulas for. By default all of them, unless pairs are judged.
    time
        The operating point, which gives each link's state: hours from the model's start, or text
        such as "3:00".
    seed
        Fixes the search for a witness.
    progress
        Called with the pairs judged and their total.

    Returns
    -------
    Derivation
        Formulas in sympy. They are in m and m³/s, whatever the file's units.

    Raises
    ------
    InputError
        For an unknown ID, a junction that is cut off, or too many loops or pairs.
    NoSolutionError
        If the network has no solution at that time.

    Examples
    --------
    >>> import leaklocus
    >>> [leaklocus.derive("hanoi", "13,22", pair=(2, k)).isolable for k in (3, 13, 14)]
    ['never', 'always', 'generically']
    """
    network = load_network(network)
    installed = gather_sensors(network, pressure, flow, sensors)
    if pair is not None and all_pairs:
        raise InputError("Give --pair or --all-pairs, and not both.")
    two = None if pair is None else _two_junctions(pair)
    junctions = split_ids(leaks)
    for id in (*(two or ()), *junctions):
        network.junction_index(id)
    span = span_of(network, time)
    solution = Simulator(network).solve(span.points[0])
    derived = derive_at(
        solution,
        installed,
        pair=two,
        all_pairs=all_pairs,
        leaks=junctions,
        seed=seed,
        progress=progress,
    )
    notices = sentences([*span_warnings(network, span), *solution.notices, *derived.notices])
    return Derivation(
        network=network, time=solution.point.time, pair=two, warnings=notices, _derived=derived
    )


def _two_junctions(pair: Ids) -> Pair:
    ids = split_ids(pair)
    if len(ids) != 2:
        raise InputError(f"--pair needs two different junctions, such as 2,14. It has {len(ids)}.")
    return ids[0], ids[1]
