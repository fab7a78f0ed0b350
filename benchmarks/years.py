"""Long records of any network, made by EPANET from a real district's demand, with known leaks."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.districts import DISTRICTS, demand_shape, district_inflows
from benchmarks.scoring import TrueLeak, length_graph
from benchmarks.year_epanet import OverloadedError, TrueNetwork, ordinary_demands
from benchmarks.year_errors import (
    FIELD_ERRORS,
    Errors,
    SensorFault,
    as_logged,
    junction_demands,
    pipe_factors,
)
from pipework import Network, Pipe, Pump, Reservoir, Sensors, Tank, read_inp
from pipework.model.units import DAY

__all__ = ["FIELD_ERRORS", "Errors", "Truth", "sensible_sensors", "simulated_year"]

# Near BattLeDIM's 2019, where 9 of 19 leaks are bursts and 7 are repaired.
BURST_SHARE = 0.5
REPAIRED_SHARE = 0.4
GROWTH_DAYS = (20, 80)
DAYS_TO_REPAIR = (14, 50)  # from full size
# Judgements: a leak needs pressure to flow, and a small pipe cannot feed a large one.
LEAST_LEAK_PRESSURE = 10.0  # m
FASTEST_FEED = 1.0  # m/s
# Demand is cut by this factor until the network carries it: small cuts cost more trials.
DEMAND_CUT = 0.85
MOST_CUTS = 12
GRAVITY = 9.81

# A leak's full flow in m³/s, from its pipe's ID and a generator. None passes the pipe over.
LeakSize = Callable[[str, np.random.Generator], float | None]


@dataclass(frozen=True, kw_only=True)
class Truth:
    """What a record hides, in SI. `demand` is the total of the ordinary demands."""

    leaks: list[TrueLeak]
    sensor_faults: list[SensorFault]
    leak_free: tuple[pd.Timestamp, pd.Timestamp]  # first and last time before any new leak
    offsets: dict[str, float]
    throttled_pipe: str | None
    district: str
    demand_scale: float  # mean demand over the model's
    demand: pd.Series = field(repr=False)
    pipe_factors: pd.DataFrame = field(repr=False)
    exact: pd.DataFrame = field(repr=False)  # readings without the sensors' errors


@dataclass(frozen=True)
class _PlannedLeak:
    """Times are days from the record's start. `end` is infinite without a repair."""

    pipe: str
    flow: float
    start: float
    peak: float
    end: float

    def opening(self, days: np.ndarray) -> np.ndarray:
        """The share of its full area. As in BattLeDIM, the diameter grows evenly."""
        running = (self.start <= days) & (days < self.end)
        if self.peak == self.start:
            return running.astype(float)
        return running * np.clip((days - self.start) / (self.peak - self.start), 0, 1) ** 2


def sensible_sensors(network: Network, loggers: int | None = None) -> Sensors:
    """Meters at reservoirs and pumps, every tank's level, and spread pressure loggers.

    Each logger goes to the customer farthest from the sources and the other loggers. By default
    there is one for 24 junctions, as in L-Town, and at least eight.
    """
    if loggers is None:
        loggers = max(8, round(len(network.junctions) / 24))
    graph = length_graph(network)
    means, _ = ordinary_demands(network)
    customers = [id for id, mean in zip(network.junction_ids, means, strict=True) if mean > 0]
    sources = [source.id for source in network.sources]
    chosen: list[str] = []
    for _ in range(min(loggers, len(customers))):
        distances = nx.multi_source_dijkstra_path_length(graph, {*sources, *chosen})
        free = [id for id in customers if id not in chosen]
        chosen.append(max(free, key=lambda id: distances.get(id, -1.0)))
    reservoirs = {node.id for node in network.sources if isinstance(node, Reservoir)}
    metered = [
        link.id
        for link in network.links
        if isinstance(link, Pump) or reservoirs & {link.start, link.end}
    ]
    tanks = [node.id for node in network.sources if isinstance(node, Tank)]
    return Sensors(pressure=chosen, flow=metered, level=tanks)


def simulated_year(
    network_path: Path | str,
    sensors: Sensors,
    *,
    seed: int,
    days: int = 365,
    step: int = 1800,
    leaks: int = 12,
    leak_free_days: float = 14,
    older_leaks: int = 0,
    leak_shares: tuple[float, float] = (0.01, 0.06),
    leak_size: LeakSize | None = None,
    errors: Errors | None = None,
    district: int | pd.Series | None = None,
) -> tuple[pd.DataFrame, Truth]:
    """Readings that `locate` accepts, indexed by time from a Monday, and the truth behind them.

    Parameters
    ----------
    step
        Seconds between samples. Demands are held between them.
    leaks, leak_free_days, older_leaks
        New leaks start after the leak-free days. Older ones run throughout.
    leak_shares, leak_size
        Full sizes are log-uniform between these shares of the mean ordinary demand, unless
        `leak_size` gives them. They hold at the pipe's usual pressure.
    district
        A real district's number from 1, or any hourly series. By default the seed chooses.

    Raises
    ------
    OverloadedError
        If no cut in demand avoids negative pressures and dry tanks.
    """
    errors = errors or Errors()
    path = Path(network_path).resolve()
    network = read_inp(path)
    sensors.check(network)
    # A stream each, so that one option leaves the other draws as they were.
    for_shape, for_pipes, for_leaks, for_sensors = np.random.default_rng(seed).spawn(4)
    if district is None:
        district = int(for_shape.integers(DISTRICTS)) + 1
    hourly = district_inflows().iloc[:, district - 1] if isinstance(district, int) else district
    shape = demand_shape(hourly, days, step, for_shape)
    times = shape.index
    means, model_peak = ordinary_demands(network)
    first_scale = min(1.0, model_peak / (means.sum() * shape.max()))

    real = TrueNetwork(
        path=path,
        network=network,
        pipe_factors=pipe_factors(network, errors, for_pipes),
        shut_pipes=errors.shut_pipes,
        minor_losses={},
    )
    usual = _usual_state(real, sensors, means * first_scale)
    if errors.throttled_loss:
        pipe = str(for_pipes.choice(usual["flow"].nlargest(max(1, len(usual) // 10)).index))
        speed = usual.loc[pipe, "flow"] / usual.loc[pipe, "area"]
        real = replace(real, minor_losses={pipe: errors.throttled_loss * 2 * GRAVITY / speed**2})

    def drawn_size(pipe: str, rng: np.random.Generator) -> float:
        share = np.exp(rng.uniform(*np.log(leak_shares)))
        return min(share * first_scale * means.sum(), FASTEST_FEED * usual.loc[pipe, "area"])

    sizes = _leak_sizes(usual, older_leaks + leaks, leak_size or drawn_size, for_leaks)
    plan = _plan_leaks(sizes, older_leaks, (leak_free_days, days), for_leaks)
    elapsed = np.arange(len(times)) * step / DAY
    orifices = pd.DataFrame(index=times)
    for leak in plan:
        full = leak.flow / usual.loc[leak.pipe, "pressure"] ** network.emitter_exponent
        orifices[leak.pipe] = full * leak.opening(elapsed)

    for cuts in range(MOST_CUTS + 1):
        cut = DEMAND_CUT**cuts
        totals = shape * (cut * first_scale * means.sum())
        try:
            exact, flows = _run_busiest_first(
                real, sensors, totals, orifices * (1 if leak_size else cut), errors, seed
            )
            break
        except OverloadedError:
            if cuts == MOST_CUTS:
                raise

    logged, offsets, faults = as_logged(exact, errors, leak_free_days, for_sensors)
    truth = Truth(
        leaks=[_true_leak(leak, flows[leak.pipe]) for leak in plan],
        sensor_faults=faults,
        leak_free=(times[0], times[elapsed < leak_free_days].max()),
        offsets=offsets,
        throttled_pipe=next(iter(real.minor_losses), None),
        district=str(hourly.name),
        demand_scale=cut * first_scale,
        demand=totals,
        pipe_factors=real.pipe_factors,
        exact=exact,
    )
    return _with_units(logged), truth


def _usual_state(real: TrueNetwork, sensors: Sensors, demands: np.ndarray) -> pd.DataFrame:
    """The pressure, flow and area of each open, unmetered pipe between two junctions."""
    junctions = set(real.network.junction_ids)
    pipes = [
        link
        for link in real.network.links
        if isinstance(link, Pipe)
        and not link.closed
        and {link.start, link.end} <= junctions
        and link.id not in (*sensors.flow, *real.shut_pipes)
    ]
    everywhere = Sensors(pressure=real.network.junction_ids, flow=[pipe.id for pipe in pipes])
    readings, _ = real.run(everywhere, 3600, [demands], pd.DataFrame(index=[0]), check=False)
    state = readings.iloc[0]
    rows = {
        pipe.id: {
            "pressure": (state[f"pressure:{pipe.start}"] + state[f"pressure:{pipe.end}"]) / 2,
            "flow": abs(state[f"flow:{pipe.id}"]),
            "area": np.pi * pipe.diameter**2 / 4,
        }
        for pipe in pipes
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _leak_sizes(
    usual: pd.DataFrame, count: int, size_of: LeakSize, rng: np.random.Generator
) -> dict[str, float]:
    sizes: dict[str, float] = {}
    for pipe in rng.permutation(usual.index[usual["pressure"] >= LEAST_LEAK_PRESSURE].tolist()):
        if len(sizes) < count and (size := size_of(str(pipe), rng)):
            sizes[str(pipe)] = size
    if len(sizes) < count:
        raise ValueError(f"Only {len(sizes)} pipes can leak, and {count} leaks are wanted.")
    return sizes


def _plan_leaks(
    sizes: dict[str, float], older: int, span: tuple[float, float], rng: np.random.Generator
) -> list[_PlannedLeak]:
    """New leaks start within the span of days, but not in its last tenth."""
    first, last = span
    if len(sizes) > older and first >= last:
        raise ValueError("The leak-free days leave no time for a leak.")
    pace = min(1.0, last / 365)  # a short record's leaks grow and are repaired sooner
    plan = []
    for number, (pipe, flow) in enumerate(sizes.items()):
        if number < older:
            plan.append(_PlannedLeak(pipe, flow, start=-30, peak=-30, end=np.inf))
            continue
        start = first + rng.uniform(0, 0.9) * (last - first)
        peak = start if rng.random() < BURST_SHARE else start + pace * rng.uniform(*GROWTH_DAYS)
        end = peak + pace * rng.uniform(*DAYS_TO_REPAIR)
        if rng.random() >= REPAIRED_SHARE or end >= last:
            end = np.inf
        plan.append(_PlannedLeak(pipe, flow, start=start, peak=peak, end=end))
    return sorted(plan, key=lambda leak: leak.start)


def _run_busiest_first(
    real: TrueNetwork,
    sensors: Sensors,
    totals: pd.Series,
    orifices: pd.DataFrame,
    errors: Errors,
    seed: int,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Run the record, after a trial of its hardest days, where an overload shows cheaply."""
    step = int((totals.index[1] - totals.index[0]).total_seconds())
    means, _ = ordinary_demands(real.network)
    margin = pd.Timedelta(days=3)
    hardest = (totals.idxmax(), orifices.sum(axis=1).idxmax())
    trials = [slice(time.normalize() - margin, time + margin) for time in hardest]
    for span in (*trials, slice(None)):
        rng = np.random.default_rng(seed)
        demands = junction_demands(means, totals.loc[span].to_numpy(), step, errors, rng)
        result = real.run(sensors, step, demands, orifices.loc[span])
    return result


def _true_leak(leak: _PlannedLeak, flow: pd.Series) -> TrueLeak:
    def at(day: float) -> pd.Timestamp:
        return flow.index[0] + pd.Timedelta(seconds=round(day * DAY))

    end = at(leak.end) if np.isfinite(leak.end) else None
    return TrueLeak(pipe=leak.pipe, start=at(leak.start), end=end, flow=flow, peak=at(leak.peak))


def _with_units(readings: pd.DataFrame) -> pd.DataFrame:
    columns = {}
    for name in readings:
        if name.startswith(("flow:", "demand:")):
            columns[f"{name} [L/s]"] = readings[name] * 1000
        else:
            columns[f"{name} [m]"] = readings[name]
    return pd.DataFrame(columns)
