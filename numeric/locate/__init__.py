"""Methods that locate leaks. Each is a function from Evidence and a Request to a Finding.

`METHODS` is the one place where a method is registered. `locate`, `evaluate` and the command
line's help all read it.
"""

from numeric.locate.correlation import check_correlation_sensors, correlation
from numeric.locate.decoupled import check_decoupling_sensors, decoupled
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding, Request
from numeric.locate.genetic import genetic
from numeric.locate.interval import interval
from numeric.locate.likelihood import likelihood
from numeric.locate.method import Method, MethodFunction, OptionOfOtherMethods
from pipework import InputError
from pipework.counts import check_count
from pipework.phrases import counted, listed, near_matches

#: A plain function stands for a Method with the defaults.
METHODS: dict[str, Method | MethodFunction] = {
    "likelihood": Method(likelihood, finds_several=True),
    "correlation": Method(
        correlation, check_sensors=check_correlation_sensors, options=("as_printed", "nominal_leak")
    ),
    "decoupled": Method(
        decoupled,
        finds_several=True,
        check_sensors=check_decoupling_sensors,
        options=("decouple",),
    ),
    "interval": Method(interval, options=("schedule", "as_printed"), has_own_alarm=True),
    "genetic": Method(genetic, finds_several=True, options=("as_printed", "nominal_leak")),
}


def registered_methods() -> dict[str, Method]:
    """Every method's record, by name."""
    return {
        name: entry if isinstance(entry, Method) else Method(entry)
        for name, entry in METHODS.items()
    }


def method_named(name: str) -> Method:
    """Raises InputError if there is none."""
    methods = registered_methods()
    if name not in methods:
        known = listed(list(methods), most=len(methods), last="or")
        raise InputError(f"No method is called '{name}'. Use {known}.{near_matches(name, methods)}")
    return methods[name]


def check_request(name: str, request: Request) -> None:
    """Raise InputError unless the method exists and takes all that is asked of it."""
    method = method_named(name)
    methods = registered_methods()
    if request.leaks < 1 or request.top < 1:
        raise InputError("The number of leaks and of candidates must be 1 or more.")
    check_count("leaks", request.leaks)
    check_count("candidates", request.top)
    if request.leaks > 1 and not method.finds_several:
        able = [other for other in methods if methods[other].finds_several]
        raise InputError(
            f"The {name} method finds one leak. Use {listed(able, most=len(able), last='or')}."
        )
    options = [option for other in methods.values() for option in other.options]
    for option in options:
        if getattr(request, option) and option not in method.options:
            owners = tuple(other for other in methods if option in methods[other].options)
            raise OptionOfOtherMethods(option, owners)


def check_evidence(evidence: Evidence, request: Request) -> None:
    """Raise InputError if no method could answer the request from these sensors."""
    if request.leaks > len(evidence.sensors):
        raise InputError(
            f"{counted(len(evidence.sensors), 'sensor')} cannot size {request.leaks} leaks at once."
        )
    if not len(evidence.visible):
        raise InputError(f"No leak in {evidence.network.name} would move any of these sensors.")


def find_leaks(name: str, evidence: Evidence, request: Request) -> Finding:
    """Run the method of this name. Raises InputError or NoSolutionError."""
    check_request(name, request)
    check_evidence(evidence, request)
    return METHODS[name](evidence, request)
