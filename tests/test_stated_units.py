"""The docstrings' rule: arguments and tables are in the file's units, and attributes in SI."""

from dataclasses import replace

import pytest

import leaklocus
from pipework import Units, load_network

# Written out, so that they do not come from the code under test. EPANET's psi is 1 / 0.4333 ft.
GPM = 6.30901964e-5
PSI = 0.3048 / 0.4333
METRIC = load_network("two-node")
AMERICAN = replace(METRIC, units=Units("GPM"))


def test_simulate_takes_hours_and_the_files_units():
    found = leaklocus.simulate(AMERICAN, "n1", leaks={"n1": 10}, emitters={"n2": 2}, time=1.5)
    pressures = found.solution.pressures
    assert found.times == [5400]
    assert found.solution.leak_flows == pytest.approx(
        [10 * GPM, 2 * GPM * (pressures[1] / PSI) ** 0.5]
    )
    assert found.to_frame()["pressure:n1"][0] == pytest.approx(pressures[0] / PSI)


def test_a_sensitivity_is_in_si_and_its_table_in_the_files_units():
    found = leaklocus.sensitivity(AMERICAN, "n1")
    assert found.matrix == pytest.approx(leaklocus.sensitivity(METRIC, "n1").matrix)
    assert found.to_frame().iloc[0, 1] == pytest.approx(found.matrix[0, 0] * GPM / PSI)


def test_a_placement_and_its_report_are_the_same_in_any_units():
    metric = leaklocus.place(METRIC, 2, leak_size=20, pressure_noise=0.1)
    american = leaklocus.place(AMERICAN, 2, leak_size=0.02 / GPM, pressure_noise=0.1 / PSI)
    assert american.figures == pytest.approx(metric.figures)
    assert american.report.leak_for_half == pytest.approx(metric.report.leak_for_half)
    smallest = [leak["min_detectable_lps"] for leak in american.report.to_dict()["leaks"].values()]
    assert american.report.leak_for_half == pytest.approx(min(smallest) / 1000)


def test_a_candidates_flow_is_in_si():
    readings = leaklocus.simulate(AMERICAN, "n1,n2", leaks={"n2": 300}).to_frame()
    found = leaklocus.locate(AMERICAN, readings, demand_uncertainty=0, roughness_uncertainty=0)
    assert found.candidates[0].node == "n2"
    assert found.candidates[0].flow == pytest.approx(300 * GPM, rel=0.01)
