"""What is said of a reported fault: when, where, how large, and how much water it lost."""

from dataclasses import dataclass

import numpy as np

from numeric.calibration.samples import Samples
from numeric.monitor.faults import Fault, Kind
from numeric.monitor.places import Places
from pipework import Network
from pipework.arrays import Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Trace:
    """A fault in SI units, with times on the model's clock. `end` is None while it runs."""

    kind: Kind
    reported: int
    start: int
    end: int | None
    is_sudden: bool
    #: It had each of the `sizes` from the same place in `times` to the next.
    times: Ints
    sizes: Floats
    #: A sensor's name, such as pressure:13.
    sensor: str | None = None
    #: A leak's pipe as reported, and then the pipes to search now, the best first.
    pipe: str | None = None
    region: tuple[str, ...] = ()

    @property
    def size(self) -> float:
        """The latest flow, a pressure's or level's offset, or a meter's share of error."""
        if self.kind is Kind.LEAK and self.end is not None and self.sizes.any():
            return self.sizes[self.sizes > 0].item(-1)
        return self.sizes.item(-1)

    @property
    def volume(self) -> float:
        return float(np.maximum(self.sizes, 0.0) @ np.diff(self.times))


def trace_of(fault: Fault, network: Network, samples: Samples, places: Places, now: int) -> Trace:
    """As the fault is seen at sample `now`. One that is not yet reported counts from then."""
    firsts = sorted(fault.sizes)
    end = None if fault.end is None else samples.times.item(fault.end)
    is_sensor = fault.place.kind is Kind.SENSOR
    region = () if is_sensor else places.regions.search(fault.place).region
    first_search = fault.report.search if fault.report else None
    links = [first_search.link] if first_search else region
    sizes = np.array([fault.sizes[first] for first in firsts])
    if fault.place.kind is Kind.LEAK:
        # The filter's estimate falls below zero where another leak has taken over this one's flow.
        sizes = np.maximum(sizes, 0.0)
    elif is_sensor and samples.rows.is_flow[fault.place.row]:
        sizes = np.expm1(sizes)
    return Trace(
        kind=fault.place.kind,
        reported=samples.last_times.item(fault.report.number if fault.report else now),
        start=samples.times.item(fault.start),
        end=end,
        is_sudden=fault.changes[0].is_sudden,
        times=np.append(samples.times[firsts], samples.last_times[now] if end is None else end),
        sizes=sizes,
        sensor=samples.rows.names[fault.place.row] if is_sensor else None,
        pipe=network.links[links[0]].id if links else None,
        region=tuple(network.links[link].id for link in region),
    )
