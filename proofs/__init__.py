"""Claims and their checks. `proofs.strategies` generates cases; `proofs.notation` has symbols.

Names load on first use, so that the strategies can be had without sympy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from proofs.checker import assert_claim, check
    from proofs.claim import Claim, Counterexample, Outcome
    from proofs.formulas import parallel_claim
    from proofs.network_formulas import network_claim
    from proofs.network_notation import NetworkNotation
    from proofs.proof import Proof, Step

__all__ = [
    "Claim",
    "Counterexample",
    "NetworkNotation",
    "Outcome",
    "Proof",
    "Step",
    "assert_claim",
    "check",
    "network_claim",
    "parallel_claim",
]

_HOMES = {
    "Claim": "claim",
    "Counterexample": "claim",
    "Outcome": "claim",
    "Proof": "proof",
    "Step": "proof",
    "assert_claim": "checker",
    "check": "checker",
    "parallel_claim": "formulas",
    "network_claim": "network_formulas",
    "NetworkNotation": "network_notation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'proofs' has no attribute {name!r}")
    return getattr(import_module(f"proofs.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
