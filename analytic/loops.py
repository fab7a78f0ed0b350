"""Symbolic leak sensitivities in loop form, whose cost grows with the loops and not the links."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
from sympy import Expr, Matrix, S, Symbol, latex

from analytic.bordered import BorderedLoops, weighted_product
from analytic.branches import Branch, SpanningTree, branches_of, is_regular, vertex_of
from analytic.links import has_other_outflows, link_equation, require_network
from analytic.multilinear import MAX_TERMS, TooManyTermsError
from pipework import (
    InputError,
    Network,
    NoSolutionError,
    OperatingPoint,
    Sensors,
    Valve,
    operating_point,
)
from pipework.phrases import counted

#: The loops' signs are a dense matrix. A judgement: this many keep each step to seconds.
MAX_LOOPS = 600


class LoopForm:
    """How heads and flows change with a leak, as formulas in the links' slopes.

    With R the slopes, T the paths from the sources and C the loops, the heads fall by
    T R Tᵀ - T R Cᵀ (C R Cᵀ)⁻¹ C R Tᵀ for a unit of leak. The formulas hold for any increasing
    laws, while each link keeps its state. Active valves are treated exactly.

    Parameters
    ----------
    network
        The network.
    point
        Gives the links' states. By default, the model's start.
    outlets
        The junctions whose outflow varies with their pressure. By default, those with an emitter.
        Must be given under pressure-driven demand, pipe leakage or emitters without backflow,
        where it depends on the pressures.

    Attributes
    ----------
    slopes : dict
        By link ID, the positive symbol R_<ID>: the head lost per unit of flow, in m per m³/s.
        Closed links, regulating valves and links that are cut off have none.
    outlet_slopes : dict
        By junction ID, the positive symbol Z_<ID>: the rise in head per unit of outflow.
    loop_count : int
        The number of independent loops, with the sources as one node. Each outlet adds one.

    Raises
    ------
    InputError
        If `outlets` is needed, or the network has too many loops.
    NoSolutionError
        If the links' states leave a head or a flow undetermined.

    Examples
    --------
    >>> from analytic import LoopForm, two_node_network
    >>> form = LoopForm(two_node_network())
    >>> form.sensitivity("n1", "n2")
    -R_1*R_3/(R_1 + R_2 + R_3)
    >>> form.flow_sensitivity("1", "n2")
    R_3/(R_1 + R_2 + R_3)
    """

    def __init__(
        self,
        network: Network,
        point: OperatingPoint | None = None,
        outlets: Collection[str] | None = None,
    ) -> None:
        require_network(network)
        self.network = network
        self._point = point = point or operating_point(network)
        outlets = _emitters(network) if outlets is None else outlets
        self._branches: list[Branch] = branches_of(network, point, outlets)
        sloped = [branch for branch in self._branches if branch.slope is not None]
        self.slopes: dict[str, Symbol] = {b.id: b.slope for b in sloped if not b.is_outlet}
        self.outlet_slopes: dict[str, Symbol] = {b.id: b.slope for b in sloped if b.is_outlet}
        outlet_count = len(self.outlet_slopes)
        self._flow_tree = SpanningTree([b.flow_ends for b in self._branches], outlet_count)
        self._head_tree = SpanningTree([b.head_ends for b in self._branches], outlet_count)
        if not is_regular(network, point, self._branches):
            raise NoSolutionError(
                f"{network.name}: the regulating valves leave a head or a flow undetermined."
            )
        self.loop_count = len(self._flow_tree.chords)
        if self.loop_count > MAX_LOOPS:
            raise TooManyTermsError(
                f"{network.name} has {counted(self.loop_count, 'loop')}, and the loop form stops "
                f"at {MAX_LOOPS}."
            )
        self._flow_loops = self._flow_tree.loops()
        self._head_loops = self._head_tree.loops()

    @cached_property
    def loop_matrix(self) -> Matrix:
        """C R Cᵀ: the head lost round each loop (rows) per m³/s round each (columns), in m."""
        slopes = [branch.slope or S.Zero for branch in self._branches]
        return weighted_product(self._head_loops, slopes, self._flow_loops)

    def sensitivity(self, node: str, junction: str) -> Expr:
        """The change of a node's head per unit of leak at a junction.

        Parameters
        ----------
        node, junction
            IDs. A source's head does not change.

        Returns
        -------
        sympy.Expr
            A ratio of factored polynomials in the slopes, in m per m³/s.

        Raises
        ------
        InputError
            For an unknown ID, a junction that is cut off, or a formula of too many terms.

        Examples
        --------
        >>> from analytic import LoopForm, two_node_network
        >>> LoopForm(two_node_network()).sensitivity("n1", "n1")
        -R_1*(R_2 + R_3)/(R_1 + R_2 + R_3)
        """
        return self._ratio(Sensors(pressure=[node]), str(junction))

    def flow_sensitivity(self, link: str, junction: str) -> Expr:
        """The change of a link's flow, from its start to its end, per unit of leak at a junction.

        Parameters
        ----------
        link, junction
            IDs. The flow of a closed link or an active FCV does not change.

        Returns
        -------
        sympy.Expr
            A ratio of factored polynomials in the slopes, with no unit.

        Raises
        ------
        InputError
            For an unknown ID, a junction that is cut off, or a formula of too many terms.

        Examples
        --------
        >>> from analytic import LoopForm, two_node_network
        >>> LoopForm(two_node_network()).flow_sensitivity("3", "n1")
        R_1/(R_1 + R_2 + R_3)
        """
        return self._ratio(Sensors(flow=[link]), str(junction))

    def __repr__(self) -> str:
        return f"<LoopForm of {self.network.name!r}: {counted(self.loop_count, 'loop')}>"

    def _repr_latex_(self) -> str:
        return rf"$$C R C^{{\mathsf{{T}}}} = {latex(self.loop_matrix)}$$"

    def _ratio(self, sensor: Sensors, junction: str) -> Expr:
        bordered = self._bordered(sensor, [junction])
        try:
            numerator, denominator = bordered.quotient()
        except TooManyTermsError:
            raise TooManyTermsError(
                f"{self.network.name}: a leak at {junction} reaches {sensor.names[0]} through "
                f"{counted(bordered.loops, 'loop')}, and its formula passes {MAX_TERMS:,} terms."
            ) from None
        return numerator.over(denominator, bordered.slopes)

    def _bordered(self, sensors: Sensors, junctions: Sequence[str]) -> BorderedLoops:
        """With only the loops that bear on these sensors and leaks."""
        size = len(self._branches)
        for junction in junctions:
            self.network.junction_index(junction)
        leak_paths = [self._flow_tree.path(self._supplied_vertex(id)) for id in junctions]
        sensor_paths = [-self._head_tree.path(self._supplied_vertex(id)) for id in sensors.pressure]
        right = np.vstack([self._flow_loops, *leak_paths])
        left = np.vstack([self._head_loops, *sensor_paths])
        # A meter reads its branch's flow whatever the slope, so it gets a copy of that column.
        meters = len(sensors.flow)
        left = np.pad(left, (0, meters))
        right = np.pad(right, ((0, 0), (0, meters)))
        for meter, link in enumerate(sensors.flow):
            left[meter - meters, size + meter] = 1
            branch = self._branch_of(link)
            if branch is not None:
                right[:, size + meter] = right[:, branch]
        slopes = [branch.slope or S.Zero for branch in self._branches] + [S.One] * meters
        has_slope = np.array([slope != 0 for slope in slopes], bool)
        left[:, ~has_slope] = 0
        return BorderedLoops(left, right, tuple(slopes), self.loop_count).coupled()

    @cached_property
    def _lossless_valves(self) -> list[str]:
        """Those that are open with no loss coefficient: their slope is zero at every flow."""
        found = []
        flow = Symbol("q", real=True)
        point = self._point
        for link, state, setting in zip(
            self.network.links, point.states, point.settings, strict=True
        ):
            if isinstance(link, Valve) and link.id in self.slopes:
                equation = link_equation(
                    self.network, link, state, float(setting), flow, S.Zero, S.Zero
                )
                if equation.loss == 0:
                    found.append(link.id)
        return found

    def _branch_of(self, link: str) -> int | None:
        """None for a link whose flow cannot change. Raises InputError for an unknown ID."""
        self.network.link_index(link)
        places = (i for i, b in enumerate(self._branches) if b.id == link and not b.is_outlet)
        return next(places, None)

    def _supplied_vertex(self, node: str) -> int:
        vertex = vertex_of(self.network, node)
        if vertex not in self._flow_tree:
            raise InputError(f"{self.network.name}: {node} has no open path to a source.")
        return vertex


def _emitters(network: Network) -> list[str]:
    emitters = [junction.id for junction in network.junctions if junction.emitter]
    if has_other_outflows(network) or (emitters and not network.emitter_backflow):
        raise InputError(
            f"{network.name}: under pressure-driven demand, pipe leakage or emitters without "
            "backflow, give as `outlets` the junctions whose outflow varies with their pressure."
        )
    return emitters
