"""What a finished proof has proved: conclusions, and the hypotheses that they rest on."""

from dataclasses import dataclass

from sympy import (
    And,
    Basic,
    Function,
    Implies,
    Integral,
    Limit,
    MatrixSymbol,
    Not,
    Product,
    Sum,
    Tuple,
)

from proofs.claim import Claim
from proofs.kernel.argument import Argument, restates
from proofs.kernel.logic import declared_sign
from proofs.kernel.polynomials import OutOfReachError
from proofs.proof import NotShownError, Proof, stated_formulas


@dataclass(frozen=True)
class Theorem:
    hypotheses: tuple[Basic, ...]
    conclusions: tuple[Basic, ...]


def proved(claim: Claim, proof: Proof) -> Theorem:
    """Carry out a claim's proof, whose steps stay in `proof`. Raises NotShownError."""
    proof._run()
    hypotheses = list(proof._argument.hypotheses)
    conclusions = stated_formulas(claim)
    if not conclusions:
        assumed, conclusions = _what_the_steps_showed(proof)
        hypotheses += assumed
    whole = Tuple(*hypotheses, *conclusions)
    for term in _perhaps_not_real(Tuple(*conclusions)):
        proof.cite(f"That {term} is real and finite", "The checker takes it for some real number.")
    sizes = {size for matrix in whole.atoms(MatrixSymbol) for size in matrix.shape}
    symbols = whole.free_symbols - sizes
    scalars = sorted((symbol for symbol in symbols if not symbol.is_Matrix), key=str)
    hypotheses += [sign for symbol in scalars for sign in declared_sign(symbol)]
    return Theorem(tuple(dict.fromkeys(hypotheses)), tuple(dict.fromkeys(conclusions)))


def _perhaps_not_real(formulas: Basic) -> list[Basic]:
    """What may diverge, and the special functions, whose ranges the kernel does not know."""
    terms = formulas.atoms(Integral, Sum, Product, Limit)
    for call in formulas.atoms(Function):
        is_special = (call.func.__module__ or "").startswith("sympy.functions.special")
        if is_special and not call.is_real:
            terms.add(call)
    return sorted(terms, key=str)


def _what_the_steps_showed(proof: Proof) -> tuple[list[Basic], list[Basic]]:
    """For a claim in words: what all steps assumed, and each step with what else it did."""
    argument = proof._argument
    if not proof._shown:
        raise NotShownError("The proof has no checked step.")
    steps = [
        (formula, assumed)
        for formula, assumed in proof._shown
        if not restates(formula, [*argument.hypotheses, *assumed])
    ]
    if not steps or steps[-1] != proof._shown[-1]:
        raise NotShownError(f"The proof ends with {proof._shown[-1][0]}, which it had assumed.")
    for formula, assumed in steps:
        if argument.is_empty(formula, assumed):
            raise NotShownError(
                f"Could not show {formula}: the assumptions contradict each other, or make one of "
                "its divisors zero."
            )
    common = frozenset.intersection(*(assumed for _, assumed in steps))
    conclusions = [
        Implies(And(*(assumed - common)), formula, evaluate=False) if assumed - common else formula
        for formula, assumed in steps
    ]
    return sorted(common, key=str), conclusions


def disproved_formula(claim: Claim) -> Basic | None:
    """A formula whose opposite follows from the hypotheses, if that is quickly shown."""
    argument = Argument(claim._setting, claim.given)
    for formula in stated_formulas(claim):
        try:
            if argument.prove(Not(formula)) and not argument.is_empty(formula):
                return formula
        except OutOfReachError:
            continue
    return None
