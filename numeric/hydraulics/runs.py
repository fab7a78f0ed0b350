"""Runs of the clock from the model's start to given times."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from numeric.hydraulics.clock import NOTHING_MEASURED, Clock, Instant, Measured
from numeric.hydraulics.leaks import AnyLeak
from numeric.hydraulics.newton import UnmetDemandError
from numeric.hydraulics.notices import InitialStatesUsed
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from numeric.hydraulics.switching import ValveConflictError
from pipework import InputError, Network, NoSolutionError, OperatingPoint
from pipework.model.units import show_time

#: Over a century of hourly steps. A time further off is taken for a slip.
MAX_STEPS = 1_000_000


class RunError(NoSolutionError):
    """There is no solution at `time`, for this `cause`."""

    def __init__(self, name: str, time: int = 0, cause: str = "") -> None:
        super().__init__(f"{name} at {show_time(time)}: {cause}" if cause else name)
        self.time = time
        self.cause = cause


class Run:
    """One run of a clock. Its methods take rising times, and raise RunError."""

    def __init__(self, clock: Clock, last_time: int) -> None:
        if clock.needs_steps and last_time > MAX_STEPS * clock.hydraulic_step:
            raise InputError(f"{show_time(last_time)} is over {MAX_STEPS:,} hydraulic steps away.")
        self._clock = clock
        self._now = clock.start()
        #: The leaks that run from now on.
        self.leaks: tuple[AnyLeak, ...] = ()

    def go_to(self, time: int) -> None:
        """End a step at this time. The controls have yet to act on it."""
        self._check(time)
        if not self._clock.needs_steps:
            self._now = self._now._replace(time=time, point=None)
        while self._now.time < time:
            self._now = self._clock.step(self._settled(), limit=time)

    def settle(self, measured: Measured = NOTHING_MEASURED, *, must_solve: bool) -> Instant:
        """The present instant, once the controls have acted."""
        with self._at(self._now.time):
            self._now = self._clock.settle(self._now, self.leaks, measured, must_solve=must_solve)
        return self._now

    def look_at(self, time: int, *, must_solve: bool) -> Instant:
        """The settled instant at this time. Looking changes none of the run's steps."""
        self._check(time)
        if not self._clock.needs_steps:
            self.go_to(time)
        while self._now.time < time:
            now = self._settled()
            ahead = self._clock.step(now)
            if ahead.time > time:
                with self._at(time):
                    return self._clock.within_step(now, time, self.leaks, must_solve=must_solve)
            self._now = ahead
        return self.settle(must_solve=must_solve)

    def _check(self, time: int) -> None:
        if time < self._now.time:
            raise InputError(f"Times must rise from zero, and {time} s does not.")

    def _settled(self) -> Instant:
        return self._now if self._now.point else self.settle(must_solve=False)

    @contextmanager
    def _at(self, time: int) -> Iterator[None]:
        try:
            yield
        except NoSolutionError as error:
            raise RunError(self._clock.network.name, time, str(error)) from None


def simulate_period(
    simulator: Simulator,
    times: Sequence[int],
    leaks: Iterable[AnyLeak] = (),
    *,
    as_steps: bool = True,
) -> Iterator[Solution]:
    """Follow a network through time, with its tanks, controls and rules.

    Parameters
    ----------
    simulator
        That of the network.
    times
        Rising, in seconds from the model's start.
    leaks
        Each a `Leak` or a `PipeLeak`. They begin at the first of the times.
    as_steps
        Whether each time ends a step, as a report time does in EPANET. If not, the model keeps its
        own steps, so that the state at one time does not depend on which others are asked for.

    Yields
    ------
    Solution
        The state at each time, with heads in m and flows in m³/s.

    Raises
    ------
    NoSolutionError
        If some step has none. It names the time.
    InputError
        If the times do not rise from zero.

    Examples
    --------
    >>> from numeric import Simulator, simulate_period
    >>> from pipework import load_network
    >>> states = simulate_period(Simulator(load_network("two-node")), [0, 3600])
    >>> [state.point.time for state in states]
    [0, 3600]
    """
    if not len(times):
        return
    run = Run(simulator._clock, int(times[-1]))
    if leaks := tuple(leaks):
        run.go_to(int(times[0]))
        run.leaks = leaks
    for time in map(int, times):
        if as_steps:
            run.go_to(time)
        state = run.look_at(time, must_solve=True).state
        assert state
        if state._failure:
            raise RunError(simulator.network.name, time, str(state._failure))
        yield state


def operating_points(network: Network, times: Iterable[int]) -> list[OperatingPoint]:
    """The operating point at each of these times, from one run.

    Where there is no solution, a point has the file's initial link states, and a warning.
    """
    times = [int(time) for time in times]
    clock = Simulator(network)._clock
    columns = network.columns
    must_solve = not columns.is_pipe.all() or bool(columns.check_valve.any())
    run = Run(clock, max(times, default=0))
    points = {}
    failure: Exception | None = None
    for time in sorted(set(times)):
        try:
            if failure:
                raise failure
            instant = run.look_at(time, must_solve=must_solve)
        except (RunError, ValveConflictError) as error:
            # Without the flows of one step, the tanks and controls of all later ones are unknown.
            failure = error if clock.needs_flows else None
            point = (
                clock.patterns.at(time) if failure else run.look_at(time, must_solve=False).point
            )
            assert point
            if isinstance(error, RunError):
                points[time] = _with_initial_states(clock, point, error.time, error.cause)
            else:
                points[time] = _with_initial_states(clock, point, time, str(error))
            continue
        assert instant.point
        points[time] = instant.point
        if instant.state and isinstance(instant.state._failure, UnmetDemandError):
            cause = str(instant.state._failure)
            points[time] = _with_initial_states(clock, instant.point, time, cause)
    return [points[time] for time in times]


def _with_initial_states(
    clock: Clock, point: OperatingPoint, time: int, cause: str
) -> OperatingPoint:
    warnings = (*point.warnings, str(InitialStatesUsed(time, cause)))
    return replace(point, states=clock.patterns.at(point.time).states, warnings=warnings)
