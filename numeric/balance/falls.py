"""Falls in a zone's use: repairs or less demand, which would otherwise pass for meter faults."""

from collections.abc import Mapping
from dataclasses import replace

from numeric.balance.explanation import Imbalance, Sizes
from numeric.balance.fewest import fewest_faults


def falls_in_use(day: Imbalance, rises: Mapping[str, float]) -> dict[str, float]:
    """By how much the use has fallen, in those zones of `rises` where that best explains the day.

    A fall that undoes the zone's rise counts as one fault among the others, for it may be the
    repair of a leak that grew unseen. A deeper fall must save a fault: it replaces a chain of
    meters that all read low by the same flow, but never a single meter.
    """
    fallen = [zone for zone in rises if day.excess[zone] < -day.tolerance[zone]]
    if not fallen:
        return {}
    undoable = {zone: _with_margin(rises[zone], day.tolerance[zone]) for zone in fallen}
    best = _best_with_falls(day, {zone: -day.excess[zone] for zone in fallen})
    if any(fall > undoable.get(zone, 0.0) for zone, fall in _falls(best).items()):
        within_rises = _best_with_falls(day, undoable)
        best = min(within_rises, best, key=len)
    return _falls(best)


def _with_margin(rise: float, tolerance: float) -> float:
    """Noise takes the day of a repair below the old level as often as not."""
    return rise + tolerance if rise > tolerance / 2 else rise


def _best_with_falls(day: Imbalance, deepest: Mapping[str, float]) -> Sizes:
    ties, _ = fewest_faults(replace(day, existing_leaks=deepest), cap=1)
    return ties.best[0].sizes


def _falls(sizes: Sizes) -> dict[str, float]:
    return {fault.id: -size for fault, size in sizes.items() if fault.kind == "leak" and size < 0}
