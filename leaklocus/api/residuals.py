"""`residuals`: which sets of equations can be tested, and which few of them are enough?"""

from dataclasses import replace

from leaklocus.api.inputs import SensorsLike, Time, gather_sensors, span_of
from leaklocus.api.model_report import is_structural_model, load_model, refuse_sensors_and_time
from leaklocus.api.search_limits import limit_of, seconds_of
from leaklocus.results import verdicts  # noqa: F401 (it words the notices of idle sensors)
from leaklocus.results.residual_sets import ResidualSets, search_warnings
from leaklocus.results.span import span_warnings
from leaklocus.results.wording import sentences, with_worded_errors
from pipework import InputError, load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids
from pipework.progress import Progress, silent
from structural import HydraulicModel
from structural.idle_sensors import idle_sensors
from structural.residual_sets import KINDS, list_sets
from structural.residual_space import Model, residual_space
from structural.selection import select_among, select_by_building

# By default a list has at most so many names of equations, which fill about 200 MB of JSON.
_MOST_NAMES = 20_000_000
# A judgement: counting so many takes from seconds to a minute.
_MOST_COUNTED = 100_000_000


@with_worded_errors
def residuals(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    sensor_faults: bool = False,
    time: Time = 0,
    kind: str = "mso",
    count: bool = False,
    select: bool = False,
    order: int | None = None,
    limit: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> ResidualSets:
    """List the minimal redundant sets of equations, each with the faults that it responds to.

    `structural.mso_sets` and `structural.mtes_sets` give the same as a stream, with no limit.

    Parameters
    ----------
    network
        A StructuralModel or the path of one in JSON; or any network that `report` takes.
        A network's sets are exact, and its equations are named `link:ID`, `balance:ID`,
        `pressure:ID` and `flow:ID`.
    pressure, flow
        For a network, the IDs of nodes with a pressure sensor, and of links with a flow meter.
    sensors
        More sensors: a `pipework.Sensors`, or the path of a table of `kind,id`.
    sensor_faults
        Whether each of them may be faulty too.
    time
        A network's operating point: hours from the model's start, or text such as "3:00".
    kind
        "mso": minimal structurally overdetermined sets. "mtes": minimal test equation supports.
    count
        Only count the sets.
    select
        Choose a smallest family that isolates all that the sets can, even if they are too many
        to list.
    order
        The index of an MSO set whose order of computation the result shows.
    limit
        The most sets. Default: 20 million over the number of equations, or 100 million if `count`.
    time_limit
        In seconds, for the search and again for the selection. Default: 60.
    seed
        Fixes the random coefficients, and the choices among equals.
    progress
        Called with the amount done and the total.

    Returns
    -------
    ResidualSets
        The sets or their count, and any selection.

    Raises
    ------
    InputError
        For a bad file or argument, or a model that is too large.

    Examples
    --------
    >>> import leaklocus
    >>> found = leaklocus.residuals("hanoi", pressure="13,22", select=True)
    >>> found.complete, len(found.selected), found.optimal
    (True, 30, True)
    """
    if kind not in KINDS:
        raise InputError(f"The kind is mso or mtes, not '{kind}'.")
    if count and (select or order is not None):
        raise InputError("--count keeps no sets, so it goes with neither --select nor --order.")
    seconds = seconds_of(time_limit)
    model: Model
    if is_structural_model(network):
        refuse_sensors_and_time(pressure, flow, sensors or sensor_faults, time)
        named = load_model(network)
        model = named.model
        name = named.name
        warnings = named.warnings
    else:
        network = load_network(network)
        installed = gather_sensors(network, pressure, flow, sensors)
        span = span_of(network, time)
        point = span.points[0]
        model = HydraulicModel(network, installed, point, sensor_faults)
        name = network.name
        warnings = sentences([*span_warnings(network, span), *idle_sensors(model, point.time)])

    space = residual_space(model, seed)
    most_listed = max(1, _MOST_NAMES // max(1, len(space.structure.equations)))
    limit = limit_of(limit, _MOST_COUNTED if count else most_listed)
    listing = list_sets(
        space, kind, limit=limit, seconds=seconds, keep=not count, progress=progress
    )
    masks = listing.sets
    error_bound = listing.error_bound
    selection = None
    if select and masks is not None:
        if listing.complete:
            selection = select_among(space, masks, seconds)
        else:
            selection = select_by_building(space, kind, seconds, progress)
            masks = selection.sets
            error_bound = selection.error_bound
    result = ResidualSets(
        name=name,
        kind=kind,
        count=listing.count if masks is None else len(masks),
        complete=listing.complete,
        error_bound=error_bound,
        warnings=(*warnings, *search_warnings(space, listing, selection, limit)),
        _model=model,
        _space=space,
        _masks=masks,
        _selection=selection,
    )
    return result if order is None else replace(result, _shown_order=(order, result.order(order)))
