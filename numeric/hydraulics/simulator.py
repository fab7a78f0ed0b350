"""The simulator, as users meet it."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from numeric.hydraulics.batch import Solutions, solve_many
from numeric.hydraulics.clock import Clock
from numeric.hydraulics.leaks import AnyLeak
from numeric.hydraulics.solution import Solution
from numeric.hydraulics.steady import SteadySolver, checked
from pipework import InputError, Network, NoSolutionError, OperatingPoint
from pipework.progress import Progress, silent


class Simulator:
    """Solves one network many times, reusing its set-up. Use one for each thread.

    Parameters
    ----------
    network
        The model. Everything here is in SI units, whatever its file's are.
    tolerance
        The largest head residual of a solution, in m. Its mass residuals are at most a hundredth
        of that number times the largest flow.

    Attributes
    ----------
    network : Network
        As given.

    Raises
    ------
    InputError
        Unless the tolerance lies between 0 and 1.

    Examples
    --------
    >>> from numeric import Leak, Simulator
    >>> from pipework import load_network
    >>> simulator = Simulator(load_network("hanoi"))
    >>> leak_free = simulator.solve()
    >>> leaking = simulator.solve(leaks=[Leak("13", 0.005)], start=leak_free)
    >>> round(leak_free.head("13"), 3), round(leaking.head("13"), 3)
    (34.157, 33.795)
    """

    def __init__(self, network: Network, tolerance: float = 1e-8) -> None:
        if not 0 < tolerance < 1:
            raise InputError("The tolerance must lie between 0 and 1 metre.")
        self.network = network
        self._solver = SteadySolver(network, tolerance)

    def __reduce__(self) -> tuple[type, tuple[Network, float]]:
        """The factorisation cannot be pickled, so another process sets up its own."""
        return Simulator, (self.network, self.tolerance)

    @property
    def tolerance(self) -> float:
        """The largest head residual of a solution, in m. It can be set."""
        return self._solver.tolerance

    @tolerance.setter
    def tolerance(self, metres: float) -> None:
        self._solver.tolerance = metres

    @cached_property
    def _clock(self) -> Clock:
        return Clock(self._solver)

    @cached_property
    def first_point(self) -> OperatingPoint:
        """The operating point at the model's start with no leak, or with no solution the file's."""
        if not self.network.controls:
            return self._clock.patterns.at(0)
        try:
            point = self._clock.settle(self._clock.start(), must_solve=True).point
        except NoSolutionError:
            return self._clock.patterns.at(0)
        assert point
        return point

    def solve(
        self,
        point: OperatingPoint | None = None,
        leaks: Iterable[AnyLeak] = (),
        start: Solution | None = None,
    ) -> Solution:
        """Find the steady state at one operating point.

        Parameters
        ----------
        point
            Its commands stand whatever the leaks do. With none, it is the model's start, and the
            controls on pressure see the leaks.
        leaks
            Each a `Leak` or a `PipeLeak`.
        start
            An earlier solution to begin from, which saves iterations.

        Returns
        -------
        Solution
            Heads in m and flows in m³/s.

        Raises
        ------
        NoSolutionError
            If none is found. It names the worst node or link.
        InputError
            If a leak is at no junction or pipe, or two valves would hold one head.

        Examples
        --------
        >>> from numeric import Simulator
        >>> from pipework import load_network
        >>> round(Simulator(load_network("hanoi")).solve().head("13"), 3)
        34.157
        """
        leaks = tuple(leaks)
        if point is None and leaks and self.network.controls and self._clock.has_pressure_controls:
            state = self._clock.settle(self._clock.start(start), leaks, must_solve=True).state
            assert state
            return checked(state)
        return checked(self._solver.balance(point or self.first_point, leaks, start))

    def solve_many(
        self,
        points: Sequence[OperatingPoint],
        leaks: Iterable[AnyLeak] = (),
        *,
        progress: Progress = silent,
    ) -> Solutions:
        """Find the states at many operating points, to the same tolerance as `solve` and sooner.

        Parameters
        ----------
        points
            In any order. No tank or control links one to the next.
        leaks
            Each a `Leak` or a `PipeLeak`. They run at every point.
        progress
            Called with the number of points done, and their total.

        Returns
        -------
        Solutions
            A row for each point, with heads in m and flows in m³/s.

        Raises
        ------
        NoSolutionError
            If some point has none. It names the time.

        Examples
        --------
        >>> from numeric import Simulator
        >>> from pipework import load_network, operating_points
        >>> network = load_network("two-node")
        >>> points = operating_points(network, range(0, 86400, 3600))
        >>> Simulator(network).solve_many(points).heads.shape
        (24, 4)
        """
        return solve_many(self._solver, points, tuple(leaks), progress)
