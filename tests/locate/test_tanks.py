"""Tanks that are not read, and links whose state the model cannot know."""

from dataclasses import replace

import numpy as np
import pytest

from leaklocus import locate, simulate
from numeric.hydraulics.measured_points import measured_points
from numeric.locate.replay import replayed
from numeric.locate.unread_tanks import unread_tanks
from pipework import Junction, Network, Pipe, Pump, Reservoir, Sensors, Tank
from pipework.records.readings import tie_readings
from pipework.tables.series import read_series

LOGGERS = "A,B,C,D"
PUMP_CONTROLS = ("LINK pump OPEN IF NODE T BELOW 2", "LINK pump CLOSED IF NODE T ABOVE 4")
BYPASS_CONTROLS = ("LINK bypass CLOSED IF NODE T BELOW 2", "LINK bypass OPEN IF NODE T ABOVE 4")


def pumped(controls=PUMP_CONTROLS):
    """A loop between a pump, with a closed bypass, and a tank."""
    junctions = [Junction(id, demand=0.005) for id in "ABCD"]
    ends = ("AB", "BC", "CD", "DA", "CT")
    pipes = [Pipe(pair, *pair, 800, 0.15) for pair in ends]
    pipes.append(Pipe("bypass", "R", "A", 2000, 0.1, closed=True))
    tank = Tank("T", elevation=40, level=3, min_level=0, max_level=6, diameter=10)
    pump = Pump("pump", "R", "A", curve=((0.035, 20),))
    return Network([*junctions, Reservoir("R", 35), tank], [*pipes, pump], controls=controls)


def logged(network, **more):
    frame = simulate(network, f"{LOGGERS},T", "pump", duration=24, **more).to_frame()
    return frame.rename(columns={"pressure:T": "level:T"})


def test_a_leak_that_drains_an_unread_tank_is_sized_right(shared):
    path = shared / "networks" / "Net1.inp"
    record = simulate(path, "13,23,31", "9", leaks={"13": "10L/s"}, duration=24).to_frame()
    best = locate(path, record).candidates[0]
    assert (best.node, best.flow) == ("13", pytest.approx(0.01, rel=0.1))


@pytest.mark.parametrize("hours_read", [2, 12])
def test_a_gauge_that_dies_leaves_its_tank_unread(shared, hours_read):
    path = shared / "networks" / "Net1.inp"
    sensors = Sensors("13,23,31", "9", level="2")
    record = simulate(path, sensors=sensors, leaks={"13": "10L/s"}, duration=24).to_frame()
    record.loc[hours_read:, "level:2"] = np.nan
    found = locate(path, record)
    least, most = found.leaks[0].flow_interval
    assert found.region[0] == "13"
    assert least < 0.01 < most < 0.02
    assert any("no level for tank 2" in warning for warning in found.warnings)


def test_a_gauge_that_lacks_a_few_samples_counts_as_read():
    network = pumped()
    record = logged(network)
    record.loc[[5, 6, 15], "level:T"] = np.nan
    assert not unread_tanks(network, tie_readings(read_series(record), network))


def test_a_bypass_is_taken_to_switch_with_its_metered_pump():
    network = pumped((*PUMP_CONTROLS, *BYPASS_CONTROLS))
    # Emptying, the tank is at a level that a model with a running pump would take for filling.
    record = logged(network)
    first = int(np.argmax((record["flow:pump"] == 0) & (record["level:T"] < 3.5)))
    record = record[first:].assign(hour=lambda frame: frame["hour"] - first)
    found = locate(network, record, method="correlation")
    assert np.abs(found._evidence.residuals).max() < 1e-3


def test_a_record_that_meters_its_tanks_and_pumps_needs_no_steps():
    network = pumped()
    readings = tie_readings(read_series(logged(network, leaks={"B": 4})), network)
    stepped = measured_points(network, readings)
    assert len({point.commands.tobytes() for point in stepped}) == 2
    for found, expected in zip(replayed(network, readings), stepped, strict=True):
        for name in ("demands", "source_heads", "commands", "settings"):
            assert getattr(found, name) == pytest.approx(getattr(expected, name))
    unread = replace(readings, source_heads={})
    assert np.ptp([point.source_heads[1] for point in replayed(network, unread)]) > 1
