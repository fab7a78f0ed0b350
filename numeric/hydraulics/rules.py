"""Rule-based controls. Within a step they see its first flows, and the tanks as these move."""

import math
from collections.abc import Sequence
from functools import cached_property

from numeric.hydraulics.friction import CFS
from numeric.hydraulics.layout import ACTIVE, CLOSED
from numeric.hydraulics.orders import Order, Orders, order_for
from numeric.hydraulics.sensed import section_states, sensed_heads
from numeric.hydraulics.solution import Solution
from numeric.hydraulics.tanks import Storage
from pipework import LinkState, Network, Pipe, Pump, Valve
from pipework.arrays import Floats
from pipework.inp.controls import stored_lines
from pipework.inp.rules import parse_rules
from pipework.model.boundary import Patterns
from pipework.model.controls import Action, Attribute, Condition, Relation
from pipework.model.units import DAY, FOOT

# EPANET leaves a setting alone unless an action changes it by this much, in feet or ft³/s.
_LEAST_CHANGE = 1e-3
_SETTING_UNITS = {"PRV": FOOT, "PSV": FOOT, "PBV": FOOT, "FCV": CFS}


class View:
    """What the rules see during one step. `move` sets the time and the tanks' volumes."""

    def __init__(
        self,
        state: Solution,
        patterns: Patterns,
        tanks: Sequence[Storage],
        inflows: Sequence[float],
    ) -> None:
        self.state = state
        self._network = network = state.network
        self._patterns = patterns
        self._tanks = tanks
        self._inflows = inflows
        junctions = len(network.junctions)
        self._tank_at = {junctions + tank.source: number for number, tank in enumerate(tanks)}
        self._time = state.point.time
        self._last_time = state.point.time
        self._volumes: Sequence[float] = ()

    def move(self, time: int, volumes: Sequence[float]) -> None:
        self._last_time = self._time
        self._time = time
        self._volumes = volumes

    def holds(self, condition: Condition) -> bool:
        if condition.attribute in (Attribute.TIME, Attribute.CLOCK_TIME):
            return self._time_holds(condition)
        relation = condition.relation
        if condition.attribute is Attribute.STATUS:
            is_equal = min(section_states(self.state, condition.place)) == condition.value
            return (
                is_equal
                if relation is Relation.EQUAL
                else (relation is Relation.UNEQUAL and not is_equal)
            )
        # A comparison with NaN, which stands for no value, never holds.
        excess = self._value(condition.attribute, condition.place) - condition.value
        tolerance = condition.tolerance
        # As in EPANET, the tolerance widens < and >, and narrows <= and >=.
        match relation:
            case Relation.BELOW:
                return excess <= tolerance
            case Relation.ABOVE:
                return excess >= -tolerance
            case Relation.AT_MOST:
                return excess <= -tolerance
            case Relation.AT_LEAST:
                return excess >= tolerance
            case Relation.EQUAL:
                return abs(excess) <= tolerance
            case Relation.UNEQUAL:
                return abs(excess) >= tolerance

    def _time_holds(self, condition: Condition) -> bool:
        """A time is "equal" at the first check on or after it."""
        now = self._time
        since = now - condition.value
        if condition.attribute is Attribute.CLOCK_TIME:
            now = (now + self._network.times.start_clock) % DAY
            since = (now - condition.value) % DAY
        has_just_passed = 0 <= since < self._time - self._last_time
        match condition.relation:
            case Relation.BELOW:
                return now < condition.value
            case Relation.ABOVE:
                return now > condition.value
            case Relation.AT_MOST:
                return now <= condition.value
            case Relation.AT_LEAST:
                return now >= condition.value
            case Relation.EQUAL:
                return has_just_passed
            case Relation.UNEQUAL:
                return not has_just_passed

    def _value(self, attribute: Attribute, place: int) -> float:
        if attribute is Attribute.FLOW:
            return abs(self.state.flows.item(place))
        if attribute is Attribute.SETTING:
            return self._setting(place)
        if attribute is Attribute.SYSTEM_DEMAND:
            return self._system_demand
        if attribute is Attribute.DEMAND:
            return self._net_inflow(place)
        number = self._tank_at.get(place)
        if number is None:
            return self._heads.item(place) if attribute is Attribute.HEAD else math.nan
        tank = self._tanks[number]
        volume = self._volumes[number]
        inflow = self._inflows[number]
        if attribute is Attribute.HEAD:
            return tank.head_at(volume)
        if attribute is Attribute.FILL_TIME:
            return (tank.full - volume) / inflow if inflow > 0 else math.nan
        return (tank.empty - volume) / inflow if inflow < 0 else math.nan

    @cached_property
    def _heads(self) -> Floats:
        return sensed_heads(self.state)

    @cached_property
    def _system_demand(self) -> float:
        """A fixed leak counts as a demand. As in EPANET, an emitter does not."""
        leaks = sum(max(leak.flow, 0.0) for leak in self.state.leaks)
        return self._patterns.total_demand(self.state.point.time) + leaks

    def _net_inflow(self, node: int) -> float:
        """All that a junction loses, or what flows into a source."""
        source = node - len(self._network.junctions)
        if source >= 0:
            return self.state.source_inflows.item(source)
        return -self.state._newton.iterate.link_outflows.item(node)

    def _setting(self, place: int) -> float:
        link = self._network.links[place]
        if isinstance(link, Pipe):
            return link.roughness / FOOT if self._network.headloss == "D-W" else link.roughness
        if isinstance(link, Pump) or self.state.point.commands[place] == ACTIVE:
            return self.state.point.settings.item(place)
        return math.nan


class Rules:
    """A network's rules. Of two that act on one link, the higher priority or the earlier wins."""

    def __init__(self, network: Network) -> None:
        self._network = network
        rules = parse_rules(network, stored_lines(network.rules))
        self._rules = sorted(rules, key=lambda rule: -rule.priority)

    def __bool__(self) -> bool:
        return bool(self._rules)

    def orders(self) -> list[Order]:
        actions = [a for rule in self._rules for a in (*rule.then_actions, *rule.else_actions)]
        return [order_for(self._network, a) for a in actions if a.status != LinkState.ACTIVE]

    def actions(self, view: View) -> list[Action]:
        """The action that prevails on each link."""
        by_link: dict[int, Action] = {}
        for rule in self._rules:
            holds = all(any(map(view.holds, clause)) for clause in rule.clauses)
            for action in rule.then_actions if holds else rule.else_actions:
                by_link.setdefault(action.link, action)
        return list(by_link.values())

    def order(self, action: Action, orders: Orders, state: Solution) -> Order | None:
        """As in EPANET, an action opens only a link that is shut, and shuts only an open one."""
        sections = section_states(state, action.link)
        if action.setting is not None:
            takes_effect = self._changes_setting(action.link, action.setting, orders)
        elif action.status == LinkState.OPEN:
            takes_effect = min(sections) == CLOSED
        else:
            takes_effect = action.status == LinkState.CLOSED and max(sections) != CLOSED
        return order_for(self._network, action) if takes_effect else None

    def _changes_setting(self, place: int, setting: float, orders: Orders) -> bool:
        link = self._network.links[place]
        unit = 1.0
        if isinstance(link, Valve):
            if orders.commands[place] != ACTIVE:
                return True
            unit = _SETTING_UNITS.get(link.kind, 1.0)
        return abs(setting - orders.settings.item(place)) > _LEAST_CHANGE * unit
