"""Claims and their checks. `proofs.strategies` generates cases; `proofs.notation` has symbols.

Names load on first use, so that the strategies can be had without sympy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from proofs.checker import assert_claim, check
    from proofs.claim import Claim, Outcome
    from proofs.formulas import parallel_claim
    from proofs.proof import Proof

__all__ = ["Claim", "Outcome", "Proof", "assert_claim", "check", "parallel_claim"]

_HOMES = {
    "Claim": "claim",
    "Outcome": "claim",
    "Proof": "proof",
    "assert_claim": "checker",
    "check": "checker",
    "parallel_claim": "formulas",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'proofs' has no attribute {name!r}")
    return getattr(import_module(f"proofs.{_HOMES[name]}"), name)
