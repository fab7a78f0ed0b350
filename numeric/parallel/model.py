"""The parallel-pipe formulas, compiled for arrays of states."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from analytic import Law, ParallelPipes, dh, h_in, q_in, q_out
from numeric.kernels import Kernel, compiled, rising_root
from pipework.arrays import Floats
from pipework.errors import InputError

# Below this share of the flow, a leak leaves too few digits in a position's denominator.
_TINY_LEAK_SHARE = 1e-6
# Two laws count as one if they agree to rounding at these flows, in m³/s.
_COMPARED_FLOWS = np.logspace(-9, 2, 45)
_SAME_LOSS_TOLERANCE = 1e-12


class _Kernels:
    """The formulas for so many pipes of any laws. Pipe 0 is supposed to leak, and pipe 1 does."""

    def __init__(self, count: int) -> None:
        pipes = ParallelPipes([Law.undefined(f"U_{index}") for index in range(count)])
        laws = [law.function for law in pipes.laws]
        position = pipes.positions[0]
        leak_head = pipes.leak_head(0)
        outflow = pipes.outflow(0)
        self.position = Kernel([*laws, dh, q_in, q_out], [pipes.position(0)])
        self.heads = Kernel(
            [*laws, position, h_in, dh, q_in, q_out], [pipes.head_residual(0), leak_head]
        )
        self.outflow = Kernel(
            [*laws, position, h_in, dh, q_in],
            [outflow, leak_head, outflow.diff(q_in), leak_head.diff(q_in)],
        )
        if count > 1:
            true_position = pipes.positions[1]
            residual = pipes.flow_residual(0, 1)
            self.residual = Kernel(
                [*laws, position, true_position, dh, q_in],
                [residual, residual.diff(q_in), residual.diff(dh)],
            )
            self.sensitivities = Kernel(
                [*laws, position, true_position, dh, q_in, q_out],
                [*pipes.sensitivities(0, 1), pipes.confusion_slope(0, 1)],
            )


_kernels = cache(_Kernels)


class ParallelModel:
    """The formulas for parallel pipes, compiled for arrays of states.

    A state is h_in and h_out in m, then q_in and q_out in m³/s. An array of states has these along
    its last axis. Pipes are counted from 0.

    Parameters
    ----------
    laws
        One for each pipe, with numbers for all its parameters.

    Raises
    ------
    InputError
        Unless there is at least one such Law.

    Examples
    --------
    Where pipe 1 would have to leak, as a share of its length:

    >>> from analytic import Law
    >>> from numeric.parallel import ParallelModel
    >>> model = ParallelModel([Law.power(c, 2) for c in (0.05, 0.1, 0.2)])
    >>> round(float(model.position(1, (5, 1, 20.2227468818, 18.7693515604))), 8)
    0.64202336
    """

    def __init__(self, laws: Sequence[Law]) -> None:
        self.laws = ParallelPipes(laws).laws
        self._compiled = [compiled(law) for law in self.laws]
        self._kernels = _kernels(len(self.laws))

    def position(self, pipe: int, states: Any) -> Floats:
        """Where this pipe must leak to give each state. NaN where no water is lost."""
        _, drop, inflow, outflow = _readings(states)
        laws = self._with_first(pipe)
        kernel = self._kernels.position
        loses_water = inflow > outflow
        positions = np.where(loses_water, kernel(*laws, drop, inflow, outflow)[0], np.nan)
        is_tiny_leak = loses_water & (inflow - outflow < _TINY_LEAK_SHARE * np.abs(inflow))
        for index in map(tuple, np.argwhere(is_tiny_leak)):
            precise = kernel.precise(*laws, drop[index], inflow[index], outflow[index])
            positions[index] = float(precise[0])
        return positions

    def heads(self, pipe: int, position: Any, states: Any) -> Floats:
        """The head residual, and the head at the leak, if it is at this place."""
        return self._kernels.heads(*self._with_first(pipe), position, *_readings(states))

    def outflow(self, pipe: int, position: Any, drop: Any, inflow: Any) -> Floats:
        """What reaches the outlet with a leak at this place."""
        head_in = 0.0  # the outflow depends on the heads only through their drop
        return self._kernels.outflow(*self._with_first(pipe), position, head_in, drop, inflow)[0]

    def flow_residual(
        self, pipe: int, leaking: int, positions: Any, drop: Any, inflow: Any
    ) -> Floats:
        """The flow residual of the wrong `pipe`, and its derivatives by inflow and by drop.

        `positions` are those of the two leaks.
        """
        return self._kernels.residual(*self._with_first(pipe, leaking), *positions, drop, inflow)

    def sensitivities(self, pipe: int, leaking: int, states: Any) -> Floats:
        """Theorem 2's derivatives by q_in and by the drop, and the confusion flow's slope."""
        positions = self.position(pipe, states), self.position(leaking, states)
        laws = self._with_first(pipe, leaking)
        _, drop, inflow, outflow = _readings(states)
        return self._kernels.sensitivities(*laws, *positions, drop, inflow, outflow)

    def leak_free_flow(self, drop: Any) -> Floats:
        """What all the pipes carry with no leak."""
        return np.sum([law.flow(drop) for law in self._compiled], axis=0)

    def states(
        self, pipe: int, position: float, leak: Law, heads_in: Floats, heads_out: Floats
    ) -> Floats:
        """The states under these pressure heads, where `leak` gives the flow lost at a pressure."""
        laws = self._with_first(pipe)
        leak_law = compiled(leak)
        drop = heads_in - heads_out

        def imbalance(inflow: Floats) -> tuple[Floats, Floats]:
            """The inflow less the outflow and the leak, and its derivative by the inflow."""
            outflow, leak_head, outflow_rate, head_rate = self._kernels.outflow(
                *laws, position, heads_in, drop, inflow
            )
            rate = 1 - outflow_rate - leak_law.slope(leak_head) * head_rate
            return inflow - outflow - leak_law.loss(leak_head), rate

        leak_free = self.leak_free_flow(drop)
        largest_leak = leak_law.loss(np.maximum(heads_in, heads_out))
        inflow = rising_root(imbalance, low=leak_free, high=leak_free + largest_leak)
        outflow = self.outflow(pipe, position, drop, inflow)
        return np.stack([heads_in, heads_out, inflow, outflow], axis=-1)

    def indistinguishable_groups(self) -> list[tuple[list[int], str]]:
        """Groups of pipes that give one position in every state: 'identical' or 'linear' ones."""
        losses = [law.loss(_COMPARED_FLOWS) for law in self._compiled]
        by_first_pipe: dict[int, list[int]] = {}
        for pipe, loss in enumerate(losses):
            matches = [_are_indistinguishable(loss, other) for other in losses]
            by_first_pipe.setdefault(matches.index(True), []).append(pipe)
        groups = []
        for first, group in by_first_pipe.items():
            if len(group) > 1:
                is_identical = all(_agree(losses[pipe], losses[first]) for pipe in group)
                groups.append((group, "identical" if is_identical else "linear"))
        return groups

    # Released names.
    sound_flow = leak_free_flow
    twins = indistinguishable_groups

    def _with_first(self, *pipes: int) -> list[Law]:
        """The laws, with those of these pipes moved to the front, where the kernels expect them."""
        count = len(self.laws)
        if len(set(pipes) & set(range(count))) < len(pipes):
            raise InputError(f"Pipes must differ and lie from 0 to {count - 1}, unlike {pipes}.")
        others = [pipe for pipe in range(count) if pipe not in pipes]
        return [self.laws[pipe] for pipe in (*pipes, *others)]


def _readings(states: Any) -> tuple[Floats, Floats, Floats, Floats]:
    """The inlet's head, the head drop, the inflow and the outflow."""
    head_in, head_out, inflow, outflow = np.moveaxis(np.asarray(states, float), -1, 0)
    return head_in, head_in - head_out, inflow, outflow


def _are_indistinguishable(losses: Floats, others: Floats) -> bool:
    return _agree(losses, others) or (_is_linear(losses) and _is_linear(others))


def _agree(losses: Floats, others: Floats) -> bool:
    return bool(np.allclose(losses, others, rtol=_SAME_LOSS_TOLERANCE, atol=0, equal_nan=True))


def _is_linear(losses: Floats) -> bool:
    resistance = losses[0] / _COMPARED_FLOWS[0]
    return _agree(losses, resistance * _COMPARED_FLOWS)
