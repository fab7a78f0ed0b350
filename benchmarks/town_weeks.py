"""Made-up weeks of the example town, with faults at stated times.

Run as a script, it writes examples/town_weeks.csv.
"""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.year_epanet import TrueNetwork, ordinary_demands
from benchmarks.year_errors import Errors, junction_demands, pipe_factors
from pipework import read_inp, read_sensors
from pipework.model.units import HOUR, LITRE

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
TOWN = EXAMPLES / "town.inp"
MONDAY = pd.Timestamp("2026-03-02")
# About the town's pressure, in m.
USUAL_PRESSURE = 44.0

# A pipe, and the days at which its leak has these flows in L/s. It runs straight between them.
Course = tuple[str, Sequence[float], Sequence[float]]


def burst(pipe: str, flow: float, start: float, end: float = 1e6) -> Course:
    moment = 1e-4
    return pipe, [start - moment, start, end - moment, end], [0, flow, flow, 0]


def town_weeks(
    days: int, leaks: Sequence[Course] = (), *, seed: int = 0, levels: Sequence[float] = (1.0,)
) -> pd.DataFrame:
    """Hourly readings from EPANET, in m and L/s. `levels` multiply the days' demands, in turn."""
    network = read_inp(TOWN)
    errors = Errors()
    random = np.random.default_rng(seed)
    times = pd.date_range(MONDAY, periods=24 * days, freq="h", name="time")
    elapsed = np.arange(len(times)) / 24
    orifices = pd.DataFrame(index=times)
    for pipe, corners, flows in leaks:
        orifices[pipe] = np.interp(elapsed, corners, flows) * LITRE / np.sqrt(USUAL_PRESSURE)
    means, _ = ordinary_demands(network)
    shape = np.resize(network.junctions[0].pattern, len(times))
    totals = means.sum() * shape * np.repeat(np.resize(levels, days), 24)
    totals *= 1 + 0.05 * random.standard_normal(len(times))
    town = TrueNetwork(
        path=TOWN,
        network=network,
        pipe_factors=pipe_factors(network, errors, random),
        shut_pipes=(),
        minor_losses={},
    )
    sensors = read_sensors(EXAMPLES / "town_sensors.csv")
    demands = junction_demands(means / means.sum(), totals, HOUR, errors, random)
    readings, _ = town.run(sensors, HOUR, demands, orifices)
    for name in readings:
        noise = random.standard_normal(len(times))
        if name.startswith("flow"):
            readings[name] *= (1 + errors.flow_noise * noise) / LITRE
        else:
            readings[name] += errors.offset * random.standard_normal()
            readings[name] += errors.pressure_noise * noise
    return readings


def example() -> pd.DataFrame:
    """A burst that is repaired, a logger that slips by 0.3 m, and a leak that grows."""
    readings = town_weeks(42, [burst("P73", 1.5, 16.4, 23.6), ("P19", [27, 41], [0, 1.5])])
    readings.loc["2026-03-22 09:00":, "pressure:J103"] += 0.3
    return readings.round(2)


if __name__ == "__main__":
    example().to_csv(EXAMPLES / "town_weeks.csv", date_format="%Y-%m-%d %H:%M")
