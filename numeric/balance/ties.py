"""Sets of equally good explanations.

Ties in separate parts of a site multiply, so all are counted but only the best `cap` are listed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

from numeric.balance.explanation import Explanation
from structural.meter_graph import Fault

_NO_FAULT = Explanation(misfit=0.0, meter_faults=0, total=0.0, parts=())


@dataclass(frozen=True)
class Ties:
    """The `best` few of `count` explanations. The default is the one with no fault.

    `ranges` and `certain` cover all of them, listed or not: each fault's least and greatest
    size, zero where it is absent, and the faults that none goes without. If the search was cut
    short, `complete` is false and there are more than `count`.
    """

    best: Sequence[Explanation] = (_NO_FAULT,)
    count: int = 1
    ranges: dict[Fault, tuple[float, float]] = field(default_factory=dict)
    certain: frozenset[Fault] = frozenset()
    complete: bool = True

    @classmethod
    def of(cls, explanation: Explanation) -> "Ties":
        """One explanation that has no rival."""
        sizes = explanation.sizes
        ranges = {fault: (size, size) for fault, size in sizes.items()}
        return cls(best=[explanation], ranges=ranges, certain=frozenset(sizes))


def together(parts: Sequence[Ties], cap: int) -> Ties:
    """Every way to take one explanation from each part. The parts share no fault."""
    best: Sequence[Explanation] = (_NO_FAULT,)
    count = 1
    for part in sorted(parts, key=lambda part: len(part.best)):
        pairs = []
        for place, explanation in enumerate(best, 1):
            # Both lists are in order, so i × j pairs are at least as good as the ith with the jth.
            pairs += [explanation.beside(other) for other in part.best[: cap // place]]
        best = _best_of(pairs, cap)
        count *= part.count
    return Ties(
        best=best,
        count=count,
        ranges={fault: span for part in parts for fault, span in part.ranges.items()},
        certain=frozenset(fault for part in parts for fault in part.certain),
        complete=all(part.complete for part in parts),
    )


def either(choices: Sequence[Ties], cap: int, complete: bool = True) -> Ties:
    """The explanations of all the choices, which have none in common.

    `complete` is false if there are further choices.
    """
    if len(choices) == 1 and complete:
        return choices[0]
    certain = frozenset.intersection(*(choice.certain for choice in choices))
    ranges: dict[Fault, tuple[float, float]] = {}
    for choice in choices:
        for fault, (low, high) in choice.ranges.items():
            # A fault that some explanation goes without has zero in its range.
            initial = (low, high) if fault in certain else (0.0, 0.0)
            least, greatest = ranges.get(fault, initial)
            ranges[fault] = (min(low, least), max(high, greatest))
    return Ties(
        best=_best_of((explanation for choice in choices for explanation in choice.best), cap),
        count=sum(choice.count for choice in choices),
        ranges=ranges,
        certain=certain,
        complete=complete and all(choice.complete for choice in choices),
    )


def _best_of(explanations: Iterable[Explanation], cap: int) -> list[Explanation]:
    return sorted(explanations, key=attrgetter("rank"))[:cap]
