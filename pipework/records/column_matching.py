"""Which sensor of a network a column's header names."""

import re
from collections.abc import Callable, Collection
from functools import cached_property
from typing import NamedTuple

from pipework.errors import InputError
from pipework.model.elements import Junction, Node, Reservoir, Tank
from pipework.model.network import Network
from pipework.model.sensors import Sensors
from pipework.model.units import Quantity, is_unit_of
from pipework.phrases import listed, near_matches
from pipework.tables.headers import Column

_QUANTITIES: dict[str, Quantity] = {
    "pressure": "pressure",
    "head": "length",
    "level": "length",
    "flow": "flow",
    "demand": "flow",
}
# What is read at a node whose header is its bare ID.
_USUAL_KIND = {Junction: "pressure", Tank: "level", Reservoir: "head"}
_KIND_AND_ID = re.compile(
    r"(?P<kind>pressure|head|level|flow|demand|amr)\s*[:_ ]\s*(?P<id>.+)", re.IGNORECASE
)


class Measurement(NamedTuple):
    """A kind of reading (pressure, head, level, flow or demand) at a node or link."""

    kind: str
    id: str

    @property
    def quantity(self) -> Quantity:
        return _QUANTITIES[self.kind]


class UnknownColumnError(InputError):
    """A header names nothing in the network."""


class _Ids:
    """The IDs of the nodes, or those of the links, that a text may stand for."""

    def __init__(self, ids: Collection[str]) -> None:
        self._ids = ids

    def exactly(self, text: str) -> list[str]:
        return [text] if text in self._ids else []

    def loosely(self, text: str) -> list[str]:
        """Whatever the case and the spaces."""
        return self._by_folded.get(_fold(text), [])

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        by_folded: dict[str, list[str]] = {}
        for id in self._ids:
            by_folded.setdefault(_fold(id), []).append(id)
        return by_folded


class ColumnMatcher:
    """Matches headers to a network. The `wanted` sensors settle what a header leaves open."""

    def __init__(self, network: Network, wanted: Sensors) -> None:
        self._network = network
        self._wanted = wanted
        self._nodes = _Ids(network.node_places)
        self._links = _Ids(network.link_places)

    def match(self, column: Column) -> Measurement:
        """Raises UnknownColumnError, or InputError if the header is ambiguous or wrong."""
        meanings = self._meanings(column.name, self._nodes.exactly, self._links.exactly)
        if not meanings:
            meanings = self._meanings(column.name, self._nodes.loosely, self._links.loosely)
        if not meanings:
            raise self._unknown(column.name)
        kind, id = self._choose(meanings, column.unit)
        if kind == "demand":
            self._network.junction_index(id)  # raises for a source
        if kind == "level" and isinstance(self._node(id), Junction):
            raise InputError(f"{id} is a junction, and has no level. Write pressure:{id}.")
        is_bare_id = _fold(column.name) == _fold(id)
        has_only_demand_meter = id in self._wanted.demand and id not in self._wanted.pressure
        if kind == "pressure" and is_bare_id and has_only_demand_meter:
            kind = "demand"
        return Measurement(kind, id)

    def _meanings(
        self,
        name: str,
        find_nodes: Callable[[str], list[str]],
        find_links: Callable[[str], list[str]],
    ) -> list[Measurement]:
        """Everything that a header could mean: as a bare ID, or failing that as kind:ID."""
        meanings = [Measurement(_USUAL_KIND[type(self._node(id))], id) for id in find_nodes(name)]
        meanings += [Measurement("flow", id) for id in find_links(name)]
        prefixed = _KIND_AND_ID.fullmatch(name)
        if meanings or not prefixed:
            return meanings
        kind = prefixed["kind"].lower().replace("amr", "demand")
        find = find_links if kind == "flow" else find_nodes
        return [Measurement(kind, id) for id in find(prefixed["id"])]

    def _choose(self, meanings: list[Measurement], unit: str | None) -> Measurement:
        """Among several, the unit decides, and then the sensors wanted."""
        if unit:
            with_unit = [each for each in meanings if is_unit_of(each.quantity, unit)]
            meanings = with_unit or meanings
        wanted = [each for each in meanings if each.id in getattr(self._wanted, each.kind, ())]
        meanings = wanted or meanings
        if len(meanings) > 1:
            choices = listed([f"{kind}:{id}" for kind, id in meanings], last="or")
            raise InputError(f"it could be {choices}. Write which in the header.")
        return meanings[0]

    def _unknown(self, name: str) -> UnknownColumnError:
        network = self._network
        prefixed = _KIND_AND_ID.fullmatch(name)
        id = prefixed["id"] if prefixed else name
        hint = near_matches(id, [*network.node_places, *network.link_places])
        return UnknownColumnError(
            f"it matches no sensor that {network.name} could have.{hint} Head it like "
            "pressure:<node> or flow:<link>, delete it, or name the sensors to use."
        )

    def _node(self, id: str) -> Node:
        return self._network.nodes[self._network.node_index(id)]


def _fold(text: str) -> str:
    return "".join(text.casefold().split())
