"""[VALVES], and EPANET's rules on where they may stand."""

from itertools import pairwise
from typing import get_args

from pipework.inp.definitions import Definitions
from pipework.inp.document import Document
from pipework.inp.links import id_and_ends
from pipework.inp.sections import Line
from pipework.inp.words import WordError, choice, number, positive, require, zero_or_more
from pipework.model.elements import Curve, Valve, ValveKind

_KINDS: dict[str, ValveKind] = {kind: kind for kind in get_args(ValveKind)}
_REGULATING = ("PRV", "PSV", "FCV")
# The ends of two valves that EPANET will not have at one node.
_MAY_NOT_MEET = {
    ("PRV", "end"): [("PRV", "end"), ("PRV", "start"), ("PSV", "start"), ("FCV", "start")],
    ("PSV", "start"): [("PSV", "start"), ("PSV", "end"), ("PRV", "end"), ("FCV", "end")],
    ("PRV", "start"): [("PRV", "end")],
    ("PSV", "end"): [("PSV", "start")],
    ("FCV", "start"): [("PRV", "end")],
    ("FCV", "end"): [("PSV", "start")],
}
_FULLY_OPEN = 100.0


def read_valves(document: Document, definitions: Definitions) -> list[Valve]:
    return document.read("VALVES", _Reader(document, definitions).valve)


class _Reader:
    def __init__(self, document: Document, definitions: Definitions) -> None:
        self.document = document
        self.definitions = definitions
        #: The ID of a valve so far, by a node, the valve's kind, and which of its ends lies there.
        self.valves_at: dict[tuple[str, str, str], str] = {}
        self.is_rising: dict[str, bool] = {}

    def valve(self, line: Line) -> Valve:
        """ID start end diameter kind setting [minor loss [a PCV's curve]]."""
        words = line.words
        definitions = self.definitions
        require(words, 5, "the valve's ID, its two nodes, diameter, type and setting")
        id, start, end = id_and_ends(self.document, words)
        diameter = positive(words[3], "diameter")
        kind = _KINDS[choice(words[4], _KINDS)]
        setting = 0.0
        curve: Curve = ()
        if kind == "GPV":
            require(words, 6, "the ID of a head-loss curve after GPV")
            curve = definitions.curve(words[5], definitions.flow, definitions.length)
        elif len(words) > 5:
            setting = number(words[5]) * definitions.units.setting(kind)
        else:
            self.document.warn(line, "valve {id} lacks a setting, so it is zero, as in EPANET 2.3.")
        if kind == "PCV" and len(words) > 7:
            curve = self._opening_curve(words[7])
            setting = min(setting, _FULLY_OPEN)
        valve = Valve(
            id,
            start,
            end,
            kind=kind,
            setting=setting,
            diameter=diameter * definitions.units.diameter,
            minor_loss=zero_or_more(words[6], "minor loss") if len(words) > 6 else 0.0,
            curve=curve,
            vertices=definitions.vertices.get(id, ()),
        )
        if kind in _REGULATING:
            self._check_place(line, valve)
        return valve

    def _opening_curve(self, id: str) -> Curve:
        curve = self.definitions.curve(id, 1.0, 1.0)
        if id not in self.is_rising:
            self.is_rising[id] = all(low[0] < high[0] for low, high in pairwise(curve))
        if not self.is_rising[id]:
            raise WordError(f"invalid valve curve {id}", " List its openings in rising order.")
        return curve

    def _check_place(self, line: Line, valve: Valve) -> None:
        """Our solver takes much that EPANET refuses, and names the valve where it cannot."""
        for side, node in (("start", valve.start), ("end", valve.end)):
            if self.document.nodes[node] != "JUNCTIONS":
                self._check_at_source(line, valve.kind, side, node)
            for other in _MAY_NOT_MEET[valve.kind, side]:
                if other_id := self.valves_at.get((node, *other)):
                    self.document.warn(
                        line,
                        "valves {other} and {id} meet at {node} in a way that EPANET does not "
                        "allow. Put a pipe between them.",
                        other=other_id,
                        node=node,
                    )
            self.valves_at[node, valve.kind, side] = valve.id

    def _check_at_source(self, line: Line, kind: str, side: str, node: str) -> None:
        if (kind, side) in (("PRV", "end"), ("PSV", "start")):
            raise WordError(
                f"illegal valve connection to tank node {node}",
                " A valve cannot hold the pressure at a tank or reservoir: put a pipe between.",
            )
        self.document.warn(
            line,
            "valve {id} joins the tank or reservoir {node}, which EPANET does not allow. "
            "Put a pipe between them to run the file there.",
            node=node,
        )
