"""Tell leaks from faulty meters in the water balances of zones."""

import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leaklocus.api.balance_inputs import Flows, example_series, leak_free_days, meter_flows
from leaklocus.results.balance import Balance
from leaklocus.results.identifiability import Identifiability
from leaklocus.results.wording import with_worded_errors
from numeric.balance.days import CHOICES, Day, explain_days
from numeric.balance.excess import ASSUMED_SCATTER, FEWEST_DAYS, Balances, Baseline
from numeric.balance.hourly import night_hours
from numeric.balance.reference import DAILY, LEVEL, WEEKLY
from pipework.errors import InputError
from pipework.files import FilePath
from pipework.model.units import Units, parse_share, split_number
from pipework.phrases import counted, listed
from pipework.progress import Progress, silent
from pipework.records.meters import read_meters
from pipework.tables.series import read_series
from structural.meter_graph import FOUR_ZONE, MeterGraph

if TYPE_CHECKING:
    from pandas import DataFrame

EXAMPLE = "four-zone"
MODELS = ("kernel", "night")
FALSE_ALARMS, MAX_TIES = 0.01, 20


@with_worded_errors
def balance(
    meters: "FilePath | DataFrame | Iterable[Sequence[Any]]",
    readings: "FilePath | DataFrame | None" = None,
    *,
    reference: "FilePath | DataFrame | None" = None,
    leak_free: str | None = None,
    assume: str | Iterable[str] = (),
    model: str | None = None,
    drift: int | None = None,
    choose: str | None = None,
    false_alarms: float | str | None = None,
    tolerance: float | str | None = None,
    max_ties: int | None = None,
    day_first: bool | None = None,
    encoding: str | None = None,
    progress: Progress = silent,
) -> Balance | Identifiability:
    """Explain each day's zone balances by leaks and meter faults. Raises InputError.

    `meters` is a table of meter, from and to, or "four-zone", which brings its own readings.
    With no readings, the result says whether the faults in `assume` are identifiable. With
    readings, those faults are taken to be present.

    Leak-free use is learnt from `reference`, from the period `leak_free` ("FIRST..LAST"), or
    else from the first quarter of the readings, by the `model` "kernel" (default) or "night".
    With `drift`, each zone's level follows the median of so many past days.

    `choose` is "fewest" (default), "yesterday" or "l1". Each zone's tolerance is set for
    `false_alarms` (default 1% of days), unless one `tolerance` is given for all. At most
    `max_ties` (default 20) explanations are listed for a day.

    >>> balance("four-zone", assume="leak:1,meter:1").cycle
    ['leak:1', 'meter:1']
    >>> [str(episode.fault) for episode in balance("four-zone").episodes][:2]
    ['leak:3', 'meter:4']
    """
    is_example = isinstance(meters, str) and meters == EXAMPLE
    graph = MeterGraph(FOUR_ZONE if is_example else read_meters(meters, encoding))
    name = Path(meters).name if isinstance(meters, str | os.PathLike) else "site"
    structure = Identifiability(name, graph, graph.parse(assume))
    options = {"reference": reference, "leak-free": leak_free, "model": model, "choose": choose}
    options |= {"false-alarms": false_alarms, "tolerance": tolerance, "max-ties": max_ties}
    options |= {"drift": drift, "day-first" if day_first else "month-first": day_first}
    given = [f"--{flag}" for flag, value in options.items() if value is not None]
    if readings is None and not (is_example and (given or not structure.assumed)):
        if given:
            raise InputError(f"Without readings there is no use for {listed(given)}.")
        return structure
    for rivals in (["--reference", "--leak-free"], ["--false-alarms", "--tolerance"]):
        if set(rivals) <= set(given):
            raise InputError(f"Give {listed(rivals, last='or')}, not both.")
    model, choose = _one_of(MODELS, model, "--model"), _one_of(CHOICES, choose, "--choose")
    max_ties = MAX_TIES if max_ties is None else max_ties
    rate = parse_share(FALSE_ALARMS if false_alarms is None else false_alarms)
    if not 1e-12 <= rate < 1:
        raise InputError(f"--false-alarms: {false_alarms} is no share of days. Write 0.01 or 1%.")
    for flag, count, least in (("--max-ties", max_ties, 1), ("--drift", drift, 7)):
        if count is not None and not (isinstance(count, Integral) and count >= least):
            raise InputError(f"{flag} must be a whole number, at least {least}.")

    def flows_of(source: Any, unit: str | None = None) -> Flows:
        return meter_flows(read_series(source, day_first=day_first, encoding=encoding), graph, unit)

    flows = meter_flows(example_series(), graph) if readings is None else flows_of(readings)
    if reference is None:
        sound = replace(flows, hourly=leak_free_days(flows, leak_free), warnings=())
    else:
        sound = flows_of(reference, flows.unit)
    unit, trusted = sound.unit, reference is not None or leak_free is not None
    # Weekdays cannot be matched between a dated record and an undated one.
    kernels = WEEKLY if sound.calendar == flows.calendar else DAILY
    baseline = Baseline(sound.hourly, kernels, trusted, rate, _flow(tolerance, unit), drift)
    balances = _balances(graph, flows, baseline, model)
    days = []
    for day in explain_days(balances, choose, structure.assumed, max_ties):
        days.append(day)
        progress(len(days), len(flows.hourly.days))
    span = sound.calendar.span(*sound.hourly.days[[0, -1]].tolist())
    warnings = [*flows.warnings, *sound.warnings]
    if not trusted and readings is not None:
        warnings.append(
            f"No reference was given, so {span} was taken to be free of leaks and meter faults. "
            "Choose other days with --leak-free, or a file with --reference."
        )
    warnings += _cautions(structure, balances, days)
    return Balance(
        structure,
        days,
        flows.calendar,
        unit,
        span if reference is None else f"{sound.name} ({span})",
        model,
        drift,
        choose,
        max_ties,
        rate if tolerance is None else None,
        {zone: balances.record((zone,)).usual_tolerance for zone in graph.zones},
        tuple(warnings),
    )


def _one_of(known: Sequence[str], word: str | None, flag: str) -> str:
    if word is not None and word not in known:
        raise InputError(f"{flag}: '{word}' is unknown. Use {listed(known, last='or')}.")
    return word or known[0]


def _flow(amount: float | str | None, unit: str | None) -> float | None:
    """The tolerance in the readings' unit."""
    if amount is None:
        return None
    number, own_unit = split_number(amount)
    if number <= 0:
        raise InputError("--tolerance must be above zero.")
    if own_unit and not unit:
        raise InputError("--tolerance has a unit, but the readings name none. Give a bare number.")
    return number * Units().size("flow", own_unit or unit) / Units().size("flow", unit)


def _balances(graph: MeterGraph, flows: Flows, baseline: Baseline, model: str) -> Balances:
    readings = flows.hourly
    if model == "night":
        hours = night_hours(baseline.record)
        if min(readings.usual_hours(), baseline.record.usual_hours()) < 8:
            raise InputError("--model night needs a reading every three hours at least.")
        readings = readings.during(hours)
        baseline = replace(baseline, record=baseline.record.during(hours), kernels=LEVEL)
    return Balances(graph, readings, baseline)


def _cautions(structure: Identifiability, balances: Balances, days: Sequence[Day]) -> list[str]:
    graph, found = structure.graph, []
    records = {zone: balances.record((zone,)) for zone in graph.zones}
    count = len(balances.baseline.record.days)
    if count < FEWEST_DAYS and balances.baseline.tolerance is None:
        found.append(
            f"A reference of {counted(count, 'day')} shows no scatter from day to day, so "
            f"{ASSUMED_SCATTER:.0%} of each zone's use was assumed. Give more days, or --tolerance."
        )
    if blind := [zone for zone, record in records.items() if math.isnan(record.usual_use)]:
        found.append(
            f"The reference has too few readings at zone {listed(blind)}, which never stands alone."
        )
    if backward := [
        z for z, record in records.items() if record.usual_use < -record.usual_tolerance
    ]:
        found.append(
            f"In the reference, more water leaves zone {listed(backward)} than enters it. "
            "Check the meter table, and that the reference is free of meter faults."
        )
    if dropped := [
        str(f) for f in structure.assumed if f not in graph.independent(structure.assumed)
    ]:
        found.append(f"The assumed faults are not identifiable, so not imposed: {listed(dropped)}.")
    if unproved := sum(not day.proved for day in days):
        found.append(
            f"On {counted(unproved, 'day')} the loops were too many to search. The explanations "
            "fit, but one with fewer faults may exist."
        )
    if cut := sum(day.proved and not day.ties.complete for day in days):
        found.append(
            f"On {counted(cut, 'day')} the ties were too many to go through, so ranges may be "
            "wider than shown and no fault is called certain. --max-ties raises the limit."
        )
    return found
