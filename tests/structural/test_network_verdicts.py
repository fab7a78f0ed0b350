"""Each typed reason and notice, on a network small enough to judge by eye."""

from typing import get_args

import pytest

from leaklocus.results.reasons import reasons_by_junction
from leaklocus.results.wording import worded
from pipework import Junction, Network, Pipe, Reservoir, Sensors, Valve
from pipework.model.boundary import Patterns
from structural.idle_sensors import IdleCause, IdleSensors
from structural.network_verdicts import SensorFault, network_verdicts
from structural.reasons import (
    EffectsCancel,
    GroupReason,
    NoMeteredFlowChanges,
    NoSensor,
    PathsBlocked,
    ProportionalSignatures,
    SharedGateway,
    SingleSensor,
    UndetectableReason,
)


def judge(links, sensors):
    """Links between the reservoir R and junctions. Every valve regulates."""
    ids = sorted({end for link in links for end in (link.start, link.end)} - {"R"})
    network = Network([Reservoir("R", 80), *map(Junction, ids)], links)
    return network_verdicts(network, sensors, Patterns(network).at(0), sensor_faults=True)


def pipes(ends):
    """'RA AB' gives a pipe from R to A and one from A to B, named so."""
    return [Pipe(pair, pair[0], pair[1]) for pair in ends.split()]


@pytest.mark.parametrize(
    ("links", "sensors", "expected"),
    [
        (pipes("RA"), Sensors(), NoSensor()),
        (pipes("RA RB"), Sensors("B"), PathsBlocked()),
        (pipes("RA AB"), Sensors(flow="AB"), NoMeteredFlowChanges(has_pressure_sensors=False)),
        (pipes("RA AB RC"), Sensors("C", "AB"), NoMeteredFlowChanges(has_pressure_sensors=True)),
    ],
)
def test_why_a_leak_is_undetectable(links, sensors, expected):
    assert judge(links, sensors).undetectable_reasons == {"A": expected}


def test_effects_cancel_where_valves_fix_the_gauged_head():
    links = [*pipes("RA"), Valve("v", "A", "B", "PRV", 30), Valve("w", "B", "C", "PBV", 5)]
    verdicts = judge(links, Sensors("C"))
    assert verdicts.undetectable_reasons["C"] == EffectsCancel()
    assert reasons_by_junction(verdicts)["C"].startswith("its effects on the sensors cancel")


@pytest.mark.parametrize(
    ("links", "sensors", "expected"),
    [
        (pipes("RA AB AC CD"), Sensors("A,B"), SharedGateway(("A", "C", "D"), gateway="A")),
        (pipes("RA AB"), Sensors(flow="RA"), SingleSensor(("A", "B"), site="RA", is_meter=True)),
        (pipes("RA AB BC"), Sensors("A", "BC"), SingleSensor(("A", "B"), site="A", is_meter=False)),
        (pipes("RA AB BC"), Sensors("A", "RA,BC"), ProportionalSignatures(("A", "B"))),
    ],
)
def test_why_leaks_form_a_group(links, sensors, expected):
    assert judge(links, sensors).group_reasons == [expected]


def test_a_meters_fault_looks_like_a_leak_that_it_alone_sees():
    verdicts = judge(pipes("RA AB BC CD DB"), Sensors(flow="RA,AB"))
    assert verdicts.sensor_faults["flow:RA"] == SensorFault(
        detectable=True, confused_with_junctions=["A"], confused_with_sensors=[]
    )
    assert verdicts.sensor_faults["flow:AB"].is_isolable


def test_idle_sensors_are_noticed_by_cause():
    links = [*pipes("RA BC"), Pipe("AB", "A", "B", closed=True)]
    verdicts = judge(links, Sensors("A,R,C", "RA,AB,BC"))
    assert verdicts.cut_off == ["B", "C"]
    assert verdicts.notices == [
        IdleSensors(0, ("pressure:R",), IdleCause.AT_SOURCE),
        IdleSensors(0, ("pressure:C",), IdleCause.CUT_OFF),
        IdleSensors(0, ("flow:AB", "flow:BC"), IdleCause.FIXED_FLOW),
    ]


def test_every_reason_has_a_sentence():
    assert set(get_args(UndetectableReason | GroupReason)) <= set(worded.registry)
