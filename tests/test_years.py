"""The benchmarks' simulated records and their score."""

import numpy as np
import pandas as pd
import pytest

import leaklocus
from benchmarks.scoring import TrueLeak, pipe_distances, score
from benchmarks.years import Errors, sensible_sensors, simulated_year
from pipework import Junction, Network, Pipe, Reservoir, write_inp

# A line of pipes "1" to "6", 200 m each.
LINE = Network(
    [Reservoir("0", 50), *(Junction(str(n), demand=0.002) for n in range(1, 7))],
    [Pipe(str(n), str(n - 1), str(n), length=200, diameter=0.15) for n in range(1, 7)],
)


def test_a_simulated_record_conserves_water_and_locate_reads_it(tmp_path):
    path = tmp_path / "line.inp"
    write_inp(LINE, path)
    hours = pd.date_range("2024-01-01", periods=24 * 5, freq="h")
    district = pd.Series(2 + np.sin(hours.hour / 4), index=hours)
    district.iloc[30:34] = np.nan
    readings, truth = simulated_year(
        path,
        sensible_sensors(LINE, loggers=2),
        seed=0,
        days=4,
        leaks=1,
        leak_free_days=1,
        leak_size=lambda pipe, rng: 0.005 if pipe == "4" else None,
        errors=Errors(sensor_step=0.01),
        district=district,
    )
    (leak,) = truth.leaks
    assert leak.pipe == "4"
    assert leak.flow.max() == pytest.approx(0.005, rel=0.1)
    assert not leak.flow[: truth.leak_free[1]].any()
    assert np.allclose(truth.exact["flow:1"], truth.demand + leak.flow, rtol=1e-3)
    assert truth.sensor_faults[-1].kind == "step"
    # The district repeats itself each day, so the first day is a reference for the last.
    found = leaklocus.locate(path, readings.iloc[-4:], reference=readings.iloc[44:48])
    assert found.detected


def test_the_score_by_hand():
    times = pd.date_range("2024-01-01", periods=10, freq="D")
    flow = pd.Series(1000 / 86400, index=times)  # 1,000 m³ a day
    new = TrueLeak("2", times[2], None, flow.where(times >= times[2], 0))
    old = TrueLeak("6", pd.Timestamp("2023-06-01"), None, flow)
    assert pipe_distances(LINE, "2")["4"] == 400
    too_early, hit, repeat, on_old = zip("2326", times[[1, 4, 5, 6]], strict=True)
    reports = [repeat, on_old, hit, too_early]
    result = score(LINE, reports, [new, old])
    assert (result.found, result.false) == (1, (too_early,))
    assert result.share == pytest.approx((0.8 * 6000 - 500 * 200 / 300 - 500) / (0.8 * 8000))
    assert score(LINE, reports, [new, old], hit_distance=100).false_reports == 2
