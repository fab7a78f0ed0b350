"""Which quantities are measured."""

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field

from pipework.errors import InputError, errors_at
from pipework.model.elements import Tank
from pipework.model.network import Network
from pipework.notices import Notice
from pipework.phrases import counted, listed

# IDs one by one, or in one text with commas between them.
Ids = str | int | Iterable[str | int]
SENSOR_KINDS = ("pressure", "flow", "level", "demand")


@dataclass(frozen=True, kw_only=True)
class Logger:
    """What a sensors file says of a sensor's readings. `kind` may be head, too.

    `tag` is their column's name. `elevation` is by default in the network file's unit.
    """

    kind: str
    id: str
    tag: str | None = None
    unit: str | None = None
    elevation: float | None = None
    elevation_unit: str | None = None

    def height(self, network: Network) -> float:
        """In m: how far above its node it reads a pressure or a level. Zero for other kinds."""
        if self.elevation is None or self.kind not in ("pressure", "level"):
            return 0.0
        node = network.nodes[network.node_index(self.id)]
        return self.elevation * network.units.size("length", self.elevation_unit) - node.elevation


@dataclass(frozen=True)
class Sensors:
    """Pressure sensors at nodes and flow meters on links, by ID.

    Each argument is a list of IDs, or one text with commas. `a | b` joins two sets, and `len`
    counts the pressure sensors and flow meters.

    Parameters
    ----------
    pressure
        The nodes whose pressure is read.
    flow
        The links whose flow is read.
    level, demand
        The tanks whose level is read, and the junctions whose demand is metered. These are boundary
        readings: they update the model, and give no residual.

    Examples
    --------
    >>> from pipework import Sensors
    >>> Sensors(pressure="13, 22", flow=["1"]).names
    ('pressure:13', 'pressure:22', 'flow:1')
    """

    pressure: Sequence[str] = ()
    flow: Sequence[str] = ()
    level: Sequence[str] = ()
    demand: Sequence[str] = ()
    _: KW_ONLY
    # From a sensors file, for whoever reads the readings.
    _loggers: Sequence[Logger] = field(default=(), compare=False, repr=False)
    _warnings: Sequence[str | Notice] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        for kind in SENSOR_KINDS:
            object.__setattr__(self, kind, split_ids(getattr(self, kind)))

    def __bool__(self) -> bool:
        """Any sensor counts here. The length counts only those that give a residual."""
        return any(getattr(self, kind) for kind in SENSOR_KINDS)

    def __len__(self) -> int:
        return len(self.pressure) + len(self.flow)

    def __or__(self, other: "Sensors") -> "Sensors":
        return Sensors(
            pressure=(*self.pressure, *other.pressure),
            flow=(*self.flow, *other.flow),
            level=(*self.level, *other.level),
            demand=(*self.demand, *other.demand),
            _loggers=(*self._loggers, *other._loggers),
            _warnings=(*self._warnings, *other._warnings),
        )

    def __str__(self) -> str:
        kinds = {"pressure sensor": self.pressure, "flow meter": self.flow}
        counts = [counted(len(ids), noun) for noun, ids in kinds.items() if ids]
        return listed(counts) or "no sensor"

    @property
    def names(self) -> tuple[str, ...]:
        """One name per residual, in the order of every array over sensors."""
        pressures = [f"pressure:{id}" for id in self.pressure]
        flows = [f"flow:{id}" for id in self.flow]
        return (*pressures, *flows)

    def _logger(self, kind: str, id: str) -> Logger | None:
        return next((each for each in self._loggers if (each.kind, each.id) == (kind, id)), None)

    def check(self, network: Network) -> None:
        """Make sure that a network can have these sensors.

        Parameters
        ----------
        network
            The network.

        Raises
        ------
        InputError
            For an unknown ID, or an element of the wrong kind. The message offers near matches.

        Examples
        --------
        >>> from pipework import Sensors, load_network
        >>> Sensors(level="13").check(load_network("hanoi"))
        Traceback (most recent call last):
        pipework.errors.InputError: Unknown level sensor: 13 is not a tank.
        """
        for kind in SENSOR_KINDS:
            for id in getattr(self, kind):
                check_sensor(network, kind, id)


def split_ids(ids: Ids) -> tuple[str, ...]:
    """Distinct IDs as text, in their first order."""
    if isinstance(ids, str) or not isinstance(ids, Iterable):
        ids = [part.strip() for part in str(ids).split(",") if part.strip()]
    return tuple(dict.fromkeys(map(str, ids)))


def check_sensor(network: Network, kind: str, id: str) -> None:
    """Raise InputError unless the network has an element that such a sensor can measure."""
    with errors_at(f"Unknown {kind} sensor"):
        if kind == "flow":
            network.link_index(id)
        elif kind == "demand":
            network.junction_index(id)
        else:
            node = network.nodes[network.node_index(id)]
            if kind == "level" and not isinstance(node, Tank):
                raise InputError(f"{id} is not a tank.")
