"""Released names that need a hydraulic solution: the one exception to the layers.

They import `numeric` when called, since it imports this package.
"""

from collections.abc import Iterable

from pipework.model.boundary import OperatingPoint
from pipework.model.network import Network


def operating_point(network: Network, time: int = 0) -> OperatingPoint:
    """Run the model's patterns, tanks, controls and rules up to a time.

    Parameters
    ----------
    network
        The network.
    time
        Seconds from the model's start. The functions of `leaklocus` take hours instead.

    Returns
    -------
    OperatingPoint
        The demands, source heads and link states then, in SI units. Where there is no solution, the
        link states are the file's initial ones, with a warning.

    Examples
    --------
    >>> from pipework import load_network, operating_point
    >>> operating_point(load_network("two-node"), time=6 * 3600).demands.round(4).tolist()
    [0.018, 0.0078]
    """
    return operating_points(network, [time])[0]


def operating_points(network: Network, times: Iterable[int]) -> list[OperatingPoint]:
    """The operating points at several times, from one run of the model's clock.

    Parameters
    ----------
    network
        The network.
    times
        Seconds from the model's start, in any order.

    Returns
    -------
    list of OperatingPoint
        One for each time, as `operating_point` gives it.

    Examples
    --------
    >>> from pipework import load_network, operating_points
    >>> [point.time for point in operating_points(load_network("two-node"), [3600, 0])]
    [3600, 0]
    """
    from numeric.hydraulics import runs

    return runs.operating_points(network, times)
