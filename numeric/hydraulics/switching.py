"""When check valves, pumps, regulating valves and the links of full or empty tanks change state."""

from collections import Counter

import numpy as np

from numeric.hydraulics.headloss import HeadLoss
from numeric.hydraulics.layout import ACTIVE, CLOSED, OPEN, Layout
from pipework import InputError, Network, OperatingPoint, Tank
from pipework.arrays import Floats, Ints
from pipework.model.boundary import States

# Dead bands, so that rounding cannot make a link chatter.
_FLOW_BAND, _HEAD_BAND, _LEVEL_BAND = 1e-8, 1e-6, 1e-6
# Stands for the head of a dry zone, which takes any water that is offered.
_BOTTOMLESS = 1e30


class Switches:
    """The links that choose their own state at one operating point."""

    def __init__(self, network: Network, point: OperatingPoint, laws: HeadLoss) -> None:
        columns = network.columns
        self._network, self._laws = network, laws
        self._closings: Counter[int] = Counter()
        others = np.flatnonzero(~columns.is_pipe)
        kind, is_set = columns.kind[others], point.commands[others] == ACTIVE
        self.reducing, self.sustaining, self.limiting = (
            others[is_set & (kind == name)] for name in ("PRV", "PSV", "FCV")
        )
        no_reverse, no_forward = columns.check_valve.copy(), np.zeros(len(network.links), bool)
        no_reverse[others[kind == "Pump"]] = True
        no_reverse[self.reducing] = no_reverse[self.sustaining] = True
        is_full, is_empty = _tanks_at_limits(network, point.source_heads)
        if is_full.any() or is_empty.any():
            no_forward |= is_full[columns.end] | is_empty[columns.start]
            no_reverse |= is_full[columns.start] | is_empty[columns.end]
        self.can_open = (point.commands != CLOSED) & ~(no_forward & no_reverse)
        self.can_switch = self.can_open & (no_forward | no_reverse)
        self._one_way: Ints = np.flatnonzero(self.can_switch)
        self.can_switch[self.limiting] = self.can_open[self.limiting]
        self._direction = np.where(no_forward[self._one_way], -1.0, 1.0)
        #: The head that a pressure valve aims for, or the flow of an FCV.
        self.targets = point.settings.copy()
        held = np.concatenate([columns.end[self.reducing], columns.start[self.sustaining]])
        valves = np.concatenate([self.reducing, self.sustaining])
        self.targets[valves] += columns.elevation[held]
        for valve, node in zip(valves.tolist(), held.tolist(), strict=True):
            if node >= len(network.junctions) or np.count_nonzero(held == node) > 1:
                raise InputError(
                    f"Valve {network.links[valve].id} cannot hold the pressure at "
                    f"{network.nodes[node].id}: a source or another valve does. Put a pipe between."
                )

    def first_states(self) -> States:
        states = self.can_open.astype(np.int8)
        for valves in (self.reducing, self.sustaining, self.limiting):
            states[valves] *= ACTIVE
        return states

    def review(
        self, layout: Layout, heads: Floats, flows: Floats, outflows: Floats, is_settled: bool
    ) -> States:
        """The states that these heads and flows call for. `outflows` is by node."""
        columns, laws, old = self._network.columns, self._laws, layout.states
        states = old.copy()
        thirst = np.zeros(len(heads))
        if len(dry := layout.dry):
            thirst[dry] = np.bincount(layout.zones[dry], outflows[dry])[layout.zones[dry]]
            heads = heads.copy()
            heads[dry] = np.where(thirst[dry] < 0, _BOTTOMLESS, -_BOTTOMLESS)

        links, lift = self._one_way, laws.most_lift[self._one_way]
        start, end = columns.start[links], columns.end[links]
        push = self._direction * (heads[start] - heads[end]) + lift
        can_move = layout.is_wet[start] | layout.is_wet[end]
        is_stalled = (lift > 0) & (push < -_HEAD_BAND)
        closes = (self._direction * flows[links] < -_FLOW_BAND) | is_stalled
        states[links[can_move & closes]] = CLOSED
        states[links[can_move & (old[links] == CLOSED) & (push > _HEAD_BAND)]] = OPEN

        # A PSV is a PRV seen in a mirror: it keeps its start above the target, not its end below.
        for valves, held, loose, sign in (
            (self.reducing, columns.end, columns.start, 1),
            (self.sustaining, columns.start, columns.end, -1),
        ):
            for k in valves[self.can_open[valves]].tolist():
                excess = sign * (heads[held[k]] - self.targets[k])
                spare = sign * (heads[loose[k]] - self.targets[k])
                if states[k] == CLOSED:
                    continue
                if old[k] == CLOSED:
                    states[k] = CLOSED if excess > -_HEAD_BAND else ACTIVE if spare > 0 else OPEN
                elif old[k] == OPEN and excess > _HEAD_BAND and layout.is_wet[held[k]]:
                    states[k] = ACTIVE
                elif old[k] == ACTIVE and spare < laws.minor[k] * flows[k] ** 2 - _HEAD_BAND:
                    states[k] = OPEN
        for k in self.limiting.tolist():
            drop = heads[columns.start[k]] - heads[columns.end[k]]
            if states[k] == OPEN == old[k] and flows[k] > self.targets[k] + _FLOW_BAND:
                states[k] = ACTIVE
            elif states[k] == ACTIVE and drop < laws.minor[k] * flows[k] ** 2 - _HEAD_BAND:
                states[k] = OPEN

        self._hold_back(layout, states, thirst, is_settled)
        return states

    def _hold_back(self, layout: Layout, states: States, thirst: Floats, is_settled: bool) -> None:
        """Undo the changes that are known to lead nowhere."""
        columns, old, pumps = self._network.columns, layout.states, self._laws.power_pumps
        # A power pump lifts without limit, so it gives up only when nothing else will change.
        stalled = pumps[(old[pumps] == OPEN) & (states[pumps] == CLOSED)]
        if not is_settled or np.count_nonzero(states != old) > len(stalled):
            states[stalled] = OPEN
        for link in np.flatnonzero(states != old).tolist():
            if states[link] == CLOSED:
                self._closings[link] += is_settled
            elif old[link] == CLOSED and self._closings[link] >= (1 if link in pumps else 2):
                ends = [columns.start[link], columns.end[link]]
                if not thirst[ends].any() and (link in pumps or not layout.is_wet[ends].all()):
                    states[link] = CLOSED


def _tanks_at_limits(network: Network, source_heads: Floats) -> tuple[np.ndarray, np.ndarray]:
    is_full, is_empty = np.zeros((2, len(network.nodes)), bool)
    for index, tank in enumerate(network.sources, len(network.junctions)):
        if isinstance(tank, Tank):
            level = source_heads[index - len(network.junctions)] - tank.elevation
            is_full[index] = level >= tank.max_level - _LEVEL_BAND and not tank.overflow
            is_empty[index] = level <= tank.min_level + _LEVEL_BAND
    return is_full, is_empty
