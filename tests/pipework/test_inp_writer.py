"""What we write reads back as the same network."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numeric import Simulator
from pipework import HeadLossLaw, InputError, Pipe, Pump, Tank, Units, read_inp, write_inp
from pipework.model.elements import Demand
from pipework.model.network import PressureDriven, Times
from pipework.model.units import FLOW_UNITS, PRESSURE_UNITS
from proofs.strategies import networks, steps
from tests.networks import with_lines, write
from tests.pipework.referees import epanet_heads, library
from tests.pipework.samples import EVERYTHING, read_line

PATTERNS = st.lists(steps(0, 2, 0.1), max_size=30).map(tuple)
POINTS = st.tuples(steps(-100, 100, 0.5), steps(-100, 100, 0.5))
IDS = st.text(st.sampled_from("aZ07 .*é水[]{}\t-"), min_size=1).filter(lambda id: id[0] != "[")


def flat(value):
    """Every number and word in nested dicts and sequences."""
    if isinstance(value, dict):
        return flat(list(value.items()))
    if isinstance(value, list | tuple):
        return [len(value), *(leaf for item in value for leaf in flat(item))]
    return [value]


def assert_reads_back(network, path):
    write_inp(network, path)
    expected = asdict(network) | {"name": "", "warnings": ()}
    found = asdict(read_inp(path)) | {"name": "", "warnings": ()}
    assert flat(found) == [
        pytest.approx(leaf, rel=1e-9, abs=0) if type(leaf) in (int, float) else leaf
        for leaf in flat(expected)
    ]


def dressed_link(draw, link, headloss):
    link = replace(link, vertices=tuple(draw(st.lists(POINTS, max_size=2))))
    if isinstance(link, Pipe):
        state = draw(st.sampled_from([{}, {"closed": True}, {"check_valve": True}]))
        is_smooth = headloss == "D-W" and draw(st.booleans())
        roughness = 0.0 if is_smooth else link.roughness
        return replace(link, roughness=roughness, leak_area=draw(steps(0, 1e-7, 1e-8)), **state)
    if isinstance(link, Pump):
        # A file's closed pump has a speed of zero.
        speed = draw(steps(0, 2, 0.5))
        source = draw(st.sampled_from([{}, {"curve": (), "power": 2500.0}]))
        return replace(link, speed=speed, closed=speed == 0, pattern=draw(PATTERNS), **source)
    states = [None, "closed"] if link.kind == "GPV" else [None, "closed", "open"]
    return replace(link, fixed=draw(st.sampled_from(states)))


@st.composite
def dressed_networks(draw):
    """Generated networks, with all else that a file holds."""
    headloss = draw(st.sampled_from(["H-W", "D-W", "C-M"]))
    network = draw(networks(pumps=True, valves=True, headloss=headloss))
    demands = st.lists(st.builds(Demand, steps(-0.01, 0.01, 0.001), PATTERNS), max_size=2)
    junctions = [
        replace(
            junction,
            pattern=draw(PATTERNS),
            other_demands=tuple(draw(demands)),
            emitter=draw(steps(0, 0.001, 0.0005)),
            position=draw(st.none() | POINTS),
        )
        for junction in network.junctions
    ]
    reservoirs = [replace(source, pattern=draw(PATTERNS)) for source in network.sources]
    # With a curve, a file's tank has the diameter of the curve's mean area.
    curve = draw(st.sampled_from([(), ((0.0, 0.0), (1.0, 2.0), (6.0, 6 * np.pi))]))
    tank = Tank(f"T{draw(IDS)}", 40, 3, 1, 5, 2, min_volume=2, volume_curve=curve)
    tank = replace(tank, overflow=draw(st.booleans()))
    links = [dressed_link(draw, link, headloss) for link in network.links]
    riser = Pipe(draw(IDS), tank.id, junctions[0].id)
    order = ["Pipe", "Pump", "Valve"]
    flows, pressures = st.sampled_from(list(FLOW_UNITS)), st.sampled_from(list(PRESSURE_UNITS))
    return replace(
        network,
        nodes=[*junctions, *reservoirs, tank],
        links=sorted([riser, *links], key=lambda link: order.index(type(link).__name__)),
        units=draw(st.builds(Units, flows, pressures, steps(0.8, 1.2, 0.1))),
        viscosity=draw(st.sampled_from([1e-6, 3e-5, 1e-10])),
        emitter_exponent=draw(steps(0.5, 1.5, 0.25)),
        emitter_backflow=draw(st.booleans()),
        pressure_driven=draw(st.none() | st.builds(PressureDriven, steps(-5, 15, 5))),
        times=Times(duration=draw(st.integers(0, 10**6)), start_clock=draw(st.integers(0, 86399))),
    )


@given(dressed_networks())
def test_any_network_reads_back(tmp_path_factory, network):
    assert_reads_back(network, tmp_path_factory.getbasetemp() / "generated.inp")


def test_a_file_with_every_section_reads_back(tmp_path):
    assert_reads_back(read_inp(write(tmp_path, EVERYTHING)), tmp_path / "again.inp")


@pytest.mark.skipif(not library("2.3"), reason="needs EPANET 2.3")
def test_a_smooth_pipe_is_written_so_that_epanet_2_3_takes_it(tmp_path):
    network = read_line(tmp_path, "2 A B 500 100 0", last="HEADLOSS D-W")
    assert_reads_back(network, tmp_path / "smooth.inp")
    head = epanet_heads("2.3", tmp_path / "smooth.inp")["B"]
    assert Simulator(network).solve().head("B") == pytest.approx(head, abs=1e-3)


def test_only_darcy_weisbach_has_a_roughness_of_zero(tmp_path):
    network = read_line(tmp_path, "2 A B 500 100 0", last="HEADLOSS D-W")
    with pytest.raises(InputError, match="Pipe 2: roughness must be more than zero under H-W"):
        replace(network, headloss="H-W")


@pytest.mark.parametrize("flow", FLOW_UNITS)
@pytest.mark.parametrize("pressure", PRESSURE_UNITS)
def test_writing_and_reading_in_any_units_keeps_the_network(tmp_path, flow, pressure):
    extra = "[LEAKAGE]\np1 2 0.5\n[PUMPS]\nAid River Works POWER 3"
    network = replace(read_inp(write(tmp_path, with_lines(extra))), controls=())
    write_inp(replace(network, units=Units(flow, pressure, 0.98)), tmp_path / "other.inp")
    again = read_inp(tmp_path / "other.inp")
    assert (again.units.flow, again.units.pressure) == (flow, pressure)
    heads = [Simulator(each).solve().heads for each in (network, again)]
    np.testing.assert_allclose(*heads, rtol=0, atol=1e-7)


def test_what_a_file_cannot_hold_is_refused_and_nothing_is_written(tmp_path):
    network = read_inp(write(tmp_path))
    own = replace(network.links[0], law=HeadLossLaw(np.sinh, np.cosh))
    with pytest.raises(InputError, match="p1"):
        write_inp(replace(network, links=[own, *network.links[1:]]), tmp_path / "town.inp")
    assert [path.name for path in tmp_path.iterdir()] == ["town.inp"]
    assert read_inp(tmp_path / "town.inp") == network
