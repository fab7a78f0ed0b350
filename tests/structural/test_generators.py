"""Generated residuals are zero without faults, and respond to just the faults in their sets."""

import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

from leaklocus import residual_generator, residuals
from numeric import Leak, Simulator
from numeric.kernels import Kernel
from pipework import InputError, Sensors, load_network, operating_point, read_inp
from structural import StructuralModel, causal_verdicts, mso_sets
from tests.networks import write
from tests.structural.models import three_tanks


def assert_signatures(network, sensors, leak, kept=slice(None)):
    """The simulator's readings with no leak, then with one at each junction, then a bad sensor."""
    simulator = Simulator(network, 1e-11)
    point = operating_point(network)
    scenarios = [[], *([Leak(id, leak)] for id in network.junction_ids)]
    readings = np.array([simulator.solve(point, each).readings(sensors) for each in scenarios])
    readings = np.vstack([readings, readings[0] * (1 + 0.01 * np.eye(len(sensors)))])
    found = residuals(network, sensors=sensors, sensor_faults=True)
    generators = [found.generator(index) for index in range(found.count)[kept]]
    for generator in generators:
        sizes = np.abs(generator(dict(zip(sensors.names, readings.T, strict=True))))
        holds = np.array([False, *(fault in generator.faults for fault in found.faults)])
        assert sizes[~holds].max() < 1e-8
        assert sizes[holds].min() > 1e-6
    assert generators
    return generators


@pytest.mark.parametrize(
    "kept", [slice(0, None, 12), pytest.param(slice(1, None, 5), marks=pytest.mark.slow)]
)
def test_residuals_of_a_town_with_a_pump_a_valve_and_an_emitter(tmp_path, kept):
    town = read_inp(write(tmp_path))
    assert_signatures(town, Sensors("Mühle,Quay", "p5,p8"), leak=0.002, kept=kept)


@pytest.mark.slow
def test_residuals_of_hanoi():
    generators = assert_signatures(load_network("hanoi"), Sensors("13,22"), 0.1, slice(0, None, 12))
    assert any(generator.order.algebraic_loops for generator in generators)


def test_flows_round_a_loop_cancel_from_a_zone_balance():
    (generator,) = assert_signatures(load_network("hanoi"), Sensors(flow="2"), leak=0.1)
    assert len(generator.order.arbitrary) == 3
    names = sorted(map(str, sympy.expand(generator.expression).free_symbols))
    assert names == sorted(["flow:2", *(f"d_{node}" for node in range(3, 33))])
    assert generator({"flow:2": 0, "d_13": 1}) != generator({"flow:2": 0})


def test_the_expression_and_the_function_agree():
    found = residuals("two-node", pressure="n1,n2")
    readings = {"pressure:n1": 97.0, "pressure:n2": 96.0}
    formulas = [found.generator(index) for index in range(found.count)]
    formulas = [each for each in formulas if each.expression is not None]
    assert formulas
    for generator in formulas:
        explicit = generator.expression.xreplace(sympy.sympify(generator.values))
        symbols = list(explicit.free_symbols)
        value = Kernel(symbols, [explicit])(*(readings[str(each)] for each in symbols))
        assert generator(readings) == pytest.approx(value[0], rel=1e-9)


TANK_FAULTS = three_tanks().faults
TIME = np.linspace(0, 4, 81)


def tank_readings(fault):
    """By scipy's integrator. The fault grows smoothly from zero."""

    def flows(time, pressures):
        size = dict.fromkeys(TANK_FAULTS, 0) | {fault: 0.1 * time**2}
        drops = -np.diff(pressures, append=0 * pressures[:1], axis=0) / 2
        valves = [drop + size[f"fV{n}"] for n, drop in enumerate(drops, 1)]
        return [1 + 0.3 * np.sin(time), *valves], [size[f"fT{n}"] for n in (1, 2, 3)]

    def rates(time, pressures):
        through, leaks = flows(time, pressures)
        return (np.array(leaks) - np.diff(through)) / 3

    accuracy = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12}
    pressures = solve_ivp(rates, (0, 4), [3, 2, 1], t_eval=TIME, **accuracy).y
    through, _ = flows(TIME, pressures)
    return {"y1": pressures[0], "y2": through[2], "y3": through[0], "R": 2, "C": 3}


@pytest.mark.parametrize("causality", ["der", pytest.param("mixed", marks=pytest.mark.slow)])
def test_residuals_of_three_tanks(causality):
    model = three_tanks()
    records = {fault: tank_readings(fault) for fault in (None, *model.faults)}
    tested = 0
    for found in mso_sets(model):
        try:
            generator = residual_generator(model, found.equations, causality=causality)
        except InputError:
            assert causality == "der"
            continue
        tested += 1
        sizes = {}
        for fault, known in records.items():
            residual = generator(known, time=TIME, initial={"p1": 3, "p2": 2, "p3": 1})
            # Repeated differences lose their order at the two ends.
            sizes[fault] = np.abs(residual[3:-3]).max()
        # Without a fault, only the error of sampling is left. It goes as the square of the step.
        floor = sizes[None]
        assert floor < 2 * (TIME[1] - TIME[0]) ** 2
        for fault in model.faults:
            assert sizes[fault] > 100 * floor if fault in found.faults else sizes[fault] < 5 * floor
    assert tested >= 3


def test_a_differential_loop_is_integrated_to_second_order():
    x, dx, u, y, rate = sympy.symbols("x dx u y k")
    rows = {"law": dx + rate * x**2 - u, "rate": ["dx", "x", "diff"], "gauge": y - x}
    model = StructuralModel.from_equations(rows, [x, dx], [], parameters=[rate])
    generator = residual_generator(model, rows, "gauge")
    t = sympy.Symbol("t")
    state, inflow, reading = (sympy.Function(name)(t) for name in "xuy")
    assert generator.expression == reading - state
    assert generator.state_derivatives == {state: inflow - rate * state**2}
    differentiating = residual_generator(model, rows, "law").expression
    assert differentiating == reading.diff(t) + rate * reading**2 - inflow

    def error(samples):
        time = np.linspace(0, 1, samples)
        known = {u: 0, rate: 1, y: 1 / (1 + time)}
        return np.abs(generator(known, time=time, initial={x: 1})).max()

    assert error(11) / error(21) == pytest.approx(4, rel=0.02)
    for keywords, words in [({}, "needs `time`"), ({"time": [0, 1, 2]}, "integrates x")]:
        with pytest.raises(InputError, match=words):
            generator({u: 0, rate: 1, y: 1}, **keywords)


def test_loops_and_roots():
    a, b, u, y = sympy.symbols("a b u y")

    def generator(first, second):
        rows = {"first": first, "second": second, "gauge": y - a}
        return residual_generator(StructuralModel.from_equations(rows, [a, b], []), rows, "gauge")

    linear = generator(a + b - u, a - 2 * b)
    assert linear.expression == y - 2 * u / 3
    assert [loop.unknowns for loop in linear.order.algebraic_loops] == [("a", "b")]

    # Two roots: no formula is offered, and the guess picks one. With no root, NaN.
    square = generator(b**2 - u, a - b)
    assert square.expression is None
    np.testing.assert_allclose(square({u: [4, -1, 9], y: 0}), [-2, np.nan, -3])
    assert square({u: 4, y: 0}, guess={b: -1}) == pytest.approx(2)

    with pytest.raises(InputError, match="singular"):
        generator(a + b - u, 2 * a + 2 * b)
    with pytest.raises(InputError, match="needs a value for u"):
        linear({y: 1})
    with pytest.raises(InputError, match="No formula is known for g"):
        generator(b - sympy.Function("g")(u), a - b)({u: 1, y: 1})


@pytest.mark.parametrize("name", ["three_tank", "electric_motor", "induction_motor"])
def test_the_toolboxs_own_models_are_read_in_each_form(name):
    peer = getattr(pytest.importorskip("faultdiagnosistoolbox.models"), name)
    names = {"x": peer.x, "f": peer.f}
    for definition in [
        peer,
        names | {"type": "Symbolic", "rels": list(peer.syme)},
        names | {"type": "MatrixStruc", "X": peer.X.tolist(), "F": peer.F.tolist(), "Z": []},
    ]:
        model = StructuralModel.from_toolbox(definition)
        assert (model.incidence.toarray() == (peer.X > 0)).all()
        assert (model.fault_incidence.toarray() == peer.F).all()
        assert list(model.equations) == peer.e
    isolable = peer.IsolabilityAnalysis(causality="int") == 0
    assert (causal_verdicts(model, "int").isolable() == isolable).all()


def test_equations_that_would_be_misread_are_refused():
    x, t = sympy.symbols("x t")
    for equation, words in [
        (x > 1, "not one equality"),
        (sympy.Eq(x, x), "not one equality"),
        (sympy.Function("g")(t).diff(t), "a symbol of its own"),
        (sympy.Function("x")(t), "plain symbol"),
        (3, "must be a list"),
    ]:
        with pytest.raises(InputError, match=words):
            StructuralModel.from_equations({"a": equation}, ["x"], [])
    for definition, words in [
        ({"type": "Other"}, "type is"),
        ({"type": "VarStruc", "x": []}, "key 'f'"),
        ({"type": "MatrixStruc", "X": [[2, 1]], "F": []}, "Row 1"),
        ({"type": "MatrixStruc", "X": [[1]], "F": [[1], [0]]}, "a row for each"),
    ]:
        with pytest.raises(InputError, match=words):
            StructuralModel.from_toolbox(definition)


@pytest.mark.parametrize(
    ("law", "state"),
    [
        (lambda x: x**2, -3.0),
        (sympy.tan, 2.0),
        (lambda x: x ** sympy.Symbol("n"), -3.0),
        (lambda x: sympy.Max(x, 0), -3.0),
        (sympy.erf, 0.5),
        (lambda x: sympy.besselj(0, x), 5.0),
    ],
)
def test_a_law_with_several_roots_is_tested_and_not_solved(law, state):
    x, y, z = sympy.symbols("x y z")
    rows = {"law": law(x) - z, "gauge": y - x}
    model = StructuralModel.from_equations(rows, [x], [])
    reading = float(law(x).subs({x: state, sympy.Symbol("n"): 2}))
    residual = residual_generator(model, rows)({y: state, z: [reading, reading + 1], "n": 2})
    assert residual == pytest.approx([0, -1], abs=1e-12)
    # If it must be solved, no formula is offered that holds for one root only.
    assert residual_generator(model, rows, "gauge").expression is None


def test_a_fault_is_never_asked_for_as_an_input():
    x, y = sympy.symbols("x y")
    rows = {"drift": ["f", "x", "diff"], "gauge": y - x}
    with pytest.raises(InputError, match="constraint drift holds a fault"):
        residual_generator(StructuralModel.from_equations(rows, [x], ["f"]), rows)


def test_boundary_readings_replace_the_models_values(tmp_path):
    text = """[JUNCTIONS]\nJ 0 {demand}\n[TANKS]\nT 40 {level} 0 9 10 0
        [PIPES]\nP T J 500 100 110\n[OPTIONS]\nUNITS LPS"""
    (tmp_path / "model.inp").write_text(text.format(demand=2, level=3))
    (tmp_path / "later.inp").write_text(text.format(demand=4, level=5))
    later = read_inp(tmp_path / "later.inp")
    (pressure,) = Simulator(later, 1e-11).solve(operating_point(later)).readings(Sensors("J"))
    generator = residuals(tmp_path / "model.inp", pressure="J").generator(0)
    known = {"pressure:J": pressure, "demand:J": 0.004}
    for tank in ({"level:T": 5}, {"head:T": 45}, {"h_T": 45}):
        assert generator(known | tank) == pytest.approx(0, abs=1e-8)
    with pytest.raises(InputError, match="given twice"):
        generator(known | {"level:T": 5, "head:T": 45})
