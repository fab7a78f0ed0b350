"""What a claim's symbols stand for, and what is taken for granted about them."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field

from sympy import Basic, Expr


@dataclass(frozen=True)
class Instance:
    """One meaning of the symbols, such as that for two pipes or for one network.

    A definition may use other defined symbols, but not in a circle. Each set in `folds` holds
    symbols that a first attempt leaves undefined, which keeps its polynomials small.
    """

    definitions: Mapping[Expr, Expr] = field(default_factory=dict)
    hypotheses: Sequence[Basic] = ()
    laws: Mapping[Expr, Expr] = field(default_factory=dict)
    stated_to_rise: Collection[Expr] = ()
    folds: Sequence[Collection[Expr]] = ()


@dataclass(frozen=True)
class Setting:
    """A formula is proved when it is proved in every instance.

    `scope` says which those are, and `text` what else is taken for granted, beside `hypotheses`.
    `hints` are worth proving when a formula does not follow at once. `admits` says whether a
    lemma of another setting, by its `key` and the symbols that it uses, holds in this one.
    """

    instances: Callable[[], Sequence[Instance]] = lambda: [Instance()]
    hypotheses: Sequence[Basic] = ()
    text: str = ""
    scope: str = ""
    hints: Sequence[Basic] = ()
    key: Hashable = None
    admits: Callable[[Hashable, set[Expr]], bool] = lambda key, symbols: False


#: Symbols are any real numbers that their assumptions allow.
PLAIN = Setting()
