"""What a structural model still needs of its candidate sensors, after Krysander and Frisk (2008).

A choice of sensors is a bit mask. Bit 2k is a sensor at candidate k, and bit 2k + 1 is two sensors
there, which only a sensor that can itself fail ever calls for. A need is a mask as well: any choice
that reaches the goal has one of its bits.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.sparse.csgraph import breadth_first_order

from pipework.arrays import Ints, Mask
from pipework.errors import InputError
from pipework.phrases import listed
from structural.decomposition import underdetermined_columns
from structural.hitting_sets import bits, without_supersets
from structural.isolability import Verdicts, equation_classes, with_one_equation_per_fault
from structural.matching import alternating_graph, maximum_matching, partners
from structural.model import StructuralModel, pattern


class SensorNeeds:
    """The goal is all that the candidates together can detect and, if `isolate`, isolate.

    `candidates` are columns of the model, and `can_fail` says which would have a fault of its own.
    """

    def __init__(
        self, model: StructuralModel, candidates: Ints, can_fail: Mask, isolate: bool
    ) -> None:
        self._incidence, self._fault_rows = with_one_equation_per_fault(model)
        self._candidates = candidates
        self._can_fail = can_fail
        self._isolate = isolate
        undetermined = np.isin(candidates, underdetermined_columns(self._incidence))
        if (undetermined & can_fail).any():
            names = [model.unknowns[column] for column in candidates[undetermined & can_fail]]
            raise InputError(
                f"The model does not determine {listed(names)}. Sensors that can fail are placed "
                "only on unknowns that it does: add equations, or leave these candidates out."
            )
        self._is_determined = not undetermined.any()
        best = equation_classes(self._with_sensors(np.arange(len(candidates))))
        self._best_labels = best[self._fault_rows]
        #: The verdicts on the model's own faults, with every candidate measured.
        self.best = Verdicts.from_keys(
            model.faults, (None if label < 0 else label for label in self._best_labels.tolist())
        )
        #: From two sensors at a candidate to one.
        self.lesser = {2 << 2 * place: 1 << 2 * place for place in range(len(candidates))}
        self._detection_needs = without_supersets(list(self._unmet_by([], isolate=False)))
        self._needs_by_core: dict[int, list[int]] = {}

    def unmet(self, choice: int) -> list[int]:
        """Some needs that this choice does not meet, or none if it reaches the goal."""
        core = choice
        if self._is_determined:
            if missed := [need for need in self._detection_needs if not need & choice]:
                return missed
            # Once every fault shows, each need is for one more sensor, whatever else is added.
            # So the needs of the few sensors that make them show settle it for all such choices.
            for member in bits(choice):
                if all(need & (core ^ member) for need in self._detection_needs):
                    core ^= member
        if core not in self._needs_by_core:
            needs = self._unmet_by(sorted(set(self.places(core))), self._isolate)
            self._needs_by_core[core] = without_supersets(list(needs))
        return [need for need in self._needs_by_core[core] if not need & choice]

    @staticmethod
    def places(choice: int) -> list[int]:
        """The candidates of a choice, each as often as it is measured."""
        places = []
        for member in bits(choice):
            place, is_double = divmod(member.bit_length() - 1, 2)
            places += [place, place] if is_double else [place]
        return places

    def _with_sensors(self, places: Sequence[int] | Ints) -> csr_array:
        shape = (len(places), self._incidence.shape[1])
        sensors = pattern(np.arange(len(places)), self._candidates[list(places)], shape)
        return csr_array(vstack([self._incidence, sensors], format="csr"))

    def _unmet_by(self, places: list[int], isolate: bool) -> Iterator[int]:
        """The needs of the model with one sensor at each of these candidates."""
        incidence = self._with_sensors(places)
        labels = equation_classes(incidence)
        is_wanted = self._best_labels >= 0
        wanted_rows = self._fault_rows[is_wanted]
        hidden = np.unique(wanted_rows[labels[wanted_rows] < 0])
        if len(hidden):
            yield from self._needs_to_show(incidence, hidden.tolist(), places)
        if len(hidden) or not isolate:
            return
        # With two sensors at its place, a new sensor's own fault can be told from every other.
        goals = dict(zip(wanted_rows.tolist(), self._best_labels[is_wanted].tolist(), strict=True))
        sensor_rows = range(self._incidence.shape[0], incidence.shape[0])
        goals |= {row: -row for row in compress(sensor_rows, self._can_fail[places])}
        confused: dict[int, dict[int, int]] = defaultdict(dict)
        for row, goal in goals.items():
            confused[int(labels[row])].setdefault(goal, row)
        for group in confused.values():
            rows = sorted(group.values())
            while len(rows) > 1:
                last = rows.pop()
                others = np.delete(np.arange(incidence.shape[0]), last)
                yield from self._needs_to_show(incidence[others], rows, places)

    def _needs_to_show(
        self, incidence: csr_array, rows: list[int], places: list[int]
    ) -> Iterator[int]:
        """For each row, the sensors on unknowns that are computed from it, or not at all."""
        matched = maximum_matching(incidence)
        sources = partners(matched, incidence.shape[1])[self._candidates]
        feeds = csr_array(alternating_graph(incidence, matched).T)
        is_undetermined = np.zeros(len(sources), bool)
        if not self._is_determined:
            is_undetermined = np.isin(self._candidates, underdetermined_columns(incidence))
        is_allowed = np.column_stack([np.ones(len(sources), bool), self._can_fail])
        is_allowed[places, 0] = False
        for row in rows:
            is_fed = np.zeros(feeds.shape[0], bool)
            is_fed[breadth_first_order(feeds, row, return_predecessors=False)] = True
            helps = is_fed[sources] | is_undetermined
            packed = np.packbits(is_allowed & helps[:, None], bitorder="little")
            yield int.from_bytes(packed.tobytes(), "little")
