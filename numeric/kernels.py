"""Symbolic expressions as fast numpy functions, and as mpmath ones for doubtful cases.

This module loads sympy, so `numeric` itself does not import it.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any

import mpmath
import numpy as np
from sympy import Dummy, Expr, Function, Lambda, Symbol, Tuple, lambdify

from analytic import Law, q
from analytic.functions import Slope, closed_inverse
from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.phrases import listed

# Flows at which a law is tabled, to bracket its inverse.
_TABLED = np.concatenate([[0.0], np.logspace(-30, 30, 241)])
_CHECKED = (_TABLED >= 1e-6) & (_TABLED <= 1e3)
_MOST_STEPS = 200


class Kernel:
    """Expressions compiled once, sharing their common parts. A call returns a row for each.

    Arguments broadcast. One that is the symbol of an undefined law takes a Law with numbers.

    >>> from analytic import dh
    >>> pipe = Law.undefined()
    >>> kernel = Kernel([pipe.function, dh], [pipe.flow(dh), pipe.flow(dh).diff(dh)])
    >>> kernel(Law(q + q**3), [-2, 10]).round(4).tolist()
    [[-1.0, 2.0], [0.25, 0.0769]]
    >>> mpmath.nstr(kernel.precise(Law(q + q**3), 1)[0], 30)
    '0.682327803828019327369483739711'
    """

    def __init__(self, arguments: Sequence[Symbol], expressions: Sequence[Expr]) -> None:
        body = Tuple(*expressions)
        if missing := body.free_symbols - set(arguments):
            raise InputError(f"No argument gives {listed(sorted(map(str, missing)))}.")
        # A law with no closed inverse is still inside the expression. It is compiled apart.
        self._inner_laws: dict[str, Callable[..., Any]] = {}
        for inner in body.atoms(Lambda):
            name, symbols = f"law{len(self._inner_laws)}", list(inner.free_symbols)
            self._inner_laws[name] = partial(_with_values, Law(inner(q)), symbols)
            body = body.xreplace({inner: Function(name)(*symbols)})
        # Generated code never holds a name from outside, such as a node's ID.
        self._arguments = [Symbol(f"v{n}", **a.assumptions0) for n, a in enumerate(arguments)]
        self._body = list(body.xreplace(dict(zip(arguments, self._arguments, strict=True))))

    @cached_property
    def _fast(self) -> Callable[..., Any]:
        laws = {"Loss": CompiledLaw.loss, "Slope": CompiledLaw.slope, "Flow": CompiledLaw.flow}
        modules = [laws | self._inner_laws, "numpy"]
        return lambdify(self._arguments, self._body, modules, cse=True, docstring_limit=0)

    @cached_property
    def _precise(self) -> Callable[..., Any]:
        laws = {"Loss": _precise_loss, "Slope": _precise_slope, "Flow": _precise_flow}
        # Shared parts would be worked out for the branches not taken, where mpmath raises.
        return lambdify(self._arguments, self._body, [laws | self._inner_laws, "mpmath"])

    def __call__(self, *values: Any) -> Floats:
        """In double precision. What has no value is NaN or infinite."""
        given = [compiled(v) if isinstance(v, Law) else np.asarray(v, float) for v in values]
        with np.errstate(all="ignore"):
            found = self._fast(*given)
        shape = np.broadcast(0, *(v for v in given if isinstance(v, np.ndarray) and v.ndim)).shape
        rows = np.empty((len(found), *shape))
        for at, row in enumerate(found):
            rows[at] = row
        return rows

    def precise(self, *values: Any, digits: int = 40) -> list[Any]:
        """At one point, in arithmetic of so many digits. All NaN if it divides by zero."""
        with mpmath.workdps(digits):
            given = [compiled(v) if isinstance(v, Law) else mpmath.mpmathify(v) for v in values]
            try:
                return list(map(mpmath.mpmathify, self._precise(*given)))
            except ZeroDivisionError:
                return [mpmath.nan] * len(self._body)


class CompiledLaw:
    """A law's loss, slope and inverse for arrays of either sign. Get one from `compiled`."""

    def __init__(self, law: Law) -> None:
        if law.parameters:
            names = listed(sorted(map(str, law.parameters)))
            raise InputError(f"{law} needs a number for {names}. Give it with .subs().")
        self.values = [float(value) for _, value in law.values]
        self.forward, self._inverse = _law_kernels(law.template, tuple(dict(law.values)))
        losses = self.forward(_TABLED[1:], *self.values)[0]
        checked = np.minimum(losses[_CHECKED[1:]], np.finfo(float).max)
        if not (checked[0] >= 0 and np.all(np.diff(checked) >= 0) and checked[-1] > checked[0]):
            raise InputError(f"{law} must rise with the flow, for flows from 1e-6 to 1000.")
        self._table = np.fmax.accumulate(np.concatenate([[0.0], losses]))
        # Each pipe in turn asks what the others carry at the same drops.
        self._solved = lru_cache(maxsize=4)(self._solve)

    def loss(self, flow: Any) -> Floats:
        return _mirrored(flow, self.forward(np.abs(flow), *self.values)[0])

    def slope(self, flow: Any) -> Floats:
        return self.forward(np.abs(flow), *self.values)[1]

    def flow(self, head: Any) -> Floats:
        """The flow that loses this head, or NaN if none does."""
        size = np.abs(np.asarray(head, float))
        if self._inverse:
            return _mirrored(head, self._inverse(size, *self.values)[0])
        return _mirrored(head, self._solved(size.tobytes()).reshape(size.shape))

    def _solve(self, heads: bytes) -> Floats:
        size = np.frombuffer(heads)
        above = np.clip(np.searchsorted(self._table, size), 1, len(_TABLED) - 1)

        def excess(flow: Floats) -> tuple[Floats, Floats]:
            loss, slope = self.forward(flow, *self.values)
            return loss - size, slope

        root = rising_root(excess, _TABLED[above - 1], _TABLED[above] * (size > 0))
        return np.where(size <= self._table[-1], root, np.nan)


@lru_cache(maxsize=1024)
def compiled(law: Law) -> CompiledLaw:
    """Raises InputError if the law lacks a number, or does not rise with the flow."""
    return CompiledLaw(law)


def rising_root(function: Callable[[Floats], Any], low: Floats, high: Floats) -> Floats:
    """Where a rising function, which returns its values and slopes, is zero between the bounds.

    Newton's method, falling back on bisection wherever a step would leave the bracket.
    """
    guess = (low + high) / 2
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            value, slope = function(guess)
            low, high = np.where(value < 0, guess, low), np.where(value < 0, high, guess)
            step = guess - value / slope
            is_inside = ((low < step) & (step < high)) | ((step == guess) & np.isfinite(slope))
            last, guess = guess, np.where(is_inside, step, (low + high) / 2)
            if not np.any(np.abs(guess - last) > 1e-14 * np.abs(guess)):
                break
    return guess


@lru_cache(maxsize=256)
def _law_kernels(template: Expr, parameters: tuple[Dummy, ...]) -> tuple[Kernel, Kernel | None]:
    arguments, inverse = [q, *parameters], closed_inverse(template)
    forward = Kernel(arguments, [template, Slope(Lambda(q, template), q)])
    return forward, None if inverse is None else Kernel(arguments, [inverse])


def _with_values(law: Law, symbols: list[Symbol], *values: Any) -> CompiledLaw:
    return compiled(law.subs(dict(zip(symbols, map(float, values), strict=True))))


def _mirrored(signed: Any, size: Floats) -> Floats:
    return np.where(signed == 0, 0.0, np.copysign(size, signed))


def _precise_loss(law: CompiledLaw, flow: Any) -> Any:
    forward = law.forward.precise(abs(flow), *law.values, digits=mpmath.mp.dps)
    return mpmath.sign(flow) * forward[0] if flow else flow


def _precise_slope(law: CompiledLaw, flow: Any) -> Any:
    return law.forward.precise(abs(flow), *law.values, digits=mpmath.mp.dps)[1]


def _precise_flow(law: CompiledLaw, head: Any) -> Any:
    flow = mpmath.mpf(float(law.flow(float(head))))
    for _ in range(mpmath.mp.dps.bit_length() if head else 0):  # each step doubles the digits
        flow -= (_precise_loss(law, flow) - head) / _precise_slope(law, flow)
    return flow
