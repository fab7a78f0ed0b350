"""How a simulated year departs from its model: in demands, in pipes and in sensors."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import networkx as nx
import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.scoring import length_graph
from pipework import Network, Pipe
from pipework.arrays import Floats
from pipework.model.units import DAY


@dataclass(frozen=True, kw_only=True)
class Errors:
    """The defaults are those of L-Town's simulated year. Metres, seconds, and shares of one."""

    # Standard deviations of each junction's demand.
    lasting_demand: float = 0.10
    wandering_demand: float = 0.05
    wandering_time: float = 30 * DAY
    fresh_demand: float = 0.15
    # Each pipe's length, diameter and roughness is off by up to this.
    pipe_parameters: float = 0.10
    # The roughness of each neighbourhood is off, either way, by 1 to 1.5 times this.
    group_roughness: float = 0.0
    roughness_groups: int = 6
    # A valve on a busy pipe would lose this head at the pipe's usual flow.
    throttled_loss: float = 0.0
    shut_pipes: tuple[str, ...] = ()
    # Standard deviations. The pressures' noise is correlated over `noise_time`.
    pressure_noise: float = 0.01
    noise_time: float = 0.0
    level_noise: float = 0.01
    flow_noise: float = 0.005
    # Offsets are normal with the deviation `offset`, or uniform up to `largest_offset` if given.
    offset: float = 0.10
    largest_offset: float | None = None
    outages_per_year: float = 1.0  # of each pressure sensor
    longest_outage: float = 5 * DAY
    # One pressure sensor steps by this, some time after the leak-free days.
    sensor_step: float = 0.0


# A model that nobody has calibrated, and cheap loggers.
FIELD_ERRORS = Errors(
    group_roughness=0.3,
    throttled_loss=3.0,
    largest_offset=0.5,
    pressure_noise=0.2,
    noise_time=3 * 3600,
)


@dataclass(frozen=True)
class SensorFault:
    """`sensor` is a name such as `pressure:13`. A step's `size` is in metres."""

    kind: Literal["step", "outage"]
    sensor: str
    start: pd.Timestamp
    end: pd.Timestamp | None = None
    size: float = 0.0


def junction_demands(
    shares: Floats, totals: Floats, step: int, errors: Errors, rng: np.random.Generator
) -> Iterator[Floats]:
    """Each total in turn, divided among the junctions in about these shares."""
    lasting = shares * np.exp(errors.lasting_demand * rng.standard_normal(len(shares)))
    wandering = rng.standard_normal(len(shares))
    memory = np.exp(-step / errors.wandering_time)
    for total in totals:
        drift, fresh = rng.standard_normal((2, len(shares)))
        wandering = memory * wandering + np.sqrt(1 - memory**2) * drift
        weights = lasting * np.exp(
            errors.wandering_demand * wandering + errors.fresh_demand * fresh
        )
        yield weights * (total / weights.sum())


def pipe_factors(network: Network, errors: Errors, rng: np.random.Generator) -> pd.DataFrame:
    """By pipe, its true length, diameter and roughness over the model's."""
    pipes = [link for link in network.links if isinstance(link, Pipe)]
    factors = pd.DataFrame(
        1 + errors.pipe_parameters * rng.uniform(-1, 1, (len(pipes), 3)),
        index=[pipe.id for pipe in pipes],
        columns=["length", "diameter", "roughness"],
    )
    if errors.group_roughness:
        count = min(errors.roughness_groups, len(network.junctions))
        centres = rng.choice(network.junction_ids, count, replace=False).tolist()
        cells = nx.voronoi_cells(length_graph(network), centres)
        for centre in centres:
            error = rng.choice([-1, 1]) * rng.uniform(1, 1.5) * errors.group_roughness
            group = [pipe.id for pipe in pipes if pipe.start in cells[centre]]
            factors.loc[group, "roughness"] *= 1 + error
    return factors


def as_logged(
    exact: pd.DataFrame, errors: Errors, leak_free_days: float, rng: np.random.Generator
) -> tuple[pd.DataFrame, dict[str, float], list[SensorFault]]:
    """The readings with their errors, in SI, then the pressures' offsets and the faults."""
    logged = exact.copy()
    times = exact.index
    step = (times[1] - times[0]).total_seconds()
    memory = np.exp(-step / errors.noise_time) if errors.noise_time else 0.0
    offsets = {}
    faults = []
    for name in exact:
        noise = rng.standard_normal(len(times))
        if name.startswith("level:"):
            logged[name] += errors.level_noise * noise
        elif not name.startswith("pressure:"):
            logged[name] *= 1 + errors.flow_noise * noise
        else:
            noise[1:] *= np.sqrt(1 - memory**2)
            offsets[name] = _offset(errors, rng)
            logged[name] += offsets[name] + errors.pressure_noise * lfilter(
                [1], [1, -memory], noise
            )
            faults += _outages(name, times, errors, rng)
    if errors.sensor_step:
        first = min(leak_free_days * DAY / step, len(times) - 1)
        start = times[int(first + rng.uniform(0.1, 0.8) * (len(times) - first))]
        name = str(rng.choice(list(offsets)))
        faults.append(SensorFault("step", name, start, size=errors.sensor_step))
    for fault in faults:
        change = np.nan if fault.kind == "outage" else fault.size
        logged.loc[fault.start : fault.end, fault.sensor] += change
    return logged, offsets, faults


def _offset(errors: Errors, rng: np.random.Generator) -> float:
    if errors.largest_offset is None:
        return errors.offset * rng.standard_normal()
    return errors.largest_offset * rng.uniform(-1, 1)


def _outages(
    name: str, times: pd.DatetimeIndex, errors: Errors, rng: np.random.Generator
) -> list[SensorFault]:
    years = (times[-1] - times[0]) / pd.Timedelta(days=365)
    outages = []
    for _ in range(rng.poisson(errors.outages_per_year * years)):
        start = times[rng.integers(len(times))]
        length = pd.Timedelta(seconds=int(rng.uniform(0, errors.longest_outage)))
        outages.append(SensorFault("outage", name, start, start + length))
    return outages
