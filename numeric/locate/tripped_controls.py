"""A leak that trips a control on a pressure or a flow, which the leak-free model never does.

The readings then come from other link states than the model's, and would mis-size the leak.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha1

import numpy as np

from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.measured_points import measured_points
from numeric.hydraulics.orders import Order, Orders
from numeric.locate.baseline import model_readings
from numeric.locate.evidence import Evidence
from numeric.locate.explanation import best_leak
from numeric.locate.orders import orders_watching, under_orders
from pipework import NoSolutionError, OperatingPoint, Units
from pipework.notices import Notice

# Each trial costs a search for the leak, so only so many orders are tried one by one.
_MOST_ORDERS = 4
# A tripped control usually props the pressure up, so the first size is tried at these multiples.
_MULTIPLES = (1.0, 2.0, 4.0)
# The leak and the states that it causes are found in turn, at most so many times.
_MOST_ROUNDS = 3
# Answers whose χ² differ by less than this fit about as well: a likelihood ratio of 7.
_CLOSE_MISFIT = 4.0


@dataclass(frozen=True)
class ControlsTripped(Notice):
    """The answer takes it that the leak has made the controls switch these links."""

    links: tuple[str, ...]


@dataclass(frozen=True)
class MayTripControls(Notice):
    """The answer's size is in doubt, because a leak can make the controls switch these links.

    The `rival` fits about as well with those links the other way.
    """

    links: tuple[str, ...]
    rival: Leak | None
    units: Units


def with_tripped_controls(evidence: Evidence) -> Evidence:
    """The evidence under the link states that its own best leak brings about."""
    network = evidence.network
    orders = orders_watching(network, nodes=range(len(network.junctions)), flows=True)
    if not orders:
        return evidence
    search = _Search(evidence, sorted({order.link for order in orders}))
    leak = best_leak(evidence).leak
    guesses = [replace(leak, flow=multiple * leak.flow) for multiple in _MULTIPLES]
    forced = [search.forcing(order) for order in orders]
    others = [other for other in forced if other and other is not evidence]
    guesses += [best_leak(other).leak for other in others[:_MOST_ORDERS]]
    consistent = list(dict.fromkeys(filter(None, map(search.settled, guesses))))

    def misfit(each: Evidence) -> float:
        return best_leak(each).sizing.misfit

    if not consistent:
        doubt = MayTripControls(search.names(search.links), None, evidence.network.units)
        return evidence.noting(doubt)
    consistent.sort(key=misfit)
    chosen, *rivals = consistent
    if evidence in rivals and misfit(evidence) < misfit(chosen) + _CLOSE_MISFIT:
        rivals = [chosen]
        chosen = evidence
    notices: list[Notice] = []
    if chosen is not evidence:
        notices.append(ControlsTripped(search.switched(chosen, evidence)))
    if rivals and misfit(rivals[0]) < misfit(chosen) + _CLOSE_MISFIT:
        links = search.switched(chosen, rivals[0])
        notices.append(MayTripControls(links, best_leak(rivals[0]).leak, evidence.network.units))
    return chosen.noting(*notices)


class _Search:
    """One record under other orders for these `links`. Each set of orders is worked out once."""

    def __init__(self, evidence: Evidence, links: list[int]) -> None:
        self._evidence = evidence
        self.links = links
        self._expected = model_readings(evidence.simulator, evidence.points, evidence.sensors)
        self._leak_free = measured_points(evidence.network, evidence.readings)
        self._by_orders: dict[bytes, Evidence | None] = {_key(evidence.points): evidence}

    def names(self, links: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._evidence.network.links[link].id for link in links)

    def switched(self, one: Evidence, other: Evidence) -> tuple[str, ...]:
        differs = np.zeros(len(one.network.links), bool)
        for first, second in zip(one.points, other.points, strict=True):
            differs |= (first.commands != second.commands) | (first.settings != second.settings)
        return self.names(np.flatnonzero(differs).tolist())

    def forcing(self, order: Order) -> Evidence | None:
        return self._at([under_orders(point, [order]) for point in self._evidence.points])

    def settled(self, leak: Leak) -> Evidence | None:
        """Evidence whose best leak brings about its own states, starting from those of this one."""
        current = self._caused_by(leak)
        for _ in range(_MOST_ROUNDS):
            if current is None:
                break
            following = self._caused_by(best_leak(current).leak)
            if following is current:
                return current
            current = following
        return None

    def _caused_by(self, leak: Leak) -> Evidence | None:
        evidence = self._evidence
        try:
            replayed = measured_points(evidence.network, evidence.readings, leaks=(leak,))
        except NoSolutionError:
            return None
        points = []
        for point, before, after in zip(evidence.points, self._leak_free, replayed, strict=True):
            standing = Orders(before.commands, before.settings)
            orders = [Order(i, after.commands.item(i), after.settings.item(i)) for i in self.links]
            points.append(
                under_orders(point, [order for order in orders if not standing.holds(order)])
            )
        return self._at(points)

    def _at(self, points: list[OperatingPoint]) -> Evidence | None:
        key = _key(points)
        if key not in self._by_orders:
            evidence = self._evidence
            self._by_orders[key] = None
            try:
                expected = model_readings(evidence.simulator, points, evidence.sensors)
            except NoSolutionError:
                return None
            residuals = evidence.residuals + self._expected - expected
            other = replace(evidence, points=points, residuals=residuals)
            if len(other.visible):
                self._by_orders[key] = other
        return self._by_orders[key]


def _key(points: Sequence[OperatingPoint]) -> bytes:
    digest = sha1()
    for point in points:
        digest.update(point.commands.tobytes() + point.settings.tobytes())
    return digest.digest()
