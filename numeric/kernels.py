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

# Flows at which a law is tabled, to bracket its inverse: zero, then four to a decade.
_TABLED_FLOWS = np.concatenate([[0.0], np.logspace(-30, 30, 241)])
# A law must rise over these, in m³/s: from a drip to a river.
_IS_CHECKED = (_TABLED_FLOWS >= 1e-6) & (_TABLED_FLOWS <= 1e3)
# Several times what bisection alone needs to exhaust double precision.
_MOST_ROOT_STEPS = 200
# A relative step this small is within a hundred roundings of the root.
_ROOT_TOLERANCE = 1e-14


class Kernel:
    """Expressions compiled once, sharing their common parts.

    Call it with a value for each argument. They broadcast, and the result has a row for each
    expression. No unit is converted.

    Parameters
    ----------
    arguments
        The symbols, in the order of a call's values. That of an undefined law takes a `Law` with
        numbers.
    expressions
        What a call evaluates.

    Raises
    ------
    InputError
        If an expression has a symbol that is no argument.

    Examples
    --------
    >>> from analytic import Law, dh, q
    >>> from numeric.kernels import Kernel
    >>> pipe = Law.undefined()
    >>> kernel = Kernel([pipe.function, dh], [pipe.flow(dh), pipe.flow(dh).diff(dh)])
    >>> kernel(Law(q + q**3), [-2, 10]).round(4).tolist()
    [[-1.0, 2.0], [0.25, 0.0769]]
    """

    def __init__(self, arguments: Sequence[Symbol], expressions: Sequence[Expr]) -> None:
        body = Tuple(*expressions)
        if missing := body.free_symbols - set(arguments):
            raise InputError(f"No argument gives {listed(sorted(map(str, missing)))}.")
        # A law with no closed inverse is still inside the expression. It is compiled apart.
        self._inner_laws: dict[str, Callable[..., Any]] = {}
        for inner in body.atoms(Lambda):
            name = f"law{len(self._inner_laws)}"
            parameters = list(inner.free_symbols)
            self._inner_laws[name] = partial(_compiled_with_values, Law(inner(q)), parameters)
            body = body.xreplace({inner: Function(name)(*parameters)})
        # Generated code never holds a name from outside, such as a node's ID.
        self._arguments = [
            Symbol(f"v{index}", **argument.assumptions0) for index, argument in enumerate(arguments)
        ]
        renamed = dict(zip(arguments, self._arguments, strict=True))
        self._body = list(body.xreplace(renamed))

    @cached_property
    def _numpy_function(self) -> Callable[..., Any]:
        laws = {"Loss": CompiledLaw.loss, "Slope": CompiledLaw.slope, "Flow": CompiledLaw.flow}
        modules = [laws | self._inner_laws, "numpy"]
        homes = {type(call).__module__ for call in Tuple(*self._body).atoms(Function)}
        # numpy has no error function, Bessel functions or the like.
        if any(str(home).startswith("sympy.functions.special") for home in homes):
            modules.insert(1, "scipy")
        return lambdify(self._arguments, self._body, modules, cse=True, docstring_limit=0)

    @cached_property
    def _mpmath_function(self) -> Callable[..., Any]:
        laws = {"Loss": _precise_loss, "Slope": _precise_slope, "Flow": _precise_flow}
        # Shared parts would be worked out for the branches not taken, where mpmath raises.
        return lambdify(self._arguments, self._body, [laws | self._inner_laws, "mpmath"])

    def __call__(self, *values: Any) -> Floats:
        """In double precision. What has no value is NaN or infinite."""
        arguments = _converted(values, partial(np.asarray, dtype=float))
        with np.errstate(all="ignore"):
            results = self._numpy_function(*arguments)
        arrays = [each for each in arguments if isinstance(each, np.ndarray) and each.ndim]
        # An expression that lacks some argument comes back smaller, and is broadcast here.
        rows = np.empty((len(results), *np.broadcast(0, *arrays).shape))
        for index, result in enumerate(results):
            rows[index] = result
        return rows

    def precise(self, *values: Any, digits: int = 40) -> list[Any]:
        """Evaluate at one point, in arithmetic of many digits.

        Parameters
        ----------
        *values
            A number or a `Law` for each argument.
        digits
            The decimal digits of the arithmetic.

        Returns
        -------
        list of mpmath numbers
            One for each expression. All are NaN if any divides by zero.

        Examples
        --------
        >>> import mpmath
        >>> from analytic import Law, dh, q
        >>> from numeric.kernels import Kernel
        >>> kernel = Kernel([dh], [Law(q + q**3).flow(dh)])
        >>> mpmath.nstr(kernel.precise(1)[0], 30)
        '0.682327803828019327369483739711'
        """
        with mpmath.workdps(digits):
            arguments = _converted(values, mpmath.mpmathify)
            try:
                return list(map(mpmath.mpmathify, self._mpmath_function(*arguments)))
            except ZeroDivisionError:
                return [mpmath.nan] * len(self._body)


class CompiledLaw:
    """A law's loss, slope and inverse for arrays of either sign. Get one from `compiled`."""

    def __init__(self, law: Law) -> None:
        if law.parameters:
            names = listed(sorted(map(str, law.parameters)))
            raise InputError(f"{law} needs a number for {names}. Give it with .subs().")
        self.values = [float(value) for _, value in law.values]
        parameters = tuple(parameter for parameter, _ in law.values)
        self.loss_and_slope, self._inverse = _law_kernels(law.template, parameters)
        losses = self.loss_and_slope(_TABLED_FLOWS[1:], *self.values)[0]
        if not _is_rising(losses[_IS_CHECKED[1:]]):
            raise InputError(f"{law} must rise with the flow, for flows from 1e-6 to 1000.")
        self._tabled_losses = np.fmax.accumulate(np.concatenate([[0.0], losses]))
        # Each pipe in turn asks what the others carry at the same drops.
        self._cached_inverse = lru_cache(maxsize=4)(self._numerical_inverse)

    def loss(self, flow: Any) -> Floats:
        return _with_sign_of(flow, self.loss_and_slope(np.abs(flow), *self.values)[0])

    def slope(self, flow: Any) -> Floats:
        return self.loss_and_slope(np.abs(flow), *self.values)[1]

    def flow(self, head: Any) -> Floats:
        """The flow that loses this head, or NaN if none does."""
        losses = np.abs(np.asarray(head, float))
        if self._inverse:
            flows = self._inverse(losses, *self.values)[0]
        else:
            flows = self._cached_inverse(losses.tobytes()).reshape(losses.shape)
        return _with_sign_of(head, flows)

    def _numerical_inverse(self, packed_losses: bytes) -> Floats:
        """The losses come as bytes, which a cache can hash."""
        losses = np.frombuffer(packed_losses)

        def excess_loss(flow: Floats) -> tuple[Floats, Floats]:
            loss, slope = self.loss_and_slope(flow, *self.values)
            return loss - losses, slope

        above = np.clip(np.searchsorted(self._tabled_losses, losses), 1, len(_TABLED_FLOWS) - 1)
        low = _TABLED_FLOWS[above - 1]
        high = np.where(losses > 0, _TABLED_FLOWS[above], 0.0)
        flows = rising_root(excess_loss, low, high)
        return np.where(losses <= self._tabled_losses[-1], flows, np.nan)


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
        for _ in range(_MOST_ROOT_STEPS):
            value, slope = function(guess)
            low = np.where(value < 0, guess, low)
            high = np.where(value < 0, high, guess)
            newton = guess - value / slope
            is_inside = (low < newton) & (newton < high)
            is_root = (newton == guess) & np.isfinite(slope)
            previous = guess
            guess = np.where(is_inside | is_root, newton, (low + high) / 2)
            if not np.any(np.abs(guess - previous) > _ROOT_TOLERANCE * np.abs(guess)):
                break
    return guess


@lru_cache(maxsize=256)
def _law_kernels(template: Expr, parameters: tuple[Dummy, ...]) -> tuple[Kernel, Kernel | None]:
    """A law's loss and slope, and its inverse if it has a closed one. Pipes of a kind share it."""
    arguments = [q, *parameters]
    inverse = closed_inverse(template)
    loss_and_slope = Kernel(arguments, [template, Slope(Lambda(q, template), q)])
    return loss_and_slope, None if inverse is None else Kernel(arguments, [inverse])


def _converted(values: Sequence[Any], as_number: Callable[[Any], Any]) -> list[Any]:
    """A kernel's arguments as its generated code takes them."""
    return [compiled(value) if isinstance(value, Law) else as_number(value) for value in values]


def _compiled_with_values(law: Law, parameters: list[Symbol], *values: Any) -> CompiledLaw:
    return compiled(law.subs(dict(zip(parameters, map(float, values), strict=True))))


def _is_rising(losses: Floats) -> bool:
    # A steep law may overflow, and the difference of two infinities is NaN.
    losses = np.minimum(losses, np.finfo(float).max)
    return bool(losses[0] >= 0 and np.all(np.diff(losses) >= 0) and losses[-1] > losses[0])


def _with_sign_of(signed: Any, magnitude: Floats) -> Floats:
    return np.where(signed == 0, 0.0, np.copysign(magnitude, signed))


def _precise_loss(law: CompiledLaw, flow: Any) -> Any:
    loss, _ = law.loss_and_slope.precise(abs(flow), *law.values, digits=mpmath.mp.dps)
    return mpmath.sign(flow) * loss if flow else flow


def _precise_slope(law: CompiledLaw, flow: Any) -> Any:
    _, slope = law.loss_and_slope.precise(abs(flow), *law.values, digits=mpmath.mp.dps)
    return slope


def _precise_flow(law: CompiledLaw, head: Any) -> Any:
    """The flow in double precision, refined by Newton's method. Each step doubles the digits."""
    flow = mpmath.mpf(float(law.flow(float(head))))
    if head:
        for _ in range(mpmath.mp.dps.bit_length()):
            flow -= (_precise_loss(law, flow) - head) / _precise_slope(law, flow)
    return flow
