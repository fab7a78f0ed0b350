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
    """The exact derivatives at `time`. Raises InputError or NoSolutionError.

    >>> sensitivity("hanoi", pressure="13,22", flow="1").matrix[2].round(9).tolist() == [1.0] * 31
    True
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
