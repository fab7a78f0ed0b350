from dataclasses import replace

import numpy as np
import pytest
from sympy import cancel

from analytic import LoopForm, NetworkEquations, two_node_network
from numeric import Sensitivities, Simulator
from numeric.derive.slopes import loop_form_at
from pipework import (
    InputError,
    Junction,
    Network,
    Pipe,
    PressureDriven,
    Pump,
    Reservoir,
    Sensors,
    Valve,
    load_network,
)


def ring_with(link, emitter=0.0, **options):
    nodes = [
        Reservoir("R", 60),
        Junction("A", 5, 0.01),
        Junction("B", 2, 0.02, emitter=emitter),
        Junction("C", 2, 0.01),
        Junction("D", 2, 0.005),
        Reservoir("S", 30),
    ]
    routes = ["RA", "BS", "AC", "CB", "BD"]
    lengths = [900, 700, 9000, 8000, 300]
    pipes = [Pipe(r, r[0], r[1], length, 0.2) for r, length in zip(routes, lengths, strict=True)]
    return Network(nodes, [*pipes, link], **options)


DEVICES = [
    ring_with(Pipe("X", "A", "B"), emitter=0.002),
    ring_with(Pipe("X", "A", "B", leak_area=1e-7)),
    ring_with(Pipe("X", "A", "B"), pressure_driven=PressureDriven(0, 33)),
    ring_with(Pipe("X", "A", "B", closed=True)),
    ring_with(Pipe("X", "B", "A", check_valve=True)),
    ring_with(Pump("X", "A", "B", ((0.05, 20),), speed=0.9)),
    ring_with(Pump("X", "A", "B", power=9000)),
    *(
        ring_with(Valve("X", "A", "B", kind, setting, minor_loss=3))
        for kind, setting in [
            ("PRV", 30),
            ("PSV", 45),
            ("PBV", 5),
            ("PBV", 0.001),
            ("FCV", 0.03),
            ("TCV", 40),
            ("PRV", 90),
        ]
    ),
]


def assert_matches_the_simulator(network, sensors, junctions):
    solution = Simulator(network, 1e-11).solve()
    form, slopes = loop_form_at(solution)
    expected = Sensitivities(solution, sensors).leak
    for junction in junctions:
        formulas = [form.sensitivity(node, junction) for node in sensors.pressure]
        formulas += [form.flow_sensitivity(link, junction) for link in sensors.flow]
        values = [float(formula.xreplace(slopes)) for formula in formulas]
        column = expected[:, network.junction_index(junction)]
        assert values == pytest.approx(column, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("network", DEVICES)
def test_every_kind_of_link_and_outflow_matches_the_simulator(network):
    sensors = Sensors([node.id for node in network.nodes], [link.id for link in network.links])
    assert_matches_the_simulator(network, sensors, network.junction_ids)


def test_hanoi_needs_a_matrix_of_three_loops():
    hanoi = load_network("hanoi")
    form = LoopForm(hanoi)
    assert form.loop_matrix.shape == (3, 3)
    assert form.loop_matrix.is_symmetric()
    assert form.sensitivity("13", "2") == -form.slopes["1"]
    assert form.sensitivity("13", "27").is_negative
    assert_matches_the_simulator(hanoi, Sensors("13,22", "16"), hanoi.junction_ids[::3])


def test_the_loop_form_equals_the_inverse_of_the_whole_jacobian():
    network = two_node_network()
    form, equations = LoopForm(network), NetworkEquations(network)
    slopes = dict(zip(equations.jacobian.diagonal()[:3], form.slopes.values(), strict=True))
    inverse = equations.leak_sensitivity.xreplace(slopes)
    for row, column in np.ndindex(2, 2):
        formula = form.sensitivity(network.junction_ids[row], network.junction_ids[column])
        assert cancel(formula - inverse[row, column]) == 0


def grid(side):
    nodes = [Junction(f"{x}.{y}", demand=0.001) for x, y in np.ndindex(side, side)]
    pipes = [Pipe("feed", "R", "0.0")]
    for x, y in np.ndindex(side, side - 1):
        pipes.append(Pipe(f"v{x}.{y}", f"{x}.{y}", f"{x}.{y + 1}"))
        pipes.append(Pipe(f"h{x}.{y}", f"{y}.{x}", f"{y + 1}.{x}"))
    return Network([Reservoir("R", 50), *nodes], pipes)


def test_only_the_loops_between_a_leak_and_a_sensor_count():
    form = LoopForm(grid(6))
    assert form.sensitivity("0.0", "5.5") == -form.slopes["feed"]
    with pytest.raises(InputError, match="through 25 loops"):
        form.sensitivity("3.3", "5.5")


def test_what_has_no_formula_is_refused():
    network = Network([Reservoir("R", 5), Junction("A")], [Pipe("1", "R", "A", closed=True)])
    with pytest.raises(InputError, match="no open path"):
        LoopForm(network).sensitivity("A", "A")
    with pytest.raises(InputError, match="a junction is needed"):
        LoopForm(two_node_network()).sensitivity("n1", "d1")
    with pytest.raises(InputError, match="outlets"):
        LoopForm(replace(two_node_network(), pressure_driven=PressureDriven()))


def test_an_id_may_be_given_as_a_number():
    form = LoopForm(load_network("hanoi"))
    assert form.sensitivity(13, 2) == -form.slopes["1"]
    assert form.flow_sensitivity(1, 2) == 1


@pytest.mark.parametrize("kind", [LoopForm, NetworkEquations])
def test_a_name_in_a_networks_place_is_refused(kind):
    with pytest.raises(InputError, match="load_network"):
        kind("two-node")
