"""Units at the edges. Inside, everything is in metres, seconds and cubic metres a second."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from pipework.errors import InputError
from pipework.phrases import listed

FOOT = 0.3048
INCH = 0.0254
HORSEPOWER = 745.7
LITRE = 1e-3
HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY
_GALLON = 231 * INCH**3

# EPANET's keywords in the order of its codes, each with its label and its size in m³/s.
FLOW_UNITS = {
    "CFS": ("ft³/s", FOOT**3),
    "GPM": ("gpm", _GALLON / 60),
    "MGD": ("Mgal/d", 1e6 * _GALLON / DAY),
    "IMGD": ("Imp Mgal/d", 4546.09 / DAY),
    "AFD": ("acre-ft/d", 43560 * FOOT**3 / DAY),
    "LPS": ("L/s", LITRE),
    "LPM": ("L/min", LITRE / 60),
    "MLD": ("ML/d", 1000 / DAY),
    "CMH": ("m³/h", 1 / HOUR),
    "CMD": ("m³/d", 1 / DAY),
    "CMS": ("m³/s", 1.0),
}
# The same in metres of water. A foot weighs EPANET's 0.4333 psi, so valve settings mean the same.
_PSI = FOOT / 0.4333
_KPA = _PSI / 6.895
_BAR = _PSI / 0.068948
PRESSURE_UNITS = {
    "PSI": ("psi", _PSI),
    "KPA": ("kPa", _KPA),
    "METERS": ("m", 1.0),
    "BAR": ("bar", _BAR),
    "FEET": ("ft", FOOT),
}

Quantity = Literal["flow", "pressure", "length"]
_PLAIN_DIGITS = str.maketrans("³²₂", "322")


def _fold(unit: str) -> str:
    """A unit as the tables below spell it."""
    return re.sub(r"[\s^.()]", "", unit.casefold()).translate(_PLAIN_DIGITS)


_LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("masl", "maod"), 1.0),  # above sea level, and above Ordnance Datum
    **dict.fromkeys(
        ("mh2o", "mwc", "mca", "mws", "mce", "mwg"), 1.0
    ),  # of water, in several languages
    **dict.fromkeys(("ft", "feet", "fth2o"), FOOT),
    **dict.fromkeys(("cm", "cmh2o"), 0.01),
    **dict.fromkeys(("mm", "mmh2o"), 0.001),
    "km": 1000.0,
    **dict.fromkeys(("in", "inh2o"), INCH),
}
# Forces per area, in metres of pure water. The head that they stand for depends on the liquid.
_FORCE_PRESSURES = {
    "psi": _PSI,
    "pa": _KPA / 1000,
    "hpa": _KPA / 10,
    "kpa": _KPA,
    "mpa": _KPA * 1000,
    "mbar": _BAR / 1000,
    "bar": _BAR,
    "atm": _KPA * 101.325,
    **dict.fromkeys(("kg/cm2", "kgf/cm2", "kp/cm2"), _KPA * 98.0665),
}
# Every pressure here is a gauge pressure, which barg and psig spell out.
_FORCE_PRESSURES |= {f"{name}g": size for name, size in _FORCE_PRESSURES.items()}
_ABSOLUTE_PRESSURES = ("bara", "psia", "kpaa", "mbara")
_FLOWS = {
    **{_fold(keyword): size for keyword, (_, size) in FLOW_UNITS.items()},
    **{_fold(label): size for label, size in FLOW_UNITS.values()},
    "l/sec": LITRE,
    "l/h": LITRE / HOUR,
    "l/hr": LITRE / HOUR,
    "m3/sec": 1.0,
    "l/d": LITRE / DAY,
    "m3/min": 1 / 60,
    "m3/hr": 1 / HOUR,
    "m3/day": 1 / DAY,
    "gal/min": _GALLON / 60,
}
_USUAL_UNITS = {"flow": "L/s, m3/h or gpm", "pressure": "m, kPa, bar or psi", "length": "m or ft"}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("", "h", "hr", "hrs", "hour", "hours"), HOUR),
    **dict.fromkeys(("d", "day", "days"), DAY),
}

_NUMBER_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")
_CLOCK_TIME = re.compile(r"\s*(\d{1,9}):([0-5]\d)(?::([0-5]\d))?\s*")
# In any unit of time. Even in days, the seconds then fit a 64-bit integer.
_LONGEST_TIME = 1e12


@dataclass(frozen=True)
class Units:
    """The units of a network's file, by EPANET's keywords. Flags and tables use them too.

    Every size here is a factor: a number in the file, times its size, is in SI units. The SI unit
    of pressure is the metre of the liquid.

    Parameters
    ----------
    flow
        LPS, LPM, MLD, CMH, CMD or CMS, with lengths in metres; or CFS, GPM, MGD, IMGD or AFD, with
        lengths in feet.
    pressure
        METERS, KPA, BAR, PSI or FEET. By default METERS with a metric flow, and else PSI.
    specific_gravity
        The liquid's density over that of water. It turns psi, kPa and bar into head.

    Raises
    ------
    InputError
        For any other keyword.

    Examples
    --------
    >>> from pipework import Units
    >>> Units("GPM").pressure, Units("GPM").size("length")
    ('PSI', 0.3048)
    """

    flow: str = "LPS"
    pressure: str = ""
    specific_gravity: float = 1.0

    def __post_init__(self) -> None:
        if not self.pressure:
            object.__setattr__(self, "pressure", "METERS" if self.metric else "PSI")
        for name, known in ((self.flow, FLOW_UNITS), (self.pressure, PRESSURE_UNITS)):
            if name not in known:
                choices = listed(list(known), most=len(known), last="or")
                raise InputError(f"Unknown unit '{name}'. Use {choices}.")

    @property
    def metric(self) -> bool:
        """Whether lengths are in metres, and not in feet."""
        return self.flow in ("LPS", "LPM", "MLD", "CMH", "CMD", "CMS")

    def label(self, quantity: Quantity) -> str:
        """How a table heads a quantity.

        Parameters
        ----------
        quantity
            "flow", "pressure" or "length". A head is a length.

        Returns
        -------
        str
            The file's unit for it.

        Examples
        --------
        >>> from pipework import Units
        >>> Units("CMH").label("flow")
        'm³/h'
        """
        if quantity == "length":
            return "m" if self.metric else "ft"
        label, _ = FLOW_UNITS[self.flow] if quantity == "flow" else PRESSURE_UNITS[self.pressure]
        return label

    def size(self, quantity: Quantity, unit: str | None = None) -> float:
        """The size of a unit in SI.

        Parameters
        ----------
        quantity
            "flow", "pressure" or "length". A head is a length.
        unit
            Such as "L/s" or "kPa". By default the file's own.

        Returns
        -------
        float
            In m³/s for a flow, and otherwise in m.

        Raises
        ------
        InputError
            If that is no unit of the quantity.

        Examples
        --------
        >>> from pipework import Units
        >>> Units("CMH").size("flow", "L/s")
        0.001
        """
        name = _fold(unit or self.label(quantity))
        if quantity == "pressure" and name in _FORCE_PRESSURES:
            return _FORCE_PRESSURES[name] / self.specific_gravity
        known = _FLOWS if quantity == "flow" else _LENGTHS
        if name not in known:
            hint = _USUAL_UNITS.get(quantity, _USUAL_UNITS["length"])
            raise InputError(f"'{unit}' is not a unit of {quantity}. Use one such as {hint}.")
        return known[name]

    def parse(self, value: float | str, quantity: Quantity) -> float:
        """Turn a user's number into SI.

        Parameters
        ----------
        value
            A number in the file's units, or text with a unit of its own.
        quantity
            "flow", "pressure" or "length". A head is a length.

        Returns
        -------
        float
            In m³/s for a flow, and otherwise in m.

        Raises
        ------
        InputError
            If it is no finite number, or its unit is not one of the quantity.

        Examples
        --------
        >>> from pipework import Units
        >>> Units("CMH").parse("5L/s", "flow"), Units("CMH").parse(36, "flow")
        (0.005, 0.01)
        """
        number, unit = split_number(value)
        return number * self.size(quantity, unit or None)

    def show(self, value: float, quantity: Quantity, digits: int = 3) -> str:
        """Write an SI value in the file's units.

        Parameters
        ----------
        value
            In m³/s for a flow, and otherwise in m.
        quantity
            "flow", "pressure" or "length". A head is a length.
        digits
            About how many significant digits to keep.

        Returns
        -------
        str
            The number with its unit.

        Examples
        --------
        >>> from pipework import Units
        >>> Units("CMH").show(0.01, "flow")
        '36 m³/h'
        """
        return f"{rounded(value / self.size(quantity), digits)} {self.label(quantity)}"

    # The remaining sizes are needed only to read and write .inp files.

    @property
    def diameter(self) -> float:
        """The size in m of the file's unit for pipes' and valves' diameters: a mm or an inch."""
        return 0.001 if self.metric else INCH

    @property
    def power(self) -> float:
        """The size in W of the file's unit of power: a kilowatt or a horsepower."""
        return 1000.0 if self.metric else HORSEPOWER

    @property
    def leak_area(self) -> float:
        """The size in m² per m of the file's unit of leak area: a mm² per 100 m or 100 ft."""
        return 1e-6 / (100 * self.size("length"))

    def roughness(self, headloss: str) -> float:
        """The size of the file's unit of roughness.

        Parameters
        ----------
        headloss
            "H-W", "D-W" or "C-M".

        Returns
        -------
        float
            For "D-W", a millimetre or a thousandth of a foot, in m. Otherwise 1.

        Examples
        --------
        >>> from pipework import Units
        >>> Units("LPS").roughness("D-W")
        0.001
        """
        return self.size("length") / 1000 if headloss == "D-W" else 1.0

    def emitter(self, exponent: float) -> float:
        """The size of the file's unit for emitters' coefficients.

        EPANET takes an emitter's pressure in metres or psi, whatever the pressure option.

        Parameters
        ----------
        exponent
            The emitters' exponent.

        Returns
        -------
        float
            In m³/s at 1 m of pressure.

        Examples
        --------
        >>> from pipework import Units
        >>> Units("LPS").emitter(0.5)
        0.001
        """
        pressure = self.size("pressure", "m" if self.metric else "psi")
        return float(self.size("flow") / pressure**exponent)

    def setting(self, valve_kind: str) -> float:
        """The size of the file's unit for a valve's setting.

        Parameters
        ----------
        valve_kind
            Such as "PRV".

        Returns
        -------
        float
            In m for a PRV, PSV or PBV, and in m³/s for an FCV. Otherwise 1.

        Examples
        --------
        >>> from pipework import Units
        >>> Units("LPS").setting("FCV")
        0.001
        """
        if valve_kind in ("PRV", "PSV", "PBV"):
            return self.size("pressure")
        return self.size("flow") if valve_kind == "FCV" else 1.0


def unknown_unit(unit: str, quantity: Quantity) -> str:
    """The sentence for text that stands where a unit belongs.

    >>> unknown_unit("furlong", "length")
    "'furlong' is an unknown unit. Use one such as m or ft."
    """
    if _fold(unit).removesuffix("bs") in _ABSOLUTE_PRESSURES:
        return f"'{unit}' is a unit of absolute pressure. Take off the atmosphere's first."
    return f"'{unit}' is an unknown unit. Use one such as {_USUAL_UNITS[quantity]}."


def is_unit_of(quantity: Quantity, unit: str) -> bool:
    """Whether `Units.size` knows this unit for the quantity."""
    name = _fold(unit)
    if quantity == "flow":
        return name in _FLOWS
    return name in _LENGTHS or (quantity == "pressure" and name in _FORCE_PRESSURES)


def rounded(value: float, digits: int = 3) -> str:
    """A number to about `digits` significant digits, for people.

    >>> rounded(12345.6), rounded(0.012345), rounded(2.0)
    ('12,346', '0.0123', '2')
    """
    # Large numbers are written out, as far as double precision has digits for them.
    if min(10**digits, 1000) - 0.5 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"  # adding zero turns -0 into 0


def split_number(value: float | str) -> tuple[float, str]:
    """A finite number and whatever follows it. Raises InputError."""
    match = _NUMBER_AND_UNIT.fullmatch(str(value))
    if not match or not math.isfinite(float(match[1])):
        raise InputError(f"'{value}' is not a number.")
    number, unit = match.groups()
    if re.match(r",\d", unit):
        raise InputError(f"'{value}' has a comma. Write numbers with a decimal point.")
    return float(number), unit


def parse_share(value: float | str) -> float:
    """A fraction, given as 0.1 or as '10%'."""
    number, unit = split_number(value)
    if unit not in ("", "%"):
        raise InputError(f"'{value}' is not a fraction. Write 0.1 or 10%.")
    return number / 100 if unit else number


def parse_time(value: float | str) -> int:
    """Seconds, from hours as a number, 'h:mm[:ss]', or a number with s, min, h or d.

    >>> parse_time("3:30"), parse_time(2), parse_time("90min")
    (12600, 7200, 5400)
    """
    if clock := _CLOCK_TIME.fullmatch(str(value)):
        hours, minutes, seconds = clock.groups(default="0")
        return int(hours) * HOUR + int(minutes) * 60 + int(seconds)
    with suppress(InputError):
        number, unit = split_number(value)
        if 0 <= number < _LONGEST_TIME and unit.casefold() in _SECONDS:
            return round(number * _SECONDS[unit.casefold()])
    raise InputError(f"'{value}' is not a time from the start. Write 3:00, 90min or 2d.")


def show_time(seconds: float) -> str:
    """Elapsed time as EPANET writes it.

    >>> show_time(12600), show_time(61)
    ('3:30', '0:01:01')
    """
    whole_minutes, odd_seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(whole_minutes, 60)
    if odd_seconds:
        return f"{hours}:{minutes:02}:{odd_seconds:02}"
    return f"{hours}:{minutes:02}"
