import numpy as np
import pytest

from numeric.balance import reference
from numeric.balance.baseline import night_hours
from numeric.balance.hourly import hourly_means
from numeric.balance.reference import WEEKLY, fit_reference
from pipework.model.units import DAY

HOURS = np.arange(24)


def weeks(count, noise, seed=0):
    weekdays = np.arange(7 * count) % 7
    truth = 10 - 4 * np.cos(2 * np.pi * (HOURS - 3) / 24) + 2 * (weekdays == 2)[:, None]
    return truth + np.random.default_rng(seed).normal(0, noise, truth.shape), weekdays, truth


def test_the_kernel_model_learns_the_day_and_the_week():
    use, weekdays, truth = weeks(8, 0.1)
    profile, errors = fit_reference(use, weekdays, WEEKLY)
    np.testing.assert_allclose(profile, truth[:7], atol=0.12)
    assert errors.std() == pytest.approx(0.1 / np.sqrt(24), rel=0.25)


def test_the_errors_are_those_of_a_direct_fit_without_each_day():
    use, weekdays, _ = weeks(2, 0.5)
    use[np.random.default_rng(1).random(use.shape) < 0.2] = np.nan
    _, errors = fit_reference(use, weekdays, WEEKLY[2:3])
    days, hours = np.nonzero(np.isfinite(use))
    slots, centred = weekdays[days] * 24 + hours, use[days, hours] - np.nanmean(use)
    gram = reference._gram_matrix(WEEKLY[2])[np.ix_(slots, slots)]
    for day, error in enumerate(errors):
        rest = days != day
        ridged = gram[np.ix_(rest, rest)] + reference._RIDGE * np.eye(rest.sum())
        predicted = gram[np.ix_(~rest, rest)] @ np.linalg.solve(ridged, centred[rest])
        assert error == pytest.approx(np.mean(centred[~rest] - predicted), abs=1e-8)


def test_only_an_assumed_reference_loses_its_outliers():
    use, weekdays, truth = weeks(8, 0.1)
    use[10:13] += 5
    assert len(fit_reference(use, weekdays, WEEKLY).errors) == 56
    profile, errors = fit_reference(use, weekdays, WEEKLY, trusted=False)
    assert len(errors) <= 53 and abs(profile - truth[:7]).max() < 0.15


def test_a_wandering_level_is_kept_out_of_the_weekdays():
    use, weekdays, truth = weeks(8, 0.1)
    use[10:21] += 5
    profile, errors = fit_reference(use, weekdays, WEEKLY, wanders=True)
    assert np.ptp((profile - truth[:7]).mean(axis=1)) < 0.3
    assert np.median(errors[10:21]) - np.median(errors[21:]) == pytest.approx(5, abs=0.3)
    plain, _ = fit_reference(use, weekdays, WEEKLY)
    assert np.ptp((plain - truth[:7]).mean(axis=1)) > 0.3


def test_a_pump_may_stop_but_a_zone_may_not():
    seconds = np.arange(0.0, 6 * DAY, 3600)
    zone, pump = np.full(len(seconds), 5.0), np.tile(np.where(HOURS < 8, 9.0, 0), 6)
    zone[3], zone[30:35], zone[50], pump[96:120] = np.nan, 0, np.nan, 0
    flows = hourly_means(seconds, np.column_stack([zone, pump])).flows.reshape(2, -1)
    assert np.flatnonzero(np.isnan(flows[0])).tolist() == [3, *range(30, 35), 50]
    # The zeros begin at hour 80, but by that day's end they are still an ordinary stop.
    assert np.flatnonzero(np.isnan(flows[1])).tolist() == list(range(96, 120))


def test_the_night_is_found_wherever_the_clock_puts_it():
    use = np.roll(weeks(1, 0)[0], -4, axis=1).reshape(-1, 1)
    hours = night_hours(hourly_means(np.arange(168) * 3600.0, use))
    assert np.flatnonzero(hours).tolist() == [0, 22, 23]
