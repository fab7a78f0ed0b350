import numpy as np
import pytest
from scipy.optimize import brentq, root
from sympy import Symbol, lambdify, sympify

import leaklocus
from numeric import Leak, Simulator
from pipework import Junction, Network, Pipe, Pump, Reservoir, Sensors, Valve, load_network
from tests.analytic.test_loops import DEVICES


def evaluated(result, junction, sensors, solution):
    """The residuals, from their JSON, with the simulator's laws and this solution's readings."""
    network = result.network
    answer = result.to_dict()
    (decoupled,) = (f["decoupled"] for f in answer["formulas"] if f["junction"] == junction)
    iterate = solution._newton.iterate
    known = {f"d_{j.id}": j.demand for j in network.junctions}
    known |= {f"h_{id}": solution.head(id) for id in sensors.pressure}
    known |= {f"h_{source.id}": source.head for source in network.sources}
    known |= {f"y_{id}": solution.flow(id) for id in sensors.flow}
    for name, text in answer["definitions"].items():
        known[name] = sympify(text)
    laws = {}
    for place, link in enumerate(network.links):

        def loss(flow, place=place):
            return iterate.laws(np.full(len(network.links), flow))[0][place]

        at_rest = loss(0.0) if isinstance(link, Pump) else 0.0
        laws[f"U_{link.id}"] = lambda flow, loss=loss, at_rest=at_rest: loss(flow) - at_rest
        known[f"H_{link.id}"] = -at_rest
        if isinstance(link, Pump) and link.power:
            known[f"P_{link.id}"] = -loss(1.0)
        if isinstance(link, Valve):
            node = {"PRV": link.end, "PSV": link.start}.get(link.kind)
            ground = network.nodes[network.node_index(node)].elevation if node else 0
            known[f"s_{link.id}"] = link.setting + ground
    for j in network.junctions:
        known[f"z_{j.id}"] = j.elevation
        laws[f"W_{j.id}"] = lambda flow, j=j: flow * abs(flow) / j.emitter**2
    for name, law in list(laws.items()):
        laws[f"inverse_{name}"] = lambda head, law=law: brentq(lambda q: law(q) - head, -99, 99)
    values = {Symbol(name): value for name, value in known.items()}
    unknowns = [Symbol(name) for name in decoupled["unknowns"]]

    def function(texts):
        formulas = [sympify(text).xreplace(values) for text in texts]
        return lambdify([unknowns], [sympify(f).xreplace(values) for f in formulas], [laws])

    assert len(unknowns) == len(decoupled["equations"])
    flows = []
    if unknowns:
        flows = root(function(decoupled["equations"]), [0.02] * len(unknowns), tol=1e-13).x
    return function(decoupled["residuals"].values())(flows)


@pytest.mark.parametrize("network", [DEVICES[0], *DEVICES[3:]])
def test_a_residual_ignores_its_own_leak_with_every_kind_of_link(network):
    sensors = Sensors("C,D", "RA,X")
    result = leaklocus.derive(network, sensors=sensors, leaks="A,C")
    simulator = Simulator(network, 1e-11)
    solution = simulator.solve(leaks=[Leak("C", 0.002)])
    assert (solution.states == simulator.solve().states).all()
    assert np.abs(evaluated(result, "C", sensors, solution)).max() < 1e-7
    assert np.abs(evaluated(result, "A", sensors, solution)).max() > 1e-4


def test_hanois_residuals_are_those_that_locate_finds_numerically():
    hanoi = load_network("hanoi")
    sensors = Sensors("13,22")
    result = leaklocus.derive(hanoi, sensors=sensors, leaks="2,11,22")
    solution = Simulator(hanoi, 1e-11).solve(leaks=[Leak("11", 0.013889)])
    found = [evaluated(result, id, sensors, solution)[0] for id in ("2", "11", "22")]
    assert found == pytest.approx([-0.3213, 0, -0.4981], abs=1e-4)


def test_residuals_are_explicit_where_any_law_allows():
    residuals = leaklocus.derive("two-node", "n1,n2").residuals
    assert [len(residuals[id].equations) for id in ("n1", "n2")] == [0, 1]
    assert str(residuals["n1"].residuals["pressure:n1"]) == (
        "h_n1 - h_n2 - U_p2(d_n2 - U_p3^-1(-h_n2 + h_r2))"
    )


def test_a_leak_that_no_sensor_sees_needs_no_decoupling():
    decoupled = leaklocus.derive("hanoi", flow="2", leaks="2").residuals["2"]
    assert decoupled.decoupling_sensor is None
    assert (str(decoupled.residuals["flow:2"]), decoupled.equations) == ("-D_2 + y_2", ())


def chain_with(*links):
    return Network([Reservoir("R", 50), *(Junction(id, 0, 0.01) for id in "ABC")], links)


def test_a_sensor_tied_to_a_source_by_a_lossless_valve_decouples_nothing():
    network = chain_with(Valve("V", "R", "A", "TCV", 0.0), Pipe("2", "A", "B"), Pipe("3", "B", "C"))
    sensors = Sensors("B,C,A")
    result = leaklocus.derive(network, sensors=sensors)
    chosen = [result.residuals[id].decoupling_sensor for id in "ABC"]
    assert chosen == [None, "pressure:C", "pressure:C"]
    solution = Simulator(network, 1e-11).solve(leaks=[Leak("B", 0.02)])
    assert np.abs(evaluated(result, "B", sensors, solution)).max() < 1e-5
    assert np.abs(evaluated(result, "C", sensors, solution)).max() > 1e-2


def test_lossless_valves_in_parallel_share_the_flow_by_their_laws():
    valves = [Valve(id, "A", "B", "TCV", 0.0) for id in "VW"]
    network = chain_with(Pipe("1", "R", "A"), *valves, Pipe("3", "B", "C"))
    sensors = Sensors("A,C", "V")
    result = leaklocus.derive(network, sensors=sensors, leaks="C")
    solution = Simulator(network, 1e-11).solve(leaks=[Leak("C", 0.02)])
    assert np.abs(evaluated(result, "C", sensors, solution)).max() < 1e-7


def test_a_verdict_that_rests_on_a_lossless_valve_warns_of_it():
    network = chain_with(
        Pipe("1", "R", "A"), Valve("V", "A", "B", "PRV", 90.0), Pipe("3", "B", "C")
    )
    (warning,) = leaklocus.derive(network, "A,B", pair="A,B").warnings
    assert warning.endswith("does not rise with their flow: V.")
