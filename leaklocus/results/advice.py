"""The leak sizes that a network needs, what limits them and what would help, in words and JSON."""

import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.assumptions import percent
from numeric.detection.advice import LEAST_GAIN, AddedSensor, Advice, Cause, Reduction
from numeric.detection.limits import Limits, largest_plausible_leak
from numeric.detection.needed_sizes import NeededSizes, needed_sizes, overall_size
from numeric.detection.study import Study
from pipework.model.units import LITRE, rounded
from pipework.phrases import counted

# Each cause's keyword of `report`, and its name in a sentence.
_CAUSES = {
    Cause.PRESSURE_NOISE: ("pressure_noise", "The pressure sensors' noise"),
    Cause.FLOW_NOISE: ("flow_noise", "The flow meters' noise"),
    Cause.DEMAND: ("demand_uncertainty", "The error in demands"),
    Cause.ROUGHNESS: ("roughness_uncertainty", "The error in pipe roughness"),
}
_LEFT_BY_CALIBRATION = ("calibration", "What the calibration left unknown")
_DIGITS_SHOWN = 3


@dataclass(frozen=True, kw_only=True)
class Remedy:
    """One change that could let smaller leaks be detected, and the sizes that it would give.

    Attributes
    ----------
    kind : str
        "longer record", "calibration" or "sensor".
    description : str
        The change in words.
    arguments : dict
        The keywords of `report` that make the change. A sensor's come on top of those given.
    leak_for_half, leak_for_nine_in_ten : float
        As in `Report`, after the change, in m³/s.

    Examples
    --------
    >>> import leaklocus
    >>> remedy = leaklocus.report("hanoi", "13,22").remedies[1]
    >>> remedy.arguments, round(remedy.leak_for_half, 2)
    ({'pressure': '27'}, 0.59)
    """

    kind: Literal["longer record", "calibration", "sensor"]
    description: str
    arguments: dict[str, Any]
    leak_for_half: float
    leak_for_nine_in_ten: float


def remedies_of(study: Study, advice: Advice | None) -> list[Remedy]:
    """The best first."""
    if advice is None:
        return []
    remedies = [_sensor_remedy(sensor) for sensor in advice.added_sensors]
    if longer := advice.longer_record:
        description = f"a longer record ({longer.samples:,} samples at these demands)"
        arguments = {"samples": longer.samples}
        remedies.append(_remedy("longer record", description, arguments, longer.sizes))
    if better := advice.better_model:
        description = "calibration, if it halves the model's errors"
        remedies.append(_remedy("calibration", description, _arguments(better), better.sizes))
    demand = study.span.mean_total_demand
    return sorted(remedies, key=lambda remedy: overall_size(_sizes_of(remedy), demand))


def _remedy(kind: Any, description: str, arguments: dict[str, Any], sizes: NeededSizes) -> Remedy:
    return Remedy(
        kind=kind,
        description=description,
        arguments=arguments,
        leak_for_half=sizes.half,
        leak_for_nine_in_ten=sizes.nine_in_ten,
    )


def _sizes_of(remedy: Remedy) -> NeededSizes:
    return NeededSizes(remedy.leak_for_half, remedy.leak_for_nine_in_ten)


def _sensor_remedy(sensor: AddedSensor) -> Remedy:
    quantity, _, id = sensor.name.partition(":")
    description = f"a flow meter on link {id}"
    if quantity == "pressure":
        description = f"a pressure sensor at node {id}"
        if sensor.tried > 1:
            description += f" (best of {counted(sensor.tried, 'site')})"
    # As text, an ID with a comma would be taken for two.
    arguments = {quantity: [id] if "," in id else id}
    return _remedy("sensor", description, arguments, sensor.sizes)


def _arguments(reduction: Reduction) -> dict[str, Any]:
    """With their units, so that they mean the same for any file."""
    reduced = reduction.uncertainty
    arguments = {}
    if Cause.PRESSURE_NOISE in reduction.causes:
        arguments["pressure_noise"] = f"{reduced.pressure_noise:g}m"
    if Cause.FLOW_NOISE in reduction.causes:
        as_flow = f"{reduced.flow_noise / LITRE:g}L/s"
        share = reduced.flow_noise_share
        arguments["flow_noise"] = percent(share) if share else as_flow
    if Cause.DEMAND in reduction.causes:
        arguments["demand_uncertainty"] = percent(reduced.demand)
        arguments["common_demand_uncertainty"] = percent(reduced.common_demand)
    if Cause.ROUGHNESS in reduction.causes:
        arguments["roughness_uncertainty"] = percent(reduced.roughness)
    return arguments


def _flags(arguments: dict[str, Any]) -> list[str]:
    flags = []
    for name, value in arguments.items():
        text = value[0] if isinstance(value, list) else str(value)
        flags += [f"--{name.replace('_', '-')}", text]
    return flags


def limiting_names(study: Study, limiting: Reduction) -> tuple[str, str]:
    """The cause's key, and its name in a sentence."""
    [cause] = limiting.causes
    if study.learnt is not None and cause is Cause.ROUGHNESS:
        return _LEFT_BY_CALIBRATION
    return _CAUSES[cause]


def sizes_payload(sizes: NeededSizes) -> dict[str, float]:
    return {
        "leak_for_half_lps": sizes.half / LITRE,
        "leak_for_nine_in_ten_lps": sizes.nine_in_ten / LITRE,
    }


def advice_payload(study: Study, advice: Advice | None) -> dict[str, Any]:
    limited_by = None
    if advice and advice.limiting:
        limited_by = {
            "assumption": limiting_names(study, advice.limiting)[0],
            # A calibration's errors are learnt, and no flag states them.
            "flags": None if study.learnt else _flags(_arguments(advice.limiting)),
            **sizes_payload(advice.limiting.sizes),
        }
    remedies = [
        {
            "kind": remedy.kind,
            "description": remedy.description,
            "flags": _flags(remedy.arguments),
            **sizes_payload(_sizes_of(remedy)),
        }
        for remedy in remedies_of(study, advice)
    ]
    return {"limited_by": limited_by, "remedies": remedies}


def size_blocks(study: Study, limits: Limits) -> list[Block]:
    """The sizes that half and nine in ten of the junctions need."""
    half, nine_in_ten = _shown(study, needed_sizes(limits.min_detectable))
    unit = study.network.units.label("flow")
    junctions = "supplied junctions" if np.isnan(limits.min_detectable).any() else "junctions"
    if half is None:
        text = f"At more than half of the {junctions}, no plausible leak is detected."
    else:
        text = f"A leak of {rounded(half)} {unit} is detected at half of the {junctions}"
        if nine_in_ten is None:
            text += ". At more than one in ten, no plausible leak is."
        else:
            text += f", and one of {rounded(nine_in_ten)} {unit} at nine in ten."
    return [Heading("In practice, under noise and model error"), text]


def advice_blocks(study: Study, limits: Limits, advice: Advice | None, full: bool) -> list[Block]:
    """A file's table also gives the flags that check each row."""
    if advice is None:
        return []
    blocks: list[Block] = []
    now = needed_sizes(limits.min_detectable)
    if not advice.has_errors and None not in _shown(study, now):
        return ["No noise or model error is assumed, so only rounding sets these sizes."]
    if advice.limiting and _shown(study, now)[0] is not None:
        blocks.append(_limiting_sentence(study, advice.limiting, now))
    remedies = remedies_of(study, advice)
    reaching = [each for each in remedies if _shown(study, _sizes_of(each))[0] is not None]
    if not reaching:
        return [*blocks, "No single change would reach half. Choose sensors with leaklocus place."]

    demand = study.span.mean_total_demand
    worthwhile = (1 - LEAST_GAIN) * overall_size(now, demand)
    helping = [each for each in reaching if overall_size(_sizes_of(each), demand) < worthwhile]
    if helping:
        blocks.append(_remedy_table(study, helping, full))
    idle = [each.description for each in reaching if each not in helping]
    if idle:
        blocks.append(f"Little or no gain from {'; or '.join(idle)}.")
    return blocks


def _limiting_sentence(study: Study, limiting: Reduction, now: NeededSizes) -> str:
    """It gives a size for each that the sentence before it has."""
    unit = study.network.units.label("flow")
    pairs = zip(_shown(study, now), _shown(study, limiting.sizes), strict=True)
    sizes = [f"{rounded(after)} {unit}" for before, after in pairs if before and after]
    _, name = limiting_names(study, limiting)
    return f"{name} limits this most: with half of it, {' and '.join(sizes)} would do."


def _remedy_table(study: Study, remedies: Sequence[Remedy], full: bool) -> Table:
    unit = study.network.units.label("flow")
    columns = ["what would help", f"half [{unit}]", f"nine in ten [{unit}]"]
    rows: list[list[Any]] = [
        [remedy.description, *_shown(study, _sizes_of(remedy))] for remedy in remedies
    ]
    if full:
        columns.append("to check, add")
        for row, remedy in zip(rows, remedies, strict=True):
            row.append(shlex.join(_flags(remedy.arguments)))
    return Table(columns, rows)


def _shown(study: Study, sizes: NeededSizes) -> list[float | None]:
    """In the file's units, or None where no real leak is so large."""
    largest = largest_plausible_leak(study.span.mean_total_demand)
    unit = study.network.units.size("flow")
    return [_rounded_up(size / unit) if size <= largest else None for size in sizes]


def _rounded_up(size: float) -> float:
    """So that a leak of the size shown is indeed detected there.

    >>> _rounded_up(1.781), _rounded_up(1282.9)
    (1.79, 1290.0)
    """
    step = 10.0 ** (math.floor(math.log10(size)) + 1 - _DIGITS_SHOWN)
    return float(f"{math.ceil(size / step) * step:.{_DIGITS_SHOWN}g}")
