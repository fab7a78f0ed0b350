"""Head-loss laws as symbolic objects."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from numbers import Real
from typing import Any

from sympy import (
    Abs,
    Dummy,
    Expr,
    Heaviside,
    Lambda,
    Max,
    Min,
    Piecewise,
    Symbol,
    latex,
    sign,
    simplify,
    sympify,
)

from analytic import friction
from analytic.functions import Flow, Loss, Slope
from analytic.symbols import Named, q
from pipework.errors import InputError
from pipework.model.network import WATER_VISCOSITY

# A number, or a sympy expression.
Value = Any

_FAMILIES: dict[str, tuple[str, Callable[..., Expr]]] = {
    "linear": ("resistance", lambda r: r * q),
    "power": ("resistance exponent", lambda r, n: r * q**n),
    "linear_quadratic": ("linear quadratic", lambda a, b: a * q + b * q**2),
    "hazen_williams": ("length diameter roughness", friction.hazen_williams),
    "darcy_weisbach": ("length diameter roughness viscosity", friction.darcy_weisbach),
}


@dataclass(frozen=True, repr=False)
class Law:
    """Head loss as a function of flow: odd, and strictly increasing. Raises InputError.

    Write your own for forward flow, in the symbol `q`. Reverse flow mirrors it, and a formula that
    gives reverse flow a law of its own is refused.

    >>> c, flow = Symbol("c", positive=True), Symbol("v", real=True)
    >>> Law(c * q**2)(flow), Law(c * q**2).slope(flow)
    (c*v*Abs(v), 2*c*Abs(v))
    >>> Law(q + q**3).flow(-10).evalf()
    -2.00000000000000

    Parameters' `values` are kept apart from the `template`, so that a family compiles once.
    """

    template: Expr
    values: tuple[tuple[Symbol, Value], ...] = ()
    name: str = "own"

    def __post_init__(self) -> None:
        if not isinstance(self.template, Expr):
            raise InputError(
                f"A law is a sympy expression in q, such as q + q**3, not {self.template!r}."
            )
        object.__setattr__(self, "template", _checked(self.template))
        for symbol, value in self.values:
            is_positive = isinstance(value, Real) and 0 < float(value) < math.inf
            is_open = isinstance(value, Expr) and value.is_positive is not False
            is_smooth = self.name == "darcy_weisbach" and symbol.name == "roughness" and value == 0
            if not (is_positive or is_open or is_smooth):
                raise InputError(f"A law's {symbol.name} must be more than zero, not {value!r}.")

    @classmethod
    def undefined(cls, name: str = "U") -> "Law":
        """Any odd, increasing, differentiable function."""
        letter, _, index = name.partition("_")
        return cls(Loss(Named(name, f"{letter}_{{{index}}}" if index else name), q))

    @classmethod
    def linear(cls, resistance: Value) -> "Law":
        return _named("linear", resistance)

    @classmethod
    def power(cls, resistance: Value, exponent: Value) -> "Law":
        """resistance · sign(q) |q|^exponent."""
        return _named("power", resistance, exponent)

    @classmethod
    def linear_quadratic(cls, linear: Value, quadratic: Value) -> "Law":
        """linear · q + quadratic · q |q|."""
        return _named("linear_quadratic", linear, quadratic)

    @classmethod
    def hazen_williams(cls, length: Value, diameter: Value, roughness: Value) -> "Law":
        """In metres and m³/s. `roughness` is the coefficient C."""
        return _named("hazen_williams", length, diameter, roughness)

    @classmethod
    def darcy_weisbach(
        cls, length: Value, diameter: Value, roughness: Value, viscosity: Value = WATER_VISCOSITY
    ) -> "Law":
        """In metres and m³/s, with EPANET's friction factor. `roughness` is a height."""
        return _named("darcy_weisbach", length, diameter, roughness, viscosity)

    @cached_property
    def formula(self) -> Expr:
        """The loss for forward flow."""
        return self.template.xreplace({symbol: sympify(value) for symbol, value in self.values})

    @cached_property
    def function(self) -> Expr:
        """What stands for this law inside Loss, Slope and Flow."""
        return self.template.args[0] if self.is_undefined else Lambda(q, self.formula)

    @property
    def is_undefined(self) -> bool:
        return isinstance(self.template, Loss) and self.template.args[1] == q

    @property
    def parameters(self) -> set[Symbol]:
        """The symbols that have no value yet, undefined laws among them."""
        given = [value for _, value in self.values if isinstance(value, Expr)]
        found = self.template.free_symbols - {q, *dict(self.values)}
        return set(found.union(*(value.free_symbols for value in given)))

    def __call__(self, flow: Value) -> Expr:
        return Loss(self.function, _exact(flow))

    def slope(self, flow: Value) -> Expr:
        return Slope(self.function, _exact(flow))

    def flow(self, head: Value) -> Expr:
        """The flow that loses this head."""
        return Flow(self.function, _exact(head))

    def subs(self, values: Mapping[Symbol, Value]) -> "Law":
        """This law with values for some parameters. An undefined law's value is a Law."""
        if self.is_undefined:
            return values.get(self.function, self)
        template, bound = self.template, dict(self.values)
        for symbol in sorted(self.parameters & set(values), key=str):
            value = values[symbol]
            if isinstance(value, Law):
                template = template.xreplace({symbol: Lambda(q, value.template)})
                bound |= dict(value.values)
            else:
                bound = {
                    s: v.subs(symbol, value) if isinstance(v, Expr) else v for s, v in bound.items()
                }
                bound |= {symbol: value} if template.has(symbol) else {}
        return Law(template, tuple(bound.items()), self.name)

    def __repr__(self) -> str:
        if self.name not in _FAMILIES:
            return f"Law({self.formula})"
        shown = (float(v) if isinstance(v, Real) else v for _, v in self.values)
        return f"Law.{self.name}({', '.join(map(str, shown))})"

    def _repr_latex_(self) -> str:
        return rf"$q \mapsto {latex(self.formula)}$"


def _exact(value: Value) -> Expr:
    if not isinstance(value, Real | Expr):  # sympy would run text as code
        raise InputError(f"{value!r} is neither a number nor a sympy expression.")
    return sympify(value, strict=True)


@cache
def _checked(template: Expr) -> Expr:
    """The template in our own q, whichever symbol of that name it was written in."""
    own = [symbol for symbol in template.free_symbols if symbol.name == "q"]
    written = template
    template = template.xreplace(dict.fromkeys(own, q))
    if any(not symbol.is_positive for symbol in own):
        _refuse_other_reverse_flow(written, template, written.xreplace(dict.fromkeys(own, -q)))
    if not template.has(q):
        raise InputError(f"The law {template} does not depend on the flow. Write it in q.")
    if template.xreplace({q: sympify(0)}).is_nonzero:
        raise InputError(f"The law {template} loses head with no flow. It must be 0 at q = 0.")
    if template.is_nonpositive:
        raise InputError(f"The law {template} must rise with the flow.")
    return template


def _refuse_other_reverse_flow(written: Expr, forward: Expr, reverse: Expr) -> None:
    """A formula such as q**2 says nothing of reverse flow. One that switches at rest does."""
    if not written.has(Abs, sign, Piecewise, Max, Min, Heaviside):
        return
    harmless = (-forward, forward, forward.xreplace({q: -q}))
    if not any(reverse == each or simplify(reverse - each) == 0 for each in harmless):
        raise InputError(
            f"The law {written} differs between the two directions. A law must be odd: write it "
            "for forward flow, and reverse flow mirrors it."
        )


@cache
def _family(name: str) -> tuple[Expr, list[Dummy]]:
    words, formula = _FAMILIES[name]
    parameters = [Dummy(word, positive=True) for word in words.split()]
    return formula(*parameters), parameters


def _named(name: str, *values: Value) -> Law:
    template, parameters = _family(name)
    return Law(template, tuple(zip(parameters, values, strict=True)), name)
