"""Zones and meters as graphs, after Srinivasarengan, Aberkane and Laurain (2021).

The residual graph has a node a zone, one more for the outside, and an edge a meter. The fault
graph adds an edge from the outside to each zone, for its leak. Less the outside's row, their
incidence matrices are B and A of the balance A · faults = B · residuals.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipework.errors import InputError
from pipework.model.sensors import split_ids
from pipework.phrases import near_matches
from pipework.records.meters import Meter
from structural.partition import Partition

FOUR_ZONE = (
    Meter("1", None, "1"),
    Meter("2", "1", "2"),
    Meter("3", "2", "3"),
    Meter("4", "1", "4"),
)

Zone = str | None


class Fault(NamedTuple):
    """A leak in a zone, or an error added to a meter's reading.

    Parameters
    ----------
    kind
        "leak" or "meter".
    id
        The zone's or the meter's name.

    Examples
    --------
    >>> from structural import Fault
    >>> print(Fault("leak", "Town"))
    leak:Town
    """

    kind: Literal["leak", "meter"]
    id: str

    def __str__(self) -> str:
        return f"{self.kind}:{self.id}"


class MeterGraph:
    """A site's zones and meters, as a graph with an edge for each fault.

    Faults are identifiable exactly when their edges, directions ignored, hold no cycle.

    Parameters
    ----------
    meters
        As `pipework.read_meters` gives them.

    Attributes
    ----------
    zones
        The zones' names, in the order in which the meters mention them.
    faults
        A leak for each zone, then a fault for each meter.
    edges
        Each fault's tail and head. None is the outside.

    Examples
    --------
    >>> from pipework import Meter
    >>> from structural import MeterGraph
    >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
    >>> [str(fault) for fault in graph.faults]
    ['leak:Town', 'leak:Hill', 'meter:In', 'meter:Up']
    """

    def __init__(self, meters: Iterable[Meter]) -> None:
        self.meters = tuple(meters)
        ends = (zone for meter in self.meters for zone in (meter.start, meter.end))
        self.zones = tuple(dict.fromkeys(zone for zone in ends if zone is not None))
        self.edges: dict[Fault, tuple[Zone, Zone]] = {
            Fault("leak", zone): (None, zone) for zone in self.zones
        }
        self.edges |= {Fault("meter", meter.id): (meter.start, meter.end) for meter in self.meters}
        self.faults = tuple(self.edges)

    def fault_matrix(self, faults: Sequence[Fault] | None = None) -> NDArray[np.int64]:
        """The matrix A of the balance A · faults = B · residuals.

        Parameters
        ----------
        faults
            The columns. By default all the leaks, then all the meters.

        Returns
        -------
        ndarray of int
            A row per zone: 1 where the fault's edge enters it, and -1 where it leaves.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> graph.fault_matrix().tolist()
        [[1, 0, 1, -1], [0, 1, 0, 1]]
        """
        faults = self.faults if faults is None else faults
        rows: dict[Zone, int] = {zone: row for row, zone in enumerate((None, *self.zones))}
        matrix = np.zeros((len(rows), len(faults)), np.int64)
        for column, fault in enumerate(faults):
            tail, head = self.edges[fault]
            matrix[rows[tail], column], matrix[rows[head], column] = -1, 1
        return matrix[1:]

    def residual_matrix(self) -> NDArray[np.int64]:
        """The matrix B, which turns the meters' flows into each zone's inflow less its outflow.

        Returns
        -------
        ndarray of int
            A row per zone and a column per meter.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> (graph.residual_matrix() @ [10, 3]).tolist()
        [7, 3]
        """
        return self.fault_matrix(self.faults[len(self.zones) :])

    @cached_property
    def incident(self) -> dict[Zone, list[Fault]]:
        """The faults that enter each zone's balance."""
        found = defaultdict(list)
        for fault, ends in self.edges.items():
            for zone in ends:
                found[zone].append(fault)
        return dict(found)

    def parse(self, names: str | Iterable[str | Fault]) -> list[Fault]:
        """Faults from their names.

        Parameters
        ----------
        names
            Such as "leak:3,meter:3", or a list of names or of faults.

        Returns
        -------
        list of Fault
            Each once, in the order given.

        Raises
        ------
        InputError
            If a name is no fault of this site.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> graph.parse("leak:Hill, meter:In")
        [Fault(kind='leak', id='Hill'), Fault(kind='meter', id='In')]
        """
        faults = []
        for name in filter(str.strip, names.split(",") if type(names) is str else map(str, names)):
            word, _, id = (part.strip() for part in name.partition(":"))
            if word.casefold() not in ("leak", "meter") or not id:
                raise InputError(f"'{name}' is not a fault. Write leak:ZONE or meter:METER.")
            fault = Fault("leak" if word.casefold() == "leak" else "meter", id)
            if fault not in self.edges:
                known = [other.id for other in self.faults if other.kind == fault.kind]
                noun = "zone" if fault.kind == "leak" else "meter"
                raise InputError(f"'{name}': there is no {noun} {id}.{near_matches(id, known)}")
            faults.append(fault)
        return list(dict.fromkeys(faults))

    def cycle(self, faults: Iterable[Fault]) -> list[Fault]:
        """Faults that can offset one another, found in time linear in their number.

        Parameters
        ----------
        faults
            As `parse` gives them.

        Returns
        -------
        list of Fault
            Some of them, in order round their cycle. Empty if the faults are identifiable.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> [str(fault) for fault in graph.cycle(graph.parse("leak:Town, meter:In, leak:Hill"))]
        ['leak:Town', 'meter:In']
        """
        around: dict[Zone, list[tuple[Fault, Zone]]] = defaultdict(list)
        for fault in dict.fromkeys(faults):
            tail, head = self.edges[fault]
            around[tail].append((fault, head))
            around[head].append((fault, tail))
        came_by: dict[Zone, tuple[Fault, Zone] | None] = {}
        for root in around:
            waiting = [] if root in came_by else [root]
            came_by.setdefault(root, None)
            while waiting:
                zone = waiting.pop()
                for fault, other in around[zone]:
                    if other not in came_by:
                        came_by[other] = (fault, zone)
                        waiting.append(other)
                    elif came_by[zone] != (fault, other):
                        here, there = _way_back(came_by, zone), _way_back(came_by, other)
                        while here and there and here[-1] == there[-1]:
                            del here[-1], there[-1]
                        return [*there, *reversed(here), fault]
        return []

    def is_identifiable(self, faults: Iterable[Fault]) -> bool:
        """Whether the balances fix the size of every one of these faults.

        Parameters
        ----------
        faults
            As `parse` gives them.

        Returns
        -------
        bool
            True if their edges hold no cycle.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> graph.is_identifiable(graph.parse("leak:Town, leak:Hill"))
        True
        """
        return not self.cycle(faults)

    def independent(self, faults: Iterable[Fault]) -> list[Fault]:
        """Keep as many of these faults as are identifiable together.

        Parameters
        ----------
        faults
            As `parse` gives them, with the preferred ones first.

        Returns
        -------
        list of Fault
            The faults in order, less each that would close a cycle.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> [str(fault) for fault in graph.independent(graph.faults)]
        ['leak:Town', 'leak:Hill']
        """
        joined = Partition[Zone]()
        return [fault for fault in faults if joined.join(*self.edges[fault])]

    def bearable(self, faults: Iterable[Fault]) -> list[Fault]:
        """The further faults of which any one could be added and leave the set identifiable.

        Parameters
        ----------
        faults
            Those present already, as `parse` gives them.

        Returns
        -------
        list of Fault
            Empty if `faults` are not identifiable themselves.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> [str(fault) for fault in graph.bearable(graph.parse("leak:Town"))]
        ['leak:Hill', 'meter:Up']
        """
        joined = Partition[Zone]()
        if not all(joined.join(*self.edges[fault]) for fault in set(faults)):
            return []
        return [f for f, (tail, head) in self.edges.items() if joined[tail] != joined[head]]

    def twins(self, fault: Fault) -> list[Fault]:
        """The faults that no reading tells from this one.

        Parameters
        ----------
        fault
            One of `faults`.

        Returns
        -------
        list of Fault
            The others whose edges join the same two nodes.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> graph.twins(graph.faults[0])
        [Fault(kind='meter', id='In')]
        """
        ends = set(self.edges[fault])
        near = self.incident[next(zone for zone in ends if zone is not None)]
        return [other for other in near if other != fault and set(self.edges[other]) == ends]

    def structures(self, size: int | None = None) -> Iterator[tuple[Fault, ...]]:
        """Stream every identifiable set of faults of one size.

        Parameters
        ----------
        size
            How many faults. By default the most that are identifiable: one for each zone.

        Yields
        ------
        tuple of Fault
            Each set once.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> len(list(graph.structures()))
        5
        """
        size = len(self.zones) if size is None else size
        waiting: list[tuple[tuple[Fault, ...], int]] = [((), 0)]
        while waiting:
            chosen, at = waiting.pop()
            # The greedy completion exists if any does, so no branch is a dead end.
            whole = tuple(self.independent((*chosen, *self.faults[at:]))[:size])
            if len(whole) == size:
                yield whole
                for kept in range(len(chosen), size):
                    waiting.append((whole[:kept], self.faults.index(whole[kept], at) + 1))

    def count_structures(self) -> int:
        """Count the largest identifiable sets without listing them.

        Returns
        -------
        int
            det(A Aᵀ), by the matrix-tree theorem.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> graph.count_structures()
        5
        """
        grounding = dict.fromkeys(self.zones, Fraction(0))
        weights: dict[str, dict[str, Fraction]] = {z: defaultdict(Fraction) for z in self.zones}
        for tail, head in self.edges.values():
            if tail is not None and head is not None:
                weights[tail][head] += 1
                weights[head][tail] += 1
            else:
                grounding[str(head if tail is None else tail)] += 1
        count = Fraction(1)
        while weights:  # taking the leaves first keeps the elimination sparse
            zone = min(weights, key=lambda zone: len(weights[zone]))
            near = weights.pop(zone)
            count *= (pivot := grounding[zone] + sum(near.values()))
            for other, weight in near.items():
                del weights[other][zone]
                grounding[other] += weight * grounding[zone] / pivot
                for third in near.keys() - {other}:
                    weights[other][third] += weight * near[third] / pivot
        return int(count)

    def merged(self, down: Iterable[str]) -> tuple["MeterGraph", dict[Zone, tuple[str, ...]]]:
        """The site without the meters that are down. Zones on the two sides of one become one.

        Parameters
        ----------
        down
            Those meters' names: a list, or one text with commas.

        Returns
        -------
        graph : MeterGraph
            The meters that remain, between the merged zones.
        members : dict
            The old zones within each new one. Those that join the outside have no balance, and are
            listed under None.

        Raises
        ------
        InputError
            If a name is no meter's.

        Examples
        --------
        >>> from pipework import Meter
        >>> from structural import MeterGraph
        >>> graph = MeterGraph([Meter("In", None, "Town"), Meter("Up", "Town", "Hill")])
        >>> graph.merged(["Up"])[1]
        {'Town+Hill': ('Town', 'Hill')}
        """
        joined = Partition[Zone]()
        for id in split_ids(down):
            if Fault("meter", id) not in self.edges:
                known = [meter.id for meter in self.meters]
                raise InputError(f"There is no meter {id}.{near_matches(id, known)}")
            joined.join(*self.edges[Fault("meter", id)])
        groups = defaultdict(list)
        for zone in self.zones:
            groups[joined[zone]].append(zone)
        members: dict[Zone, tuple[str, ...]] = {}
        names: dict[Zone, Zone] = {joined[None]: None}
        for leader, zones in groups.items():
            name = "+".join(zones)
            while len(zones) > 1 and (name in members or Fault("leak", name) in self.edges):
                name = f"({name})"  # a zone of the user's may have that very name
            members[names.setdefault(leader, name)] = tuple(zones)
        meters = (Meter(m.id, names[joined[m.start]], names[joined[m.end]]) for m in self.meters)
        return MeterGraph(meter for meter in meters if meter.start != meter.end), members


def _way_back(came_by: dict[Zone, tuple[Fault, Zone] | None], zone: Zone) -> list[Fault]:
    way = []
    while step := came_by[zone]:
        fault, zone = step
        way.append(fault)
    return way
