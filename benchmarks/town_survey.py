"""A made-up logging survey of the example town, whose model is out of date.

Run as a script, it writes examples/town_survey.csv.
"""

import numpy as np
import pandas as pd

from benchmarks.town_weeks import EXAMPLES, MONDAY, TOWN
from benchmarks.years import Errors, Truth, simulated_year
from pipework import read_sensors


def town_survey(errors: Errors, seed: int, days: int = 4) -> tuple[pd.DataFrame, Truth]:
    """Hourly readings from EPANET. The demand's daily shape is not the model's."""
    hours = pd.date_range(MONDAY, periods=24 * 14, freq="h")
    angles = 2 * np.pi * hours.hour.to_numpy() / 24
    demand = 1 - 0.45 * np.cos(angles - 0.5) - 0.3 * np.cos(2 * angles - 1.2)
    demand *= 1 + 0.05 * np.random.default_rng(seed).standard_normal(len(hours))
    return simulated_year(
        TOWN,
        read_sensors(EXAMPLES / "town_sensors.csv"),
        seed=seed,
        days=days,
        step=3600,
        leaks=0,
        errors=errors,
        district=pd.Series(demand, index=hours),
    )


def example() -> pd.DataFrame:
    """Pipe P105 is shut, and the logger at J60 is 3 m lower than its node."""
    readings, _ = town_survey(Errors(shut_pipes=("P105",)), seed=0)
    readings["pressure:J60 [m]"] += 3
    return readings.round(2).rename_axis("time")


if __name__ == "__main__":
    example().to_csv(EXAMPLES / "town_survey.csv", date_format="%Y-%m-%d %H:%M")
