"""What the symbols of a `NetworkNotation` stand for, and the equations that tie them."""

from collections.abc import Iterator
from functools import cache

from sympy import Basic, Eq, Symbol

from analytic.functions import Loss
from analytic.links import has_other_outflows
from analytic.symbols import labelled
from pipework import LinkState, Pipe
from proofs.kernel.setting import Instance, Setting
from proofs.network_notation import Leaks, NetworkNotation


def network_setting(notation: NetworkNotation, symbols: set[Symbol], has_steps: bool) -> Setting:
    """For a claim in these symbols. With `has_steps`, its proof may use any made so far."""
    quantities = [notation._quantities[s] for s in symbols if s in notation._quantities]
    states = {each.leaks for each in quantities if each.kind in ("head", "flow")}
    known = set(notation._quantities) if has_steps else symbols

    @cache
    def instances() -> list[Instance]:
        definitions = {}
        for symbol, quantity in notation._quantities.items():
            if symbol in known and quantity.junction:
                formula = getattr(notation._form, quantity.kind)
                general = formula(quantity.id, quantity.junction)
                definitions[symbol] = general.xreplace(notation._zero_slopes)
        ordered = [leaks for leaks in notation._states if leaks in states]
        equations = [each for leaks in ordered for each in _equations(notation._in_state(leaks))]
        return [Instance(definitions, equations, folds=[definitions] if definitions else [])]

    def admits(key: object, theirs: set[Symbol]) -> bool:
        is_same = isinstance(key, NetworkNotation) and key._quantities is notation._quantities
        if not is_same:
            return False
        # A sensitivity that is free here could be anything, so a lemma may not speak of it.
        used = {s: notation._quantities[s] for s in theirs if s in notation._quantities}
        return all(
            symbol in known if each.junction else each.leaks in states or each.kind == "demand"
            for symbol, each in used.items()
        )

    text = "The network's equations hold, and every link keeps its state."
    if any(each.junction for each in quantities):
        text += " Each open pipe's slope is positive, which it need not be at rest."
    if notation.network.pressure_driven:
        text += " Each demand stays met in full, in part or not at all, as it is at the start."
    text += "".join(_described(notation, leaks) for leaks in notation._states if leaks in states)
    scope = f"the layout of {notation.network.name}, with any laws, demands and source heads"
    return Setting(instances, text=text, scope=scope, key=notation, admits=admits)


def _described(notation: NetworkNotation, leaks: Leaks) -> str:
    if not leaks:
        return ""
    flows = " and ".join(f"{flow} at {junction}" for junction, flow in leaks)
    return f" State {notation._states.index(leaks) + 1} leaks {flows}."


def _equations(state: NetworkNotation) -> Iterator[Basic]:
    """Those of plain pipes and of junctions with fixed outflows. Fewer is safe, if weaker."""
    network = state.network
    leaks = dict(state._leaks)
    inflows = dict.fromkeys(network.junction_ids, 0)
    for link in network.links:
        for node, side in ((link.end, 1), (link.start, -1)):
            if node in inflows:
                inflows[node] += side * state.flow(link.id)
    for junction in () if has_other_outflows(network) else network.junctions:
        if not junction.emitter and junction.id not in state._solution.cut_off:
            outflow = state.demand(junction.id) + leaks.get(junction.id, 0)
            yield Eq(inflows[junction.id], outflow, evaluate=False)
    for link, link_state in zip(network.links, state._solution.states, strict=True):
        if link_state == LinkState.CLOSED:
            yield Eq(state.flow(link.id), 0)
        elif isinstance(link, Pipe) and link.id in state._form.slopes:
            loss = Loss(labelled("U", link.id), state.flow(link.id))
            yield Eq(loss, state.head(link.start) - state.head(link.end))
