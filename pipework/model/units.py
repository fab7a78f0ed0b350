"""Units at the edges. Inside, everything is in metres, seconds and cubic metres a second."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from pipework.errors import InputError
from pipework.phrases import listed

FOOT = 0.3048
HORSEPOWER = 745.7
LITRE = 1e-3
_GALLON = 231 * 0.0254**3
_DAY = 86400

# EPANET's keywords in the order of its codes, each with its label and its size in m³/s.
FLOW_UNITS = {
    "CFS": ("ft³/s", FOOT**3),
    "GPM": ("gpm", _GALLON / 60),
    "MGD": ("Mgal/d", 1e6 * _GALLON / _DAY),
    "IMGD": ("Imp Mgal/d", 4546.09 / _DAY),
    "AFD": ("acre-ft/d", 43560 * FOOT**3 / _DAY),
    "LPS": ("L/s", LITRE),
    "LPM": ("L/min", LITRE / 60),
    "MLD": ("ML/d", 1000 / _DAY),
    "CMH": ("m³/h", 1 / 3600),
    "CMD": ("m³/d", 1 / _DAY),
    "CMS": ("m³/s", 1.0),
}
# The same in metres of water. A foot weighs EPANET's 0.4333 psi, so valve settings mean the same.
_PSI = FOOT / 0.4333
PRESSURE_UNITS = {
    "PSI": ("psi", _PSI),
    "KPA": ("kPa", _PSI / 6.895),
    "METERS": ("m", 1.0),
    "BAR": ("bar", _PSI / 0.068948),
    "FEET": ("ft", FOOT),
}

Quantity = Literal["flow", "pressure", "length"]

_LENGTHS = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": FOOT, "in": 0.0254}
_LENGTHS |= dict.fromkeys(("meter", "meters", "metre", "metres", "masl", "maod"), 1.0)
_LENGTHS |= {"feet": FOOT}
_HEADS = _LENGTHS | dict.fromkeys(("mh2o", "mwc", "mca", "mws", "mce"), 1.0) | {"fth2o": FOOT}
_KPA = PRESSURE_UNITS["KPA"][1]
_WEIGHTS = {"psi": _PSI, "psig": _PSI, "kpa": _KPA, "pa": _KPA / 1000, "mpa": _KPA * 1000}
_WEIGHTS |= {"bar": PRESSURE_UNITS["BAR"][1], "mbar": PRESSURE_UNITS["BAR"][1] / 1000}
_FLOWS = {"l/h": LITRE / 3600, "l/d": LITRE / _DAY, "l/sec": LITRE, "m3/hr": 1 / 3600}
_FLOWS |= {"gal/min": _GALLON / 60, "m3/min": 1 / 60, "m3/day": 1 / _DAY}


def _fold(unit: str) -> str:
    return re.sub(r"[\s^.]", "", unit.casefold()).replace("³", "3").replace("₂", "2")


for _keyword, (_label, _size) in FLOW_UNITS.items():
    _FLOWS[_fold(_keyword)] = _FLOWS[_fold(_label)] = _size


@dataclass(frozen=True)
class Units:
    """The units of a network's file, by EPANET's keywords. Flags and tables use them too."""

    flow: str = "LPS"
    pressure: str = ""
    specific_gravity: float = 1.0

    def __post_init__(self) -> None:
        if not self.pressure:
            object.__setattr__(self, "pressure", "METERS" if self.metric else "PSI")
        for name, known in ((self.flow, FLOW_UNITS), (self.pressure, PRESSURE_UNITS)):
            if name not in known:
                raise InputError(f"Unknown unit '{name}'. Use {listed(list(known), 11, 'or')}.")

    @property
    def metric(self) -> bool:
        return self.flow in ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS")

    def label(self, quantity: Quantity) -> str:
        """How a table heads this quantity."""
        if quantity == "length":
            return "m" if self.metric else "ft"
        return (FLOW_UNITS[self.flow] if quantity == "flow" else PRESSURE_UNITS[self.pressure])[0]

    def size(self, quantity: Quantity, unit: str | None = None) -> float:
        """The SI size of `unit`, by default the file's own. Raises InputError if unknown.

        >>> Units("CMH").size("flow", "L/s")
        0.001
        """
        name = _fold(unit or self.label(quantity))
        if quantity == "pressure" and name in _WEIGHTS:
            return _WEIGHTS[name] / self.specific_gravity
        known = _FLOWS if quantity == "flow" else _HEADS
        if name not in known:
            usual = {"flow": "L/s, m3/h or gpm", "pressure": "m, kPa, bar or psi"}
            hint = usual.get(quantity, "m or ft")
            raise InputError(f"'{unit}' is not a unit of {quantity}. Use one such as {hint}.")
        return known[name]

    def parse(self, value: float | str, quantity: Quantity) -> float:
        """A number in the file's units, or text with a unit of its own, in SI.

        >>> Units("CMH").parse("5L/s", "flow"), Units("CMH").parse(36, "flow")
        (0.005, 0.01)
        """
        number, unit = split_number(value)
        return number * self.size(quantity, unit or None)

    def show(self, value: float, quantity: Quantity, digits: int = 3) -> str:
        """An SI value as text in the file's units.

        >>> Units("CMH").show(0.01, "flow")
        '36 m³/h'
        """
        return f"{rounded(value / self.size(quantity), digits)} {self.label(quantity)}"

    # The remaining sizes are needed only to read and write .inp files.

    @property
    def diameter(self) -> float:
        return 0.001 if self.metric else 0.0254

    @property
    def power(self) -> float:
        return 1000.0 if self.metric else HORSEPOWER

    @property
    def leak_area(self) -> float:
        """Square millimetres per hundred units of pipe length."""
        return 1e-6 / (100 * self.size("length"))

    def roughness(self, headloss: str) -> float:
        return self.size("length") / 1000 if headloss == "D-W" else 1.0

    def emitter(self, exponent: float) -> float:
        """EPANET takes an emitter's pressure in metres or psi, whatever the pressure option."""
        pressure = self.size("pressure", "m" if self.metric else "psi")
        return float(self.size("flow") / pressure**exponent)

    def setting(self, valve_kind: str) -> float:
        if valve_kind in ("PRV", "PSV", "PBV"):
            return self.size("pressure")
        return self.size("flow") if valve_kind == "FCV" else 1.0


def rounded(value: float, digits: int = 3) -> str:
    """A number to about `digits` significant digits, for people.

    >>> rounded(12345.6), rounded(0.012345), rounded(2.0)
    ('12,346', '0.0123', '2')
    """
    return (
        f"{value:,.0f}"
        if min(10**digits, 1000) - 0.5 <= abs(value) < 1e15
        else f"{value + 0.0:.{digits}g}"
    )


def split_number(value: float | str) -> tuple[float, str]:
    """A finite number and whatever follows it. Raises InputError."""
    found = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", str(value))
    if not found or not math.isfinite(float(found[1])):
        raise InputError(f"'{value}' is not a number.")
    if re.match(r",\d", found[2]):
        raise InputError(f"'{value}' has a comma. Write numbers with a decimal point.")
    return float(found[1]), found[2]


def parse_share(value: float | str) -> float:
    """A fraction, given as 0.1 or as '10%'."""
    number, unit = split_number(value)
    if unit not in ("", "%"):
        raise InputError(f"'{value}' is not a fraction. Write 0.1 or 10%.")
    return number / 100 if unit else number


_SECONDS = {"": 3600} | {
    name: size
    for names, size in [
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", _DAY),
    ]
    for name in names.split()
}


def parse_time(value: float | str) -> int:
    """Seconds, from hours as a number, 'h:mm[:ss]', or a number with s, min, h or d.

    >>> parse_time("3:30"), parse_time(2), parse_time("90min")
    (12600, 7200, 5400)
    """
    if clock := re.fullmatch(r"\s*(\d{1,9}):([0-5]\d)(?::([0-5]\d))?\s*", str(value)):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3] or 0)
    try:
        number, unit = split_number(value)
    except InputError:
        number, unit = -1, ""
    if not 0 <= number < 1e12 or unit.casefold() not in _SECONDS:
        raise InputError(f"'{value}' is not a time from the start. Write 3:00, 90min or 2d.")
    return round(number * _SECONDS[unit.casefold()])


def show_time(seconds: float) -> str:
    """Elapsed time as EPANET writes it.

    >>> show_time(12600), show_time(61)
    ('3:30', '0:01:01')
    """
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
