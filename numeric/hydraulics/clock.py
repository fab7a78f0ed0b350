"""The model's clock: from one instant to the next, on our own solution.

It takes EPANET's steps. Flows are steady within a step, which ends at the next change of pattern,
report time, full or empty tank, or action of a control or rule.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from numeric.hydraulics.controls import Controls, whole_seconds
from numeric.hydraulics.layout import CLOSED
from numeric.hydraulics.leaks import AnyLeak
from numeric.hydraulics.newton import UnmetDemandError
from numeric.hydraulics.notices import (
    ClockNotice,
    HuntingControls,
    LostClosure,
    NegligibleTank,
    PassedWithoutSolution,
)
from numeric.hydraulics.orders import Order, Orders, speed_order
from numeric.hydraulics.rules import Rules, View
from numeric.hydraulics.solution import Solution
from numeric.hydraulics.steady import SteadySolver
from numeric.hydraulics.tanks import storages, tank_inflows
from pipework import LinkState, OperatingPoint, Pump
from pipework.model.boundary import Patterns
from pipework.model.time_steps import with_workable_steps


@dataclass(frozen=True)
class Measured:
    """Readings that replace the model's values at one instant, by the node's place."""

    source_heads: Mapping[int, float] = field(default_factory=dict)
    demands: Mapping[int, float] = field(default_factory=dict)
    #: By the link's place: whether a metered pump runs.
    running: Mapping[int, bool] = field(default_factory=dict)


NOTHING_MEASURED = Measured()


class Instant(NamedTuple):
    """All that the future depends on. It has a `point` once the controls have acted on it.

    `state` is its own from then on, and until then the one before. It is None while none is needed.
    """

    time: int
    orders: Orders
    volumes: list[float]
    inflows: list[float]
    state: Solution | None = None
    point: OperatingPoint | None = None
    notices: tuple[ClockNotice, ...] = ()
    #: Links that a rule told to close while they were shut for another reason.
    unheeded: frozenset[int] = frozenset()

    def noting(self, notice: ClockNotice) -> "Instant":
        """Of each kind of notice, the first is enough."""
        if any(type(earlier) is type(notice) for earlier in self.notices):
            return self
        return self._replace(notices=(*self.notices, notice))


class Clock:
    """Takes instants forward. It holds no state of its own, so a run can branch anywhere."""

    def __init__(self, solver: SteadySolver) -> None:
        self._solver = solver
        self.network = network = solver.network
        self.patterns = Patterns(network)
        self._times = with_workable_steps(network.times)
        self._tanks = storages(network)
        self._controls = Controls(network, self._tanks)
        self._rules = Rules(network)
        self.has_pressure_controls = bool(self._controls.on_pressure)
        #: Whether the future depends on the heads and flows, so that each step needs a solve.
        self.needs_flows = bool(self._tanks or self._rules or self._controls.on_pressure)
        #: Whether the state at a time depends on the steps that led to it.
        self.needs_steps = self.needs_flows or bool(self._controls)
        self.hydraulic_step = self._times.hydraulic_step

    def start(self, guess: Solution | None = None) -> Instant:
        """The model's start. Its solve begins from `guess`."""
        first = self.patterns.at(0)
        speeds = np.where(first.commands == CLOSED, 0.0, first.settings)
        volumes = [tank.first for tank in self._tanks]
        return Instant(0, Orders(first.commands, speeds), volumes, [0.0] * len(volumes), guess)

    def settle(
        self,
        instant: Instant,
        leaks: tuple[AnyLeak, ...] = (),
        measured: Measured = NOTHING_MEASURED,
        *,
        must_solve: bool = False,
    ) -> Instant:
        """Let the patterns and controls act, and solve if need be. Raises NoSolutionError."""
        volumes = self._measured_volumes(instant.volumes, measured)
        orders = instant.orders
        for pump, speed in self.patterns.pump_speeds(instant.time):
            orders = orders.given(speed_order(pump, speed))
        orders = self._controls.before_solving(orders, instant.time, volumes, instant.inflows)
        orders = self._with_metered_pumps(orders, measured)
        instant = instant._replace(orders=orders, volumes=volumes)
        if not (must_solve or self.needs_flows):
            return instant._replace(point=self._point(instant, measured))
        return self._solved(instant, leaks, measured)

    def _solved(self, instant: Instant, leaks: tuple[AnyLeak, ...], measured: Measured) -> Instant:
        """Solve again and again, until the controls on pressure are content."""
        tried = set()
        while True:
            point = self._point(instant, measured)
            state = self._solver.balance(point, leaks, instant.state)
            point.states[:] = state.states
            inflows = tank_inflows(self._tanks, state.source_inflows.tolist())
            instant = instant._replace(inflows=inflows, state=state, point=point)
            if not self._controls.on_pressure:
                break
            orders = self._controls.after_solving(instant.orders, state)
            orders = self._with_metered_pumps(orders, measured)
            if orders.key() == instant.orders.key():
                break
            if orders.key() in tried:
                instant = self._hunting(instant, orders)
                break
            tried.add(instant.orders.key())
            instant = instant._replace(orders=orders)
        return self._with_warnings(instant)

    def _point(self, instant: Instant, measured: Measured) -> OperatingPoint:
        demands = self.patterns.demands(instant.time)
        heads = self.patterns.source_heads(instant.time)
        for tank, volume in zip(self._tanks, instant.volumes, strict=True):
            heads[tank.source] = tank.head_at(volume)
        for node, head in measured.source_heads.items():
            heads[node - len(demands)] = head
        for node, demand in measured.demands.items():
            demands[node] = demand
        commands, settings = instant.orders
        warnings = tuple(map(str, instant.notices))
        return OperatingPoint(
            instant.time,
            demands,
            heads,
            commands.copy(),
            settings.copy(),
            commands.copy(),
            warnings,
        )

    def _measured_volumes(self, volumes: list[float], measured: Measured) -> list[float]:
        if not measured.source_heads:
            return volumes
        volumes = volumes.copy()
        for number, tank in enumerate(self._tanks):
            head = measured.source_heads.get(len(self.network.junctions) + tank.source)
            if head is not None:
                volumes[number] = tank.within_limits(tank.volume_at(head))
        return volumes

    def _with_metered_pumps(self, orders: Orders, measured: Measured) -> Orders:
        for pump, is_running in measured.running.items():
            speed = orders.settings.item(pump) or self._usual_speed(pump)
            orders = orders.given(speed_order(pump, speed if is_running else 0.0))
        return orders

    def _usual_speed(self, place: int) -> float:
        """The speed at which the model runs this pump, when it does."""
        pump = self.network.links[place]
        assert isinstance(pump, Pump)
        ordered = (order.setting for order in self.possible_orders() if order.link == place)
        return next((speed for speed in (*ordered, *pump.pattern, pump.speed) if speed > 0), 1.0)

    def possible_orders(self) -> list[Order]:
        """Every order that a control or a rule can give."""
        return list(dict.fromkeys([*self._controls.orders(), *self._rules.orders()]))

    def _hunting(self, instant: Instant, orders: Orders) -> Instant:
        before = instant.orders
        differs = (orders.commands != before.commands) | (orders.settings != before.settings)
        links = tuple(self.network.links[link].id for link in np.flatnonzero(differs).tolist())
        return instant.noting(HuntingControls(instant.time, links))

    def _with_warnings(self, instant: Instant) -> Instant:
        """The instant, with its latest notices on its operating point too."""
        state = instant.state
        assert state
        for link in instant.unheeded:
            if state.states[link] != CLOSED:
                instant = instant.noting(LostClosure(instant.time, self.network.links[link].id))
        if len(instant.notices) == len(state.point.warnings):
            return instant
        point = replace(state.point, warnings=tuple(map(str, instant.notices)))
        return instant._replace(point=point, state=replace(state, point=point))

    def step(self, instant: Instant, limit: int | None = None) -> Instant:
        """From a settled instant to the next event, or to the time `limit` if that is sooner."""
        step = self._step_length(instant)
        inflows = instant.inflows.copy()
        for number, tank in enumerate(self._tanks):
            volume = instant.volumes[number]
            wait = tank.seconds_to_limit(volume, inflows[number])
            if wait >= step:
                continue
            if tank.is_negligible_beside(inflows[number]):
                # Following it would take a step every second, so its events cut no step short.
                instant = instant.noting(NegligibleTank(instant.time, tank.tank.id))
                inflows[number] = 0.0
            elif wait < 0.5:
                # No step is that short. The tank reaches its limit now, and the flows change.
                volumes = instant.volumes.copy()
                volumes[number] = tank.full if inflows[number] > 0 else tank.empty
                return instant._replace(volumes=volumes, point=None)
            else:
                step = whole_seconds(wait)
        assert instant.point
        step = self._controls.shorten(
            step,
            now=instant.time,
            orders=instant.orders,
            # Where the flows are not needed, a solve for a sample must not change the steps.
            states=instant.point.states if self.needs_flows else instant.orders.commands,
            volumes=instant.volumes,
            inflows=inflows,
        )
        end = instant.time + step if limit is None else min(instant.time + step, limit)
        state = instant.state
        if self.needs_flows and state and isinstance(state._failure, UnmetDemandError):
            instant = instant.noting(PassedWithoutSolution(instant.time, str(state._failure)))
        if self._rules:
            return self._step_under_rules(instant, end)
        volumes = self._volumes_after(instant, end - instant.time)
        return instant._replace(time=end, volumes=volumes, point=None)

    def within_step(
        self, instant: Instant, time: int, leaks: tuple[AnyLeak, ...], *, must_solve: bool
    ) -> Instant:
        """The state at a time before the step's end. The tanks have moved, and no order has."""
        volumes = self._volumes_after(instant, time - instant.time)
        # The step may have something to warn of, which holds from its start.
        notices = self.step(instant, limit=time).notices
        instant = instant._replace(time=time, volumes=volumes, notices=notices)
        point = self._point(instant, NOTHING_MEASURED)
        if not (must_solve or self.needs_flows):
            return instant._replace(point=point)
        state = self._solver.balance(point, leaks, instant.state)
        point.states[:] = state.states
        return instant._replace(state=state, point=point)

    def _step_length(self, instant: Instant) -> int:
        """The hydraulic step, cut short at the next change of pattern or report time."""
        times = self._times
        now = instant.time
        # EPANET counts to the next period from time zero, whatever the patterns' start.
        next_period = ((now + times.pattern_start) // times.pattern_step + 1) * times.pattern_step
        to_report = times.report_step - now % times.report_step
        return min(times.hydraulic_step, next_period - now, to_report)

    def _volumes_after(self, instant: Instant, seconds: int) -> list[float]:
        tanks = zip(self._tanks, instant.volumes, instant.inflows, strict=True)
        return [tank.volume_after(volume, inflow, seconds) for tank, volume, inflow in tanks]

    def _step_under_rules(self, instant: Instant, end: int) -> Instant:
        """Check the rules at each rule step and at `end`, and stop as soon as one acts."""
        state = instant.state
        assert state
        view = View(state, self.patterns, self._tanks, instant.inflows)
        rule_step = self._times.rule_step
        time = instant.time
        unheeded = set(instant.unheeded)
        given: list[Order] = []
        while time < end and not given:
            time = min((time // rule_step + 1) * rule_step, end)
            volumes = self._volumes_after(instant, time - instant.time)
            view.move(time, volumes)
            for action in self._rules.actions(view):
                unheeded.discard(action.link)
                if order := self._rules.order(action, instant.orders, state):
                    given.append(order)
                elif action.status == LinkState.CLOSED and state.point.commands[action.link]:
                    unheeded.add(action.link)
        orders = instant.orders
        for order in given:
            orders = orders.given(order)
        return instant._replace(
            time=time, orders=orders, volumes=volumes, point=None, unheeded=frozenset(unheeded)
        )
