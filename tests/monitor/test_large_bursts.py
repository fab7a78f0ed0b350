"""A burst on a branch of Net3 that is at rest between its large user's shifts."""

import pytest

from benchmarks.years import sensible_sensors, simulated_year
from leaklocus import monitor
from pipework import read_inp


@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 7])
def test_it_is_one_event_of_about_its_size(shared, seed):
    path = shared / "networks" / "Net3.inp"
    readings, truth = simulated_year(
        path,
        sensible_sensors(read_inp(path)),
        seed=seed,
        days=9,
        step=3600,
        leaks=1,
        leak_free_days=5,
        leak_size=lambda pipe, _: 0.03 if pipe == "151" else None,
    )
    [burst] = truth.leaks
    first, last = truth.leak_free
    [event] = monitor(path, readings, leak_free=f"{first:%Y-%m-%d}..{last:%Y-%m-%d}").events
    assert burst.pipe in event.region
    assert event.flow == pytest.approx(burst.flow[burst.flow > 0].mean(), rel=0.3)
    assert (event.end is None) == (burst.end is None)
