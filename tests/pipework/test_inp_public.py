"""The reader beside EPANET's toolkit, value by value, on the public networks."""

import numpy as np
import pytest

from benchmarks.common import SHARED, public
from benchmarks.referee import opened
from numeric import Simulator
from pipework import Junction, Pipe, Pump, Reservoir, read_inp
from pipework.model.network import WATER_VISCOSITY
from pipework.model.units import FLOW_UNITS, PRESSURE_UNITS
from tests.networks import write
from tests.pipework.referees import epanet_heads, library
from tests.pipework.samples import EVERYTHING

# Their pumps are in EPANET 1's syntax, which 2.3 drops or refuses.
OLD_PUMPS = ("GOY", "Wolf-Cordera")
NAMES = sorted({path.stem for path in (SHARED / "networks").glob("*.inp")} - set(OLD_PUMPS))

# The toolkit's codes.
ELEVATION, PATTERN, EMITTER, LEVEL = 0, 2, 3, 8
TANK_DIAMETER, MIN_VOLUME, VOLUME_CURVE, MIN_LEVEL, MAX_LEVEL, OVERFLOW = 17, 18, 19, 20, 21, 26
DIAMETER, LENGTH, ROUGHNESS, MINOR_LOSS, STATUS, SETTING = range(6)
SPEED_PATTERN, POWER, HEAD_CURVE, GPV_CURVE = 15, 18, 19, 24
EMITTER_EXPONENT, MULTIPLIER, HEADLOSS, GRAVITY, VISCOSITY = 3, 4, 7, 12, 13
DEFAULT_PATTERN, PRESSURE_UNIT = 23, 25
NODE_COUNT, LINK_COUNT, PATTERN_COUNT, CONTROL_COUNT, RULE_COUNT = 0, 2, 3, 5, 6
LINK_TYPES = ("CV", "Pipe", "Pump", "PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
TIMES = {"duration": 0, "hydraulic_step": 1, "pattern_step": 3, "pattern_start": 4}
TIMES |= {"report_step": 5, "rule_step": 7, "start_clock": 10}


class Comparison:
    """Numbers are gathered, ours in SI and EPANET's in the file's units, and compared at once."""

    def __init__(self, network, epanet):
        self.network = network
        self.epanet = epanet
        self.units = network.units
        self.flow = network.units.size("flow")
        self.length = network.units.size("length")
        self.pairs = []
        self.patterns = [()]
        for index in range(1, epanet("getcount", PATTERN_COUNT) + 1):
            periods = range(1, epanet("getpatternlen", index) + 1)
            self.patterns.append(tuple(epanet("getpatternvalue", index, n) for n in periods))

    def number(self, ours, theirs, size=1.0):
        self.pairs.append((ours / size, theirs))

    def curve(self, ours, index, x_size, y_size):
        xs, ys = self.epanet("getcurve", int(index)) if index else ((), ())
        for point, x, y in zip(ours, xs, ys, strict=True):
            self.number(point[0], x, x_size)
            self.number(point[1], y, y_size)

    def options(self):
        network, epanet = self.network, self.epanet
        assert self.units.flow == list(FLOW_UNITS)[epanet("getflowunits")]
        assert self.units.pressure == list(PRESSURE_UNITS)[int(epanet("getoption", PRESSURE_UNIT))]
        assert network.headloss == ("H-W", "D-W", "C-M")[int(epanet("getoption", HEADLOSS))]
        assert vars(network.times) == {name: epanet("gettimeparam", n) for name, n in TIMES.items()}
        assert len(network.nodes) == epanet("getcount", NODE_COUNT)
        assert len(network.links) == epanet("getcount", LINK_COUNT)
        assert len(network.controls) == epanet("getcount", CONTROL_COUNT)
        rules = [line for line in network.rules if line.upper().startswith("RULE")]
        assert len(rules) == epanet("getcount", RULE_COUNT)
        self.number(self.units.specific_gravity, epanet("getoption", GRAVITY))
        self.number(network.viscosity, epanet("getoption", VISCOSITY), WATER_VISCOSITY)
        self.number(network.emitter_exponent, epanet("getoption", EMITTER_EXPONENT))
        is_pressure_driven, minimum, required, exponent = epanet("getdemandmodel")
        assert bool(network.pressure_driven) == is_pressure_driven
        if model := network.pressure_driven:
            self.number(model.minimum, minimum, self.units.size("pressure"))
            self.number(model.required, required, self.units.size("pressure"))
            self.number(model.exponent, exponent)

    def node(self, node):
        index = self.epanet("getnodeindex", node.id)

        def value(code):
            return self.epanet("getnodevalue", index, code)

        self.number(node.elevation, value(ELEVATION), self.length)
        if isinstance(node, Junction):
            size = self.units.emitter(self.network.emitter_exponent)
            self.number(node.emitter, value(EMITTER), size)
            self.demands(node, index)
        elif isinstance(node, Reservoir):
            assert value(TANK_DIAMETER) == 0
            assert node.pattern == self.patterns[int(value(PATTERN))]
        else:
            self.number(node.level, value(LEVEL), self.length)
            self.number(node.min_level, value(MIN_LEVEL), self.length)
            self.number(node.max_level, value(MAX_LEVEL), self.length)
            self.number(node.diameter, value(TANK_DIAMETER), self.length)
            self.number(node.min_volume, value(MIN_VOLUME), self.length**3)
            self.curve(node.volume_curve, value(VOLUME_CURVE), self.length, self.length**3)
            assert node.overflow == value(OVERFLOW)

    def demands(self, junction, index):
        epanet = self.epanet
        ours = [(junction.demand, junction.pattern)]
        ours += [(demand.base, demand.pattern) for demand in junction.other_demands]
        assert len(ours) == epanet("getnumdemands", index)
        size = self.flow * epanet("getoption", MULTIPLIER)
        default = int(epanet("getoption", DEFAULT_PATTERN))
        for category, (base, pattern) in enumerate(ours, 1):
            self.number(base, epanet("getbasedemand", index, category), size)
            assert pattern == self.patterns[epanet("getdemandpattern", index, category) or default]

    def link(self, link):
        index = self.epanet("getlinkindex", link.id)
        kind = LINK_TYPES[self.epanet("getlinktype", index)]

        def value(code):
            return self.epanet("getlinkvalue", index, code)

        ends = [self.epanet("getnodeid", node) for node in self.epanet("getlinknodes", index)]
        assert [link.start, link.end] == ends
        assert link.closed == (value(STATUS) == 0)
        if isinstance(link, Pump):
            assert (kind, link.pattern) == ("Pump", self.patterns[int(value(SPEED_PATTERN))])
            self.number(link.speed, value(SETTING))
            self.number(link.power, value(POWER), self.units.power)
            self.curve(link.curve, value(HEAD_CURVE), self.flow, self.length)
            return
        self.number(link.diameter, value(DIAMETER), self.units.diameter)
        self.number(link.minor_loss, value(MINOR_LOSS))
        if isinstance(link, Pipe):
            assert kind == ("CV" if link.check_valve else "Pipe")
            size = self.units.roughness(self.network.headloss)
            self.number(link.length, value(LENGTH), self.length)
            self.number(link.roughness, value(ROUGHNESS), size)
        elif kind == "GPV":
            self.curve(link.curve, value(GPV_CURVE), self.flow, self.length)
        else:
            assert (link.kind, link.fixed is None) == (kind, value(STATUS) == 2)
            self.number(link.setting, value(SETTING), self.units.setting(kind))


def assert_has_epanets_values(path):
    network = read_inp(path)
    with opened(path, 1e-5) as epanet:
        comparison = Comparison(network, epanet)
        comparison.options()
        for node in network.nodes:
            comparison.node(node)
        for link in network.links:
            comparison.link(link)
    # EPANET holds a level as a head in feet, which costs it the rounding of the elevation.
    np.testing.assert_allclose(*np.transpose(comparison.pairs), rtol=1e-12, atol=1e-12)


def test_a_file_with_every_section_has_epanets_values(tmp_path):
    assert_has_epanets_values(write(tmp_path, EVERYTHING))


@pytest.mark.parametrize("name", NAMES)
def test_a_public_network_has_epanets_values(shared, name):
    assert_has_epanets_values(public(name))


@pytest.mark.skipif(not library("2.2"), reason="needs EPANET 2.2")
@pytest.mark.parametrize("name", OLD_PUMPS)
def test_old_pump_syntax_gives_the_heads_of_epanet_2_2(shared, name):
    network = read_inp(public(name))
    heads = Simulator(network).solve().heads / network.units.size("length")
    theirs = epanet_heads("2.2", public(name))
    np.testing.assert_allclose(
        heads, [theirs[node.id] for node in network.nodes], atol=3e-3, rtol=0
    )
