"""The hourly inflow of ten real districts (Battle of Water Demand Forecasting, CC BY 4.0)."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.common import SHARED

DISTRICT_FLOWS = SHARED / "district_flows" / "inflow.csv"
DISTRICTS = 10

# The few hours above this quantile are bursts and flushing, which no network is sized for.
_PEAK_QUANTILE = 0.999


@cache
def district_inflows() -> pd.DataFrame:
    """L/s at every hour of the local clock, a column per district, with NaN in the gaps."""
    table = pd.read_csv(DISTRICT_FLOWS, index_col=0)
    table.index = pd.to_datetime(table.index, format="%d/%m/%Y %H:%M")
    return table.groupby(level=0).mean().asfreq("h")


def demand_shape(hourly: pd.Series, days: int, step: int, rng: np.random.Generator) -> pd.Series:
    """Some days of an hourly record from a Monday, at every step, with a mean of one.

    A gap is filled from the same hour of the weeks on either side.
    """
    hourly = hourly.loc[hourly.first_valid_index() :]
    hourly = hourly.clip(0, hourly.quantile(_PEAK_QUANTILE))
    by_hour_of_week = hourly.groupby([hourly.index.day_of_week, hourly.index.hour])
    filled = by_hour_of_week.transform(lambda weeks: weeks.interpolate(limit_direction="both"))
    filled = filled.interpolate(limit_direction="both")
    hours = filled.index
    fits = hours + pd.Timedelta(days=days) <= hours[-1]
    mondays = hours[(hours.day_of_week == 0) & (hours.hour == 0) & fits]
    if mondays.empty:
        raise ValueError(f"The district's record does not hold {days} days from a Monday.")
    start = mondays[rng.integers(len(mondays))]
    seconds = np.arange(0, days * 86400, step)
    values = np.interp(seconds, (hours - start).total_seconds(), filled)
    times = pd.date_range(start, periods=len(seconds), freq=f"{step}s", name="time")
    return pd.Series(values / values.mean(), index=times)
