"""When check valves, pumps, regulating valves and the links of full or empty tanks change state."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from numeric.hydraulics.devices import links_of_kinds
from numeric.hydraulics.headloss import HeadLoss
from numeric.hydraulics.layout import ACTIVE, CLOSED, OPEN, Layout
from numeric.hydraulics.recent import Recent
from pipework import InputError, Network, OperatingPoint, Tank
from pipework.arrays import Floats

# Dead bands in m³/s and m, a hundred times the solver's error, so that no link chatters.
_FLOW_BAND = 1e-8
_HEAD_BAND = 1e-6
#: A tank within so many metres of a limit is at it.
LEVEL_BAND = 1e-6
# The size of the head that stands for a cut-off zone, which takes any water that is offered.
_ISOLATED_HEAD = 1e30
# A link that has shut so often in one solve stays shut, unless a demand waits behind it.
_MOST_CLOSINGS = 2


class ValveConflictError(InputError):
    """A valve would hold a head that a source or another valve holds."""


class Switch(NamedTuple):
    """A link that chooses its own state. `direction` is the sign of the flow that it allows.

    It is 0 where both are allowed. `regulates` is "PRV", "PSV" or "FCV" for a valve that follows
    its `target`, a head or a flow. `lift` is the most head that it can add.
    """

    link: int
    start: int
    end: int
    direction: int
    lift: float = 0.0
    regulates: str = ""
    target: float = 0.0
    minor_resistance: float = 0.0

    def next_state(self, state: int, start_head: float, end_head: float, flow: float) -> int:
        """The state that these heads and this flow call for."""
        if self.direction:
            push = self.direction * (start_head - end_head) + self.lift
            if state == CLOSED:
                if not push > _HEAD_BAND:
                    return CLOSED
            elif self.direction * flow < -_FLOW_BAND or (self.lift and push < -_HEAD_BAND):
                return CLOSED
        if not self.regulates:
            return OPEN
        open_loss = self.minor_resistance * flow * flow
        if self.regulates == "FCV":
            if state == OPEN and flow > self.target + _FLOW_BAND:
                return ACTIVE
            if state == ACTIVE and not start_head - end_head < open_loss - _HEAD_BAND:
                return ACTIVE
            return OPEN
        # A PSV is a PRV seen in a mirror: it keeps its start above the target, not its end below.
        if self.regulates == "PRV":
            excess = end_head - self.target
            spare = start_head - self.target
        else:
            excess = self.target - start_head
            spare = self.target - end_head
        if state == CLOSED:
            if excess > -_HEAD_BAND:
                return CLOSED
            return ACTIVE if spare > 0 else OPEN
        if state == OPEN:
            return ACTIVE if excess > _HEAD_BAND else OPEN
        return OPEN if spare < open_loss - _HEAD_BAND else ACTIVE


class Switches:
    """The links that choose their own state, under one set of orders and of full or empty tanks."""

    def __init__(self, laws: HeadLoss, can_open: np.ndarray, switches: list[Switch]) -> None:
        self.laws = laws
        self._switches = switches
        self.links = np.array([switch.link for switch in switches], np.intp)
        self._starts = np.array([switch.start for switch in switches], np.intp)
        self._ends = np.array([switch.end for switch in switches], np.intp)
        #: By regulating valve: the head that it aims for, or the flow of an FCV.
        self.targets = {switch.link: switch.target for switch in switches if switch.regulates}
        #: The states to begin from, knowing nothing: all open, and every valve regulating.
        self.first_states = can_open.astype(np.int8)
        self.first_states[list(self.targets)] = ACTIVE

    def review(
        self, layout: Layout, heads: Floats, flows: Floats, demands: Floats
    ) -> dict[int, int]:
        """The new state of each link that these heads and flows would change."""
        if not self._switches:
            return {}
        if len(layout.cut_off):
            has_inflow = layout.isolated_demand(demands)[layout.cut_off] < 0
            heads = heads.copy()
            heads[layout.cut_off] = np.where(has_inflow, _ISOLATED_HEAD, -_ISOLATED_HEAD)
        changes = {}
        for switch, state, start_head, end_head, flow in zip(
            self._switches,
            layout.states[self.links].tolist(),
            heads[self._starts].tolist(),
            heads[self._ends].tolist(),
            flows[self.links].tolist(),
            strict=True,
        ):
            new_state = switch.next_state(state, start_head, end_head, flow)
            if new_state == state:
                continue
            if layout.is_supplied[switch.start] or layout.is_supplied[switch.end]:
                changes[switch.link] = new_state
        return changes

    def without_futile(
        self,
        changes: dict[int, int],
        layout: Layout,
        demands: Floats,
        closings: Counter[int],
        is_settled: bool,
    ) -> dict[int, int]:
        """The changes less those known to lead nowhere. Counts each link's `closings`."""
        power_pumps = self.laws.stall_flows
        stalled = [link for link in changes if link in power_pumps and changes[link] == CLOSED]
        # A power pump lifts without limit, so it gives up only when nothing else will change.
        if not is_settled or len(changes) > len(stalled):
            changes = {link: state for link, state in changes.items() if link not in stalled}
        kept = {}
        for switch in self._switches:
            link = switch.link
            if link not in changes:
                continue
            if changes[link] == CLOSED:
                closings[link] += is_settled
            elif layout.states[link] == CLOSED and self._stays_shut(
                switch, layout, demands, closings[link]
            ):
                continue
            kept[link] = changes[link]
        return kept

    def _stays_shut(self, switch: Switch, layout: Layout, demands: Floats, closings: int) -> bool:
        is_power_pump = switch.link in self.laws.stall_flows
        if closings < (1 if is_power_pump else _MOST_CLOSINGS):
            return False
        ends = [switch.start, switch.end]
        if layout.is_supplied[ends].all():
            return is_power_pump
        return not layout.isolated_demand(demands)[ends].any()


class SwitchFinder:
    """Gives a network's Switches at any operating point, and remembers the recent ones."""

    def __init__(self, network: Network) -> None:
        self._network = network
        columns = network.columns
        count = len(network.junctions)
        self._tanks = [
            (node, tank) for node, tank in enumerate(network.sources, count) if type(tank) is Tank
        ]
        is_tank = np.zeros(len(network.nodes), bool)
        is_tank[[node for node, _ in self._tanks]] = True
        may_switch = columns.check_valve | is_tank[columns.start] | is_tank[columns.end]
        may_switch[links_of_kinds(network, "Pump", "PRV", "PSV", "FCV")] = True
        links = may_switch.nonzero()[0]
        self._candidates = list(
            zip(
                links.tolist(),
                columns.start[links].tolist(),
                columns.end[links].tolist(),
                columns.kind[links].tolist(),
                columns.check_valve[links].tolist(),
                strict=True,
            )
        )
        self._recent = Recent[object, Switches]()

    def at(self, point: OperatingPoint, laws: HeadLoss) -> Switches:
        """Raises ValveConflictError."""
        full, empty = self.tanks_at_limits(point.source_heads)
        key = (laws, point.commands.tobytes(), full, empty)
        if key not in self._recent:
            self._recent[key] = self._find(point, laws, full, empty)
        return self._recent[key]

    def tanks_at_limits(self, source_heads: Floats) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The nodes of the tanks that can take no more, and of those that can give no more."""
        heads = source_heads.tolist()
        count = len(self._network.junctions)
        full = []
        empty = []
        for node, tank in self._tanks:
            level = heads[node - count] - tank.elevation
            if level >= tank.max_level - LEVEL_BAND and not tank.overflow:
                full.append(node)
            if level <= tank.min_level + LEVEL_BAND:
                empty.append(node)
        return tuple(full), tuple(empty)

    def _find(
        self, point: OperatingPoint, laws: HeadLoss, full: tuple[int, ...], empty: tuple[int, ...]
    ) -> Switches:
        can_open = point.commands != CLOSED
        switches = []
        held_nodes: set[int] = set()
        for link, start, end, kind, is_check_valve in self._candidates:
            command = point.commands.item(link)
            if command == CLOSED:
                continue
            regulates = kind if command == ACTIVE and kind in ("PRV", "PSV", "FCV") else ""
            target = point.settings.item(link)
            is_one_way = is_check_valve or kind == "Pump"
            if regulates in ("PRV", "PSV"):
                is_one_way = True
                target += self._held_elevation(link, end if kind == "PRV" else start, held_nodes)
            allows_forward = end not in full and start not in empty
            allows_reverse = not is_one_way and start not in full and end not in empty
            direction = allows_forward - allows_reverse
            if not allows_forward and not allows_reverse:
                can_open[link] = False
            elif direction or regulates:
                law = laws.devices.get(link)
                lift = law.most_lift if law else 0.0
                minor = law.minor_resistance if law and regulates else 0.0
                switches.append(Switch(link, start, end, direction, lift, regulates, target, minor))
        return Switches(laws, can_open, switches)

    def _held_elevation(self, valve: int, node: int, held_nodes: set[int]) -> float:
        network = self._network
        if node >= len(network.junctions) or node in held_nodes:
            raise ValveConflictError(
                f"Valve {network.links[valve].id} cannot hold the pressure at "
                f"{network.nodes[node].id}: a source or another valve does. Put a pipe between."
            )
        held_nodes.add(node)
        return network.nodes[node].elevation
