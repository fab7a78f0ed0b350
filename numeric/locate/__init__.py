"""Methods that locate leaks. Each is a function from Evidence and a Request to a Finding."""

from collections.abc import Callable

from numeric.locate.correlation import correlation
from numeric.locate.decoupled import decoupled
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding, Request
from numeric.locate.genetic import genetic
from numeric.locate.interval import interval
from numeric.locate.likelihood import likelihood
from pipework import InputError
from pipework.phrases import counted, listed, near_matches

METHODS: dict[str, Callable[[Evidence, Request], Finding]] = {
    "likelihood": likelihood,
    "correlation": correlation,
    "decoupled": decoupled,
    "interval": interval,
    "genetic": genetic,
}
_FOR_SEVERAL = ("likelihood", "decoupled", "genetic")


def check_request(method: str, request: Request) -> None:
    """Raise InputError unless the method exists and takes all that is asked of it."""
    if method not in METHODS:
        known = listed(list(METHODS), last="or")
        raise InputError(
            f"No method is called '{method}'. Use {known}.{near_matches(method, METHODS)}"
        )
    if request.leaks < 1 or request.top < 1:
        raise InputError("The number of leaks and of candidates must be 1 or more.")
    if request.leaks > 1 and method not in _FOR_SEVERAL:
        raise InputError(
            f"The {method} method finds one leak. Use {listed(_FOR_SEVERAL, last='or')}."
        )
    for option, owner in (("decouple", "decoupled"), ("schedule", "interval")):
        if getattr(request, option) and method != owner:
            raise InputError(f"--{option} belongs to the {owner} method.")


def find_leaks(method: str, evidence: Evidence, request: Request) -> Finding:
    check_request(method, request)
    if request.leaks > len(evidence.sensors):
        raise InputError(
            f"{counted(len(evidence.sensors), 'sensor')} cannot size {request.leaks} leaks at once."
        )
    if not len(evidence.visible):
        raise InputError(f"No leak in {evidence.network.name} would move any of these sensors.")
    return METHODS[method](evidence, request)
