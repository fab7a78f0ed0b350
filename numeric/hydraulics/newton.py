"""One Newton-Raphson solve, by the method of Todini and Pilati (1988)."""

from collections import Counter
from typing import NoReturn

import numpy as np

from numeric.hydraulics.head_system import HeadSystem
from numeric.hydraulics.headloss import HeadLoss
from numeric.hydraulics.layout import ACTIVE, CLOSED, OPEN, Layout
from numeric.hydraulics.outflows import Outflows
from numeric.hydraulics.switching import Switches
from pipework import Network, NoSolutionError, OperatingPoint
from pipework.arrays import Floats, Ints, Mask
from pipework.model.boundary import States

MAX_ITERATIONS = 400
# Used in the Jacobian only, where a link at rest has no slope. The residuals stay exact.
_LEAST_SLOPE, _LEAST_SHUNT = 1e-6, 1e-9
# States are reviewed at one early step, once the heads have settled to within so many metres,
# on convergence, and after a long wait.
_EARLY_REVIEW, _SETTLED, _PATIENCE = 2, 0.01, 25
_MOST_RETURNS = 6


def conductances(layout: Layout, slope: Floats) -> Floats:
    conductance = 1 / np.maximum(slope, _LEAST_SLOPE)
    conductance[layout.not_free] = 0.0
    return conductance


class Newton:
    """The unknowns of one solve, and the steps that improve them.

    Each step solves for corrections, so rounding in a stiff factorisation is refined away.
    """

    def __init__(
        self,
        network: Network,
        point: OperatingPoint,
        system: HeadSystem,
        laws: HeadLoss,
        outflows: Outflows,
    ) -> None:
        self.network, self.system, self.laws, self.outflows = network, system, laws, outflows
        self.point, self.switches = point, Switches(network, point, laws)
        self._start, self._end = network.columns.start, network.columns.end
        self._count = len(network.junctions)
        self._visits: Counter[bytes] = Counter()
        self.iterations, self.head_residual, self.flow_residual = 0, np.inf, np.inf

    def start(self, previous: "Newton | None", cautious: bool = False) -> None:
        """Begin from rest, or from an earlier solve of the same network.

        A cautious start has every valve open, and switches nothing until the heads settle.
        """
        states = np.minimum(self.switches.first_states(), OPEN if cautious else ACTIVE)
        self._early_review = -1 if cautious else _EARLY_REVIEW
        if previous is None:
            self.heads = np.full(len(self.network.nodes), self.point.source_heads.max())
            self.flows = np.zeros(len(states))
            was_free = np.zeros(len(states), bool)
        else:
            self.heads, self.flows = previous.heads.copy(), previous.flows.copy()
            keeps = self.switches.can_switch & (states == previous.switches.first_states())
            states[keeps] = previous.layout.states[keeps]
            was_free = previous.layout.is_free
        self.heads[self._count :] = self.point.source_heads
        self.terms = self.outflows.at_heads(self.heads)
        same = previous and np.array_equal(states, previous.layout.states)
        self._adopt(states, None, was_free, previous.layout if previous and same else None)

    def _adopt(
        self, states: States, old: States | None, was_free: Mask, layout: Layout | None = None
    ) -> None:
        """Take on new link states, less any regulation that would leave the equations singular."""
        while True:
            layout = layout or Layout(self.system.arcs, states)
            if not len(valves := layout.helpless_valves(layout.adrift(self.outflows.nodes))):
                break
            states = self._release(layout, valves, old)
            layout = None
        self.layout, targets = layout, self.switches.targets
        nodes = self.outflows.nodes
        self._floating = np.flatnonzero(layout.adrift(nodes[:0])) if len(nodes) else nodes
        valve_flows = self.flows[layout.pressure_valves]
        self.flows[layout.not_free] = 0.0
        self.flows[layout.pressure_valves] = valve_flows
        self.flows[layout.flow_valves] = targets[layout.flow_valves]
        self.heads[layout.held] = targets[layout.pressure_valves]
        self._resting: Ints = np.flatnonzero(layout.is_free & ~was_free & (self.flows == 0))
        pumps = self._resting[self.laws.most_lift[self._resting] > 0]
        power = self.laws.power_pumps
        if old is not None and len(power):
            is_slow = layout.is_free[power] & (self.flows[power] < 10 * self.laws.stall_flows)
            pumps = np.append(pumps, power[is_slow])
        self.flows[pumps] = self.laws.usual_flow[pumps]

    def _release(self, layout: Layout, valves: Ints, old: States | None) -> States:
        """A valve that cannot regulate opens fully; one that was open, and too open, must shut."""
        states = layout.states.copy()
        if old is None or np.any(old[valves] != OPEN):
            states[valves if old is None else valves[old[valves] != OPEN]] = OPEN
        else:
            is_limiting = np.isin(valves, layout.flow_valves)
            states[valves] = np.where(is_limiting, OPEN, CLOSED)
        return states

    def run(self, tolerance: float) -> None:
        """Iterate until the residuals and the states hold. Raises NoSolutionError."""
        change, reviewed_at, was_settled = 0.0, 0, False
        loss, slope = self.laws(self.flows)
        while True:
            mismatch, imbalance = self._residuals(loss)
            converged = self._has_converged(tolerance, change)
            is_settled = self.head_residual < _SETTLED and self._is_balanced()
            is_due = self.iterations in (self._early_review, reviewed_at + _PATIENCE)
            if converged or is_due or (is_settled and not was_settled and not self._is_cycling()):
                reviewed_at, was_settled = self.iterations, is_settled
                if self._switch(converged, is_settled):
                    loss, slope = self.laws(self.flows)
                    mismatch, imbalance = self._residuals(loss)
                    was_settled = False
                elif converged:
                    return
            if self.iterations >= MAX_ITERATIONS or not np.isfinite(self.head_residual):
                self._give_up(mismatch, imbalance)
            loss, slope, change = self._step(slope, mismatch, imbalance)
            self.iterations += 1

    def link_states(self) -> States:
        """As EPANET gives them. Inside, a valve that sets its loss counts as an open link."""
        states, kinds = self.layout.states.copy(), self.network.columns.kind
        for link in np.flatnonzero((self.point.commands == ACTIVE) & (states == OPEN)).tolist():
            breaks = 0 < self.point.settings[link] >= self.laws.minor[link] * self.flows[link] ** 2
            if kinds[link] in ("TCV", "PCV") or (kinds[link] == "PBV" and breaks):
                states[link] = ACTIVE
        return states

    def shunts(self) -> Floats | None:
        """Each node's extra outflow per metre of head, where there is any."""
        if not len(self.terms):
            return None
        return self._shunts(self.outflows.tangents(self.heads, self.terms)[1])

    def _shunts(self, rates: Floats) -> Floats:
        shunts = self._by_node(rates)
        shunts[self._floating] += _LEAST_SHUNT
        return shunts

    def _drops(self, heads: Floats) -> Floats:
        return heads.take(self._start) - heads.take(self._end)

    def _by_node(self, terms: Floats) -> Floats:
        return np.bincount(self.outflows.nodes, terms, len(self.heads)).astype(float, copy=False)

    def _residuals(self, loss: Floats) -> tuple[Floats, Floats]:
        """Each free link's head drop less its loss, and each wet junction's net outflow."""
        mismatch = self._drops(self.heads) - loss
        mismatch[self.layout.not_free] = 0.0
        imbalance = self.system.incidence @ self.flows + self.outflows.fixed
        if len(self.terms):
            imbalance += self._by_node(self.terms)
        imbalance[self._count :] = imbalance[self.layout.dry] = 0.0
        self.head_residual, self.flow_residual = _largest(mismatch), _largest(imbalance)
        return mismatch, imbalance

    def _has_converged(self, tolerance: float, change: float) -> bool:
        self._flow_scale = max(_largest(self.flows), 1e-3)
        head_limit = max(tolerance, 1e-14 * _largest(self.heads))
        flow_limit = max(1e-2 * tolerance, 1e-14) * self._flow_scale
        if not (self.head_residual <= head_limit and self.flow_residual <= flow_limit):
            return False
        # A wide pipe loses almost no head, so a small residual alone does not pin its flow.
        if change > max(0.1 * tolerance**0.5 * self._flow_scale, 1e-7):
            return False
        in_flow, in_head = self.outflows.errors(self.heads, self.terms)
        is_dry = ~self.layout.is_wet[self.outflows.nodes]
        return bool(np.all((in_flow <= flow_limit) | (in_head <= head_limit) | is_dry))

    def _is_balanced(self) -> bool:
        return self.flow_residual <= 1e-6 * self._flow_scale

    def _is_cycling(self) -> bool:
        return self.layout.states.tobytes() in self._visits

    def _switch(self, converged: bool, is_settled: bool) -> bool:
        """Review the states, and say whether any changed."""
        layout, old = self.layout, self.layout.states
        wanted = self.outflows.fixed.copy()
        wanted[self.outflows.driven] += self.point.demands[self.outflows.driven]
        states = self.switches.review(layout, self.heads, self.flows, wanted, is_settled)
        if not len(changed := np.flatnonzero(states != old)):
            return False
        self._visits[old.tobytes()] += 1
        returns = self._visits[old.tobytes()] - 1
        if returns >= _MOST_RETURNS + len(changed) and converged:
            self._refuse_state(int(changed[0]), states[changed[0]] == ACTIVE)
        if returns:
            # Links that switch together can chase each other for ever, so now they take turns.
            link = changed[returns % len(changed)]
            states, state = old.copy(), states[link]
            states[link] = state
        self._adopt(states, old, layout.is_free)
        return True

    def _step(
        self, slope: Floats, mismatch: Floats, imbalance: Floats
    ) -> tuple[Floats, Floats, float]:
        layout, laws = self.layout, self.laws
        if len(resting := self._resting):
            # From rest, a first linear pass finds the flows' directions with no guess at them.
            slope[resting] = laws(laws.usual_flow)[1][resting]
            self._resting = resting[:0]
        conductance = conductances(layout, slope)
        surplus = -(imbalance + self.system.incidence @ (conductance * mismatch))
        shunt = None
        if len(self.terms):
            terms, rates = self.outflows.tangents(self.heads, self.terms)
            surplus -= self._by_node(terms - self.terms)
            shunt = self._shunts(rates)
        try:
            self.system.factorise(layout, conductance, shunt)
        except (RuntimeError, ValueError):  # a zero pivot
            self._give_up(mismatch, imbalance)
        rise, valve_change = self.system.solve(surplus)
        self.heads += rise
        change = conductance * (mismatch + self._drops(rise))
        change[layout.pressure_valves] = valve_change
        if len(pumps := laws.power_pumps):
            # From far below its true flow such a pump recovers slowly, so it may not plunge.
            plunge = np.where(
                self.flows[pumps] > laws.stall_flows, -0.8 * self.flows[pumps], -np.inf
            )
            change[pumps] = np.maximum(change[pumps], plunge)
        share, loss, slope = self._shorten(change, slope)
        self.flows = self.flows + share * change
        if len(self.terms):
            self.terms = self.terms + share * (
                terms + rates * rise[self.outflows.nodes] - self.terms
            )
        return loss, slope, _largest(change)

    def _shorten(self, change: Floats, slope: Floats) -> tuple[float, Floats, Floats]:
        """The share of a step to take: halved while the content rises steeply at its end."""
        share = 1.0
        loss, new_slope = self.laws(self.flows + change)
        if self._is_balanced() and (self.laws.is_irregular or self.iterations > _PATIENCE):
            free = np.where(self.layout.is_free, change, 0.0)
            fall, drops = free @ (np.maximum(slope, _LEAST_SLOPE) * free), self._drops(self.heads)
            noise = 1e-13 * _largest(self.heads) * np.abs(free).sum()
            while share > 1e-3 and not free @ (loss - drops) <= fall / 2 + noise:
                share /= 2
                loss, new_slope = self.laws(self.flows + share * change)
        return share, loss, new_slope

    def _refuse_state(self, link: int, wants_to_regulate: bool) -> NoReturn:
        name, kind = self.network.links[link].id, self.network.columns.kind[link]
        cause = "keeps opening and closing, and no state of it fits"
        if wants_to_regulate and kind in ("FCV", "PSV"):
            cause = "cannot both keep its setting and pass the demand beyond it"
        noun = "valve" if kind.isupper() else kind.lower()
        raise NoSolutionError(f"No hydraulic solution: {noun} {name} {cause}.")

    def _give_up(self, mismatch: Floats, imbalance: Floats) -> NoReturn:
        network = self.network
        link, node = (
            int(np.argmax(np.nan_to_num(np.abs(r), nan=np.inf))) for r in (mismatch, imbalance)
        )
        raise NoSolutionError(
            f"No hydraulic solution after {self.iterations} iterations. The worst link is "
            f"{network.links[link].id}, off by {abs(mismatch[link]):.3g} m; the worst node is "
            f"{network.nodes[node].id}, off by {abs(imbalance[node]) * 1000:.3g} L/s."
        )


def _largest(values: Floats) -> float:
    return float(np.abs(values).max(initial=0.0))
