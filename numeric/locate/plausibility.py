"""Readings that are far from the model's, and the likely cause."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from pipework import InputError, Network, Units
from pipework.arrays import Floats
from pipework.model.units import Quantity
from pipework.notices import Notice
from pipework.records.readings import Readings

_USUAL_UNITS: dict[Quantity, tuple[str, ...]] = {
    "pressure": ("m", "psi", "kPa", "bar", "ft", "cm", "Pa"),
    "flow": ("L/s", "m3/h", "gpm", "m3/s", "L/min", "m3/d", "L/h", "cfs", "ML/d", "MGD"),
}

# The limits below are judgements. They balance catching a mix-up of units or columns against
# refusing the readings of a real burst. Shares are of the model's mean; gaps are in m or m³/s.

# A column is examined when its gap from the model reaches both of these.
_SUSPECT_SHARE = 0.25
_SUSPECT_GAP: dict[Quantity, float] = {"pressure": 2.0, "flow": 1e-3}
# With no cause in sight, it is still worth a warning when its gap exceeds both of these.
_FAR_SHARE = 0.5
_FAR_GAP: dict[Quantity, float] = {"pressure": 10.0, "flow": 0.0}
# A leak lowers pressures, and may raise a flow severalfold, but no more than that.
# Real models miss a logger by two or three metres either way.
_MOST_PRESSURE_RISE = 5.0
_MOST_FLOW_FACTOR = 50
# A cause fits when undoing it leaves under this part of the gap, and under this share.
_MOST_GAP_LEFT = 0.25
_FITTING_SHARE = 0.15
# A mix-up is preferred to a wrong model if it leaves under this part of what that does.
_FAR_BETTER = 0.5
# It fits closely under this share.
_CLOSE_SHARE = 0.05


@dataclass(frozen=True)
class OtherUnit:
    """The values are in this unit, and not in the one that they were read in."""

    unit: str


class MixUp(Enum):
    REVERSED_SIGN = auto()
    PRESSURES_READ_AS_HEADS = auto()
    HEADS_READ_AS_PRESSURES = auto()
    #: No mix-up of the columns: the model's demands or roughness lose far too much head.
    LESS_HEAD_LOSS = auto()


Cause = OtherUnit | MixUp


@dataclass(frozen=True, kw_only=True)
class ImplausibleColumns(Notice):
    """These columns of a record are far from the model, for one likely `cause` or for none known.

    The quantity and the two means, in SI units, are those of the first column.
    """

    record: str
    headers: tuple[str, ...]
    quantity: Quantity
    mean_read: float
    mean_modelled: float
    cause: Cause | None
    units: Units
    #: Whether they are pressures that the sources could give, were the model's losses wrong.
    are_attainable: bool = False


class MixedUpColumns(InputError):
    """The cause of some implausible columns is beyond doubt."""

    def __init__(self, columns: ImplausibleColumns) -> None:
        super().__init__(columns)
        self.columns = columns

    def __str__(self) -> str:
        return f"{self.columns.record}: '{self.columns.headers[0]}' is not what its header says."


@dataclass(frozen=True, kw_only=True)
class _ColumnMean:
    """One sensor's mean reading beside the model's, over the samples that both have."""

    id: str
    quantity: Quantity
    header: str
    stated_unit: str | None
    is_headed_as_head: bool
    read: float
    modelled: float

    @property
    def gap(self) -> float:
        return abs(self.read - self.modelled)

    @property
    def is_beyond_any_leak(self) -> bool:
        if self.quantity == "pressure":
            return self.read > self.modelled + _MOST_PRESSURE_RISE
        return abs(self.read) > _MOST_FLOW_FACTOR * abs(self.modelled)


@dataclass(frozen=True)
class _Suspect:
    column: _ColumnMean
    cause: Cause | None = None
    fits_closely: bool = False


def check_plausible(
    network: Network, readings: Readings, expected: Floats
) -> list[ImplausibleColumns]:
    """A notice for the odd columns of each cause. Raises InputError where it is beyond doubt."""
    by_cause: dict[Cause | None, list[_Suspect]] = {}
    columns = _column_means(readings, expected)
    pressures = [column for column in columns if column.quantity == "pressure"]
    has_less_loss = _shows_less_head_loss(network, pressures)
    for column in columns:
        suspect = _examine(network, column)
        if suspect and has_less_loss and column in pressures:
            suspect = _Suspect(column, MixUp.LESS_HEAD_LOSS)
        if suspect:
            by_cause.setdefault(suspect.cause, []).append(suspect)
    notices = []
    for cause, suspects in by_cause.items():
        first = suspects[0].column
        notice = ImplausibleColumns(
            record=readings.name,
            headers=tuple(suspect.column.header for suspect in suspects),
            quantity=first.quantity,
            mean_read=first.read,
            mean_modelled=first.modelled,
            cause=cause,
            units=network.units,
            are_attainable=all(_is_attainable(network, each.column) for each in suspects),
        )
        # A model with wrong head losses can miss a few pressures by a unit's factor.
        may_be_model = notice.are_attainable and isinstance(cause, OtherUnit)
        if may_be_model and not _fits_all_pressures(network, columns, cause):
            notices.append(notice)
            continue
        if cause not in (None, MixUp.LESS_HEAD_LOSS) and _is_beyond_doubt(suspects, readings):
            raise MixedUpColumns(notice)
        notices.append(notice)
    return notices


def _column_means(readings: Readings, expected: Floats) -> list[_ColumnMean]:
    """For the sensors that came from a table's column, and have a sample to compare."""
    sensors = readings.sensors
    ids = [*sensors.pressure, *sensors.flow]
    means = []
    for row, name in enumerate(sensors.names):
        read = readings.values[:, row]
        modelled = expected[:, row]
        is_known = ~np.isnan(read + modelled)
        if name not in readings.columns or not is_known.any():
            continue
        column = readings.columns[name]
        means.append(
            _ColumnMean(
                id=ids[row],
                quantity="pressure" if row < len(sensors.pressure) else "flow",
                header=column.header,
                stated_unit=column.unit,
                is_headed_as_head=column.name.casefold().startswith("head"),
                read=float(np.mean(read[is_known])),
                modelled=float(np.mean(modelled[is_known])),
            )
        )
    return means


def _examine(network: Network, column: _ColumnMean) -> _Suspect | None:
    """None if the column is near enough to the model."""
    scale = abs(column.modelled)
    if column.gap < max(_SUSPECT_SHARE * scale, _SUSPECT_GAP[column.quantity]):
        return None
    corrected = _corrected_means(network, column)
    cause = min(corrected, key=lambda cause: abs(corrected[cause] - column.modelled))
    gap_left = abs(corrected[cause] - column.modelled)
    is_impossible_pressure = column.quantity == "pressure" and column.is_beyond_any_leak
    closes_the_gap = gap_left < _MOST_GAP_LEFT * column.gap
    if closes_the_gap and (gap_left < _FITTING_SHARE * scale or is_impossible_pressure):
        return _Suspect(column, cause, fits_closely=gap_left < _CLOSE_SHARE * scale)
    if column.gap > max(_FAR_SHARE * scale, _FAR_GAP[column.quantity]):
        return _Suspect(column)
    return None


def _corrected_means(network: Network, column: _ColumnMean) -> dict[Cause, float]:
    """What the column's mean would be, with each possible cause undone."""
    units = network.units
    size_as_read = units.size(column.quantity, column.stated_unit)
    corrected: dict[Cause, float] = {}
    for unit in _USUAL_UNITS[column.quantity]:
        factor = units.size(column.quantity, unit) / size_as_read
        corrected[OtherUnit(unit)] = column.read * factor
    if column.quantity == "flow":
        corrected[MixUp.REVERSED_SIGN] = -column.read
        return corrected
    elevation = network.nodes[network.node_index(column.id)].elevation
    if column.is_headed_as_head:
        corrected[MixUp.PRESSURES_READ_AS_HEADS] = column.read + elevation
    else:
        corrected[MixUp.HEADS_READ_AS_PRESSURES] = column.read - elevation
    return corrected


def _is_attainable(network: Network, column: _ColumnMean) -> bool:
    """Whether it is a pressure between nothing and the static one. A pump leaves that unknown."""
    if column.quantity != "pressure" or (network.columns.kind == "Pump").any():
        return False
    return 0 < column.read <= _static_pressure(network, column)


def _static_pressure(network: Network, column: _ColumnMean) -> float:
    heads = [each.elevation + getattr(each, "max_level", 0.0) for each in network.sources]
    return max(heads) - network.nodes[network.node_index(column.id)].elevation


def _shows_less_head_loss(network: Network, pressures: list[_ColumnMean]) -> bool:
    """Whether one factor on the model's losses explains them, and no one mix-up does far better."""
    if len(pressures) < 2 or not all(_is_attainable(network, column) for column in pressures):
        return False
    read = np.array([column.read for column in pressures])
    modelled = np.array([column.modelled for column in pressures])
    static = np.array([_static_pressure(network, column) for column in pressures])
    (factor,) = np.linalg.lstsq((static - modelled)[:, None], static - read)[0]
    left = np.linalg.norm(static - factor * (static - modelled) - read)
    if factor >= 1 or left >= _MOST_GAP_LEFT * np.linalg.norm(read - modelled):
        return False
    by_column = [_corrected_means(network, column) for column in pressures]
    for cause in set.intersection(*map(set, by_column)):
        corrected = np.array([means[cause] for means in by_column])
        # A smaller unit shrinks the gaps too, so they are taken back to the scale of the readings.
        scale = read / corrected if isinstance(cause, OtherUnit) else 1.0
        if np.linalg.norm(scale * (corrected - modelled)) < _FAR_BETTER * left:
            return False
    return True


def is_model_error(notice: Notice | str, readings: Readings) -> bool:
    """Whether it tells only of wrong head losses: attainable pressures, with no common cause."""
    if not isinstance(notice, ImplausibleColumns) or not notice.are_attainable:
        return False
    is_common = len(notice.headers) >= len(readings.sensors.pressure)
    return notice.cause in (None, MixUp.LESS_HEAD_LOSS) or not is_common


def _fits_all_pressures(network: Network, columns: list[_ColumnMean], cause: Cause | None) -> bool:
    """Those too low to be examined count too."""
    return cause is not None and all(
        abs(_corrected_means(network, column)[cause] - column.modelled)
        < max(_FITTING_SHARE * abs(column.modelled), _SUSPECT_GAP["pressure"])
        for column in columns
        if column.quantity == "pressure"
    )


def _is_beyond_doubt(suspects: list[_Suspect], readings: Readings) -> bool:
    """Whether no leak could explain one of them, or their cause closely fits all of a kind.

    Headers that state their unit are believed.
    """
    columns = [suspect.column for suspect in suspects]
    if all(column.stated_unit for column in columns):
        return False
    if any(column.is_beyond_any_leak for column in columns):
        return True
    sensors = readings.sensors
    of_that_kind = sensors.pressure if columns[0].quantity == "pressure" else sensors.flow
    close_count = sum(suspect.fits_closely for suspect in suspects)
    return close_count > 1 and close_count == len(of_that_kind)
