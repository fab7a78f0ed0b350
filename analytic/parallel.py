"""Pipes side by side between one inlet and one outlet, of which one leaks.

The setting is that of Molnö and Sandberg, arXiv:2403.10396. Nothing here is a formula typed
in: each is solved or differentiated from the pipes' equations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sympy import Eq, Expr, Function, Matrix, S, latex

from analytic.functions import Loss, solve_for
from analytic.laws import Law
from analytic.symbols import Named, dh, h_in, labelled, q_in, q_out
from pipework.errors import InputError

_ENTERING, _LEAVING = Named("a"), Named("b")
_LEAK_HEAD = Named("h_leak", r"h_{\mathrm{leak}}")


@dataclass(frozen=True)
class _Derivation:
    """What follows, for general laws, from supposing that one pipe leaks."""

    equations: list[Eq]
    leaving: Expr
    leak_head: Expr
    head_residual: Expr
    predicted_leaving: Expr
    outflow: Expr


class ParallelPipes:
    """Pipes side by side, of which one leaks: formulas in the readings at their ends.

    The readings are the symbols `h_in` and `dh`, in m, and `q_in` and `q_out`, in m³/s. Pipes are
    counted from 0, and each method raises InputError for one that does not exist.

    Parameters
    ----------
    laws
        One for each whole pipe.

    Attributes
    ----------
    positions : tuple of sympy.Symbol
        Where each pipe leaks, from 0 at the inlet to 1 at the outlet. They print from x_1.

    Raises
    ------
    InputError
        Unless there is at least one Law.

    Examples
    --------
    >>> from analytic import Law, ParallelPipes
    >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
    >>> pipes.positions
    (x_1, x_2)
    """

    def __init__(self, laws: Sequence[Law]) -> None:
        if isinstance(laws, Law) or not laws or not all(isinstance(law, Law) for law in laws):
            raise InputError("Parallel pipes need a list of one or more Law objects.")
        self.laws = tuple(laws)
        numbers = [str(number) for number in range(1, len(laws) + 1)]
        self.positions = tuple(labelled("x", number) for number in numbers)
        self._flows = [labelled("q", number) for number in numbers]
        # Deriving with general laws first spares sympy the kinks of abs and sign.
        self._general = [labelled("U", number) for number in numbers]
        self._derivations: dict[int, _Derivation] = {}

    def equations(self, pipe: int) -> list[Eq]:
        """The equations that everything else is derived from.

        Parameters
        ----------
        pipe
            The one that is supposed to leak, counted from 0.

        Returns
        -------
        list of sympy.Eq
            Its two sections, the two balances, and the other pipes. The flows a and b enter and
            leave it.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> pipes.equations(0)[0]
        Eq(h_in - h_leak, a*x_1)
        """
        return [self._in_laws(equation) for equation in self._derived(pipe).equations]

    def head_residual(self, pipe: int) -> Expr:
        """The head that is left unexplained if this pipe leaks at `positions[pipe]`.

        Parameters
        ----------
        pipe
            The one that is supposed to leak, counted from 0.

        Returns
        -------
        sympy.Expr
            In m.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> pipes.head_residual(0).expand()
        3*dh/2 - q_in*x_1 + q_out*x_1 - q_out
        """
        return self._in_laws(self._derived(pipe).head_residual)

    def position(self, pipe: int) -> Expr:
        """Where this pipe must leak to give the readings.

        Parameters
        ----------
        pipe
            The one that is supposed to leak, counted from 0.

        Returns
        -------
        sympy.Expr
            As a share of its length from the inlet.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> pipes.position(0).simplify()
        (3*dh/2 - q_out)/(q_in - q_out)
        """
        residual = self._derived(pipe).head_residual
        return self._in_laws(solve_for(self.positions[pipe], residual))

    def leak_head(self, pipe: int) -> Expr:
        """The head at the leak, if it is in this pipe at `positions[pipe]`.

        Parameters
        ----------
        pipe
            The one that is supposed to leak, counted from 0.

        Returns
        -------
        sympy.Expr
            In m.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> pipes.leak_head(0).expand()
        dh*x_1/2 + h_in - q_in*x_1
        """
        return self._in_laws(self._derived(pipe).leak_head)

    def outflow(self, pipe: int) -> Expr:
        """The q_out that a leak at `positions[pipe]` gives, as a function of dh and q_in.

        Parameters
        ----------
        pipe
            The one that is supposed to leak, counted from 0.

        Returns
        -------
        sympy.Expr
            In m³/s.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> pipes.outflow(0).factor()
        -(3*dh - 2*q_in*x_1)/(2*(x_1 - 1))
        """
        return self._in_laws(self._derived(pipe).outflow)

    def flow_residual(self, pipe: int, leaking: int | None = None) -> Expr:
        """The outflow less that which a leak in `pipe` predicts.

        Parameters
        ----------
        pipe
            The one that is supposed to leak, counted from 0.
        leaking
            The one that does, and so gives the outflow. With None, that is the reading q_out.

        Returns
        -------
        sympy.Expr
            In m³/s.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> pipes.flow_residual(0, leaking=0)
        0
        """
        return self._in_laws(self._flow_residual(pipe, leaking))

    def sensitivities(self, pipe: int, leaking: int) -> Matrix:
        """The flow residual's derivatives where it is zero (Theorem 2 of Molnö and Sandberg).

        Parameters
        ----------
        pipe, leaking
            The pipe that is supposed to leak, and the one that does, counted from 0.

        Returns
        -------
        sympy.Matrix
            A column: by q_in, with no unit, and by dh, in m³/s per m.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> pipes.sensitivities(0, 1)[0].factor()
        (x_1 - x_2)/((x_1 - 1)*(x_2 - 1))
        """
        return self._in_laws(self._sensitivities(pipe, leaking))

    def second_sensitivities(self, pipe: int, leaking: int) -> Matrix:
        """The flow residual's second derivatives by q_in and dh, where it is zero.

        Parameters
        ----------
        pipe, leaking
            The pipe that is supposed to leak, and the one that does.

        Returns
        -------
        sympy.Matrix
            The 2 x 2 Hessian, with q_in (m³/s) before dh (m).

        Raises
        ------
        InputError
            If there is no such pipe.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> ParallelPipes([Law.linear(1), Law.linear(2)]).second_sensitivities(0, 1)
        Matrix([
        [0, 0],
        [0, 0]])
        """
        gradient = Matrix([self._flow_residual(pipe, leaking)]).jacobian([q_in, dh])
        return self._in_laws(self._where_both_fit(gradient.jacobian([q_in, dh]), pipe, leaking))

    def drop(self, pipe: int, entering: Expr, leaks: Sequence[tuple[Expr, Expr]]) -> Expr:
        """The head lost along one pipe that has any number of leaks.

        Parameters
        ----------
        pipe
            Counted from 0.
        entering
            The flow into it, in m³/s.
        leaks
            From the inlet onwards, each leak's position (0 to 1) and its flow (m³/s).

        Returns
        -------
        sympy.Expr
            In metres.

        Raises
        ------
        InputError
            If there is no such pipe.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> ParallelPipes([Law.linear(10)]).drop(0, 3, [(0.2, 1), (0.5, 1)])
        17.0000000000000
        """
        self._refuse_unknown(pipe)
        lost = S.Zero
        start = S.Zero
        for position, flow in [*leaks, (S.One, S.Zero)]:
            lost += (position - start) * self.laws[pipe](entering)
            start = position
            entering -= flow
        return lost

    def confusion_equation(self, pipe: int, leaking: int) -> Eq:
        """The equation of the inflow q_in(dh) along which the wrong `pipe` stays plausible.

        Parameters
        ----------
        pipe, leaking
            The pipe that is supposed to leak, and the one that does, counted from 0.

        Returns
        -------
        sympy.Eq
            It sets the flow residual to zero.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> sorted(map(str, pipes.confusion_equation(0, 1).free_symbols))
        ['dh', 'q_in', 'x_1', 'x_2']
        """
        return Eq(self.flow_residual(pipe, leaking), 0, evaluate=False)

    def confusion_slope(self, pipe: int, leaking: int) -> Expr:
        """The derivative by dh of the inflow that `confusion_equation` defines.

        Parameters
        ----------
        pipe, leaking
            The pipe that is supposed to leak, and the one that does, counted from 0.

        Returns
        -------
        sympy.Expr
            In m³/s per m.

        Examples
        --------
        >>> from analytic import Law, ParallelPipes
        >>> pipes = ParallelPipes([Law.linear(1), Law.linear(2)])
        >>> pipes.confusion_slope(0, 1).factor()
        3/2
        """
        curve, slope = Function("curve", real=True)(dh), Named("slope")
        along = self._flow_residual(pipe, leaking).xreplace({q_in: curve}).diff(dh)
        change = along.xreplace({curve.diff(dh): slope}).xreplace({curve: q_in})
        return self._in_laws(solve_for(slope, self._where_both_fit(change, pipe, leaking)))

    def __repr__(self) -> str:
        return f"ParallelPipes({list(self.laws)})"

    def _repr_latex_(self) -> str:
        rows = r" \\ ".join(map(latex, self.equations(0)))
        return rf"$$\begin{{gathered}} {rows} \end{{gathered}}$$"

    def _flow_residual(self, pipe: int, leaking: int | None) -> Expr:
        actual = q_out if leaking is None else self._derived(leaking).outflow
        return actual - self._derived(pipe).outflow

    def _sensitivities(self, pipe: int, leaking: int) -> Matrix:
        residual = self._flow_residual(pipe, leaking)
        gradient = Matrix([residual.diff(q_in), residual.diff(dh)])
        return self._where_both_fit(gradient, pipe, leaking)

    def _where_both_fit(self, expression: Expr, *pipes: int) -> Expr:
        found = map(self._derived, pipes)
        return expression.xreplace({each.predicted_leaving: each.leaving for each in found})

    def _in_laws(self, expression: Expr) -> Expr:
        laws = zip(self._general, self.laws, strict=True)
        return expression.xreplace({general: law.function for general, law in laws})

    def _refuse_unknown(self, pipe: int) -> None:
        if pipe not in range(len(self.laws)):
            raise InputError(f"There is no pipe {pipe!r}. Count from 0 to {len(self.laws) - 1}.")

    def _derived(self, pipe: int) -> _Derivation:
        self._refuse_unknown(pipe)
        if pipe not in self._derivations:
            self._derivations[pipe] = self._derive(pipe)
        return self._derivations[pipe]

    def _derive(self, pipe: int) -> _Derivation:
        law, x = self._general[pipe], self.positions[pipe]
        others = {self._flows[j]: other for j, other in enumerate(self._general) if j != pipe}
        equations = [
            Eq(h_in - _LEAK_HEAD, x * Loss(law, _ENTERING)),
            Eq(_LEAK_HEAD - (h_in - dh), (1 - x) * Loss(law, _LEAVING)),
            Eq(q_in, _ENTERING + sum(others)),
            Eq(q_out, _LEAVING + sum(others)),
            *(Eq(dh, Loss(other, flow)) for flow, other in others.items()),
        ]
        rows = [each.lhs - each.rhs for each in equations]
        upstream, downstream, inlet, outlet, *leak_free = rows
        known = {flow: solve_for(flow, row) for flow, row in zip(others, leak_free, strict=True)}
        for unknown, row in ((_ENTERING, inlet), (_LEAK_HEAD, upstream)):
            known[unknown] = solve_for(unknown, row.xreplace(known))
        downstream, outlet = downstream.xreplace(known), outlet.xreplace(known)
        # One unknown is left for two equations. Either may give it, and the other is a residual.
        leaving, predicted = solve_for(_LEAVING, outlet), solve_for(_LEAVING, downstream)
        return _Derivation(
            equations,
            leaving,
            known[_LEAK_HEAD],
            head_residual=downstream.xreplace({_LEAVING: leaving}),
            predicted_leaving=predicted,
            outflow=solve_for(q_out, outlet.xreplace({_LEAVING: predicted})),
        )
