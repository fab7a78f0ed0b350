from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from sympy import Add, Determinant, Symbol, symbols, sympify
from sympy.core.function import AppliedUndef

import leaklocus
from analytic import loops, multilinear
from leaklocus.results.formula_text import readable
from numeric import Leak, Simulator
from numeric.derive import study
from pipework import (
    HeadLossLaw,
    Junction,
    Network,
    Pipe,
    PressureDriven,
    Reservoir,
    Sensors,
    Valve,
    load_network,
)
from tests.analytic.test_loops import grid

HANOI = load_network("hanoi")


def sine_between_signatures(network, sensors, pair, witness):
    """From simulated leaks, once each pipe has a linear law with the witness's slope."""

    def linear(slope):
        return HeadLossLaw(lambda flow: slope * flow, lambda flow: np.full_like(flow, slope))

    links = [replace(link, law=linear(witness[link.id])) for link in network.links]
    simulator = Simulator(replace(network, links=links), 1e-11)
    leak_free = simulator.solve().readings(sensors)
    changes = [simulator.solve(leaks=[Leak(id, 1.0)]).readings(sensors) - leak_free for id in pair]
    one, other = (change / np.linalg.norm(change) for change in changes)
    return np.linalg.norm(one - (one @ other) * other)


def value_of(answer, slopes):
    by_symbol = {Symbol(answer["symbols"][id]): slope for id, slope in slopes.items()}
    return float(sympify(answer["condition"]).xreplace(by_symbol).doit())


def test_all_pairs(run):
    answer = run("derive", "two-node", "--pressure", "n1,n2", "--all-pairs", "--json").json
    assert answer["pair_counts"] == {"never": 0, "generically": 0, "always": 1, "unknown": 0}
    assert answer["pairs"] == [{"pair": ["n1", "n2"], "isolable": "always"}]


@pytest.mark.slow
@pytest.mark.parametrize(("nodes", "counts"), [("13,22", [1, 175, 289]), ("16,25", [10, 95, 360])])
def test_every_witness_on_hanoi_makes_the_simulators_signatures_parallel(nodes, counts):
    derived = leaklocus.derive(HANOI, nodes, all_pairs=True)._derived
    assert list(derived.verdicts) == list(combinations(HANOI.junction_ids, 2))
    found = Counter(verdict.isolable for verdict in derived.verdicts.values())
    assert [found["never"], found["generically"], found["always"]] == counts
    for pair, verdict in derived.verdicts.items():
        if verdict.isolable == "generically":
            witness = {id: verdict.witness[slope] for id, slope in derived.form.slopes.items()}
            assert sine_between_signatures(HANOI, Sensors(nodes), pair, witness) < 1e-9


@pytest.mark.parametrize(("nodes", "pair"), [("13,22", "2,14"), ("16,25", "2,26")])
def test_a_witness_zeroes_the_condition_and_confuses_the_simulator(run, nodes, pair):
    answer = run("derive", "hanoi", "--pressure", nodes, "--pair", pair, "--json").json
    assert answer["isolable"] == "generically"
    own = answer["slopes_m_per_m3s"]
    assert abs(value_of(answer, answer["witness"])) < 1e-12 * abs(value_of(answer, own))
    sensors = Sensors(nodes)
    assert sine_between_signatures(HANOI, sensors, answer["pair"], answer["witness"]) < 1e-9
    assert sine_between_signatures(HANOI, sensors, answer["pair"], own) > 1e-2


@pytest.mark.parametrize("nodes", ["1.1,3.3", "1.1,2.2,3.3"])
def test_a_network_too_looped_to_expand_still_gets_verdicts(nodes, monkeypatch):
    monkeypatch.setattr(multilinear, "MAX_TERMS", 100)
    network = grid(5)
    answer = leaklocus.derive(network, nodes, pair="0.3,4.1").to_dict()
    assert answer["isolable"] == "generically"
    assert sympify(answer["condition"]).has(Determinant)
    witness = answer["witness"]
    assert sine_between_signatures(network, Sensors(nodes), answer["pair"], witness) < 1e-9
    assert leaklocus.derive(network, "0.1,0.4", pair="4.4,4.0").isolable == "always"


@pytest.mark.parametrize("other", ["0.0", "2.1", "4.4"])
def test_a_leak_behind_a_prv_is_judged_as_one_at_its_inlet(other, monkeypatch):
    monkeypatch.setattr(multilinear, "MAX_TERMS", 100)
    plain = grid(5)
    network = replace(
        plain,
        nodes=[*plain.nodes, Junction("X", 0, 0.001), Junction("Y", 0, 0.001)],
        links=[*plain.links, Valve("V", "4.1", "X", "PRV", 1.0), Pipe("XY", "X", "Y")],
    )
    answer = leaklocus.derive(network, "1.1,3.3", pair=(other, "Y")).to_dict()
    assert answer["isolable"] == "generically"
    sensors = Sensors("1.1,3.3")
    assert sine_between_signatures(plain, sensors, (other, "4.1"), answer["witness"]) < 1e-8


def test_a_sensor_at_a_source_adds_nothing(monkeypatch):
    monkeypatch.setattr(multilinear, "MAX_TERMS", 100)
    assert leaklocus.derive(grid(5), "1.1,3.3,R", pair="0.3,4.1").isolable == "generically"


def test_past_the_bounds_the_answer_is_unknown(monkeypatch):
    monkeypatch.setattr("structural.linkings_signs.DirectionSearch.exhaust", lambda self: None)
    verdicts = leaklocus.derive("hanoi", "13,22,30", pair="2,24").to_dict()
    assert (verdicts["isolable"], verdicts["witness"]) == ("unknown", None)
    assert "bound" in verdicts["reason"]
    monkeypatch.setattr(loops, "MAX_LOOPS", 2)
    assert leaklocus.derive("hanoi", "13,22", pair="2,14").isolable == "unknown"


def test_no_id_becomes_code_or_markup(tmp_path):
    ids = ["P-1", "1.5", "a'b\"\\", "é$_%", "print(1)", "lambda"]
    ends = ["RA", "AB", "BC", "CD", "DA", "AC"]
    pipes = [Pipe(id, *route) for id, route in zip(ids, ends, strict=True)]
    network = Network([Reservoir("R", 50), *(Junction(id, 0, 0.01) for id in "ABCD")], pipes)
    result = leaklocus.derive(network, "B,D", "P-1", pair="A,C", leaks="B")
    answer = result.to_dict()
    plain = {symbol: Symbol(symbol.name) for symbol in result.slopes}
    assert sympify(answer["condition"]).equals(result.condition.xreplace(plain))
    assert answer["symbols"] == {id: f"R_{id}" for id in ids}
    (formulas,) = answer["formulas"]
    texts = [*formulas["decoupled"]["equations"], *formulas["decoupled"]["residuals"].values()]
    laws = {term.name for text in texts for term in sympify(text).atoms(AppliedUndef)}
    assert laws == {f"U_{id}" for id in ids}
    result.save(tmp_path / "out.tex")
    assert r"\mathrm{\text{é}\$\_\%}" in (tmp_path / "out.tex").read_text("utf-8")


def test_no_id_becomes_a_tag_or_a_link_in_a_formula():
    pipes = [Pipe("<b>x", "R", "A"), Pipe("[y](z)`*", "A", "B")]
    network = Network([Reservoir("R", 50), *(Junction(id, 0, 0.01) for id in "AB")], pipes)
    markdown = leaklocus.derive(network, "A,B")._repr_markdown_()
    assert r"R_{\mathrm{{<}b{>}x}}" in markdown
    assert r"R_{\mathrm{{[}y{]}(z)\grave{}\ast{}}}" in markdown
    assert not [markup for markup in ("<b", "](", "`") if markup in markdown]


def test_a_long_sum_is_read_back():
    total = Add(*symbols("R_:1500"))
    assert sympify(readable(total)) == total


def test_an_outflow_counts_only_where_it_follows_the_pressure():
    pipes = [Pipe("1", "R", "A"), Pipe("2", "A", "B"), Pipe("3", "B", "C")]
    network = Network([Reservoir("R", 50), *(Junction(id, 0, 0.01) for id in "ABC")], pipes)
    met = replace(network, pressure_driven=PressureDriven(0, 20))
    short = replace(network, pressure_driven=PressureDriven(0, 80))
    assert leaklocus.derive(met, flow="1,2", pair="B,C").isolable == "never"
    answer = leaklocus.derive(short, "C", "1", pair="B,C").to_dict()
    assert answer["isolable"] == "always"
    assert answer["outlet_symbols"] == {id: f"Z_{id}" for id in "ABC"}


def test_the_terminal_the_notebook_and_the_files(run, tmp_path):
    files = [tmp_path / f"out.{suffix}" for suffix in ("tex", "md", "csv")]
    flags = [flag for file in files for flag in ("-o", file)]
    outcome = run("derive", "two-node", "--pressure", "n1,n2", *flags)
    assert "dh_n1/df_n2 = -R_p1*R_p3/S_1" in outcome.out
    assert r"$dh_{\mathrm{n1}} / df_{\mathrm{n2}} = -R_{\mathrm{p1}}" in files[0].read_text()
    result = leaklocus.derive("two-node", "n1,n2")
    assert result._repr_html_() is None
    assert result._repr_markdown_() == files[1].read_text()
    assert len(result.to_frame()) == 4


def test_what_is_left_out_is_said(monkeypatch):
    nodes = [Reservoir("R", 50), Junction("A", 0, 0.01), Junction("B"), Junction("C")]
    pipes = [Pipe("1", "R", "A"), Pipe("2", "A", "B"), Pipe("3", "B", "C", closed=True)]
    network = Network(nodes, pipes)
    warnings = " ".join(leaklocus.derive(network, "A,B,C", pair="A,B").warnings)
    assert "left out: node C" in warnings
    assert "rise with their flow: 2." in warnings
    assert leaklocus.derive(network, "C", pair="A,B").isolable == "never"
    assert list(leaklocus.derive(network, "C").sensitivities) == ["A", "B"]
    with pytest.raises(leaklocus.InputError, match="C has no open path"):
        leaklocus.derive(network, "A,B", pair="A,C")
    monkeypatch.setattr(study, "MOST_FORMULAS", 3)
    assert "--leak" in leaklocus.derive(network, "A,B").warnings[-1]
    monkeypatch.setattr(study, "MOST_PAIRS", 0)
    with pytest.raises(leaklocus.InputError, match="Name one with --pair"):
        leaklocus.derive(network, "A,B", all_pairs=True)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--pair", "2,2"], "two different junctions"),
        (["--pair", "1,2"], "1 is a reservoir"),
        (["--pair", "2,x"], "no node 'x'"),
        (["--leak", "99"], "no node '99'"),
        (["--pair", "2,3", "--all-pairs"], "not both"),
    ],
)
def test_bad_flags(run, flags, message):
    outcome = run("derive", "hanoi", "--pressure", "13,22", *flags)
    assert outcome.code == 2
    assert message in outcome.err
