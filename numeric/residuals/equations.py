"""A set's fault-free equations in sympy, from a structural model or from a network."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sympy import Add, Expr, S, Symbol

from analytic.functions import Loss
from analytic.laws import Law, Value
from analytic.links import has_other_outflows, link_equation
from analytic.symbols import Named, labelled
from numeric.hydraulics.simulator import Simulator
from pipework import InputError, Tank
from pipework.phrases import listed
from structural import HydraulicModel, StructuralModel


@dataclass(frozen=True, kw_only=True)
class SetEquations:
    """All but the differential constraints are `expressions`, which are zero."""

    expressions: dict[str, Expr]
    #: For each differential constraint, the derivative and the variable that it is of.
    derivatives: dict[str, tuple[Symbol, Symbol]] = field(default_factory=dict)
    #: By their names in the structural model.
    unknowns: dict[str, Symbol]
    #: Known symbols that are constant in time.
    parameters: frozenset[Symbol] = frozenset()
    #: Numbers and head-loss laws that the model gives.
    values: dict[Symbol, Value] = field(default_factory=dict)
    #: Where the search for each unknown may start.
    guesses: dict[Symbol, float] = field(default_factory=dict)
    #: By its name in a table of readings: one of `values`, and what to add to the reading for it.
    boundary_readings: dict[str, tuple[Symbol, float]] = field(default_factory=dict)


def model_equations(model: StructuralModel, names: Sequence[str]) -> SetEquations:
    """Raises InputError if the model has only the structure of some of them."""
    algebraic = [name for name in names if name not in model.derivatives]
    if missing := [name for name in algebraic if name not in model.expressions]:
        raise InputError(
            f"The model lists only the variables of {listed(missing)}. "
            "A residual needs the equations themselves, in sympy."
        )
    # The structure goes by names, so symbols that differ only in their assumptions are one.
    symbols: dict[str, Symbol] = {}
    expressions = {}
    for name in algebraic:
        expression = model.expressions[name]
        same = {each: symbols.setdefault(str(each), each) for each in expression.free_symbols}
        no_faults = {each: S.Zero for each in same if str(each) in model.faults}
        expressions[name] = expression.xreplace(same | no_faults)

    def symbol(name: str) -> Symbol:
        return symbols.setdefault(name, Symbol(name))

    derivatives = {}
    for name in names:
        if name in model.derivatives:
            derivative, state = model.derivatives[name]
            if derivative in model.faults or state in model.faults:
                raise InputError(
                    f"The differential constraint {name} holds a fault. Write an unknown in its "
                    "place, and add one equation that sets it to the fault."
                )
            derivatives[name] = (symbol(derivative), symbol(state))
    return SetEquations(
        expressions=expressions,
        derivatives=derivatives,
        unknowns={name: symbol(name) for name in model.unknowns},
        parameters=frozenset(map(symbol, model.parameters)),
    )


def network_equations(model: HydraulicModel, names: Sequence[str]) -> SetEquations:
    """In metres and m³/s. Raises InputError or NoSolutionError."""
    network = model.network
    if has_other_outflows(network):
        raise InputError(
            f"{network.name}: generated residuals have no pressure-driven demand or pipe leakage. "
            "Use fixed demands and emitters."
        )
    rows = _NetworkRows(model)
    build = {"link": rows.link, "balance": rows.balance, "pressure": rows.gauge, "flow": rows.meter}
    expressions = {}
    for name in names:
        kind, _, id = name.partition(":")
        expressions[name] = build[kind](id)

    solution = Simulator(network).solve(model.point)
    unknowns, guesses = {}, {}
    for row in model.structure.equation_indices(names):
        for column in model.structure.incidence[[row]].indices:
            name = model.structure.unknowns[column]
            letter, _, id = name.partition(":")
            unknowns[name] = labelled(letter, id)
            guesses[unknowns[name]] = solution.flow(id) if letter == "q" else solution.head(id)
    return SetEquations(
        expressions=expressions,
        unknowns=unknowns,
        values=rows.values,
        guesses=guesses,
        boundary_readings=rows.boundary_readings,
    )


class _NetworkRows:
    """Writes one equation at a time, and gathers the numbers and laws that they use."""

    def __init__(self, model: HydraulicModel) -> None:
        self._network = model.network
        self._point = model.point
        self._live_links = model.links
        self.values: dict[Symbol, Value] = {}
        self.boundary_readings: dict[str, tuple[Symbol, float]] = {}

    def _head(self, id: str) -> Symbol:
        head = labelled("h", id)
        source = self._network.node_index(id) - len(self._network.junctions)
        if source >= 0:
            self.values[head] = float(self._point.source_heads[source])
            self.boundary_readings[f"head:{id}"] = (head, 0.0)
            node = self._network.nodes[self._network.node_index(id)]
            if isinstance(node, Tank):
                self.boundary_readings[f"level:{id}"] = (head, node.elevation)
        return head

    def link(self, id: str) -> Expr:
        index = self._network.link_index(id)
        link = self._network.links[index]
        equation = link_equation(
            self._network,
            link,
            state=self._point.states[index],
            setting=float(self._point.settings[index]),
            flow=labelled("q", id),
            start=self._head(link.start),
            end=self._head(link.end),
        )
        self.values |= equation.values
        return equation.expression

    def balance(self, id: str) -> Expr:
        network = self._network
        index = network.junction_index(id)
        demand = labelled("d", id)
        self.values[demand] = float(self._point.demands[index])
        self.boundary_readings[f"demand:{id}"] = (demand, 0.0)
        inflows = [labelled("q", link.id) for link in network.links if link.end == id]
        outflows = [labelled("q", link.id) for link in network.links if link.start == id]
        surplus = Add(*inflows) - Add(*outflows) - demand
        junction = network.junctions[index]
        if not junction.emitter:
            return surplus
        if not network.emitter_backflow:
            raise InputError(f"{network.name}: generated residuals need emitters' backflow.")
        law = labelled("E", id)
        self.values[law] = Law.power(junction.emitter, network.emitter_exponent).function
        return surplus - Loss(law, self._head(id) - junction.elevation)

    def gauge(self, id: str) -> Expr:
        elevation = float(self._network.columns.elevation[self._network.node_index(id)])
        return _reading("pressure", id) - (self._head(id) - elevation)

    def meter(self, id: str) -> Expr:
        is_cut_off = self._network.link_index(id) not in self._live_links
        return _reading("flow", id) - (S.Zero if is_cut_off else labelled("q", id))


def _reading(kind: str, id: str) -> Symbol:
    return Named(f"{kind}:{id}", labelled(rf"\mathrm{{{kind}}}", id).tex)
