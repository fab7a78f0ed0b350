"""What every part of one model's conversion shares: its units, its warnings, its checks."""

import math
from typing import Any

from pipework.errors import InputError
from pipework.inp.sections import join_words, split_words
from pipework.model.units import DAY, Units
from pipework.phrases import listed

# The values of WNTR's LinkStatus.
CLOSED, OPEN, ACTIVE, CHECK_VALVE = range(4)
# A schedule that never repeats is written out for the model's duration, or so long if that is
# more. It stays under a week, since a pattern of a week has readings matched by their weekday.
_LEAST_HORIZON = 6 * DAY


class Conversion:
    """A model on its way to a Network."""

    def __init__(self, model: Any, units: Units) -> None:
        self.model = model
        self.units = units
        self._ids_by_sentence: dict[str, dict[str, None]] = {}

    def warn(self, sentence: str, id: str = "") -> None:
        """Keep a warning. All the IDs given with one sentence are listed at its `{ids}`."""
        self._ids_by_sentence.setdefault(sentence, {})[id] = None

    def warnings(self) -> list[str]:
        return [
            sentence.replace("{ids}", listed(list(ids)))
            for sentence, ids in self._ids_by_sentence.items()
        ]

    def seconds(self, option: str) -> int:
        """One of the model's time options."""
        value = finite(getattr(self.model.options.time, option), f"options.time.{option}")
        if value < 0:
            raise InputError(f"options.time.{option} is {value:g}. Make it zero or more.")
        return round(value)

    @property
    def horizon(self) -> int:
        """The time up to which a schedule that never repeats is written out."""
        return max(self.seconds("duration"), _LEAST_HORIZON)

    def pressure(self, value: float) -> float:
        """Metres of head, from a pressure that WNTR took to be in metres or psi of pure water."""
        units = self.units
        scale = units.size("pressure") / Units(units.flow).size("pressure")
        if value and not math.isclose(scale, 1):
            self.warn(
                f"By inpfile_pressure_units and specific_gravity, a pressure of 1 in the model's "
                f"valve settings, controls and options is {scale:.4g} m of head, as EPANET reads "
                "it. WNTRSimulator takes 1 m."
            )
        return value * scale

    def setting(self, link: Any, value: float) -> float:
        """A link's setting in SI units."""
        return self.pressure(value) if valve_kind(link) in ("PRV", "PSV", "PBV") else value

    def setting_word(self, link: Any, value: float) -> str:
        """A link's setting as a control or a rule gives it."""
        return number_word(self.setting(link, value) / self.units.setting(valve_kind(link)))

    def id_word(self, element: Any) -> str:
        """A node's or link's ID as a control or a rule gives it."""
        id = element.name
        if id not in (self.model.links if is_link(element) else self.model.nodes):
            raise InputError(f"{id} is no longer in the model. Remove what still names it.")
        word = join_words([id])
        if "\n" in id or split_words(f"LINK {word} OPEN") != ["LINK", id, "OPEN"]:
            raise InputError(f"EPANET's syntax cannot hold the ID {id!r}. Rename it.")
        return word


def is_link(element: Any) -> bool:
    return hasattr(element, "link_type")


def valve_kind(link: Any) -> str:
    """Such as "PRV"; nothing for a pipe or a pump."""
    return getattr(link, "valve_type", "")


def finite(value: Any, what: str) -> float:
    """Raises InputError, naming `what`, for anything but a finite number."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{what} is {value!r}. Give it a finite number.")
    return number


def number_word(value: float) -> str:
    # Twelve digits undo the rounding of the trip through SI, and give back the file's own.
    return f"{value:.12g}"
