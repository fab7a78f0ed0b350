"""All minimal sets of unknowns to measure, for a model's best detectability or isolability."""

import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pipework.arrays import Ints, Mask
from pipework.progress import Progress, silent
from structural.covering import Cover, cheapest_cover
from structural.hitting_sets import minimal_hitting_sets, without_supersets
from structural.sensor_needs import SensorNeeds


@dataclass(frozen=True, kw_only=True)
class SensorSearch:
    """Minimal sets of candidates, the smallest first. No set is smaller than `bound`."""

    sets: list[list[int]]
    complete: bool
    bound: int


def minimal_sensor_sets(
    needs: SensorNeeds, *, limit: int, seconds: float, progress: Progress = silent
) -> SensorSearch:
    """If they are too many, a smallest one is sought apart, for as long again."""
    choices: set[int] = set()
    is_complete = False
    with suppress(TimeoutError):
        for choice in _minimal_choices(needs, deadline=time.monotonic() + seconds):
            if len(choices) == limit:
                break
            choices.add(choice)
            progress(len(choices), limit)
        else:
            is_complete = True
    bound = None
    if not is_complete:
        cover = _smallest_choice(needs, seconds)
        choices.add(_as_choice(cover.chosen))
        bound = cover.bound
    sets = sorted(map(needs.places, choices), key=lambda places: (len(places), places))[:limit]
    return SensorSearch(
        sets=sets, complete=is_complete, bound=len(sets[0]) if bound is None else bound
    )


def _minimal_choices(needs: SensorNeeds, deadline: float) -> Iterator[int]:
    """A choice that is minimal for some of the needs, and meets all, is minimal for all.

    One that does not meet all shows more needs, and the search starts again with those.
    """
    known: list[int] = []
    found: set[int] = set()
    while True:
        for choice in minimal_hitting_sets(known, needs.lesser, deadline):
            if choice in found:
                continue
            if more := needs.unmet(choice):
                known = without_supersets(known + more)
                break
            found.add(choice)
            yield choice
        else:
            return


def _as_choice(columns: Ints) -> int:
    return sum(1 << column for column in columns.tolist())


def _smallest_choice(needs: SensorNeeds, seconds: float) -> Cover:
    """A column for each bit of a choice, so that every second one costs two sensors."""
    width = 2 * len(needs.lesser)

    def unmet(chosen: Ints) -> Mask:
        size = width // 8 + 1
        missed = needs.unmet(_as_choice(chosen))
        packed = np.frombuffer(b"".join(need.to_bytes(size, "little") for need in missed), np.uint8)
        rows = np.unpackbits(packed.reshape(-1, size), axis=1, count=width, bitorder="little")
        return rows.astype(bool)

    cover = cheapest_cover(unmet, np.tile([1, 2], width // 2), seconds=seconds)
    # A search that was cut short may have left two sensors where one is enough.
    chosen = cover.chosen.copy()
    for place in np.flatnonzero(chosen % 2):
        chosen[place] -= 1
        if len(unmet(chosen)):
            chosen[place] += 1
    return Cover(chosen, int((1 + chosen % 2).sum()), cover.bound)
