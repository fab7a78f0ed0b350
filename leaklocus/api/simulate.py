"""`simulate`: heads and flows, with or without leaks."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from leaklocus.api.assumptions import parse_assumptions
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors, sample_times
from leaklocus.results.simulation import Simulation
from leaklocus.results.span import past_the_end
from leaklocus.results.wording import sentences, with_worded_errors
from numeric import Leak, PipeLeak, Uncertainty
from numeric.hydraulics.leaks import AnyLeak
from numeric.simulate import simulate_record
from pipework import InputError, Network, Units, load_network
from pipework.adapters import NetworkLike
from pipework.model.sensors import Ids
from pipework.model.units import split_number
from pipework.progress import Progress, silent

# Sizes by place, such as {"13": 5} or {"12@0.4": "5L/s"}, or the same as pairs.
Sizes = Mapping[str, Amount] | Iterable[tuple[str, Amount]]

_NO_NOISE = Uncertainty(pressure_noise=0, flow_noise=0, flow_noise_share=0)
# An orifice has 0.5, and a crack that opens under pressure a few times that. More is a slip.
_LARGEST_EMITTER_EXPONENT = 10


@with_worded_errors
def simulate(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    leaks: Sizes = (),
    pipe_leaks: Sizes = (),
    emitters: Sizes = (),
    emitter_exponent: float | None = None,
    time: Time = 0,
    duration: Time = 0,
    step: Time | None = None,
    pressure_noise: Amount | None = None,
    flow_noise: Amount | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Simulation:
    """Solve a network's heads and flows, with or without leaks.

    Numbers are in the network file's units, unless they are text with a unit of their own, such as
    "5L/s".

    Parameters
    ----------
    network
        An .inp path, a built-in example's name, a `pipework.Network`, a WNTR model or a networkx
        graph.
    pressure, flow
        The IDs of nodes with a pressure sensor, and of links with a flow meter: a list, or one text
        with commas.
    sensors
        More sensors: a `pipework.Sensors`, or the path of a table of `kind,id`.
    leaks
        Fixed flows by junction, such as `{"13": 5}`: a mapping, or pairs.
    pipe_leaks
        Fixed flows by `pipe@position`, such as `{"12@0.4": 5}`. The position is a share of the
        pipe's length from its start.
    emitters
        Leaks that grow with the pressure, by either kind of place. Each is a coefficient as in
        [EMITTERS]: the flow at 1 m of pressure, or at 1 psi if the file's flow unit is not metric.
    emitter_exponent
        For `emitters` alone. By default the model's.
    time
        When the record and the leaks begin: hours from the model's start, or text such as "3:00" or
        "90min".
    duration
        How long the record runs, in the same form. Both ends are included.
    step
        The time between samples, in the same form. By default the model's report step.
    pressure_noise
        The standard deviation of a pressure reading. By default none. Noise is added to the
        sensors' readings alone.
    flow_noise
        That of a flow reading: a flow, or a share such as "1%". By default none.
    seed
        Fixes the noise.
    progress
        Called with the amount done and the total.

    Returns
    -------
    Simulation
        Its `heads` are in m and its `flows` in m³/s. Its table is in the file's units.

    Raises
    ------
    InputError
        For a faulty file, an unknown ID, or an argument that is out of range.
    NoSolutionError
        If the network has no hydraulic solution.

    Examples
    --------
    Hanoi's flow unit is L/s:

    >>> import leaklocus
    >>> leaking = leaklocus.simulate("hanoi", leaks={"13": 5})
    >>> leaking.solution.leak_flows.tolist(), round(leaking.to_dict()["head_m"]["13"], 2)
    ([0.005], 33.79)
    """
    network = load_network(network)
    installed = gather_sensors(network, pressure, flow, sensors, required=False)
    noise = parse_assumptions(
        network.units, {"pressure_noise": pressure_noise, "flow_noise": flow_noise}, _NO_NOISE
    )
    if noise != _NO_NOISE and not installed:
        raise InputError("Noise is added to sensors' readings, and no sensors are given.")
    all_leaks = [
        *_junction_leaks(network.units, leaks),
        *_pipe_leaks(network.units, pipe_leaks),
        *_emitters(network, emitters, emitter_exponent),
    ]
    times = sample_times(network, time, duration, step)
    if step is not None and len(times) == 1:
        raise InputError("--step needs a --duration.")

    record = simulate_record(
        network,
        times,
        leaks=all_leaks,
        sensors=installed,
        noise=noise,
        as_steps=step is not None,
        seed=seed,
        progress=progress,
    )
    warnings = [
        *network.warnings,
        *installed._warnings,
        *past_the_end(network, times[0]),
        *record.warnings,
    ]
    return Simulation(
        network=network,
        sensors=installed,
        times=times,
        heads=record.heads,
        flows=record.flows,
        solution=record.last_solution,
        warnings=sentences(dict.fromkeys(warnings)),
        _readings=record.readings,
        _leak_flows=record.leak_flows,
    )


def _junction_leaks(units: Units, flows: Sizes) -> list[Leak]:
    return [Leak(node, _outflow(units, flow)) for node, flow in _pairs(flows)]


def _pipe_leaks(units: Units, flows: Sizes) -> list[PipeLeak]:
    return [replace(_in_pipe(place), flow=_outflow(units, flow)) for place, flow in _pairs(flows)]


def _emitters(network: Network, coefficients: Sizes, exponent: float | None) -> list[AnyLeak]:
    pairs = _pairs(coefficients)
    if exponent is None:
        exponent = network.emitter_exponent
    elif not pairs:
        raise InputError("An emitter exponent is given, but no emitter.")

    units = network.units
    emitters = []
    for place, stated in pairs:
        is_in_pipe = "@" in place and place not in network.node_places
        leak = _in_pipe(place) if is_in_pipe else Leak(place)
        if not 0 < exponent <= _LARGEST_EMITTER_EXPONENT:
            raise InputError(
                f"The emitter exponent must be above 0 and at most {_LARGEST_EMITTER_EXPONENT}."
            )
        in_file_units = _outflow(units, stated) / units.size("flow")
        coefficient = in_file_units * units.emitter(exponent)
        emitters.append(replace(leak, coefficient=coefficient, exponent=exponent))
    return emitters


def _pairs(sizes: Sizes) -> list[tuple[str, Amount]]:
    pairs = sizes.items() if isinstance(sizes, Mapping) else sizes
    return [(str(place), size) for place, size in pairs]


def _in_pipe(place: str) -> PipeLeak:
    """A leak, as yet of no size, at a place such as 12@0.4."""
    pipe, at_sign, position_text = place.rpartition("@")
    if at_sign:
        position, trailing_text = split_number(position_text)
        if not trailing_text:
            return PipeLeak(pipe, position)
    raise InputError(f"'{place}' is no place in a pipe. Write pipe@position, as in 12@0.4.")


def _outflow(units: Units, stated: Amount) -> float:
    flow = units.parse(stated, "flow")
    if flow < 0:
        raise InputError(f"A leak's flow cannot be negative: {stated}.")
    return flow
