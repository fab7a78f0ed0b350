"""The exact verdicts on a network, in words and as JSON."""

import sys
from collections import defaultdict
from typing import Any

from leaklocus.render.blocks import Block, Bullets, Heading
from leaklocus.results.reasons import reasons_by_junction
from leaklocus.results.wording import worded
from pipework.model.units import show_time
from pipework.phrases import counted, listed, name_nodes
from structural.idle_sensors import IdleCause, IdleSensors
from structural.network_verdicts import NetworkVerdicts, SensorFault

# So that a summary fits a screen. A file has them all.
_NAMES_ON_SCREEN = 6
_BULLETS_ON_SCREEN = 4

_IDLE_CAUSES = {
    IdleCause.AT_SOURCE: "at a reservoir or tank, whose head is taken as known",
    IdleCause.CUT_OFF: "cut off from every source",
    IdleCause.FIXED_FLOW: "on a link that is closed, cut off or held at a set flow",
}


@worded.register
def _idle_sensors(notice: IdleSensors) -> str:
    return (
        f"At {show_time(notice.time)}, no leak shows at {listed(notice.sensors)}: "
        f"{_IDLE_CAUSES[notice.cause]}."
    )


def verdicts_payload(verdicts: NetworkVerdicts) -> dict[str, Any]:
    payload = {
        "undetectable": verdicts.exact.undetectable,
        "groups": verdicts.exact.groups,
        "cut_off": verdicts.cut_off,
        "structural": {
            "undetectable": verdicts.structural.undetectable,
            "groups": verdicts.structural.groups,
            "differs_at": verdicts.differs_at,
        },
        "reasons": reasons_by_junction(verdicts),
        "error_probability_bound": verdicts.error_bound,
    }
    if verdicts.sensor_faults is not None:
        payload["sensor_faults"] = {
            name: {
                "detectable": fault.detectable,
                "confused_with_junctions": fault.confused_with_junctions,
                "confused_with_sensors": fault.confused_with_sensors,
            }
            for name, fault in verdicts.sensor_faults.items()
        }
    return payload


def verdict_blocks(verdicts: NetworkVerdicts, full: bool, time: int | None = None) -> list[Block]:
    """With a `time` in seconds, the headings say that the verdicts hold then."""
    most_names = sys.maxsize if full else _NAMES_ON_SCREEN
    most_bullets = None if full else _BULLETS_ON_SCREEN
    when = "" if time is None else f" at {show_time(time)}"

    largest_first = sorted(verdicts.group_reasons, key=lambda reason: -len(reason.junctions))
    blocks: list[Block] = [
        Heading(f"In theory{when}, with perfect readings and a perfect model"),
        _counts(verdicts),
        Bullets([worded(reason) for reason in largest_first]).first(most_bullets),
    ]
    if verdicts.exact.undetectable:
        blocks.append(Heading("Undetectable"))
        blocks.append(_undetectable_by_reason(verdicts, most_names))
    if verdicts.cut_off:
        blocks.append(Heading(f"Cut off from every source{when}"))
        blocks.append(name_nodes(verdicts.cut_off, most_names))
    blocks += _matching_blocks(verdicts, most_names)
    if verdicts.sensor_faults is not None:
        blocks += _sensor_fault_blocks(verdicts.sensor_faults, most_names, most_bullets)
    return blocks


def _counts(verdicts: NetworkVerdicts) -> str:
    total = len(verdicts.exact.faults)
    detectable = total - len(verdicts.exact.undetectable)
    located = verdicts.isolable_count
    noun = "supplied junction" if verdicts.cut_off else "junction"
    text = (
        f"A leak can be detected at {detectable:,} of {counted(total, noun)}, "
        f"and located at {located:,}."
    )
    if verdicts.group_reasons:
        groups = counted(len(verdicts.group_reasons), "group")
        text += f" The other {detectable - located:,} fall in {groups}."
    return text


def _undetectable_by_reason(verdicts: NetworkVerdicts, most_names: int) -> Bullets:
    junctions_with_reason = defaultdict(list)
    for id, reason in verdicts.undetectable_reasons.items():
        junctions_with_reason[reason].append(id)
    lines = [
        f"{name_nodes(ids, most_names)}: {worded(reason)}"
        for reason, ids in junctions_with_reason.items()
    ]
    return Bullets(lines)


def _matching_blocks(verdicts: NetworkVerdicts, most_names: int) -> list[Block]:
    misjudged = verdicts.differs_at
    if not misjudged:
        return []
    structural = verdicts.structural
    exact = verdicts.exact
    return [
        Heading("Where a matching errs"),
        f"Structural rank misses cancellations, and misjudges {name_nodes(misjudged, most_names)}. "
        f"It finds {len(structural.undetectable):,} undetectable and "
        f"{counted(len(structural.groups), 'group')}; the exact rank finds "
        f"{len(exact.undetectable):,} and {len(exact.groups):,}.",
    ]


def _sensor_fault_blocks(
    faults: dict[str, SensorFault], most_names: int, most_bullets: int | None
) -> list[Block]:
    lines = [
        f"{name}: {_how_it_looks(fault, most_names)}"
        for name, fault in faults.items()
        if not fault.is_isolable
    ]
    isolable = len(faults) - len(lines)
    return [
        Heading("Sensor faults"),
        f"{isolable} of {len(faults)} can be told from every leak and from each other.",
        Bullets(lines).first(most_bullets),
    ]


def _how_it_looks(fault: SensorFault, most_names: int) -> str:
    if not fault.detectable:
        return "unseen"
    look_alikes = []
    if fault.confused_with_junctions:
        look_alikes.append(f"a leak at {name_nodes(fault.confused_with_junctions, most_names)}")
    if fault.confused_with_sensors:
        look_alikes.append(f"a fault of {listed(fault.confused_with_sensors, most_names, 'or')}")
    return "looks like " + ", or ".join(look_alikes)
