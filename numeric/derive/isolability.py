"""Whether two leaks are never, generically or always isolable, over all positive slopes.

Two leaks are confused where their columns of sensitivities are parallel, or one is zero.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Literal

import numpy as np
from sympy import Add, Determinant, Expr, ImmutableSparseMatrix, S, Symbol

from analytic import LoopForm
from analytic.multilinear import Multilinear, TooManyTermsError
from numeric.derive import witness
from numeric.derive.graphs import LinkingGraph, unseen_states
from pipework import Sensors
from pipework.arrays import Floats
from structural.linkings import disjoint_paths, is_ruled_out
from structural.linkings_rank import generic_rank, independent_rows
from structural.linkings_trees import likely_directions

Isolable = Literal["never", "generically", "always", "unknown"]
Ground = Literal[
    "undetectable",
    "rank",
    "one linking",
    "one sign",
    "no state",
    "sign change",
    "state",
    "bound",
    "loops",
    "singular",
]
_SensorPair = tuple[int, int]

# Judgements that keep a verdict to seconds: the pairs of sensors that are tried, most telling
# first; the terms of a condition that is written out; and the entries of one left as determinants.
_MOST_SENSOR_PAIRS = 45
MOST_TERMS_WRITTEN = 2_000
_MOST_ENTRIES_WRITTEN = 100_000
# A pipe at rest has no slope. The search starts within this factor of the median slope.
_WIDEST_START = 1e3


@dataclass(frozen=True)
class PairVerdict:
    """`ground` names the argument, and `subjects` the sensors or junctions that it rests on."""

    isolable: Isolable
    ground: Ground
    subjects: tuple[str, ...] = ()
    #: Zero just where the leaks are confused. None if it is too large to write.
    condition: Expr | None = None
    witness: Mapping[Symbol, float] = field(default_factory=dict)


def judge_pair(
    form: LoopForm,
    sensors: Sensors,
    junctions: Sequence[str],
    slopes: Mapping[Symbol, float],
    seed: int = 0,
    writes_condition: bool = True,
) -> PairVerdict:
    """`never` and `always` are proved. A witness is sought from `slopes`, the network's own."""
    pair = _Pair(form, sensors, junctions, slopes)
    verdict = pair.verdict(seed)
    return replace(verdict, condition=pair.condition(verdict)) if writes_condition else verdict


class _Pair:
    def __init__(
        self,
        form: LoopForm,
        sensors: Sensors,
        junctions: Sequence[str],
        slopes: Mapping[Symbol, float],
    ) -> None:
        self.form = form
        self.sensors = sensors
        self.junctions = junctions
        self.bordered = form._bordered(sensors, junctions)
        self.start = _starting_slopes(self.bordered.slopes, slopes)
        self._expansions: dict[_SensorPair, Multilinear] = {}
        self._can_expand = True

    def verdict(self, seed: int) -> PairVerdict:
        every_sensor = range(len(self.sensors))
        if self._rank(every_sensor, [0, 1]) < 2:
            unseen = [
                j for at, j in enumerate(self.junctions) if not self._rank(every_sensor, [at])
            ]
            return PairVerdict("never", "undetectable" if unseen else "rank", tuple(unseen))
        for pair in witness.steady_sensor_pairs(self.bordered, self.start, seed)[
            :_MOST_SENSOR_PAIRS
        ]:
            if ground := self._keeps_its_sign(pair):
                names = tuple(self.sensors.names[sensor] for sensor in pair)
                return PairVerdict("always", ground, names)
        return self._by_search(seed)

    def _by_search(self, seed: int) -> PairVerdict:
        if len(self._distinct_sensors) == 2:
            first, second = self._distinct_sensors
            determinant = witness.Determinant(self.bordered.only([first, second], [0, 1]))
            zero = determinant.zero(self.start, self._leads((first, second)), seed)
            if zero is not None:
                return PairVerdict("generically", "sign change", witness=self._named(zero))
        search, (ground, *leaks) = unseen_states(self.form, self.sensors, self.junctions)
        guessed = map(search.state_with, likely_directions(search, ground, leaks, seed))
        state = next(filter(None, guessed), None) or search.exhaust()
        if state is None:
            return PairVerdict("unknown", "bound")
        if not state:
            return PairVerdict("always", "no state")
        zero = self.start.copy()
        # Only the ratios of the slopes that carry flow matter. A power of two scales them exactly.
        scale = 2.0 ** np.round(np.log2(np.median(self.start)))
        zero[list(state)] = [scale * float(slope) for slope in state.values()]
        return PairVerdict("generically", "state", witness=self._named(zero))

    def _rank(self, sensors: Sequence[int], leaks: Sequence[int]) -> int:
        """That of these sensitivities, for generic slopes."""
        part = self.bordered.only(sensors, leaks)
        return generic_rank(part.left, part.right) - part.loops

    @cached_property
    def _distinct_sensors(self) -> list[int]:
        """Without those whose sensitivities are a fixed combination of others'."""
        bordered = self.bordered
        rows = independent_rows(bordered.left[:, bordered.right.any(axis=0)])
        return [row - bordered.loops for row in rows if row >= bordered.loops]

    def _keeps_its_sign(self, pair: _SensorPair) -> Ground | None:
        """The proof, if one is found, that this pair's minor is zero at no positive slopes."""
        expansion = self._expansion(pair)
        are_pressures = max(pair) < len(self.sensors.pressure)
        if expansion is not None and len(expansion.signs) != 1:
            return None
        # The rank comes first: a sensor at a source has no vertex in the graph.
        if are_pressures and self._rank(pair, [0, 1]) == 2:
            linkings = self._graph.linkings(self._nodes(pair), self.junctions)
            if any(is_ruled_out(self._graph.graph, linking) for linking in linkings):
                return "one linking"
        return None if expansion is None else "one sign"

    def _leads(self, pair: _SensorPair) -> Iterator[list[int]]:
        """For each sign of the minor, the columns of one of its terms or of its linking."""
        if (expansion := self._expansion(pair)) is not None:
            by_sign = {coefficient: term for term, coefficient in expansion.terms.items()}
            yield from map(expansion.columns_of, by_sign.values())
        elif max(pair) < len(self.sensors.pressure):
            for linking in self._graph.linkings(self._nodes(pair), self.junctions):
                if paths := disjoint_paths(self._graph.graph, linking):
                    yield self._graph.branches_along(paths)

    @cached_property
    def _graph(self) -> LinkingGraph:
        return LinkingGraph(self.form)

    def _nodes(self, pair: _SensorPair) -> list[str]:
        return [self.sensors.pressure[sensor] for sensor in pair]

    def _expansion(self, pair: _SensorPair) -> Multilinear | None:
        """After one that is too long, no other is tried: they share their loops."""
        if pair not in self._expansions and self._can_expand:
            try:
                self._expansions[pair] = self.bordered.only(pair, [0, 1]).determinant()
            except TooManyTermsError:
                self._can_expand = False
        return self._expansions.get(pair)

    def condition(self, verdict: PairVerdict) -> Expr | None:
        """The one minor that decides the verdict, or else the sum of the squares of them all."""
        if verdict.isolable == "never":
            return S.Zero
        deciding = [self.sensors.names.index(name) for name in verdict.subjects]
        pairs = list(combinations(deciding or self._distinct_sensors, 2))
        if len(pairs) > _MOST_SENSOR_PAIRS:
            return None
        expansions = [each for each in map(self._expansion, pairs) if each is not None]
        terms = sum(len(expansion.terms) for expansion in expansions)
        if len(expansions) == len(pairs) and terms <= MOST_TERMS_WRITTEN:
            minors = [each.factored(self.bordered.slopes) for each in expansions if each.terms]
        elif len(pairs) * (self.bordered.loops + 2) ** 2 <= _MOST_ENTRIES_WRITTEN:
            matrices = [self.bordered.only(pair, [0, 1]).matrix() for pair in pairs]
            minors = [Determinant(ImmutableSparseMatrix(matrix)) for matrix in matrices]
        else:
            return None
        minors = list(dict.fromkeys(minor.as_coeff_Mul()[1] for minor in minors))
        return minors[0] if len(minors) == 1 else Add(*(minor**2 for minor in minors))

    def _named(self, slopes: Floats) -> dict[Symbol, float]:
        columns = zip(self.bordered.slopes, slopes.tolist(), strict=True)
        return {symbol: slope for symbol, slope in columns if symbol.is_Symbol}


def _starting_slopes(columns: Sequence[Expr], own: Mapping[Symbol, float]) -> Floats:
    """A column without a symbol gets the median too: it scales a row or nothing."""
    median = float(np.median([slope for slope in own.values() if slope > 0] or [1.0]))
    slopes = np.array([own.get(column, median) for column in columns])
    return witness.rounded(np.clip(slopes, median / _WIDEST_START, median * _WIDEST_START))
