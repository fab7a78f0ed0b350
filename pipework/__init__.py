"""What a network, a sensor and a reading are, with their units and their files."""

from pipework.adapters import from_networkx, from_wntr, load_network
from pipework.boundary import LinkState, OperatingPoint
from pipework.elements import Demand, HeadLossLaw, Junction, Pipe, Pump, Reservoir, Tank, Valve
from pipework.errors import InputError, LeaklocusError, NoSolutionError
from pipework.inp_reader import read_inp
from pipework.inp_writer import inp_text, write_inp
from pipework.meters import Meter, read_meters
from pipework.network import Network, PressureDriven, Times
from pipework.schedule import operating_point, operating_points
from pipework.sensors import Sensors, read_sensors
from pipework.units import Units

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
