"""The sentences for what may be wrong with a calibration."""

import numpy as np

from leaklocus.results.wording import sentences, worded
from numeric.calibration.review import (
    HoursNotSeen,
    ImpossiblePressures,
    InflowNotMetered,
    NoBetter,
    NotSettled,
    UnreadTanks,
    UnsolvedSamples,
    UnusedSensors,
    UnusualCorrections,
    UnusualLevel,
    review,
)
from numeric.calibration.validation import Calibrated
from pipework.phrases import counted, listed
from pipework.records.readings import Readings


def calibration_warnings(
    calibrated: Calibrated, record: Readings, check: Readings | None
) -> tuple[str, ...]:
    found = [*calibrated.errors.original.warnings, *record.warnings]
    if check is not None:
        found += [*check.warnings, *_of_check(record, check)]
    return tuple(dict.fromkeys(sentences([*found, *review(calibrated)])))


def _of_check(record: Readings, check: Readings) -> list[str]:
    shared = check.sensors.names
    new = [name for name in shared if name not in record.sensors.names]
    if new:
        return [f"Only in {check.name}, and so judged with no offset: {listed(new)}."]
    fitted = {row.tobytes() for row in record.of(check.sensors).values}
    repeated = np.mean([row.tobytes() in fitted for row in check.values])
    if repeated > 1 / 2:
        return [f"{check.name} mostly repeats the fitted readings, so its error flatters the fit."]
    return []


@worded.register
def _impossible_pressures(error: ImpossiblePressures) -> str:
    return (
        f"{error.record}: {listed(error.sensors)} read more than the sources and pumps can give: "
        f"{error.read:,.0f} m at the first, which can have {error.highest:,.0f} m at most. Name "
        f"the unit in each header, as in '{error.sensors[0]} [kPa]', or write head: for a head."
    )


@worded.register
def _not_settled(notice: NotSettled) -> str:
    return (
        "The fit did not settle, so its uncertainty is understated. The model may lack something "
        "that the readings show, such as a pump's schedule or a valve that was moved."
    )


@worded.register
def _inflow_not_metered(notice: InflowNotMetered) -> str:
    return (
        "No meter shows most of the inflow, so the demand is inferred from the pressures. More "
        "demand and rougher pipes look alike there: trust the fitted pressures, not those two."
    )


@worded.register
def _unsolved_samples(notice: UnsolvedSamples) -> str:
    return (
        f"The model has no solution at {notice.count:,} of {counted(notice.total, 'sample')}, "
        "which were left out."
    )


@worded.register
def _unused_sensors(notice: UnusedSensors) -> str:
    return (
        f"Not fitted, being cut off in the model or read too seldom: {listed(notice.names)}. "
        "If such a logger shows pressure, a link that the model has closed may be open."
    )


@worded.register
def _unread_tanks(notice: UnreadTanks) -> str:
    return (
        f"Tanks with no level readings: {listed(notice.tanks)}. Their levels, and the controls "
        "that act on them, are inferred from the pressures, which can mislead the fit. Add a "
        f"column such as level:{notice.tanks[0]}."
    )


@worded.register
def _hours_not_seen(notice: HoursNotSeen) -> str:
    return (
        f"The readings miss {24 * notice.share:.3g} of the day's 24 hours. There, the factor on "
        "the model's demand is interpolated."
    )


@worded.register
def _unusual_level(notice: UnusualLevel) -> str:
    return (
        f"The demand comes out at {notice.level:.2g} times the model's. "
        "Check the flows' units and signs."
    )


@worded.register
def _unusual_corrections(notice: UnusualCorrections) -> str:
    return (
        "The corrections are larger than a model usually needs. Check the readings' units, the "
        "loggers' nodes and elevations, and the sources' heads, before you use the fitted model."
    )


@worded.register
def _no_better(notice: NoBetter) -> str:
    return "On the readings that it did not use, the fit is worse than the model as it was given."
