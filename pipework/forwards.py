"""Released names that need a hydraulic solution: the one exception to the layers.

They import `numeric` when called, since it imports this package.
"""

from collections.abc import Iterable

from pipework.model.boundary import OperatingPoint
from pipework.model.network import Network


def operating_point(network: Network, time: int = 0) -> OperatingPoint:
    """The demands, tank levels and link states at `time` seconds from the model's start.

    Where there is no solution, the link states are the file's initial ones, with a warning.
    """
    return operating_points(network, [time])[0]


def operating_points(network: Network, times: Iterable[int]) -> list[OperatingPoint]:
    """`operating_point` for several times, from one run of the model's clock."""
    from numeric.hydraulics import runs

    return runs.operating_points(network, times)
