"""A water network with its sensors, as equations with faults."""

from collections.abc import Sequence
from functools import cached_property
from random import Random

import numpy as np

from pipework import LinkState, Network, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints, Mask
from pipework.model.topology import supplied
from structural.bulk_elimination import Entries, sparse_left_null_vectors
from structural.elimination import Row, left_null_vector_per_row
from structural.isolability import Verdicts
from structural.model import Faults, StructuralModel, pattern
from structural.modular import NO_SLOPE, PRIME, Residues, regular_part, slopes

# Stands for a coefficient that depends on the pipes and the operating point.
_GENERIC = 0


class HydraulicModel:
    """The linearised equations of a network at an operating point.

    There is a row per link, per junction balance and per sensor; the unknowns are the flows and the
    junctions' heads. Junctions with no open path to a source are left out. The pipes' slopes are
    taken as generic, so no size or unit matters.

    Parameters
    ----------
    network
        The network.
    sensors
        Its pressure sensors and flow meters.
    point
        Says which links are closed and which valves regulate.
    sensor_faults
        Whether each sensor may be faulty too.

    Attributes
    ----------
    faults
        `leak:<junction>` for each junction, then with `sensor_faults` the sensors' names.

    Raises
    ------
    InputError
        For a sensor that the network cannot have.

    Examples
    --------
    >>> from pipework import Sensors, load_network, operating_point
    >>> from structural import HydraulicModel
    >>> network = load_network("two-node")
    >>> model = HydraulicModel(network, Sensors("n1,n2"), operating_point(network))
    >>> model.faults, model.structure.unknowns
    (('leak:n1', 'leak:n2'), ('q:p1', 'q:p2', 'q:p3', 'h:n1', 'h:n2'))
    """

    def __init__(
        self, network: Network, sensors: Sensors, point: OperatingPoint, sensor_faults: bool = False
    ) -> None:
        sensors.check(network)
        self.network, self.sensors = network, sensors
        self.point = point
        columns, count = network.columns, len(network.junctions)
        self.is_supplied: Mask = supplied(network, point.states != LinkState.CLOSED)
        self.junctions: Ints = np.flatnonzero(self.is_supplied[:count])
        is_live = self.is_supplied[columns.start] | self.is_supplied[columns.end]
        self.links: Ints = np.flatnonzero(is_live)
        is_active = point.states == LinkState.ACTIVE
        self.holds_end: Mask = is_active & (columns.kind == "PRV")
        self.holds_start: Mask = is_active & (columns.kind == "PSV")
        self.holds_drop: Mask = is_active & (columns.kind == "PBV")
        self.holds_flow: Mask = is_active & (columns.kind == "FCV")
        self.holds_flow |= point.states == LinkState.CLOSED
        self.is_free: Mask = ~(
            self.holds_end | self.holds_start | self.holds_drop | self.holds_flow
        )
        self.pressure_nodes: Ints = np.array([network.node_index(i) for i in sensors.pressure], int)
        self.flow_links: Ints = np.array([network.link_index(id) for id in sensors.flow], int)
        self._size = len(self.links) + len(self.junctions)
        self._cells = self._list_cells(point.demands)
        self._fault_rows = np.arange(len(self.links), self._size + len(sensors) * sensor_faults)
        leaks = [f"leak:{network.junction_ids[junction]}" for junction in self.junctions]
        self.faults = (*leaks, *(sensors.names if sensor_faults else ()))

    def _list_cells(self, demands: Floats) -> Ints:
        """Rows, columns and coefficients. Link k has row and column k; junctions follow."""
        network, columns = self.network, self.network.columns
        head = np.full(len(network.nodes), -1)
        head[self.junctions] = np.arange(len(self.links), self._size)
        flow = np.full(len(network.links), -1)
        flow[self.links] = np.arange(len(self.links))
        start, end = head[columns.start], head[columns.end]
        has_start = self.is_free | self.holds_drop | self.holds_start
        has_end = self.is_free | self.holds_drop | self.holds_end
        losing = head[np.flatnonzero(_loses_by_pressure(network, demands))]
        measured = np.concatenate([head[self.pressure_nodes], flow[self.flow_links]])
        parts = [
            (flow[self.is_free], flow[self.is_free], _GENERIC),
            (flow[self.holds_flow], flow[self.holds_flow], 1),
            (flow[has_start], start[has_start], 1),
            (flow[has_end], end[has_end], -1),
            (start, flow, -1),
            (end, flow, 1),
            (losing, losing, _GENERIC),
            (self._size + np.arange(len(measured)), measured, 1),
        ]
        cells = np.hstack([[rows, places, np.full(len(rows), c)] for rows, places, c in parts])
        return cells[:, (cells[:2] >= 0).all(axis=0)]

    @cached_property
    def structure(self) -> StructuralModel:
        """The pattern alone, in which the ±1 entries pass for free numbers."""
        links = [self.network.links[link].id for link in self.links]
        junctions = [self.network.junction_ids[junction] for junction in self.junctions]
        equations = [f"link:{id}" for id in links] + [f"balance:{id}" for id in junctions]
        height, faults = self._size + len(self.sensors), len(self.faults)
        return StructuralModel(
            (*equations, *self.sensors.names),
            (*(f"q:{id}" for id in links), *(f"h:{id}" for id in junctions)),
            self.faults,
            pattern(self._cells[0], self._cells[1], (height, self._size)),
            pattern(self._fault_rows, np.arange(faults), (height, faults)),
        )

    def signatures(self, count: int, seed: int = 0) -> Residues:
        """Each fault's effect on random residuals, modulo a prime.

        Up to `count` faults have the same rank here as over all residuals, but for a chance that
        `error_bound` limits.

        Parameters
        ----------
        count
            How many residuals.
        seed
            Fixes the residuals, and the values that stand for generic coefficients.

        Returns
        -------
        ndarray of uint64
            A row per fault and a column per residual. Only its ranks have a meaning.

        Examples
        --------
        >>> from pipework import Sensors, load_network, operating_point
        >>> from structural import HydraulicModel
        >>> network = load_network("two-node")
        >>> model = HydraulicModel(network, Sensors("n1,n2"), operating_point(network))
        >>> model.signatures(3).shape
        (2, 3)
        """
        random = Random(seed)
        shape = (self._size + len(self.sensors), self._size)
        vectors = sparse_left_null_vectors(self._entries(random), shape, count, random)
        return vectors[self._fault_rows]

    def sensor_signatures(self, seed: int = 0) -> Residues:
        """Each fault's effect on each sensor, modulo a prime.

        Parameters
        ----------
        seed
            Fixes the values that stand for generic coefficients.

        Returns
        -------
        ndarray of uint64
            A row per fault and a column per sensor. Only its zeros and ranks have a meaning.

        Examples
        --------
        >>> from pipework import Sensors, load_network, operating_point
        >>> from structural import HydraulicModel
        >>> network = load_network("two-node")
        >>> model = HydraulicModel(network, Sensors("n1,n2"), operating_point(network))
        >>> (model.sensor_signatures() != 0).tolist()
        [[True, True], [True, True]]
        """
        return left_null_vector_per_row(*self._rows(Random(seed)))[self._fault_rows]

    def _entries(self, random: Random) -> Entries:
        """With random values for the generic coefficients."""
        rows, columns, coefficients = self._cells
        values = (coefficients % PRIME).astype(np.uint64)
        generic = np.flatnonzero(coefficients == _GENERIC)
        values[generic] = np.array([random.randrange(1, PRIME) for _ in generic], np.uint64)
        return Entries(rows, columns, values)

    def _rows(self, random: Random) -> tuple[list[Row], list[Row]]:
        """The network's rows and the sensors'."""
        rows = self._entries(random).as_rows(self._size + len(self.sensors))
        return rows[: self._size], rows[self._size :]

    def exact_verdicts(self, seed: int = 0) -> Verdicts:
        """The verdicts by generic rank, which sees the cancellations that a matching misses.

        Parameters
        ----------
        seed
            Fixes the values that stand for generic coefficients.

        Returns
        -------
        Verdicts
            On each of `faults`. They are right but for a chance of at most `error_bound`.

        Examples
        --------
        >>> from pipework import Sensors, load_network, operating_point
        >>> from structural import HydraulicModel
        >>> network = load_network("two-node")
        >>> model = HydraulicModel(network, Sensors("n1,n2"), operating_point(network))
        >>> model.exact_verdicts().groups
        [['leak:n1'], ['leak:n2']]
        """
        return verdicts_of(self.faults, self.signatures(2, seed))

    def is_isolable(self, faults: Faults, others: Faults = (), seed: int = 0) -> bool:
        """The exact rank condition for sets of simultaneous faults.

        Parameters
        ----------
        faults, others
            Each is one of the model's `faults`, or several that act at once. With no `others`, the
            test is of detectability.
        seed
            Fixes the values that stand for generic coefficients.

        Returns
        -------
        bool
            Whether `faults` can give readings that `others` cannot.

        Raises
        ------
        InputError
            If a name is no fault's.

        Examples
        --------
        >>> from pipework import Sensors, load_network, operating_point
        >>> from structural import HydraulicModel
        >>> network = load_network("two-node")
        >>> model = HydraulicModel(network, Sensors("n1,n2"), operating_point(network))
        >>> model.is_isolable("leak:n1", "leak:n2")
        True
        """
        rivals = self.structure.fault_indices(others)
        both = rivals + self.structure.fault_indices(faults)
        signatures = self.signatures(len(rivals) + 1, seed)
        return len(regular_part(signatures[both])[0]) > len(regular_part(signatures[rivals])[0])

    @property
    def error_bound(self) -> float:
        """The chance, at most, that any exact verdict is wrong (Schwartz-Zippel).

        Each pair of faults is judged by a 2 x 2 determinant of minors of the model.
        """
        degree, tests = 2 * (self._size + 2), (len(self.faults) + 1) ** 2 / 2
        return min(1.0, tests * degree / PRIME)


def generic_rows(model: HydraulicModel, seed: int) -> tuple[list[Row], list[Row]]:
    """The network's rows and the sensors', in the order of `model.structure`, modulo the prime."""
    return model._rows(Random(seed))


def verdicts_of(faults: Sequence[str], pairs: Residues) -> Verdicts:
    """From two residuals a fault: zero is undetectable, and parallel is not isolable."""
    ratios = slopes(pairs[:, 0], pairs[:, 1]).tolist()
    return Verdicts.from_keys(faults, [None if ratio == NO_SLOPE else ratio for ratio in ratios])


def _loses_by_pressure(network: Network, demands: Floats) -> Mask:
    columns = network.columns
    loses = np.zeros(len(network.nodes), bool)
    is_leaky = (columns.leak_area > 0) | (columns.leak_expansion > 0)
    loses[columns.start[is_leaky]] = loses[columns.end[is_leaky]] = True
    is_driven = (demands > 0) & (network.pressure_driven is not None)
    return loses[: len(demands)] | (columns.emitter > 0) | is_driven
