"""The built-in claims. Each module ends with a list of its own.

A claim is made by a function whose arguments hold the statement, and its checks read the
statement only from there. So a test can alter a statement and see the checks reject it.
"""

from functools import cache
from importlib import import_module

from proofs.claim import Claim, claims_in

_MODULES = (
    "one_state",
    "confusion",
    "special_laws",
    "networks",
    "finite_leaks",
    "loops",
    "forests",
    "newton",
    "taylor",
    "ranks",
    "locating",
    "meters",
)


@cache
def built_in() -> dict[str, Claim]:
    """By ID, in the order of the documentation."""
    modules = (import_module(f"{__name__}.{name}") for name in _MODULES)
    return {claim.id: claim for module in modules for claim in claims_in(module)}
