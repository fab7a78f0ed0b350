"""The limits under noise, in an engineer's words, as JSON and on a map."""

import sys
from typing import Any

import numpy as np

from leaklocus.render.blocks import Block, Bullets, Heading
from leaklocus.render.map_data import Layer
from leaklocus.results.assumptions import describe, describe_noise, percent
from leaklocus.results.wording import worded
from numeric.detection.assessment import FlowInClosedLinks, NoLimits
from numeric.detection.limits import Limits, blind_spots, largest_plausible_leak
from numeric.detection.needed_sizes import needed_sizes
from numeric.detection.study import Study
from pipework import Network, Sensors
from pipework.arrays import Floats, Ints
from pipework.model.units import LITRE
from pipework.phrases import counted, listed, name_nodes

#: What a map's legend calls a junction that has no value.
NO_VALUE = "undetectable or cut off"
# The lists of confused junctions grow as the square of the network, so JSON holds them up to here.
_MOST_JUNCTIONS_WITH_LISTS = 1000
# So that a summary fits a screen. A file has them all.
_BLIND_SPOTS_ON_SCREEN = 4
_NAMES_ON_SCREEN = 4


@worded.register
def _no_limits(notice: NoLimits) -> str:
    return f"Only the exact verdicts are given, with no limits under noise. {worded(notice.error)}"


@worded.register
def _flow_in_closed_links(notice: FlowInClosedLinks) -> str:
    return (
        f"The exact verdicts take {listed(notice.links)} as closed, but the solution behind the "
        "limits under noise has water flowing there. The network may have more than one solution."
    )


def confused_ids(network: Network, limits: Limits, junction: int) -> list[str]:
    return [network.junction_ids[other] for other in limits.confused_with(junction)]


def _where_detectable(limits: Limits, values: Floats) -> Floats:
    """A result states no limit for a junction where no leak can be detected."""
    return np.where(limits.is_detectable, values, np.nan)


def limits_by_junction(network: Network, limits: Limits | None) -> dict[str, dict[str, Any]]:
    """The two limits under their JSON keys. Where there is none, it is NaN."""
    ids = network.junction_ids
    sizes = radii = [np.nan] * len(ids)
    if limits is not None:
        sizes = (_where_detectable(limits, limits.min_detectable) / LITRE).tolist()
        radii = _where_detectable(limits, limits.radius).tolist()
    return {
        id: {"min_detectable_lps": size, "search_radius_m": radius}
        for id, size, radius in zip(ids, sizes, radii, strict=True)
    }


def limits_payload(network: Network, limits: Limits | None) -> dict[str, Any]:
    """Without limits, the keys are the same and hold None."""
    leaks = limits_by_junction(network, limits)
    has_lists = len(leaks) <= _MOST_JUNCTIONS_WITH_LISTS
    for junction, leak in enumerate(leaks.values()):
        leak["confused_with"] = None
        if has_lists and limits is not None and limits.is_detectable[junction]:
            leak["confused_with"] = confused_ids(network, limits, junction)
    return {
        "leaks": leaks,
        "coverage": None if limits is None else limits.coverage,
        "mean_search_radius_m": None if limits is None else limits.mean_radius,
    }


def radius_layer(network: Network, limits: Limits) -> Layer:
    units = network.units
    return Layer(
        title=f"search radius [{units.label('length')}]",
        values=_where_detectable(limits, limits.radius) / units.size("length"),
        scale="quantile",
        missing=NO_VALUE,
    )


def min_detectable_layer(network: Network, limits: Limits) -> Layer:
    units = network.units
    return Layer(
        title=f"smallest detectable leak [{units.label('flow')}]",
        values=_where_detectable(limits, limits.min_detectable) / units.size("flow"),
        scale="quantile",
        missing=NO_VALUE,
    )


def limit_blocks(study: Study, limits: Limits, full: bool) -> list[Block]:
    network = study.network
    blocks: list[Block] = [
        Heading(f"For a leak of {network.units.show(limits.leak_size, 'flow')}"),
        _coverage(network, limits),
    ]
    if limits.is_covered.any():
        blocks.append(_precision(network, limits))
    spots = blind_spots(network, limits)
    if spots:
        blocks.append(f"Blind spots: {counted(len(spots), 'area')}.")

    shown = spots if full else spots[:_BLIND_SPOTS_ON_SCREEN]
    most_names = sys.maxsize if full else _NAMES_ON_SCREEN
    lines = [_blind_spot(study, limits, spot, most_names) for spot in shown]
    if len(shown) < len(spots):
        lines.append(f"and {len(spots) - len(shown):,} smaller")
    return [*blocks, Bullets(lines)]


def _coverage(network: Network, limits: Limits) -> str:
    text = (
        f"Coverage: it is detected at {limits.is_covered.sum():,} of "
        f"{counted(len(network.junctions), 'junction')} ({limits.coverage:.0%})."
    )
    if limits.is_detectable.any():
        best = limits.min_detectable[limits.is_detectable].min()
        text += f" The easiest junction needs {network.units.show(best, 'flow')}."
    if limits.leak_size < needed_sizes(limits.min_detectable).half < np.inf:
        text += " For a larger leak, give --leak-size."
    return text


def _precision(network: Network, limits: Limits) -> str:
    show = network.units.show
    typical, wide = np.percentile(limits.radius[limits.is_covered], [50, 90])
    return (
        f"Precision: where it is detected, search within {show(typical, 'length')} of pipe at the "
        f"typical junction, and within {show(wide, 'length')} at nine in ten."
    )


def _blind_spot(study: Study, limits: Limits, spot: Ints, most_names: int) -> str:
    network = study.network
    nodes = name_nodes([network.junction_ids[junction] for junction in spot], most_names)
    needed = np.median(limits.min_detectable[spot])
    if not np.isfinite(needed):
        return f"{nodes}: no leak shows"
    if needed > largest_plausible_leak(study.span.mean_total_demand):
        return f"{nodes}: no plausible leak is detected"
    return f"{nodes}: typically {network.units.show(needed, 'flow')} is needed"


def _errors_assumed(study: Study) -> str:
    units = study.network.units
    if study.learnt is None:
        return describe(study.uncertainty, units, study.sensors)
    text = "The model is the fitted one. Its errors and its sensors' are those that were learnt."
    others = Sensors(
        pressure=[
            id for id in study.sensors.pressure if f"pressure:{id}" not in study.learnt.names
        ],
        flow=[id for id in study.sensors.flow if f"flow:{id}" not in study.learnt.names],
    )
    if others:
        text += (
            f" Not in the calibration: {listed(others.names)}, with no offset and with "
            f"{describe_noise(study.uncertainty, units, others)}."
        )
    return text


def assumption_blocks(study: Study) -> list[Block]:
    uncertainty = study.uncertainty
    return [
        Heading("Assumed"),
        f"{_errors_assumed(study)} "
        f"A record has {counted(study.span.samples, 'sample')}. "
        f"Detected means at least {percent(uncertainty.power)} of the time, "
        f"with {percent(uncertainty.false_alarm_rate)} false alarms; "
        f"a search succeeds at least {percent(uncertainty.confidence)} of the time.",
    ]
