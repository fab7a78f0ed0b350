"""Everything that is derived for one network, its sensors and a solution."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np
from sympy import Symbol

from analytic import LoopForm
from analytic.multilinear import TooManyTermsError
from numeric.derive.formulas import Formulas, formulas_for
from numeric.derive.isolability import Ground, PairVerdict, judge_pair
from numeric.derive.slopes import loop_form_at
from numeric.hydraulics.iterate import LEAST_SLOPE
from numeric.hydraulics.solution import Solution
from pipework import InputError, NoSolutionError, Sensors
from pipework.notices import Notice
from pipework.progress import Progress

# Judgements that keep an unasked-for run to seconds, and one over all pairs to minutes.
MOST_FORMULAS = 400
MOST_PAIRS = 5_000

Pair = tuple[str, str]


@dataclass(frozen=True)
class SensorsCutOff(Notice):
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class SlopesNotPositive(Notice):
    """The links bear on the pair, and lie outside the positive slopes that a verdict covers."""

    links: tuple[str, ...]


@dataclass(frozen=True)
class TooManyFormulas(Notice):
    count: int


class TooManyPairsError(InputError):
    def __init__(self, count: int) -> None:
        super().__init__(f"{count:,} pairs of junctions are too many to judge one by one.")
        self.count = count


@dataclass(frozen=True)
class Derived:
    """`form` is None where there is no loop form, and the pair's verdict then says why."""

    sensors: Sensors
    form: LoopForm | None
    #: The value of each slope at the solution, in m per m³/s.
    slopes: dict[Symbol, float] = field(default_factory=dict)
    formulas: Formulas = field(default_factory=Formulas)
    verdicts: dict[Pair, PairVerdict] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


def derive_at(
    solution: Solution,
    sensors: Sensors,
    *,
    pair: Pair | None,
    all_pairs: bool,
    leaks: Sequence[str],
    seed: int,
    progress: Progress,
) -> Derived:
    """With no pairs and no `leaks`, the formulas are those of every supplied junction."""
    notices: list[Notice] = []
    cut_off = set(solution.cut_off)
    if idle := tuple(node for node in sensors.pressure if node in cut_off):
        notices.append(SensorsCutOff(idle))
        sensors = replace(sensors, pressure=[n for n in sensors.pressure if n not in cut_off])
    try:
        form, slopes = loop_form_at(solution)
    except (TooManyTermsError, NoSolutionError) as error:
        if pair is None or leaks:
            raise
        ground: Ground = "singular" if isinstance(error, NoSolutionError) else "loops"
        verdicts = {pair: PairVerdict("unknown", ground)}
        return Derived(sensors, None, verdicts=verdicts, notices=tuple(notices))
    supplied = [id for id in solution.network.junction_ids if id not in cut_off]
    pairs = _every_pair(supplied) if all_pairs else [pair] if pair else []
    verdicts = {}
    for done, each in enumerate(pairs, 1):
        verdicts[each] = judge_pair(
            form, sensors, each, slopes, seed, writes_condition=not all_pairs
        )
        progress(done, len(pairs))
    if pairs and (flat := _flat_links(form, sensors, pair or supplied, slopes)):
        notices.append(SlopesNotPositive(flat))
    if not (pair or all_pairs or leaks):
        count = len(supplied) * len(sensors)
        if count > MOST_FORMULAS:
            notices.append(TooManyFormulas(count))
        else:
            leaks = supplied
    formulas = formulas_for(form, sensors, leaks)
    return Derived(sensors, form, slopes, formulas, verdicts, tuple(notices))


def _every_pair(junctions: Sequence[str]) -> list[Pair]:
    count = len(junctions) * (len(junctions) - 1) // 2
    if count > MOST_PAIRS:
        raise TooManyPairsError(count)
    return list(combinations(junctions, 2))


def _flat_links(
    form: LoopForm, sensors: Sensors, junctions: Sequence[str], slopes: dict[Symbol, float]
) -> tuple[str, ...]:
    bordered = form._bordered(sensors, junctions)
    columns = np.flatnonzero(bordered.left.any(axis=0) & bordered.right.any(axis=0))
    used = {bordered.slopes[column] for column in columns.tolist()}
    # The simulator gives a lossless valve a token slope, as EPANET does.
    flat = set(form._lossless_valves)
    flat.update(id for id, each in form.slopes.items() if slopes[each] < LEAST_SLOPE)
    return tuple(id for id, each in form.slopes.items() if id in flat and each in used)
