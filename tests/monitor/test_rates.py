"""`monitor` on years that a real district's demand drives. The benchmark has many more."""

import pytest

from benchmarks.monitoring import quiet_reports, tally_year

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("shared")]


def test_most_overlapping_leaks_are_found_with_few_false_reports():
    counts = tally_year("Modena", 2)
    assert counts["due"] >= 5
    assert counts["found"] >= 0.8 * counts["due"]
    assert counts["in_region"] >= 0.8 * counts["events"]
    assert counts["unmatched"] + counts["wrong_sensors"] <= 3


def test_a_leak_free_half_year_gets_at_most_one_report():
    assert quiet_reports("BAK", 101) <= 1
