"""The equations of a small network, with a symbol for every law and number."""

from functools import cached_property

from sympy import Dummy, Eq, Expr, Integral, Matrix, S, Symbol, latex, sympify, zeros
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from analytic.functions import Flow, Loss
from analytic.laws import Law, Value
from analytic.links import has_other_outflows, link_equation, require_network
from analytic.symbols import Named, labelled
from pipework import InputError, Network, NoSolutionError, OperatingPoint, operating_point
from pipework.model.elements import Junction, Node, Pipe, Reservoir
from pipework.phrases import counted

#: A judgement: past this, the equations are too many to read, and slow for sympy.
MAX_LINKS = 50
#: An inverse has a term for each spanning tree, and their number grows exponentially.
MAX_LINKS_TO_INVERT = 10


class NetworkEquations:
    """A small network's equations in sympy, with a symbol for every law and number.

    There is a row for each link, then for each junction. Results hold for any laws: `explicit` puts
    in the network's own. Heads are in m and flows in m³/s.

    Parameters
    ----------
    network
        Of up to 50 links. `newton_step`, `leak_sensitivity` and `taylor_model` allow 10. For more,
        see `LoopForm`.
    point
        Gives the links' states, the demands and the sources' heads. By default, the model's start.

    Attributes
    ----------
    flows, heads : sympy.Matrix
        The unknowns: a symbol for each link, and for each junction.
    source_heads, demands : sympy.Matrix
        The symbols of what is known. A fixed leak is a rise in a demand.
    values : dict
        The network's own laws and numbers, by symbol.

    Raises
    ------
    InputError
        For too many links, pressure-driven demand, pipe leakage or emitters without backflow.

    Examples
    --------
    >>> from analytic import NetworkEquations
    >>> from pipework import Junction, Network, Pipe, Reservoir
    >>> one_pipe = Network([Reservoir("R", 50), Junction("A")], [Pipe("1", "R", "A")])
    >>> equations = NetworkEquations(one_pipe)
    >>> list(equations.residuals), equations.leak_sensitivity
    ([h_A - h_R + U_1(q_1), -d_A + q_1], Matrix([[-U_1'(q_1)]]))
    """

    def __init__(self, network: Network, point: OperatingPoint | None = None) -> None:
        require_network(network)
        _refuse_past(MAX_LINKS, network, "equations")
        if has_other_outflows(network):
            raise InputError(
                f"{network.name}: the symbolic equations have no pressure-driven demand or "
                "pipe leakage. Use fixed demands and emitters."
            )
        self.network, point = network, point or operating_point(network)
        self._head = head = {node.id: labelled("h", node.id) for node in network.nodes}
        self.flows = Matrix([labelled("q", link.id) for link in network.links])
        self.heads = Matrix([head[id] for id in network.junction_ids])
        self.source_heads = Matrix([head[source.id] for source in network.sources])
        self.demands = Matrix([labelled("d", id) for id in network.junction_ids])
        settings = zip(
            network.links, point.states, point.settings.tolist(), self.flows, strict=True
        )
        self._links = [
            link_equation(network, link, state, setting, flow, head[link.start], head[link.end])
            for link, state, setting, flow in settings
        ]
        known = [*point.source_heads.tolist(), *point.demands.tolist()]
        self.values: dict[Symbol, Value] = dict(
            zip([*self.source_heads, *self.demands], known, strict=True)
        )
        for link in self._links:
            self.values |= link.values
        self._emitted = Matrix([self._emitter(at) for at in range(len(self.heads))])

    def explicit(self, expression: Expr) -> Expr:
        """Put in the network's own laws and numbers.

        Parameters
        ----------
        expression
            An expression or a matrix in these equations' symbols.

        Returns
        -------
        sympy.Expr
            In the unknowns alone, in SI units. A law that is given by points or in Python stays a
            symbol.

        Examples
        --------
        >>> from analytic import NetworkEquations
        >>> from pipework import Junction, Network, Pipe, Reservoir
        >>> one_pipe = Network([Reservoir("R", 50), Junction("A")], [Pipe("1", "R", "A")])
        >>> equations = NetworkEquations(one_pipe)
        >>> equations.explicit(equations.source_heads[0] - equations.heads[0])
        50.0 - h_A
        """
        return expression.xreplace({symbol: sympify(v) for symbol, v in self.values.items()})

    @cached_property
    def incidence(self) -> Matrix:
        """A row for each junction: +1 where a link ends there, and -1 where it starts."""
        matrix, columns = zeros(len(self.network.nodes), len(self.flows)), self.network.columns
        for link, (start, end) in enumerate(zip(columns.start, columns.end, strict=True)):
            matrix[start, link], matrix[end, link] = -1, 1
        return matrix[: len(self.heads), :]

    @cached_property
    def residuals(self) -> Matrix:
        """Zero at a solution: each link's loss less its drop (m), then each surplus flow (m³/s)."""
        balances = self.incidence * self.flows - self.demands - self._emitted
        return Matrix([*(link.expression for link in self._links), *balances])

    @cached_property
    def jacobian(self) -> Matrix:
        """The derivatives of `residuals` by the flows, then by the heads."""
        return self.residuals.jacobian([*self.flows, *self.heads])

    @cached_property
    def content(self) -> Expr:
        """What the flows make least, subject to the balances, in m · m³/s.

        Raises InputError if a link is closed or regulates, or a junction has an emitter.
        """
        if any(link.loss is None for link in self._links) or any(self._emitted):
            raise InputError(
                f"{self.network.name} has a closed link, a regulating valve or an emitter, "
                "and the content model covers none of them."
            )
        t, no_heads, total = Named("t"), dict.fromkeys(self.heads, S.Zero), S.Zero
        for link, flow in zip(self._links, self.flows, strict=True):
            assert link.loss is not None
            work = link.expression.xreplace(no_heads) - link.loss
            # A constant-power pump's integral from rest is infinite. Any other start will do.
            start = int(link.loss.xreplace({flow: S.Zero}).has(S.ComplexInfinity))
            total += Integral(link.loss.xreplace({flow: t}), (t, start, flow)) + work * flow
        return total

    @cached_property
    def newton_step(self) -> Matrix:
        """What Newton's method adds to the flows (m³/s), then to the heads (m)."""
        return -self._inverse_jacobian * self.residuals

    @cached_property
    def leak_sensitivity(self) -> Matrix:
        """The change of each junction's head (rows) for a leak at each (columns), in m per m³/s."""
        links = len(self.flows)
        return -self._inverse_jacobian[links:, :] * self.residuals.jacobian(self.demands)

    @cached_property
    def taylor_model(self) -> tuple[Matrix, Matrix]:
        """Vento and Puig's LPV form, for open pipes: heads ≈ gain · demands + offset.

        It is the pair of the gain, in m per m³/s, and the offset, in m. Both vary with `heads`,
        which here are the operating point that the model is made at.
        """
        if not all(isinstance(link.loss, Loss) for link in self._links):
            raise InputError(f"{self.network.name}: the Taylor model needs open pipes alone.")
        drops = [self._head[link.start] - self._head[link.end] for link in self.network.links]
        laws = [link.loss.args[0] for link in self._links if link.loss]
        at_heads = dict(zip(self.flows, map(Flow, laws, drops), strict=True))
        inflows = self.incidence * self.flows.xreplace(at_heads) - self._emitted
        gain = self.leak_sensitivity.xreplace(at_heads)
        return gain, self.heads - gain * inflows

    def __repr__(self) -> str:
        return "\n".join(f"{row} = 0" for row in self.residuals)

    def _repr_latex_(self) -> str:
        rows = r" \\ ".join(latex(Eq(row, 0, evaluate=False)) for row in self.residuals)
        return rf"$$\begin{{gathered}} {rows} \end{{gathered}}$$"

    def _emitter(self, at: int) -> Expr:
        junction, network = self.network.junctions[at], self.network
        if not junction.emitter:
            return S.Zero
        if not network.emitter_backflow:
            raise InputError(f"{network.name}: the symbolic equations need emitters' backflow.")
        law = labelled("E", junction.id)
        self.values[law] = Law.power(junction.emitter, network.emitter_exponent).function
        return Loss(law, self.heads[at] - junction.elevation)

    @cached_property
    def _inverse_jacobian(self) -> Matrix:
        """Without fractions, over polynomials in one symbol for each slope."""
        _refuse_past(MAX_LINKS_TO_INVERT, self.network, "inverses")
        slopes = {entry: Dummy() for entry in self.jacobian if not entry.is_Integer}
        polynomials = self.jacobian.applyfunc(lambda entry: slopes.get(entry, entry))
        try:
            numerators, denominator = DomainMatrix.from_Matrix(polynomials).inv_den()
        except DMNonInvertibleMatrixError:
            raise NoSolutionError(
                f"{self.network.name}: the equations are singular. Is a junction cut off?"
            ) from None
        inverse = numerators.to_Matrix() / numerators.domain.to_sympy(denominator)
        return inverse.xreplace({symbol: slope for slope, symbol in slopes.items()})


def two_node_network(
    source_heads: tuple[float, float] = (100.0, 99.0),
    demands: tuple[float, float] = (0.02, 0.03),
    roughness: float = 130.0,
) -> Network:
    """Vento and Puig's case study: two junctions in a line between two reservoirs.

    They give the pipes' sizes, but none of these arguments. The built-in example `two-node` has the
    same pipes, with other IDs, and with demands that vary.

    Parameters
    ----------
    source_heads
        Of the reservoirs d1 and d2, in m.
    demands
        Of the junctions n1 and n2, in m³/s.
    roughness
        The Hazen-Williams C of all three pipes.

    Returns
    -------
    Network
        With pipe 1 from d1 to n1, pipe 2 from n2 to n1, and pipe 3 from d2 to n2.

    Examples
    --------
    >>> from analytic import two_node_network
    >>> two_node_network()
    <Network 'two nodes': 2 junctions, 2 sources, 3 links>
    """
    nodes: list[Node] = [Reservoir(f"d{n}", head) for n, head in enumerate(source_heads, 1)]
    nodes += [Junction(f"n{n}", demand=demand) for n, demand in enumerate(demands, 1)]
    routes = (("d1", "n1", 1000.0), ("n2", "n1", 1000.0), ("d2", "n2", 2000.0))
    pipes = [Pipe(str(n), *route, 0.2, roughness) for n, route in enumerate(routes, 1)]
    return Network(nodes, pipes, name="two nodes")


def _refuse_past(limit: int, network: Network, what: str) -> None:
    if len(network.links) > limit:
        raise InputError(
            f"{network.name} has {counted(len(network.links), 'link')}, and symbolic {what} "
            f"stop at {limit}. Use analytic.LoopForm, or numeric.Simulator and Sensitivities."
        )
