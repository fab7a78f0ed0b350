"""Find which leaks a water network's sensors can detect and tell apart, and locate them.

Each command of the command line is a function here. Names load on first use, so that a command
pays only for what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from leaklocus.version import __version__ as __version__

if TYPE_CHECKING:
    from leaklocus.api.balance import balance
    from leaklocus.api.calibrate import calibrate
    from leaklocus.api.evaluate import evaluate
    from leaklocus.api.locate import locate
    from leaklocus.api.monitor import monitor
    from leaklocus.api.parallel import parallel
    from leaklocus.api.place import place
    from leaklocus.api.report import report
    from leaklocus.api.sensitivity import sensitivity
    from leaklocus.api.simulate import simulate
    from leaklocus.api.verify import verify
    from leaklocus.results.balance import Balance
    from leaklocus.results.calibration import Calibration
    from leaklocus.results.evaluation import Evaluation
    from leaklocus.results.identifiability import Identifiability
    from leaklocus.results.location import Location
    from leaklocus.results.model_report import ModelReport
    from leaklocus.results.monitoring import Monitoring
    from leaklocus.results.monitoring_events import Event
    from leaklocus.results.parallel import ParallelReport
    from leaklocus.results.placement import Placement
    from leaklocus.results.report import Report
    from leaklocus.results.sensitivity import Sensitivity
    from leaklocus.results.simulation import Simulation
    from leaklocus.results.verification import Verification
    from pipework import InputError, LeaklocusError, NoSolutionError


__all__ = [
    "Balance",
    "Calibration",
    "Evaluation",
    "Event",
    "Identifiability",
    "InputError",
    "LeaklocusError",
    "Location",
    "ModelReport",
    "Monitoring",
    "NoSolutionError",
    "ParallelReport",
    "Placement",
    "Report",
    "Sensitivity",
    "Simulation",
    "Verification",
    "balance",
    "calibrate",
    "evaluate",
    "locate",
    "monitor",
    "parallel",
    "place",
    "report",
    "sensitivity",
    "simulate",
    "verify",
]

_HOMES = {
    "leaklocus.api.balance": ("balance",),
    "leaklocus.results.balance": ("Balance",),
    "leaklocus.results.identifiability": ("Identifiability",),
    "leaklocus.api.calibrate": ("calibrate",),
    "leaklocus.results.calibration": ("Calibration",),
    "leaklocus.api.evaluate": ("evaluate",),
    "leaklocus.results.evaluation": ("Evaluation",),
    "leaklocus.api.locate": ("locate",),
    "leaklocus.results.location": ("Location",),
    "leaklocus.api.monitor": ("monitor",),
    "leaklocus.results.monitoring": ("Monitoring",),
    "leaklocus.results.monitoring_events": ("Event",),
    "leaklocus.api.parallel": ("parallel",),
    "leaklocus.results.parallel": ("ParallelReport",),
    "leaklocus.api.place": ("place",),
    "leaklocus.api.report": ("report",),
    "leaklocus.api.sensitivity": ("sensitivity",),
    "leaklocus.api.simulate": ("simulate",),
    "leaklocus.api.verify": ("verify",),
    "leaklocus.results.model_report": ("ModelReport",),
    "leaklocus.results.placement": ("Placement",),
    "leaklocus.results.report": ("Report",),
    "leaklocus.results.sensitivity": ("Sensitivity",),
    "leaklocus.results.simulation": ("Simulation",),
    "leaklocus.results.verification": ("Verification",),
    "pipework": ("InputError", "LeaklocusError", "NoSolutionError"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'leaklocus' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
