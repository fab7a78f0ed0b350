"""WNTR's patterns as multipliers that repeat, all on one step."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from pipework.adapters.wntr_models.conversion import Conversion, finite
from pipework.adapters.wntr_models.options import hydraulic_step
from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.model.elements import Pattern
from pipework.model.units import show_time
from pipework.phrases import listed


class PatternSampler:
    """Converts the patterns in use. `step` is the network's pattern step, in seconds."""

    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        found = (series.pattern for series in _time_series(conversion.model))
        used = {id(pattern): pattern for pattern in found if pattern is not None}
        self.step = self._common_step([each for each in used.values() if _varies(each)])
        # Elements with one pattern share one tuple.
        self._converted = {key: self._sampled(pattern) for key, pattern in used.items()}

    def of(self, series: Any) -> Pattern:
        """The multipliers of a demand, a head or a speed."""
        if (pattern := series.pattern) is not None:
            return self._converted[id(pattern)]
        # WNTR names the default pattern whether or not there is one.
        name = series.pattern_name
        if name and name != str(self._conversion.model.options.hydraulic.pattern):
            self._conversion.warn(
                "The model has no pattern {ids}, so what names it is constant.", name
            )
        return ()

    def _clock(self, pattern: Any) -> Any:
        return pattern.time_options or self._conversion.model.options.time

    def _is_interpolated(self, pattern: Any) -> bool:
        # WNTR interpolates only a pattern that wraps.
        return bool(pattern.wrap and self._clock(pattern).pattern_interpolation)

    def _common_step(self, varying: list[Any]) -> int:
        steps = {self._conversion.seconds("pattern_timestep"): "options.time.pattern_timestep"}
        for pattern in varying:
            own = self._clock(pattern).pattern_timestep
            steps.setdefault(own, f"the time_options of pattern {pattern.name}")
        solved_every = hydraulic_step(self._conversion)
        if solved_every < min(steps) and any(map(self._is_interpolated, varying)):
            steps[solved_every] = "the hydraulic step, for pattern_interpolation"
        shortest = min(steps)
        if math.gcd(*steps) != shortest:
            found = listed([f"{step} s ({source})" for step, source in steps.items()])
            raise InputError(
                f"Patterns need one step, and these have {found}. "
                "Make each a multiple of the shortest."
            )
        return shortest

    def _sampled(self, pattern: Any) -> Pattern:
        what = f"A multiplier of pattern {pattern.name}"
        multipliers = np.array([finite(value, what) for value in pattern.multipliers.tolist()])
        if not _varies(pattern):
            # EPANET gives an empty pattern one multiplier.
            return tuple(multipliers.tolist()) or (1.0,)
        repeats = self._clock(pattern).pattern_timestep // self.step
        if self._is_interpolated(pattern):
            samples = self._interpolated(multipliers, repeats)
        else:
            samples = np.repeat(multipliers, repeats)
        if not pattern.wrap:
            samples = self._ended(samples, pattern.name)
        return tuple(samples.tolist())

    def _interpolated(self, multipliers: Floats, repeats: int) -> Floats:
        conversion = self._conversion
        conversion.warn(
            f"pattern_interpolation is followed every {show_time(self.step)}, and patterns hold "
            "their values in between. Shorten hydraulic_timestep to follow it more closely."
        )
        count = len(multipliers)
        offset = conversion.seconds("pattern_start") % self.step / self.step
        places = (np.arange(count * repeats) + offset) / repeats
        return np.interp(places, np.arange(count), multipliers, period=count)

    def _ended(self, samples: Floats, name: str) -> Floats:
        """With zeros up to the horizon, since a network's patterns always repeat."""
        conversion = self._conversion
        start = conversion.seconds("pattern_start")
        count = max(len(samples), (conversion.horizon + start) // self.step + 1)
        conversion.warn(
            f"wrap=False is followed for pattern {{ids}} up to {show_time(conversion.horizon)}, "
            "and later the pattern repeats. To look further, lengthen options.time.duration.",
            name,
        )
        return np.pad(samples, (0, count - len(samples)))


def _time_series(model: Any) -> Iterator[Any]:
    for _, junction in model.junctions():
        yield from junction.demand_timeseries_list
    for _, reservoir in model.reservoirs():
        yield reservoir.head_timeseries
    for _, pump in model.pumps():
        yield pump.speed_timeseries


def _varies(pattern: Any) -> bool:
    values = set(pattern.multipliers.tolist())
    # A pattern that does not wrap ends in zeros, unless it has only one multiplier.
    if not pattern.wrap and len(pattern.multipliers) > 1:
        values.add(0.0)
    return len(values) > 1
