"""Rosich and Puig's decoupled residuals in loop form, for any increasing laws.

Dropping the balance at a junction is the same as giving it an unknown outflow. That, and a flow
round each loop, are then fixed by the loops' head losses and by one sensor's reading.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from sympy import Add, Expr, S, Symbol

from analytic.branches import GROUND, Branch, Signs, vertex_of
from analytic.elimination import eliminated
from analytic.functions import Loss
from analytic.links import link_equation
from analytic.loops import LoopForm
from analytic.symbols import labelled
from pipework import LinkState, Sensors, Valve


@dataclass(frozen=True)
class DecoupledResiduals:
    """Residuals that are zero with no leak, and with a leak of any size at one junction.

    Attributes
    ----------
    junction : str
        Its ID.
    decoupling_sensor : str or None
        The sensor whose reading stands in for the junction's balance. None if none sees the leak.
    residuals : dict
        For each other sensor's name, its reading less the model's estimate, in m or m³/s.
    unknowns, equations : tuple
        The flows that are left in the residuals, and as many expressions that are zero at them.
        Both are empty where the residuals are explicit.

    Examples
    --------
    >>> import leaklocus
    >>> decoupled = leaklocus.derive("two-node", "n1,n2", leaks="n2").residuals["n2"]
    >>> decoupled.decoupling_sensor, list(decoupled.residuals)
    ('pressure:n2', ['pressure:n1'])
    """

    junction: str
    decoupling_sensor: str | None
    residuals: Mapping[str, Expr]
    unknowns: tuple[Symbol, ...]
    equations: tuple[Expr, ...]


class LoopEquations:
    """A network's nonlinear equations, with the balances solved along a spanning tree."""

    def __init__(self, form: LoopForm, without_loss: Collection[str]) -> None:
        """The lossless valves that are not named in `without_loss` get a law, like any link."""
        self._form = form
        self._given_a_law = set(form._lossless_valves).difference(without_loss)
        self._network = form.network
        chords = [form._branches[chord] for chord in form._flow_tree.chords]
        self._loop_flows = [labelled("o" if c.is_outlet else "q", c.id) for c in chords]
        #: The symbols D_<link>: the fixed outflow that the tree draws through each link.
        self.definitions: dict[Symbol, Expr] = {}
        self._tree_flows = self._flows_for_demands()

    def decoupled(self, sensors: Sensors, junction: str, sensor: int | None) -> DecoupledResiduals:
        """`sensor` is the place of the decoupling sensor, which must be able to see the leak."""
        form = self._form
        leak = S.Zero if sensor is None else labelled("f", junction)
        leak_path = form._flow_tree.path(vertex_of(self._network, junction))
        flows = [
            flow + sign * leak
            for flow, sign in zip(self._leak_free_flows, leak_path.tolist(), strict=True)
        ]
        drops = [self._drop(*pair) for pair in zip(form._branches, flows, strict=True)]
        equations = [_signed_sum(loop, drops) for loop in form._head_loops]
        residuals = [self._head_residual(node, drops) for node in sensors.pressure]
        residuals += [self._flow_residual(link, flows) for link in sensors.flow]
        by_name = dict(zip(sensors.names, residuals, strict=True))
        unknowns = list(self._loop_flows)
        name = None if sensor is None else sensors.names[sensor]
        if name is not None:
            equations.append(by_name.pop(name))
            unknowns.append(leak)
        left = eliminated(list(by_name.values()), equations, unknowns)
        return DecoupledResiduals(
            junction=junction,
            decoupling_sensor=name,
            residuals=dict(zip(by_name, left.expressions, strict=True)),
            unknowns=left.unknowns,
            equations=left.equations,
        )

    @cached_property
    def _leak_free_flows(self) -> list[Expr]:
        by_branch = zip(self._tree_flows, self._form._flow_loops.T, strict=True)
        return [flow + _signed_sum(loops, self._loop_flows) for flow, loops in by_branch]

    def _flows_for_demands(self) -> list[Expr]:
        form = self._form
        outflows: dict[int, Expr] = {
            vertex: labelled("d", id)
            for vertex, id in enumerate(self._network.junction_ids)
            if vertex in form._flow_tree
        }
        for valve in self._flow_valves:
            for node, sign in ((valve.start, 1), (valve.end, -1)):
                if (vertex := vertex_of(self._network, node)) in outflows:
                    outflows[vertex] += sign * labelled("s", valve.id)
        paths = np.array([form._flow_tree.path(vertex) for vertex in outflows])
        flows = []
        for branch, signs in zip(form._branches, paths.T, strict=True):
            total = _signed_sum(np.abs(signs), list(outflows.values()))
            if total.is_Add:
                name = labelled("Do" if branch.is_outlet else "D", branch.id)
                self.definitions[name] = total
                total = name
            flows.append(int(np.sign(signs.sum())) * total)
        return flows

    @cached_property
    def _flow_valves(self) -> list[Valve]:
        states = zip(self._network.links, self._form._point.states, strict=True)
        active = [link for link, state in states if state == LinkState.ACTIVE]
        return [link for link in active if isinstance(link, Valve) and link.kind == "FCV"]

    def _drop(self, branch: Branch, flow: Expr) -> Expr:
        """The fall in head between the branch's `head_ends`, with the ground at zero."""
        if branch.is_outlet:
            return labelled("z", branch.id) + Loss(labelled("W", branch.id), flow)
        return self._link_drops[branch.id].xreplace({labelled("q", branch.id): flow})

    @cached_property
    def _link_drops(self) -> dict[str, Expr]:
        network = self._network
        point = self._form._point
        drops = {}
        for branch in self._form._branches:
            if branch.is_outlet:
                continue
            place = network.link_index(branch.id)
            link = network.links[place]
            start, end = map(self._source_head, (link.start, link.end))
            state = point.states[place]
            setting = float(point.settings[place])
            flow = labelled("q", link.id)
            equation = link_equation(network, link, state, setting, flow, start, end)
            # The equation of a PSV or a PBV has the head at its start with the opposite sign.
            is_reversed = branch.slope is None and getattr(link, "kind", "") != "PRV"
            drops[link.id] = -equation.expression if is_reversed else equation.expression
            if link.id in self._given_a_law:
                drops[link.id] += Loss(labelled("U", link.id), flow)
        return drops

    def _source_head(self, node: str) -> Expr:
        """Zero for a junction."""
        return labelled("h", node) if vertex_of(self._network, node) == GROUND else S.Zero

    def _head_residual(self, node: str, drops: Sequence[Expr]) -> Expr:
        path = self._form._head_tree.path(self._form._supplied_vertex(node))
        return labelled("h", node) - self._source_head(node) + _signed_sum(path, drops)

    def _flow_residual(self, link: str, flows: Sequence[Expr]) -> Expr:
        branch = self._form._branch_of(link)
        if branch is not None:
            return labelled("y", link) - flows[branch]
        is_regulated = any(valve.id == link for valve in self._flow_valves)
        return labelled("y", link) - (labelled("s", link) if is_regulated else S.Zero)


def _signed_sum(signs: Signs, terms: Iterable[Expr]) -> Expr:
    return Add(*(sign * term for sign, term in zip(signs.tolist(), terms, strict=True) if sign))
