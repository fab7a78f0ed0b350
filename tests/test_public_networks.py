"""Real networks and data, where ../shared holds them."""

import numpy as np
import pytest

from benchmarks.accuracy import compare
from benchmarks.common import SHARED, public
from benchmarks.locating import LEAK_DAYS, leak_day
from benchmarks.referee import opened, read_state
from benchmarks.synthetic import spread_ids
from leaklocus import report
from numeric import Simulator
from pipework import Sensors, read_inp, read_sensors

NAMES = sorted(path.stem for path in (SHARED / "networks").glob("*.inp"))
# A file's size stands for the time that its network takes. A third of them are larger.
LARGE_BYTES = 400_000


def slow_if_large(names):
    cases = []
    for name in names:
        path = public(name)
        is_large = path.exists() and path.stat().st_size > LARGE_BYTES
        cases.append(pytest.param(name, marks=[pytest.mark.slow] if is_large else []))
    return cases


@pytest.mark.parametrize("name", slow_if_large(NAMES))
def test_every_network_gives_a_report(shared, name):
    network = read_inp(shared / "networks" / f"{name}.inp")
    found = report(network, spread_ids(network, 4), network.links[0].id).to_dict()
    covered = [
        *found["undetectable"],
        *found["cut_off"],
        *(id for g in found["groups"] for id in g),
    ]
    assert sorted(covered) == sorted(network.junction_ids) == sorted(found["leaks"])
    assert not any("initial link states" in w for w in found["warnings"])


@pytest.mark.parametrize(
    ("kinds", "undetectable", "groups", "alone", "largest"),
    [
        (["pressure", "flow"], 0, 732, 698, 4),
        (["pressure"], 4, 726, 693, 5),
        (["flow"], 92, 619, 596, 38),
    ],
)
def test_the_verdicts_on_l_town(shared, kinds, undetectable, groups, alone, largest):
    sensors = read_sensors(shared / "ltown" / "sensors.csv")
    chosen = Sensors(**{kind: getattr(sensors, kind) for kind in kinds})
    found = report(shared / "networks" / "L-TOWN.inp", sensors=chosen)
    sizes = [len(group) for group in found.groups]
    assert (len(found.undetectable), len(sizes), sizes.count(1), max(sizes)) == (
        undetectable,
        groups,
        alone,
        largest,
    )
    assert undetectable != 4 or found.undetectable == ["n111", "n300", "n303", "n336"]


@pytest.mark.parametrize(
    "name",
    slow_if_large(["Net3", "C-Town", "L-TOWN", "Balerma", "EXN", "ky4", "E-Town_BIWS", "Net6"]),
)
def test_the_simulator_is_within_a_millimetre_of_epanet(shared, name):
    rows = compare(shared / "networks" / f"{name}.inp")
    assert np.all([(row.head < 1e-3, row.flow < 1e-3) for row in rows])


@pytest.mark.slow
@pytest.mark.parametrize("pipe", LEAK_DAYS)
def test_the_l_town_leaks_are_found_within_300_m(shared, pipe):
    detected, distance, _ = leak_day(pipe, "likelihood")
    assert detected
    assert distance < 300


def test_epanet_reaches_our_answer_on_ky10_once_its_idle_pump_has_started(shared):
    network = read_inp(public("ky10"))
    ours = Simulator(network).solve()
    with opened(public("ky10"), 1e-7) as epanet:
        valve, status, setting = epanet("getlinkindex", "~@RV-4"), 11, 12
        epanet("openH")
        epanet("initH", 0)
        for change in [(status, 1), (setting, epanet("getlinkvalue", valve, setting))]:
            epanet("setlinkvalue", valve, *change)
            epanet("runH")
        assert read_state(epanet, network).heads == pytest.approx(ours.heads, abs=1e-3)
        epanet("closeH")
