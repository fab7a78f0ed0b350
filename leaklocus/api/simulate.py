"""`simulate`: heads and flows, with or without leaks."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from leaklocus.api.assumptions import parse_assumptions
from leaklocus.api.inputs import Amount, SensorsLike, Time, gather_sensors, sample_times
from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.base import Result
from leaklocus.results.span import past_the_end
from leaklocus.results.wording import with_worded_errors
from numeric import Leak, PipeLeak, Simulator, Solution, Uncertainty, simulate_period
from numeric.hydraulics.leaks import AnyLeak
from pipework import InputError, Network, Sensors, load_network
from pipework.adapters import NetworkLike
from pipework.arrays import Floats
from pipework.model.sensors import Ids
from pipework.model.units import LITRE, Quantity, show_time, split_number
from pipework.phrases import counted
from pipework.progress import Progress, silent

# Sizes by place, such as {"13": 5} or {"12@0.4": "5L/s"}, or the same as pairs.
Sizes = Mapping[str, Amount] | Iterable[tuple[str, Amount]]


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Result):
    """`heads` (m) and `flows` (m³/s) have a row per time. `solution` is the last state in full.

    With sensors, its table holds their readings in the form that `locate` takes.
    """

    network: Network
    sensors: Sensors
    times: list[int]
    heads: Floats
    flows: Floats
    solution: Solution
    warnings: tuple[str, ...]
    _readings: Floats
    _leak_flows: Floats

    def _by_id(self, heads: Floats, flows: Floats) -> dict[str, Any]:
        """The last axis of each array runs over nodes or links."""
        network, nodes = self.network, self.network.node_places
        return {
            "head_m": dict(zip(nodes, heads.T.tolist(), strict=True)),
            "pressure_m": dict(
                zip(nodes, (heads - network.columns.elevation).T.tolist(), strict=True)
            ),
            "flow_lps": dict(zip(network.link_places, (flows / LITRE).T.tolist(), strict=True)),
        }

    def _payload(self) -> dict[str, Any]:
        last = self.solution
        leaks = [
            (
                {"node": leak.node}
                if isinstance(leak, Leak)
                else {"pipe": leak.pipe, "position": leak.position}
            )
            | {"flow_lps": flow / LITRE}
            for leak, flow in zip(last.leaks, last.leak_flows.tolist(), strict=True)
        ]
        payload = {
            "network": self.network.name,
            "time_s": self.times[-1],
            **self._by_id(last.heads, last.flows),
            "iterations": last.iterations,
            "head_residual_m": last.head_residual,
            "flow_residual_lps": last.flow_residual / LITRE,
            "leaks": leaks,
            "cut_off": last.cut_off,
        }
        if columns := self._sensor_columns():
            payload["readings"] = {
                name: {"lps": values / LITRE} if quantity == "flow" else {"m": values}
                for (name, quantity), values in zip(columns, self._readings.T, strict=True)
            }
        if len(self.times) > 1:
            payload["series"] = {"time_s": self.times, **self._by_id(self.heads, self.flows)}
        return payload

    def _sensor_columns(self) -> list[tuple[str, Quantity]]:
        kinds: dict[str, Quantity] = {
            "pressure": "pressure",
            "flow": "flow",
            "level": "length",
            "demand": "flow",
        }
        return [
            (f"{k}:{id}", quantity)
            for k, quantity in kinds.items()
            for id in getattr(self.sensors, k)
        ]

    def _table(self) -> Table:
        network, units = self.network, self.network.units
        clock, seconds = next(
            (name, size)
            for name, size in (("hour", 3600), ("minute", 60), ("second", 1))
            if not any(time % size for time in self.times)
        )
        stamps = [time // seconds for time in self.times]
        if columns := self._sensor_columns():
            values = self._readings / [units.size(quantity) for _, quantity in columns]
            rows = [[stamp, *row] for stamp, row in zip(stamps, values.tolist(), strict=True)]
            return Table([clock, *(name for name, _ in columns)], rows)
        rows = []
        for stamp, heads, flows in zip(stamps, self.heads, self.flows, strict=True):
            pressures = (heads - network.columns.elevation) / units.size("pressure")
            nodes = zip(
                network.nodes,
                (heads / units.size("length")).tolist(),
                pressures.tolist(),
                strict=True,
            )
            rows += [[stamp, type(n).__name__.lower(), n.id, h, p, None] for n, h, p in nodes]
            links = zip(network.links, (flows / units.size("flow")).tolist(), strict=True)
            rows += [[stamp, type(k).__name__.lower(), k.id, None, None, q] for k, q in links]
        titles = [f"head [{units.label('length')}]", f"pressure [{units.label('pressure')}]"]
        return Table([clock, "kind", "id", *titles, f"flow [{units.label('flow')}]"], rows)

    def _summary(self, full: bool) -> list[Block]:
        network, last, show = self.network, self.solution, self.network.units.show
        when = " to ".join(dict.fromkeys(show_time(self.times[at]) for at in (0, -1)))
        blocks: list[Block] = [
            Heading(f"{network.name}, {when}: {counted(len(self.times), 'state')} solved"),
            f"The last took {counted(last.iterations, 'iteration')}, and leaves residuals of "
            f"{last.head_residual:.0e} m and {last.flow_residual / LITRE:.0e} L/s.",
        ]
        count = len(network.junctions)
        pressures = (self.heads - network.columns.elevation)[:, :count]
        if not np.isnan(pressures).all():
            low, high = (
                f"{show(pressures.flat[at], 'pressure')} at node {network.junction_ids[at % count]}"
                for at in (np.nanargmin(pressures), np.nanargmax(pressures))
            )
            blocks.append(f"Pressures run from {low} to {high}.")
        mean = " on average" * (len(self.times) > 1)
        for leak, flow in zip(last.leaks, self._leak_flows.mean(axis=0), strict=True):
            place = f"at node {leak.node}" if isinstance(leak, Leak) else f"in pipe {leak.pipe}"
            blocks.append(f"The leak {place} loses {show(flow, 'flow')}{mean}.")
        columns = self._sensor_columns()
        if full:
            return [*blocks, self._table()]
        if not columns:
            return [*blocks, "For every head and flow, add --json or -o FILE.csv."]
        rows = [
            [
                f"{name} [{network.units.label(quantity)}]",
                *(values / network.units.size(quantity)).tolist(),
            ]
            for (name, quantity), values in zip(columns, self._readings[[0, -1]].T, strict=True)
        ]
        width = 2 + (len(self.times) > 1)
        titles = ["sensor", show_time(self.times[0]), show_time(self.times[-1])][:width]
        return [*blocks, Heading("Readings"), Table(titles, [row[:width] for row in rows])]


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
    """Solve the network from `time` for `duration`. Raises InputError or NoSolutionError.

    The leaks begin at `time`. `leaks` gives flows by junction, `pipe_leaks` flows by
    "pipe@position", and `emitters` coefficients by either, in the units of an .inp's [EMITTERS].
    Noise, none by default, is added to the sensors' readings alone.

    >>> round(simulate("hanoi", leaks={"13": "5L/s"}).to_dict()["head_m"]["13"], 2)
    33.79
    """
    network = load_network(network)
    chosen = gather_sensors(network, pressure, flow, sensors, required=False)
    quiet = Uncertainty(pressure_noise=0, flow_noise=0, flow_noise_share=0)
    noise = parse_assumptions(
        network.units, {"pressure_noise": pressure_noise, "flow_noise": flow_noise}, quiet
    )
    if noise != quiet and not chosen:
        raise InputError("Noise is added to sensors' readings, and no sensors are given.")
    all_leaks = _parse_leaks(network, leaks, pipe_leaks, emitters, emitter_exponent)
    times = sample_times(network, time, duration, step)
    if step is not None and len(times) == 1:
        raise InputError("--step needs a --duration.")
    levels = [network.node_index(id) for id in chosen.level]
    metered = [network.node_index(id) for id in chosen.demand]
    rows, warnings = [], dict.fromkeys([*network.warnings, *past_the_end(network, times[0])], "")
    for done, state in enumerate(simulate_period(Simulator(network), times, all_leaks), 1):
        boundary = np.append(state.pressures[levels], state.point.demands[metered])
        rows.append((state.heads, state.flows, state.leak_flows, state.readings(chosen), boundary))
        warnings |= dict.fromkeys(state.point.warnings, "")
        for warning in state.warnings:
            # Of each kind, the first time is enough.
            if (kind := warning.split()[0]) not in warnings.values():
                warnings[warning] = kind
        progress(done, len(times))
    heads, flows, leak_flows, readings, boundaries = map(np.array, zip(*rows, strict=True))
    readings = np.hstack(
        [noise.with_noise(readings, len(chosen.pressure), np.random.default_rng(seed)), boundaries]
    )
    return Simulation(
        network, chosen, times, heads, flows, state, tuple(warnings), readings, leak_flows
    )


def _parse_leaks(
    network: Network, leaks: Sizes, pipe_leaks: Sizes, emitters: Sizes, exponent: float | None
) -> list[AnyLeak]:
    def pairs(sizes: Sizes) -> list[tuple[str, Amount]]:
        return [
            (str(at), size) for at, size in (sizes.items() if isinstance(sizes, Mapping) else sizes)
        ]

    def in_pipe(place: str) -> PipeLeak:
        pipe, mark, position = place.rpartition("@")
        number, rest = split_number(position) if mark else (0.0, "missing")
        if rest:
            raise InputError(f"'{place}' is no place in a pipe. Write pipe@position, as in 12@0.4.")
        return PipeLeak(pipe, number)

    def outflow(size: Amount) -> float:
        if (flow := network.units.parse(size, "flow")) < 0:
            raise InputError(f"A leak's flow cannot be negative: {size}.")
        return flow

    found: list[AnyLeak] = [Leak(node, outflow(size)) for node, size in pairs(leaks)]
    found += [replace(in_pipe(place), flow=outflow(size)) for place, size in pairs(pipe_leaks)]
    if not (laws := pairs(emitters)) and exponent is not None:
        raise InputError("An emitter exponent is given, but no emitter.")
    exponent = network.emitter_exponent if exponent is None else exponent
    for place, size in laws:
        leak = in_pipe(place) if "@" in place and place not in network.node_places else Leak(place)
        if not 0 < exponent <= 10:
            raise InputError("The emitter exponent must be above 0 and at most 10.")
        coefficient = outflow(size) / network.units.size("flow") * network.units.emitter(exponent)
        found.append(replace(leak, coefficient=coefficient, exponent=exponent))
    return found
