"""The loop form at a solution, and the values that its symbols have there."""

from dataclasses import replace

import numpy as np
from sympy import Symbol

from analytic import LoopForm
from numeric.hydraulics.solution import Solution


def loop_form_at(solution: Solution) -> tuple[LoopForm, dict[Symbol, float]]:
    """For a solution with no leak in a pipe. The slopes are in m per m³/s.

    An outflow that is at a bound, such as a pressure-driven demand that is met, counts as fixed.
    """
    network = solution.network
    iterate = solution._newton.iterate
    rates = np.zeros(len(network.nodes))
    if iterate.has_outlets:
        _, by_outlet = iterate.outlets.tangents(iterate.heads, iterate.outlet_flows)
        np.add.at(rates, iterate.outlets.nodes, by_outlet)
    outlets = [network.junction_ids[junction] for junction in np.flatnonzero(rates > 0)]
    form = LoopForm(network, replace(solution.point, states=solution.states), outlets)
    values = {}
    for id, symbol in form.slopes.items():
        values[symbol] = float(iterate.slope[network.link_index(id)])
    for id, symbol in form.outlet_slopes.items():
        values[symbol] = float(1 / rates[network.node_index(id)])
    return form, values
