"""The lasting errors of a model and its sensors, as one vector with a Gaussian prior."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from enum import Enum, auto
from itertools import accumulate

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from numeric.calibration.groups import Groups
from numeric.calibration.samples import Samples
from numeric.calibration.scatter import Causes
from numeric.calibration.slopes import Slopes
from numeric.calibration.strata import Stratum
from numeric.calibration.suspects import (
    Kind,
    Suspect,
    loss_coefficient,
    minor_loss,
    places_of,
    with_link_states,
    with_loss_coefficient,
)
from numeric.calibration.tracking import Corrections
from pipework import Demand, Junction, Network, Pipe, Pump, Reservoir, Valve
from pipework.arrays import Floats
from pipework.model.elements import Link, Node
from pipework.model.units import DAY

#: Three hours each: fine enough for a wrong daily pattern, and coarse enough to be averaged.
PARTS_OF_DAY = 8
# A Darcy-Weisbach height changes the loss about ten times less than Hazen-Williams' C does.
_HEIGHT_FACTOR = 8.0
# A pump's head is uncertain by this share for each metre by which a valve's setting is.
_PUMP_SHARE_PER_METRE = 0.1


class Part(Enum):
    """The vector's parts, in order. Roughness, demand and throttle are factors' logarithms."""

    ROUGHNESS = auto()
    DEMAND = auto()
    OUTFLOW = auto()
    DEVICE = auto()
    SOURCE_HEAD = auto()
    GAIN = auto()
    OFFSET = auto()
    THROTTLE = auto()


class Family(Enum):
    """Independent errors of one deviation. The value is its first guess, before any readings.

    The guesses are wide, for a model that was never calibrated. They are shares, but metres for
    devices, heads and offsets.
    """

    PIPE = ("pipe", 0.15)
    DISTRICT_PIPES = ("district pipes", 0.1)
    DIAMETER_CLASS = ("diameter class", 0.1)
    ROUGHNESS_CLASS = ("roughness class", 0.15)
    JUNCTION_DEMAND = ("junction demand", 0.2)
    DISTRICT_DEMAND = ("district demand", 0.1)
    STEADY_OUTFLOW = ("steady outflow", 0.03)
    DEVICE = ("device", 0.5)
    SOURCE_HEAD = ("source head", 0.3)
    METER_GAIN = ("meter gain", 0.01)
    SENSOR_OFFSET = ("sensor offset", 0.3)
    TIME_OF_DAY = ("time of day", 0.003)
    # Only suspects have these.
    THROTTLE = ("throttle", 1.5)
    LARGE_OUTFLOW = ("large outflow", 0.05)
    LARGE_OFFSET = ("large offset", 5.0)
    ERRATIC_SENSOR = ("erratic sensor", 5.0)

    @property
    def first_guess(self) -> float:
        return self.value[1]


class Parameters:
    """The meaning of the vector, for one network and one record."""

    def __init__(
        self,
        network: Network,
        samples: Samples,
        causes: Causes,
        demand: float,
    ) -> None:
        """`demand` is the network's usual total, in m³/s."""
        self._as_given = network
        #: With the suspect links in their states.
        self.network = network
        self.suspects: tuple[Suspect, ...] = ()
        self.throttled: list[int] = []
        self.demand = demand
        self._samples = samples
        self._causes = causes
        rows = samples.rows
        junctions = len(network.junctions)
        self._devices = np.flatnonzero(~network.columns.is_pipe).tolist()
        sizes = {
            Part.ROUGHNESS: len(network.links),
            Part.DEMAND: junctions,
            Part.OUTFLOW: junctions,
            Part.DEVICE: len(self._devices),
            Part.SOURCE_HEAD: len(network.sources),
            Part.GAIN: len(rows),
            Part.OFFSET: PARTS_OF_DAY * len(rows),
            Part.THROTTLE: 0,
        }
        ends = accumulate(sizes.values())
        self.places = {
            part: slice(end - sizes[part], end) for part, end in zip(sizes, ends, strict=True)
        }
        self.size = sum(sizes.values())
        self._usual_families = self._families(causes.groups, demand)
        #: By family: the part that it moves, and a column for each of its independent errors.
        self.families = self._usual_families

    def with_suspects(self, suspects: Sequence[Suspect]) -> "Parameters":
        """The same, with these suspects in place of its own."""
        other = copy(self)
        other.network = with_link_states(self._as_given, suspects)
        other.suspects = tuple(suspects)
        other.throttled = places_of(suspects, Kind.THROTTLED)
        first_throttle = self.places[Part.THROTTLE].start
        other.size = first_throttle + len(other.throttled)
        other.places = self.places | {Part.THROTTLE: slice(first_throttle, other.size)}
        other.families = self._usual_families | other._families_of_suspects()
        return other

    def _families_of_suspects(self) -> dict[Family, tuple[Part, csr_array]]:
        rows = self._samples.rows
        junctions = len(self.network.junctions)
        at_junctions = _diagonal(np.full(junctions, self.demand))
        sizes = _diagonal(self._causes.noise_scales(np.zeros(len(rows))))
        shifted = sizes[:, places_of(self.suspects, Kind.SHIFTED)]
        erratic = sizes[:, places_of(self.suspects, Kind.ERRATIC)]
        families = {
            Family.THROTTLE: (Part.THROTTLE, _diagonal(np.ones(len(self.throttled)))),
            Family.LARGE_OUTFLOW: (
                Part.OUTFLOW,
                at_junctions[:, places_of(self.suspects, Kind.OUTFLOW)],
            ),
            Family.LARGE_OFFSET: (
                Part.OFFSET,
                csr_array(kron(np.ones((PARTS_OF_DAY, 1)), shifted)),
            ),
            Family.ERRATIC_SENSOR: (Part.OFFSET, csr_array(kron(eye_array(PARTS_OF_DAY), erratic))),
        }
        return {family: each for family, each in families.items() if each[1].shape[1]}

    def _families(self, groups: Groups, demand: float) -> dict[Family, tuple[Part, csr_array]]:
        network = self.network
        rows = self._samples.rows
        junctions = len(network.junctions)
        per_pipe = network.columns.is_pipe * (_HEIGHT_FACTOR if network.headloss == "D-W" else 1.0)
        pipes = _diagonal(per_pipe)
        is_pump = network.columns.kind[self._devices] == "Pump"
        is_modelled = np.isnan(self._samples.source_heads).all(axis=0)
        is_reservoir = np.array([isinstance(source, Reservoir) for source in network.sources])
        # A tank's row has no offset, and a wrong area acts as a gain.
        sizes = self._causes.noise_scales(np.zeros(len(rows)))
        all_day = np.ones((PARTS_OF_DAY, 1))
        return {
            Family.PIPE: (Part.ROUGHNESS, pipes),
            Family.DISTRICT_PIPES: (Part.ROUGHNESS, pipes @ groups.links_by_district),
            Family.DIAMETER_CLASS: (Part.ROUGHNESS, pipes @ groups.links_by_diameter),
            Family.ROUGHNESS_CLASS: (Part.ROUGHNESS, pipes @ groups.links_by_roughness),
            Family.JUNCTION_DEMAND: (Part.DEMAND, _diagonal(np.ones(junctions))),
            Family.DISTRICT_DEMAND: (Part.DEMAND, groups.junctions_by_district),
            Family.STEADY_OUTFLOW: (
                Part.OUTFLOW,
                _diagonal(np.full(junctions, demand / np.sqrt(junctions))),
            ),
            Family.DEVICE: (Part.DEVICE, _diagonal(np.where(is_pump, _PUMP_SHARE_PER_METRE, 1.0))),
            Family.SOURCE_HEAD: (Part.SOURCE_HEAD, _diagonal(1.0 * (is_modelled & is_reservoir))),
            Family.METER_GAIN: (Part.GAIN, _diagonal(1.0 * ~rows.is_pressure)),
            Family.SENSOR_OFFSET: (
                Part.OFFSET,
                csr_array(kron(all_day, _diagonal(1.0 * rows.is_pressure))),
            ),
            Family.TIME_OF_DAY: (
                Part.OFFSET,
                csr_array(kron(eye_array(PARTS_OF_DAY), _diagonal(sizes))),
            ),
        }

    def jacobian(self, stratum: Stratum) -> Floats:
        """The derivative of the stratum's rows by the vector."""
        slopes = stratum.slopes
        identity = np.eye(len(slopes.values))
        return np.hstack(
            [
                *by_model(slopes),
                np.diag(slopes.values),
                *(share * identity for share in shares_of_day(stratum)),
                by_throttles(slopes, self.throttled),
            ]
        )

    def corrections(self, vector: Floats) -> Corrections:
        return Corrections(
            outflows=vector[self.places[Part.OUTFLOW]].copy(),
            orifices=np.zeros(len(self.network.junctions)),
            gains=vector[self.places[Part.GAIN]].copy(),
            offsets=vector[self.places[Part.OFFSET]].reshape(PARTS_OF_DAY, -1).copy(),
        )

    def fitted_network(self, vector: Floats) -> Network:
        """The network with the vector's roughness, demands, devices and source heads."""
        network = self.network
        demand_factors = np.exp(vector[self.places[Part.DEMAND]]).tolist()
        rises = vector[self.places[Part.SOURCE_HEAD]].tolist()
        nodes: list[Node] = list(map(_with_demand, network.junctions, demand_factors))
        for source, rise in zip(network.sources, rises, strict=True):
            if isinstance(source, Reservoir) and rise:
                mean_factor = float(np.mean(source.pattern)) if len(source.pattern) else 1.0
                source = replace(source, head=source.head + rise / (mean_factor or 1.0))
            nodes.append(source)
        factors = np.exp(vector[self.places[Part.ROUGHNESS]]).tolist()
        links = [
            _with_roughness(link, factor) if isinstance(link, Pipe) else link
            for link, factor in zip(network.links, factors, strict=True)
        ]
        for place, change in zip(
            self._devices, vector[self.places[Part.DEVICE]].tolist(), strict=True
        ):
            links[place] = _with_change(links[place], change)
        throttles = np.exp(vector[self.places[Part.THROTTLE]]).tolist()
        for place, factor in zip(self.throttled, throttles, strict=True):
            link = links[place]
            links[place] = with_loss_coefficient(link, loss_coefficient(link) * factor)
        return replace(network, nodes=nodes, links=links)


def shares_of_day(stratum: Stratum) -> Floats:
    """The share of its samples in each part of the day."""
    parts = stratum.times_of_day * PARTS_OF_DAY // DAY
    return np.bincount(parts, minlength=PARTS_OF_DAY) / len(parts)


def by_model(slopes: Slopes) -> list[Floats]:
    """The rows' derivatives by each of the vector's parts from ROUGHNESS to SOURCE_HEAD."""
    return [
        slopes.relative_roughness,
        slopes.relative_demand,
        slopes.demand,
        slopes.devices,
        slopes.source_head,
    ]


def by_throttles(slopes: Slopes, throttled: Sequence[int]) -> Floats:
    """The rows' derivative by the logarithms of these links' loss coefficients."""
    losses = np.array([minor_loss(slopes.solution, link) for link in throttled])
    return slopes.head_loss[:, list(throttled)] * losses


def _diagonal(values: np.ndarray) -> csr_array:
    return csr_array(diags_array(values)) if len(values) else csr_array((0, 0))


def _with_demand(junction: Junction, factor: float) -> Junction:
    """Inflows stay as they are."""
    others = [
        Demand(other.base * factor, other.pattern) if other.base > 0 else other
        for other in junction.other_demands
    ]
    demand = junction.demand * factor if junction.demand > 0 else junction.demand
    return replace(junction, demand=demand, other_demands=tuple(others))


def _with_roughness(pipe: Pipe, factor: float) -> Pipe:
    return replace(pipe, roughness=pipe.roughness * factor)


def _with_change(device: Link, change: float) -> Link:
    if isinstance(device, Pump):
        factor = float(np.exp(change))
        curve = tuple((flow, head * factor) for flow, head in device.curve)
        return replace(device, curve=curve, power=device.power * factor)
    if isinstance(device, Valve) and device.kind in ("PRV", "PSV"):
        return replace(device, setting=device.setting + change)
    return device
