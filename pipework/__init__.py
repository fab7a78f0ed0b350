"""What a network, a sensor and a reading are, with their units and their files.

Everything here is in SI units: m, m³/s and seconds. Its errors are `leaklocus.InputError`,
`leaklocus.NoSolutionError` and their base `leaklocus.LeaklocusError`, which it exports too.
"""

from pipework.adapters import from_networkx, from_wntr, load_network
from pipework.errors import InputError, LeaklocusError, NoSolutionError
from pipework.forwards import operating_point, operating_points
from pipework.inp.reader import read_inp
from pipework.inp.writer import inp_text, write_inp
from pipework.model.boundary import LinkState, OperatingPoint
from pipework.model.elements import (
    Demand,
    HeadLossLaw,
    Junction,
    Pipe,
    Pump,
    Reservoir,
    Tank,
    Valve,
)
from pipework.model.network import Network, PressureDriven, Times
from pipework.model.sensors import Sensors
from pipework.model.units import Units
from pipework.records.meters import Meter, read_meters
from pipework.records.sensor_file import read_sensors

__all__ = [
    "Demand",
    "HeadLossLaw",
    "InputError",
    "Junction",
    "LeaklocusError",
    "LinkState",
    "Meter",
    "Network",
    "NoSolutionError",
    "OperatingPoint",
    "Pipe",
    "PressureDriven",
    "Pump",
    "Reservoir",
    "Sensors",
    "Tank",
    "Times",
    "Units",
    "Valve",
    "from_networkx",
    "from_wntr",
    "inp_text",
    "load_network",
    "operating_point",
    "operating_points",
    "read_inp",
    "read_meters",
    "read_sensors",
    "write_inp",
]
