"""What a report, a placement and an evaluation are all asked about."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.solution import Solution
from pipework import LinkState, Network, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints
from pipework.model.topology import supplied


@dataclass(frozen=True)
class Span:
    """The operating points of a record that is to be judged, and how many samples it has."""

    points: Sequence[OperatingPoint]
    samples: int

    @property
    def mean_total_demand(self) -> float:
        """In m³/s. Inflows at junctions do not count."""
        return float(np.mean([np.maximum(point.demands, 0).sum() for point in self.points]))

    def sample_points(self) -> list[OperatingPoint]:
        """The operating point of each sample, spread evenly over the span."""
        count = len(self.points)
        return [self.points[sample * count // self.samples] for sample in range(self.samples)]


@dataclass(frozen=True)
class Covariance:
    """The three causes of scatter in a record's mean residual."""

    noise: Floats
    demand: Floats
    roughness: Floats

    def total(self, noise: float = 1.0, roughness: float = 1.0) -> Floats:
        """Their sum, with weights for asking what if an assumption were off."""
        return noise * self.noise + self.demand + roughness * self.roughness


class Learnt(Protocol):
    """Errors that a calibration has learnt."""

    @property
    def names(self) -> tuple[str, ...]:
        """Of its sensors."""

    def covariance(
        self, study: "Study", solutions: Sequence[Solution], shares: Floats
    ) -> Covariance:
        """Of the mean of a record that spends these shares of its time in these states."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """A network with its sensors over a span of time, and the leak and the errors supposed.

    `leak_size` is in m³/s. `seed` fixes whatever is random.
    """

    network: Network
    sensors: Sensors
    span: Span
    uncertainty: Uncertainty
    leak_size: float
    seed: int = 0
    #: It takes the place of the `uncertainty`'s model errors, and of its own sensors' noise.
    learnt: Learnt | None = None

    def supplied_junctions(self) -> Ints:
        """The junctions with an open path to a source at the span's start."""
        is_open = self.span.points[0].states != LinkState.CLOSED
        is_supplied = supplied(self.network, is_open)
        return np.flatnonzero(is_supplied[: len(self.network.junctions)])
