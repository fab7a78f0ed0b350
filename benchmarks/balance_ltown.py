"""`balance` on BattLeDIM's published flows of 2019, beside its published leaks."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import SHARED
from benchmarks.scoring import ltown_leaks
from leaklocus.api.balance import balance
from leaklocus.render.blocks import Table
from leaklocus.results.balance import Balance
from pipework.records.meters import Meter

METERS = [Meter("p227", None, "Town"), Meter("p235", None, "Town"), Meter("PUMP_1", "Town", "Tank")]
LEAK_FREE = "2019-01-01..2019-01-14"
BEHIND_THE_PUMP = ("p277", "p280")
# A burst's rise is the median of so many whole days after it, less that of as many before.
DAYS_AROUND_A_BURST = 3


def findings(**options: Any) -> pd.DataFrame:
    """By day, the best explanation's leak in the town in m³/h, and whether it blames an inlet."""
    result = balance(METERS, SHARED / "ltown" / "flows_2019.csv", **options)
    assert isinstance(result, Balance)
    rows = {}
    for day in result.to_dict()["days"]:
        best = day["explanations"][0]
        rows[pd.Timestamp(day["date"])] = {
            "leak": best["leaks"].get("Town", 0.0),
            "inlet": bool({"p227", "p235"} & set(best["meter_faults"])),
            "pump": "PUMP_1" in best["meter_faults"],
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def new_leakage() -> pd.Series:
    """By day, the m³/h that the town loses through leaks that began in 2019."""
    leaks = [leak for leak in ltown_leaks(simulated=False) if not leak.older_than_record]
    flows = [leak.flow for leak in leaks if leak.pipe not in BEHIND_THE_PUMP]
    return 3600 * pd.concat(flows, axis=1).sum(axis=1).resample("D").mean()


def year() -> Table:
    truth = new_leakage()
    is_leaking = truth > 0
    choices: dict[str, dict[str, Any]] = {
        "Default": {"leak_free": LEAK_FREE},
        "Drift 60": {"leak_free": LEAK_FREE, "drift": 60},
        "Fixed reference": {"leak_free": LEAK_FREE, "fixed_reference": True},
        "Default, no reference given": {},
    }
    rows = []
    for name, options in choices.items():
        found = findings(**options)
        has_leak = found["leak"] > 0
        rows.append(
            [
                name,
                f"{has_leak[is_leaking].sum()} of {is_leaking.sum()}",
                f"{has_leak[~is_leaking].sum()} of {(~is_leaking).sum()}",
                round(float(np.mean(abs(found["leak"] - truth))), 1),
                int(found["inlet"].sum()),
                int(found["pump"].sum()),
            ]
        )
    columns = ["Options", "Leak days found", "Other days with a leak", "Mean error (m³/h)"]
    return Table([*columns, "Days blaming an inlet meter", "Days blaming the pump's"], rows)


def bursts() -> Table:
    """Each of the town's bursts, and the rise that it makes in the reported leak."""
    reported = findings(leak_free=LEAK_FREE)["leak"]
    rows = []
    for leak in ltown_leaks(simulated=False):
        if leak.peak == leak.start and leak.pipe not in BEHIND_THE_PUMP:
            day = reported.index.get_loc(leak.start.normalize())
            before = reported.iloc[day - DAYS_AROUND_A_BURST : day].median()
            after = reported.iloc[day + 1 : day + 1 + DAYS_AROUND_A_BURST].median()
            flow = 3600 * leak.flow[leak.flow > 0].median()
            rows.append([leak.pipe, str(leak.start.date()), f"{flow:.1f}", f"{after - before:.1f}"])
    return Table(["Burst", "Start", "Flow (m³/h)", "Rise in the reported leak"], rows)
