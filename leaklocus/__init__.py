"""Which leaks in a water network can these sensors detect and tell apart, and where is this one?

Each command of the command line is a function here. Names load on first use, so that a
command pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from leaklocus.api.model_report import ModelReport
    from leaklocus.api.report import Report, report

__version__ = "0.1.0"

__all__ = [
    "ModelReport",
    "Report",
    "report",
]

_HOMES = {
    "leaklocus.api.balance": ("Balance", "Identifiability", "balance"),
    "leaklocus.api.parallel": ("parallel",),
    "leaklocus.api.verify": ("verify",),
    "leaklocus.api.model_report": ("ModelReport",),
    "leaklocus.api.report": ("Report", "report"),
    "leaklocus.api.simulate": ("Simulation", "simulate"),
    "leaklocus.api.sensitivity": ("Sensitivity", "sensitivity"),
    "leaklocus.api.locate": ("Location", "locate"),
    "leaklocus.api.evaluate": ("Evaluation", "evaluate"),
    "leaklocus.api.place": ("Placement", "place"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'leaklocus' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
