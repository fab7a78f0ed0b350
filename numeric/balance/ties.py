"""Sets of equally good explanations. Independent doubts multiply, so only the best are listed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import attrgetter

from numeric.balance.explanation import Explanation
from structural.meter_graph import Fault

_RANK = attrgetter("rank")


@dataclass(frozen=True)
class Ties:
    """The `best` few of `count` explanations. The default is the one with no fault.

    `ranges` and `certain` cover all of them, listed or not: each fault's least and greatest
    size, zero where it is absent, and the faults that none goes without. If the search was cut
    short, `complete` is false and there are more than `count`.
    """

    best: Sequence[Explanation] = (Explanation(0.0, 0, 0.0, ()),)
    count: int = 1
    ranges: dict[Fault, tuple[float, float]] = field(default_factory=dict)
    certain: frozenset[Fault] = frozenset()
    complete: bool = True

    @classmethod
    def of(cls, explanation: Explanation) -> "Ties":
        sizes = explanation.sizes
        return cls(
            [explanation], 1, {f: (size, size) for f, size in sizes.items()}, frozenset(sizes)
        )


def together(parts: Sequence[Ties], cap: int) -> Ties:
    """Every way to take one explanation from each part. The parts share no fault."""
    best, count = Ties().best, 1
    for part in sorted(parts, key=lambda part: len(part.best)):
        # Both lists are in order, so (i + 1)(j + 1) pairs are at least as good as pair i, j.
        pairs = [a.beside(b) for i, a in enumerate(best) for b in part.best[: cap // (i + 1)]]
        best, count = sorted(pairs, key=_RANK)[:cap], count * part.count
    ranges = {fault: span for part in parts for fault, span in part.ranges.items()}
    certain = frozenset[Fault]().union(*(part.certain for part in parts))
    return Ties(best, count, ranges, certain, all(part.complete for part in parts))


def either(choices: Sequence[Ties], cap: int, complete: bool = True) -> Ties:
    """The explanations of all the choices, which have none in common."""
    if len(choices) == 1 and complete:
        return choices[0]
    certain = frozenset.intersection(*(choice.certain for choice in choices))
    ranges: dict[Fault, tuple[float, float]] = {}
    for choice in choices:
        for fault, (low, high) in choice.ranges.items():
            least, most = ranges.get(fault, (low, high) if fault in certain else (0.0, 0.0))
            ranges[fault] = (min(low, least), max(high, most))
    best = sorted((one for choice in choices for one in choice.best), key=_RANK)[:cap]
    complete &= all(choice.complete for choice in choices)
    return Ties(best, sum(choice.count for choice in choices), ranges, certain, complete)
