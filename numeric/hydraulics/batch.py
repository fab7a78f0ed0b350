"""Many operating points at once, where the boundaries are known beforehand.

Points with the same orders are solved together, with every link kept in the state of a solution
near them. One that does not converge so, or whose links would switch, is solved alone.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from numeric.hydraulics.leaks import AnyLeak, Leak
from numeric.hydraulics.solution import Solution
from numeric.hydraulics.stack import Stack
from numeric.hydraulics.stacked_system import StackedSystem
from numeric.hydraulics.steady import SteadySolver, checked
from pipework import Network, NoSolutionError, OperatingPoint, Sensors
from pipework.arrays import Floats
from pipework.model.boundary import States
from pipework.model.units import show_time
from pipework.progress import Progress

# A stack has about so many links in all, so that its arrays stay in the processor's cache.
_STACK_LINKS = 12_000
# Stacking fewer states than the first gains nothing. More than the second lie too far apart.
_SMALLEST_STACK = 4
_LARGEST_STACK = 64
# Stacking saves Python's overhead. Beyond so many links that is the smaller cost, and it is
# quicker to start each state from the factors of the one before. Outlets rule that out.
_MOST_LINKS = 300


@dataclass(frozen=True, eq=False)
class Solutions:
    """The states at many operating points, a row each, as `Simulator.solve_many` gives them.

    Attributes
    ----------
    network : Network
        The model that was solved.
    heads : ndarray
        A column per node, in m. NaN at a junction that is cut off.
    flows : ndarray
        A column per link, in m³/s from its start to its end.
    states : ndarray
        A column per link, with its `LinkState`.

    Examples
    --------
    >>> from numeric import Simulator
    >>> from pipework import load_network, operating_points
    >>> network = load_network("hanoi")
    >>> states = Simulator(network).solve_many(operating_points(network, [0, 3600]))
    >>> states.flows.shape
    (2, 34)
    """

    network: Network
    heads: Floats = field(repr=False)
    flows: Floats = field(repr=False)
    states: States = field(repr=False)

    def readings(self, sensors: Sensors) -> Floats:
        """What some sensors would show.

        Parameters
        ----------
        sensors
            Pressure sensors and flow meters.

        Returns
        -------
        ndarray
            A row per point. The columns follow the sensors' `names`: pressures in m,
            then flows in m³/s.

        Examples
        --------
        >>> from numeric import Simulator
        >>> from pipework import Sensors, load_network, operating_points
        >>> network = load_network("hanoi")
        >>> states = Simulator(network).solve_many(operating_points(network, [0, 3600]))
        >>> states.readings(Sensors("13")).round(3).tolist()
        [[4.157], [4.157]]
        """
        nodes = [self.network.node_index(id) for id in sensors.pressure]
        links = [self.network.link_index(id) for id in sensors.flow]
        pressures = self.heads[:, nodes] - self.network.columns.elevation[nodes]
        return np.hstack([pressures, self.flows[:, links]])


def solve_many(
    solver: SteadySolver,
    points: Sequence[OperatingPoint],
    leaks: tuple[AnyLeak, ...],
    progress: Progress,
) -> Solutions:
    """Raises NoSolutionError, with the time."""
    network = solver.network
    found = Solutions(
        network,
        heads=np.empty((len(points), len(network.nodes))),
        flows=np.empty((len(points), len(network.links))),
        states=np.empty((len(points), len(network.links)), np.int8),
    )
    size = _stack_size(solver, leaks, len(points))
    stack = None
    near: Solution | None = None
    done = 0
    for group in _by_orders(solver, points):
        if size:
            group.sort(key=lambda row: points[row].demands.sum())
        for first in range(0, len(group), size + 1):
            waiting = group[first : first + size + 1]
            done += len(waiting)
            may_stack = True
            while waiting:
                row = waiting.pop(len(waiting) // 2)
                near = _solve_alone(solver, points[row], leaks, near)
                found.heads[row] = near.heads
                found.flows[row] = near.flows
                found.states[row] = near.states
                if may_stack and len(waiting) >= max(_SMALLEST_STACK, size // 4):
                    stack = stack or StackedSystem(solver.equations.system, size)
                    unsolved = _solve_together(solver, stack, near, points, waiting, found)
                    may_stack = len(unsolved) < len(waiting)
                    waiting = unsolved
            progress(done, len(points))
    return found


def _stack_size(solver: SteadySolver, leaks: tuple[AnyLeak, ...], count: int) -> int:
    """Zero where stacking does not pay, or where the equations differ from state to state."""
    network = solver.network
    in_pipes = not all(isinstance(leak, Leak) for leak in leaks)
    if in_pipes or network.pressure_driven or network.columns.has_law.any():
        return 0
    has_outlets = len(solver.equations.own_outlets.nodes) or any(leak.coefficient for leak in leaks)
    if len(network.links) > _MOST_LINKS and not has_outlets:
        return 0
    size = min(_STACK_LINKS // max(len(network.links), 1), _LARGEST_STACK, count - 1)
    return size if size >= _SMALLEST_STACK else 0


def _by_orders(solver: SteadySolver, points: Sequence[OperatingPoint]) -> list[list[int]]:
    """The points that share their orders and their full or empty tanks."""
    equations = solver.equations
    groups = defaultdict(list)
    for row, point in enumerate(points):
        settings = point.settings[equations.head_losses.devices].tobytes()
        limits = equations.switches.tanks_at_limits(point.source_heads)
        groups[point.commands.tobytes(), settings, limits].append(row)
    return list(groups.values())


def _solve_alone(
    solver: SteadySolver, point: OperatingPoint, leaks: tuple[AnyLeak, ...], near: Solution | None
) -> Solution:
    try:
        return checked(solver.balance(point, leaks, near))
    except NoSolutionError as error:
        raise NoSolutionError(f"At {show_time(point.time)}: {error}") from None


def _solve_together(
    solver: SteadySolver,
    system: StackedSystem,
    near: Solution,
    points: Sequence[OperatingPoint],
    rows: list[int],
    found: Solutions,
) -> list[int]:
    """Fill in those of these rows whose links keep the states of `near`. Gives the others."""
    newton = near._newton
    layout = newton.iterate.layout
    # A breaker's state, and whether anything is supplied at all, are judged one state at a time.
    if newton.iterate.laws.breakers or len(layout.cut_off) == len(near.point.demands):
        return rows
    # The matrix has a fixed size, so a short stack repeats its last point.
    padded = rows + rows[-1:] * (system.count - len(rows))
    stack = Stack(newton.iterate, [points[row] for row in padded])
    with np.errstate(all="ignore"):
        has_converged = stack.run(system, solver.tolerance)
    unsolved = []
    for place, row in enumerate(rows):
        heads = stack.heads[place]
        flows = stack.flows[place]
        if has_converged[place] and not newton.switches.review(
            layout, heads, flows, stack.demands[place]
        ):
            found.heads[row] = heads
            found.heads[row, layout.cut_off] = np.nan
            found.flows[row] = flows
            found.states[row] = near.states
        else:
            unsolved.append(row)
    return unsolved
