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
_DOUBTFUL = 1e-6
_COMPARED_FLOWS = np.logspace(-9, 2, 45)


class _Kernels:
    """For any laws, with pipe 0 supposed to leak and pipe 1 really leaking."""

    def __init__(self, count: int) -> None:
        pipes = ParallelPipes([Law.undefined(f"U_{n}") for n in range(count)])
        laws, (x, *others) = [law.function for law in pipes.laws], pipes.positions
        self.position = Kernel([*laws, dh, q_in, q_out], [pipes.position(0)])
        heads = [pipes.head_residual(0), pipes.leak_head(0)]
        self.heads = Kernel([*laws, x, h_in, dh, q_in, q_out], heads)
        outflow, head = pipes.outflow(0), pipes.leak_head(0)
        ends = [outflow, head, outflow.diff(q_in), head.diff(q_in)]
        self.outflow = Kernel([*laws, x, h_in, dh, q_in], ends)
        if others:
            residual = pipes.flow_residual(0, 1)
            rates = [residual, residual.diff(q_in), residual.diff(dh)]
            self.residual = Kernel([*laws, x, others[0], dh, q_in], rates)
            rates = [*pipes.sensitivities(0, 1), pipes.confusion_slope(0, 1)]
            self.sensitivities = Kernel([*laws, x, others[0], dh, q_in, q_out], rates)


_kernels = cache(_Kernels)


class ParallelModel:
    """Pipes with numbers in their laws, counted from 0. Raises InputError.

    A state is (h_in, h_out, q_in, q_out), and `states` is one state or an array with these last.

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
        laws, kernel = self._with_first(pipe), self._kernels.position
        found = np.where(inflow > outflow, kernel(*laws, drop, inflow, outflow)[0], np.nan)
        is_doubtful = (inflow > outflow) & (inflow - outflow < _DOUBTFUL * np.abs(inflow))
        for at in map(tuple, np.argwhere(is_doubtful)):
            found[at] = float(kernel.precise(*laws, drop[at], inflow[at], outflow[at])[0])
        return found

    def heads(self, pipe: int, position: Any, states: Any) -> Floats:
        """The head residual, and the head at the leak, if it is at this place."""
        return self._kernels.heads(*self._with_first(pipe), position, *_readings(states))

    def outflow(self, pipe: int, position: Any, drop: Any, inflow: Any) -> Floats:
        """What reaches the outlet with a leak at this place."""
        return self._kernels.outflow(*self._with_first(pipe), position, 0.0, drop, inflow)[0]

    def flow_residual(
        self, pipe: int, leaking: int, positions: Any, drop: Any, inflow: Any
    ) -> Floats:
        """That of the wrong `pipe`, and its derivatives by inflow and by drop.

        `positions` are those of the two leaks.
        """
        return self._kernels.residual(*self._with_first(pipe, leaking), *positions, drop, inflow)

    def sensitivities(self, pipe: int, leaking: int, states: Any) -> Floats:
        """Theorem 2's derivatives by q_in and by the drop, and the confusion flow's slope."""
        positions = self.position(pipe, states), self.position(leaking, states)
        laws = self._with_first(pipe, leaking)
        return self._kernels.sensitivities(*laws, *positions, *_readings(states)[1:])

    def sound_flow(self, drop: Any) -> Floats:
        """What all the pipes carry with no leak."""
        return np.sum([law.flow(drop) for law in self._compiled], axis=0)

    def states(
        self, pipe: int, position: float, leak: Law, heads_in: Floats, heads_out: Floats
    ) -> Floats:
        """The states under these pressure heads, where `leak` gives the flow lost at a pressure."""
        laws, drop, leak_law = self._with_first(pipe), heads_in - heads_out, compiled(leak)

        def excess(inflow: Floats) -> tuple[Floats, Floats]:
            found = self._kernels.outflow(*laws, position, heads_in, drop, inflow)
            outflow, head, outflow_rate, head_rate = found
            rate = 1 - outflow_rate - leak_law.slope(head) * head_rate
            return inflow - outflow - leak_law.loss(head), rate

        sound = self.sound_flow(drop)
        inflow = rising_root(excess, sound, sound + leak_law.loss(np.maximum(heads_in, heads_out)))
        outflow = self.outflow(pipe, position, drop, inflow)
        return np.stack([heads_in, heads_out, inflow, outflow], axis=-1)

    def twins(self) -> list[tuple[list[int], str]]:
        """Groups of pipes that give one position in every state: 'identical' or 'linear' ones."""
        losses = [law.loss(_COMPARED_FLOWS) for law in self._compiled]
        groups: dict[int, list[int]] = {}
        for pipe, loss in enumerate(losses):
            first = next(
                other
                for other, rival in enumerate(losses)
                if _agree(loss, rival) or (_is_linear(loss) and _is_linear(rival))
            )
            groups.setdefault(first, []).append(pipe)
        return [
            (group, "identical" if all(_agree(losses[n], losses[k]) for n in group) else "linear")
            for k, group in groups.items()
            if len(group) > 1
        ]

    def _with_first(self, *pipes: int) -> list[Law]:
        count = len(self.laws)
        if len(set(pipes) & set(range(count))) < len(pipes):
            raise InputError(f"Pipes must differ and lie from 0 to {count - 1}, unlike {pipes}.")
        return [self.laws[n] for n in (*pipes, *(n for n in range(count) if n not in pipes))]


def _readings(states: Any) -> tuple[Floats, Floats, Floats, Floats]:
    head_in, head_out, inflow, outflow = np.moveaxis(np.asarray(states, float), -1, 0)
    return head_in, head_in - head_out, inflow, outflow


def _agree(first: Floats, second: Floats) -> bool:
    return bool(np.allclose(first, second, rtol=1e-12, atol=0, equal_nan=True))


def _is_linear(loss: Floats) -> bool:
    return _agree(loss, loss[0] / _COMPARED_FLOWS[0] * _COMPARED_FLOWS)
