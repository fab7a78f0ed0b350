"""leaklocus in another project's tests: pytest test_with_strategies.py"""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from numeric import Simulator
from pipework import Network
from proofs import Claim, assert_claim
from proofs.strategies import leaks, networks, sensor_sets


def water_supplied(network: Network) -> float:
    """Stands for your own code."""
    return -float(Simulator(network).solve().source_inflows.sum())


@settings(deadline=None, derandomize=True, max_examples=40)
@given(networks(max_junctions=12))
def test_the_sources_supply_the_demand(network: Network) -> None:
    demand = sum(junction.demand for junction in network.junctions)
    assert abs(water_supplied(network) - demand) < 1e-8


@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.data())
def test_a_leak_raises_no_pressure(data: st.DataObject) -> None:
    network = data.draw(networks())
    sensors, leak = data.draw(sensor_sets(network, meters=False)), data.draw(leaks(network))
    simulator = Simulator(network)
    before, after = simulator.solve(), simulator.solve(leaks=[leak])
    assert np.all(after.readings(sensors) <= before.readings(sensors) + 1e-6)


def test_no_head_exceeds_the_highest_source() -> None:
    def holds(network: Network) -> bool:
        highest = max(source.head for source in network.sources)
        return bool(Simulator(network).solve().heads.max() <= highest + 1e-6)

    assert_claim(Claim("highest-source", "Pipes add no head.", cases=networks(), test=holds))
