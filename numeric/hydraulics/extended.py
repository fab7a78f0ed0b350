"""Simulation over a period, in which tanks and their controls respond to the leaks."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from numeric.hydraulics.leaks import AnyLeak, Leak
from numeric.hydraulics.schedule import Replay
from numeric.hydraulics.simulator import Simulator, Solution
from pipework import NoSolutionError, Tank
from pipework.arrays import Floats
from pipework.model.units import show_time

# Below this many metres in a step, our tank inflows and EPANET's are the same but for rounding.
_SAME_LEVEL = 1e-4


def simulate_period(
    simulator: Simulator, times: Sequence[int], leaks: Iterable[AnyLeak] = ()
) -> Iterator[Solution]:
    """Yield the solution at each of these rising times, in seconds. The leaks begin at the first.

    EPANET steps the clock and applies the controls, drawing our leak flows so that events fall
    at the right times. Wherever our flows into a tank differ from its own, ours set the level.
    """
    network, leaks = simulator.network, tuple(leaks)
    has_tanks = any(isinstance(source, Tank) for source in network.sources)
    solution = None

    def solve_now() -> Solution:
        found = simulator.solve(replay.point(), leaks, solution)
        if leaks:
            replay.set_outflows(_outflows_by_junction(found))
            point = replay.point()
            is_same = np.array_equal(point.commands, found.point.commands)
            if not (is_same and np.array_equal(point.settings, found.point.settings)):
                return simulator.solve(point, leaks, found)
        return found

    with Replay(network, times[-1]) as replay:
        try:
            replay.advance_to(times[0])
            solution = solve_now()
            for time in times:
                while replay.time < time:
                    theirs, began = replay.source_inflows(), replay.time
                    replay.advance(time)
                    if has_tanks and theirs is not None:
                        replay.set_levels(_levels(solution, theirs, replay.time - began))
                    if replay.time == time or theirs is not None:
                        solution = solve_now()
                yield solution
        except NoSolutionError as error:
            raise NoSolutionError(f"{network.name} at {show_time(replay.time)}: {error}") from None


def _outflows_by_junction(solution: Solution) -> dict[int, float]:
    """A leak along a pipe is shared between the pipe's ends."""
    network = solution.network
    outflows: dict[int, float] = {}
    for leak, flow in zip(solution.leaks, solution.leak_flows.tolist(), strict=True):
        if isinstance(leak, Leak):
            shares = {leak.node: 1.0}
        else:
            pipe = network.links[network.link_index(leak.pipe)]
            shares = {pipe.start: 1 - leak.position, pipe.end: leak.position}
        for id, share in shares.items():
            if (index := network.node_index(id)) < len(network.junctions):
                outflows[index] = outflows.get(index, 0.0) + share * flow
    return outflows


def _levels(solution: Solution, their_inflows: Floats, seconds: int) -> dict[int, float]:
    """Where our flows put the tanks that EPANET's would put elsewhere."""
    network, count = solution.network, len(solution.network.junctions)
    levels = {}
    inflows = solution.source_inflows
    for place, tank in enumerate(network.sources):
        if isinstance(tank, Tank):
            level = solution.point.source_heads[place] - tank.elevation
            ours, theirs = (
                _level_after(tank, level, flows[place] * seconds)
                for flows in (inflows, their_inflows)
            )
            if abs(ours - theirs) > _SAME_LEVEL:
                levels[count + place] = ours
    return levels


def _level_after(tank: Tank, level: float, added: float) -> float:
    if tank.volume_curve:
        levels, volumes = zip(*tank.volume_curve, strict=True)
        level = float(np.interp(np.interp(level, levels, volumes) + added, volumes, levels))
    else:
        level += added / (np.pi / 4 * tank.diameter**2)
    return min(max(level, tank.min_level), tank.max_level)
