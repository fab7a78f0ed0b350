"""What a user should know before trusting a calibration, and readings that no model could fit."""

from dataclasses import dataclass

import numpy as np

from numeric.calibration.parameters import Part
from numeric.calibration.prediction import is_inflow_metered
from numeric.calibration.samples import Samples
from numeric.calibration.suspects import SENSOR_KINDS, places_of
from numeric.calibration.validation import Calibrated
from pipework import InputError, Network, Pump, Reservoir, Tank
from pipework.notices import Notice

# All are judgements. In metres: a logger's elevation or a source's head is seldom off by more.
_HEAD_MARGIN = 15.0
# A one-point pump curve gives a third more head at no flow.
_SHUTOFF_FACTOR = 4 / 3
# Peak-hour models are at most about five times the mean, and models seldom lack half the demand.
_USUAL_LEVELS = (0.2, 2.0)
# Tuberculation can halve Hazen-Williams' C. A typical pipe beyond that points to something else.
_MOST_ROUGHNESS_FACTOR = 2.0
# In metres: the typical sensor's offset, and the change in any source's head or valve's setting.
_LARGE_TYPICAL_OFFSET = 2.0
_LARGE_HEAD_CHANGE = 10.0
_MOST_FAULTY_SHARE = 1 / 3


@dataclass(eq=False)
class ImpossiblePressures(InputError):
    """Most pressures are above what the sources can give. The figures are the first's, in m."""

    record: str
    sensors: tuple[str, ...]
    read: float
    highest: float

    def __str__(self) -> str:
        return f"{self.record}: {self.sensors[0]} reads more than any source or pump can give."


@dataclass(frozen=True)
class NotSettled(Notice):
    pass


@dataclass(frozen=True)
class InflowNotMetered(Notice):
    """So the level of demand rests on the pressures, as the roughness does."""


@dataclass(frozen=True)
class UnsolvedSamples(Notice):
    count: int
    total: int


@dataclass(frozen=True)
class UnusedSensors(Notice):
    """They are cut off in the model, or were seldom read in the samples that were fitted."""

    names: tuple[str, ...]


@dataclass(frozen=True)
class UnreadTanks(Notice):
    """Their levels are inferred from the other readings, sample by sample."""

    tanks: tuple[str, ...]


@dataclass(frozen=True)
class HoursNotSeen(Notice):
    """The record has no sample in this share of the day."""

    share: float


@dataclass(frozen=True)
class UnusualLevel(Notice):
    level: float


@dataclass(frozen=True)
class UnusualCorrections(Notice):
    """A head, the typical roughness or the typical offset is far out, or many sensors are."""


@dataclass(frozen=True)
class NoBetter(Notice):
    """On the unseen readings, the fitted model's error is above the given model's."""


def check_pressures(network: Network, samples: Samples, record: str) -> None:
    """Raises InputError for what must be heads or another unit. A fit would hide it in offsets."""
    pumps = [link for link in network.links if isinstance(link, Pump)]
    if any(not pump.curve for pump in pumps) or not samples.rows.is_pressure.any():
        return
    heads = [
        source.head * max(source.pattern, default=1.0)
        if isinstance(source, Reservoir)
        else source.elevation + source.max_level
        for source in network.sources
    ]
    lift = sum(_SHUTOFF_FACTOR * pump.curve[0][1] * max(pump.speed, 1) ** 2 for pump in pumps)
    highest_head = np.nanmax(np.append(samples.source_heads, heads)) + lift
    highest = highest_head - network.columns.elevation[samples.rows.nodes]
    usual = np.nanmedian(samples.values[:, samples.rows.is_pressure], axis=0)
    rows = np.flatnonzero(usual > highest + _HEAD_MARGIN).tolist()
    if len(rows) > len(usual) / 2:
        names = tuple(samples.rows.names[row] for row in rows)
        raise ImpossiblePressures(record, names, usual.item(rows[0]), highest.item(rows[0]))


def review(calibrated: Calibrated) -> list[Notice]:
    fit = calibrated.fit
    shape = calibrated.shape
    validation = calibrated.validation
    notices: list[Notice] = []
    if not fit.has_settled:
        notices.append(NotSettled())
    if unsolved := fit.tracked.count(None):
        notices.append(UnsolvedSamples(unsolved, len(fit.tracked)))
    rows = fit.samples.rows
    is_used = np.any([stratum.is_read for stratum in fit.strata], axis=0)
    if unused := [rows.names[row] for row in np.flatnonzero(~is_used & ~rows.is_tank)]:
        notices.append(UnusedSensors(tuple(unused)))
    sources = zip(fit.network.sources, fit.samples.source_heads.T, strict=True)
    unread = [
        each.id for each, heads in sources if isinstance(each, Tank) and np.isnan(heads).all()
    ]
    if unread:
        notices.append(UnreadTanks(tuple(unread)))
    if not is_inflow_metered(fit):
        notices.append(InflowNotMetered())
    if not shape.is_observed.all():
        notices.append(HoursNotSeen(float(np.mean(~shape.is_observed))))
    level = calibrated.demand_level
    if level < _USUAL_LEVELS[0] or level > _USUAL_LEVELS[1]:
        notices.append(UnusualLevel(level))
    if _has_unusual_corrections(calibrated):
        notices.append(UnusualCorrections())
    before = validation.rmse(validation.before)
    after = validation.rmse(validation.after)
    if before is not None and after is not None and after > before:
        notices.append(NoBetter())
    return notices


def _has_unusual_corrections(calibrated: Calibrated) -> bool:
    fit = calibrated.fit
    rows = fit.samples.rows
    faulty = places_of(calibrated.suspects, *SENSOR_KINDS)
    if len(faulty) > max(_MOST_FAULTY_SHARE * len(rows.sensors), 1):
        return True
    offsets = calibrated.errors.offsets.mean(axis=0)[rows.is_pressure]
    if len(offsets) and np.median(np.abs(offsets)) > _LARGE_TYPICAL_OFFSET:
        return True
    for part in (Part.SOURCE_HEAD, Part.DEVICE):
        if np.any(np.abs(fit.vector[fit.parameters.places[part]]) > _LARGE_HEAD_CHANGE):
            return True
    logarithms = fit.vector[fit.parameters.places[Part.ROUGHNESS]][fit.network.columns.is_pipe]
    if fit.network.headloss == "D-W" or not len(logarithms):
        return False
    return bool(abs(np.median(logarithms)) > np.log(_MOST_ROUGHNESS_FACTOR))
