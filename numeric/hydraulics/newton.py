"""One solve: Newton-Raphson steps, with reviews of the links' states between them."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from numeric.hydraulics.equations import Equations
from numeric.hydraulics.iterate import Iterate
from numeric.hydraulics.layout import ACTIVE, CLOSED, NO_NODES, OPEN, Layout
from numeric.hydraulics.leaks import Leak
from pipework import NoSolutionError, OperatingPoint
from pipework.arrays import Floats, Ints, Mask
from pipework.model.boundary import States
from pipework.model.units import LITRE

#: Twice EPANET's default number of trials.
MAX_ITERATIONS = 400
# States are reviewed at one early step (as in EPANET), once the heads have settled to within so
# many metres, on convergence, and after a wait far longer than a regular solve takes.
_EARLY_REVIEW = 2
_SETTLED_HEAD = 0.01
_PATIENCE = 25
# A set of states that comes back so often, beyond one turn for each link, has no way out.
_MOST_RETURNS = 6
# A power pump within this factor of stalling is restarted whenever another link switches.
_NEARLY_STALLED = 10


class UnmetDemandError(NoSolutionError):
    """A valve cannot both regulate and pass the demand of the `starved` nodes beyond it."""

    starved: Ints


class Newton:
    """Finds the links' states together with the heads and flows, which are in `iterate`."""

    def __init__(self, equations: Equations, point: OperatingPoint, leaks: Sequence[Leak]) -> None:
        self.network = equations.network
        self.point = point
        self.iterate = Iterate(equations, point, leaks)
        self.iterations = 0
        self._equations = equations
        self.switches = equations.switches.at(point, self.iterate.laws)
        self._early_review = _EARLY_REVIEW
        self._visits: Counter[bytes] = Counter()
        self._closings: Counter[int] = Counter()
        self._at_rest: Ints | None = None
        self._factorised: Floats | None = None

    def start_cold(self, is_cautious: bool = False) -> None:
        """Begin from rest. A cautious start opens every valve, and lets the heads settle first."""
        states = self.switches.first_states
        if is_cautious:
            states = np.minimum(states, OPEN)
            self._early_review = -1
        heads = np.full(len(self.network.nodes), self.point.source_heads.max(), float)
        self._begin(heads, np.zeros(len(states)))
        self._adopt(states, was_free=np.zeros(len(states), bool))

    def start_from(self, previous: "Newton") -> None:
        """Begin from an earlier solve of the same network."""
        last = previous.iterate
        self._begin(last.heads.copy(), last.flows.copy())
        if self.switches is previous.switches and not (
            last.has_outlets or self.iterate.has_outlets
        ):
            # Only demands and source heads differ. The last losses still hold, and a step on the
            # last factors predicts the new state along the old one's tangent.
            self.iterate.layout = last.layout
            self.iterate.loss = last.loss
            self.iterate.slope = last.slope
            if last.conductance is self._equations.system.conductance:
                self._factorised = last.conductance
            return
        states = self.switches.first_states.copy()
        links = self.switches.links
        kept = links[states[links] == previous.switches.first_states[links]]
        states[kept] = last.layout.states[kept]
        self._adopt(states, was_free=last.layout.is_free)

    def _begin(self, heads: Floats, flows: Floats) -> None:
        iterate = self.iterate
        heads[len(self.network.junctions) :] = self.point.source_heads
        iterate.heads = heads
        iterate.flows = flows
        iterate.outlet_flows = iterate.outlets.at_heads(heads) if iterate.has_outlets else flows[:0]

    def _adopt(self, states: States, was_free: Mask, old_states: States | None = None) -> None:
        """Take on new link states, less any regulation that would leave the equations singular."""
        iterate = self.iterate
        layout = self._equations.layout(states)
        while len(valves := layout.valves_unable_to_regulate(iterate.outlets.nodes)):
            layout = self._equations.layout(_released(layout, valves, old_states))
        iterate.layout = layout
        iterate.conductance = None
        flows = iterate.flows
        valve_flows = flows[layout.pressure_valves]
        flows[layout.not_free] = 0.0
        flows[layout.pressure_valves] = valve_flows
        for valve in layout.flow_valves.tolist():
            flows[valve] = self.switches.targets[valve]
        for valve, node in zip(layout.pressure_valves.tolist(), layout.held.tolist(), strict=True):
            iterate.heads[node] = self.switches.targets[valve]
        newly_free = (layout.is_free & ~was_free).nonzero()[0]
        at_rest = newly_free[flows[newly_free] == 0]
        self._at_rest = at_rest if len(at_rest) else None
        self._factorised = None
        self._start_pumps(was_free, restarts_slow_ones=old_states is not None)
        iterate.update_losses()

    def _start_pumps(self, was_free: Mask, restarts_slow_ones: bool) -> None:
        flows = self.iterate.flows
        laws = self.iterate.laws
        is_free = self.iterate.layout.is_free
        for pump in laws.pumps:
            if not is_free[pump]:
                continue
            is_new = not was_free[pump] and flows[pump] == 0
            is_slow = (
                restarts_slow_ones
                and pump in laws.stall_flows
                and flows[pump] < _NEARLY_STALLED * laws.stall_flows[pump]
            )
            if is_new or is_slow:
                flows[pump] = laws.devices[pump].usual_flow

    def run(self, tolerance: float) -> None:
        """Iterate until the residuals and the states hold. Raises NoSolutionError."""
        iterate = self.iterate
        reviewed_at = 0
        was_settled = False
        while True:
            iterate.update_residuals()
            has_converged = iterate.has_converged(tolerance)
            is_settled = iterate.head_residual < _SETTLED_HEAD and iterate.is_balanced()
            has_just_settled = is_settled and not was_settled and not self._is_cycling()
            is_due = self.iterations in (self._early_review, reviewed_at + _PATIENCE)
            if has_converged or has_just_settled or is_due:
                reviewed_at = self.iterations
                was_settled = is_settled
                if self._switch(has_converged, is_settled):
                    iterate.update_residuals()
                    was_settled = False
                elif has_converged:
                    return
            if self.iterations >= MAX_ITERATIONS or not math.isfinite(iterate.head_residual):
                self._give_up()
            self._step()

    def _step(self) -> None:
        iterate = self.iterate
        if self._at_rest is not None:
            # From rest, a first linear pass finds the flows' directions with no guess at them.
            _, usual_slope = iterate.laws(iterate.laws.usual_flow())
            iterate.slope[self._at_rest] = usual_slope[self._at_rest]
        searches_line = iterate.laws.may_overshoot or self.iterations > _PATIENCE
        try:
            iterate.step(searches_line=searches_line, factorised=self._factorised)
        except (RuntimeError, ValueError):
            self._give_up()
        self._at_rest = None
        self._factorised = None
        self.iterations += 1

    def _is_cycling(self) -> bool:
        return bool(self._visits) and self.iterate.layout.states.tobytes() in self._visits

    def _switch(self, has_converged: bool, is_settled: bool) -> bool:
        """Review the states, and say whether any changed."""
        iterate = self.iterate
        layout = iterate.layout
        demands = iterate.outflows.wanted
        changes = self.switches.review(layout, iterate.heads, iterate.flows, demands)
        if changes:
            changes = self.switches.without_futile(
                changes, layout, demands, self._closings, is_settled
            )
        if not changes:
            return False
        key = layout.states.tobytes()
        returns = self._visits[key]
        self._visits[key] += 1
        links = list(changes)
        if has_converged and returns >= _MOST_RETURNS + len(links):
            self._refuse_unmet_demand(changes)
            # Another state of the same cycle may yet show a valve to be the cause.
            if returns >= 2 * _MOST_RETURNS + len(links):
                self._refuse(links[0])
        if returns:
            # Links that switch together can chase each other for ever, so now they take turns.
            links = [links[returns % len(links)]]
        states = layout.states.copy()
        states[links] = [changes[link] for link in links]
        self._adopt(states, was_free=layout.is_free, old_states=layout.states)
        return True

    def link_states(self) -> States:
        """As EPANET gives them. Inside, a valve that sets its loss counts as an open link."""
        states = self.iterate.layout.states.copy()
        for valve in self._equations.throttles:
            if self.point.commands[valve] == ACTIVE and states[valve] == OPEN:
                states[valve] = ACTIVE
        for valve, law in self.iterate.laws.breakers:
            open_loss = law.minor_resistance * self.iterate.flows[valve] ** 2
            if states[valve] == OPEN and open_loss <= law.forced_loss:
                states[valve] = ACTIVE
        return states

    def _refuse_unmet_demand(self, changes: dict[int, int]) -> None:
        """Raise UnmetDemandError if valves that should regulate are all that feeds some nodes."""
        kinds = self.network.columns.kind
        valves = [
            link for link in changes if changes[link] == ACTIVE and kinds[link] in ("FCV", "PSV")
        ]
        states = self.iterate.layout.states.copy()
        states[valves] = ACTIVE
        layout = self._equations.layout(states)
        unable = set(layout.valves_unable_to_regulate(NO_NODES).tolist())
        for valve in valves:
            if valve in unable:
                error = UnmetDemandError(
                    f"No hydraulic solution: valve {self.network.links[valve].id} cannot both keep "
                    "its setting and pass the demand beyond it."
                )
                error.starved = layout.nodes_without_head_reference()
                raise error

    def _refuse(self, link: int) -> NoReturn:
        """Explain why no state of this link fits."""
        iterate = self.iterate
        columns = self.network.columns
        name = self.network.links[link].id
        kind = columns.kind[link]
        if link in iterate.laws.stall_flows:
            waiting = iterate.layout.isolated_demand(iterate.outflows.wanted)
            flow = max(
                iterate.flows[link], waiting[columns.end[link]], -waiting[columns.start[link]]
            )
            if 0 < flow < iterate.laws.stall_flows[link]:
                lift = float(f"{-iterate.laws.devices[link].resistance / flow:.2g}")
                raise NoSolutionError(
                    f"No hydraulic solution: at its constant power, pump {name} would have to lift "
                    f"about {lift:,.0f} m, since only {self.network.units.show(flow, 'flow')} can "
                    "pass it. Check its power and the demand beyond it, or give it a curve."
                )
        noun = "valve" if kind.isupper() else kind.lower()
        raise NoSolutionError(
            f"No hydraulic solution: {noun} {name} keeps opening and closing, "
            "and no state of it fits."
        )

    def _give_up(self) -> NoReturn:
        head_errors = np.abs(self.iterate.mismatch)
        flow_errors = np.abs(self.iterate.imbalance) / LITRE
        link = int(np.argmax(np.nan_to_num(head_errors, nan=np.inf)))
        node = int(np.argmax(np.nan_to_num(flow_errors, nan=np.inf)))
        raise NoSolutionError(
            f"No hydraulic solution after {self.iterations} iterations. The worst link is "
            f"{self.network.links[link].id}, off by {head_errors[link]:.3g} m; the worst node is "
            f"{self.network.nodes[node].id}, off by {flow_errors[node]:.3g} L/s."
        )


def _released(layout: Layout, valves: Ints, old_states: States | None) -> States:
    """A valve that cannot regulate opens fully. One that was open, and too open, must shut."""
    states = layout.states.copy()
    not_yet_open = valves if old_states is None else valves[old_states[valves] != OPEN]
    if len(not_yet_open):
        states[not_yet_open] = OPEN
    else:
        states[valves] = np.where(np.isin(valves, layout.flow_valves), OPEN, CLOSED)
    return states
