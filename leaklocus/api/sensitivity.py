"""`sensitivity`: the change of each reading per unit of leak."""

from leaklocus.api.inputs import SensorsLike, Time, gather_sensors, span_of
from leaklocus.results.sensitivity import Sensitivity
from leaklocus.results.span import span_warnings
from leaklocus.results.wording import sentences, with_worded_errors
from numeric import Sensitivities, Simulator
from pipework import load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids


@with_worded_errors
def sensitivity(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    time: Time = 0,
) -> Sensitivity:
    """Find the exact change of each reading per unit of leak at each junction.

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
    time
        The operating point: hours from the model's start, or text such as "3:00" or "90min".

    Returns
    -------
    Sensitivity
        Its `matrix` is in m or m³/s per m³/s. Its table is in the file's units.

    Raises
    ------
    InputError
        For a faulty file, an unknown ID, or an argument that is out of range.
    NoSolutionError
        If the network has no hydraulic solution.

    Examples
    --------
    A leak of 1 L/s at junction 13 lowers the pressure there by so many metres:

    >>> import leaklocus
    >>> found = leaklocus.sensitivity("hanoi", pressure="13,22")
    >>> round(float(-found.matrix[0, found.network.junction_index("13")] * 0.001), 3)
    0.072
    """
    network = load_network(network)
    installed = gather_sensors(network, pressure, flow, sensors)
    span = span_of(network, time)
    solution = Simulator(network).solve(span.points[0])
    return Sensitivity(
        network=network,
        sensors=installed,
        derivatives=Sensitivities(solution, installed),
        warnings=sentences(
            [*span_warnings(network, span), *installed._warnings, *solution.notices]
        ),
    )
