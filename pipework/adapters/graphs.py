"""From a networkx graph to a Network."""

from dataclasses import fields
from typing import Any

from pipework.errors import InputError
from pipework.model.elements import Junction, Link, Node, Pipe, Pump, Reservoir, Tank, Valve
from pipework.model.network import Network
from pipework.phrases import listed


def from_networkx(graph: Any, **options: Any) -> Network:
    """A network from a graph whose attributes are the elements' fields, in SI units.

    Parameters
    ----------
    graph
        A node with a `head` is a `Reservoir`, one with a `level` a `Tank`, and any other a
        `Junction`; `pos` may stand for `position`. An edge with a `kind` is a `Valve`, one with a
        `curve` or `power` a `Pump`, and any other a `Pipe`; its ID is its `id`, or else
        "start-end". Use a directed graph where a link's direction matters.
    **options
        Passed to `Network`.

    Returns
    -------
    Network
        Attributes that no element has are named in its `warnings`.

    Raises
    ------
    InputError
        If the graph has no source, or an element lacks a field or has a wrong one.

    Examples
    --------
    >>> import networkx as nx
    >>> from pipework import from_networkx
    >>> graph = nx.DiGraph([("R", "A", {"length": 800, "diameter": 0.2})])
    >>> graph.nodes["R"]["head"] = 50
    >>> from_networkx(graph).links[0].id
    'R-A'
    """
    unused: set[str] = set()

    def build(kind: type, data: dict[str, Any], **identity: str) -> Any:
        known = {field.name for field in fields(kind)}
        unused.update(str(key) for key in data if key not in known)
        try:
            return kind(**{key: data[key] for key in known & data.keys()} | identity)
        except TypeError as error:
            raise InputError(f"{kind.__name__} {identity['id']}: {error}.") from None

    nodes: list[Node] = []
    for node, attributes in graph.nodes(data=True):
        data = {"position" if key == "pos" else key: value for key, value in attributes.items()}
        if data.get("position") is not None:
            data["position"] = tuple(map(float, data["position"]))
        kind = Reservoir if "head" in data else Tank if "level" in data else Junction
        nodes.append(build(kind, data, id=str(node)))
    links: list[Link] = []
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    for start, end, *key, data in edges:
        id = data.get("id", "-".join(map(str, [start, end, *filter(None, key)])))
        is_pump = "curve" in data or "power" in data
        link_kind = Valve if "kind" in data else Pump if is_pump else Pipe
        links.append(build(link_kind, data, id=str(id), start=str(start), end=str(end)))
    if not any(isinstance(node, Reservoir | Tank) for node in nodes):
        raise InputError("The graph has no source. Give a node a `head` attribute.")
    notes = [f"These graph attributes are not used: {listed(sorted(unused))}."] if unused else []
    if not graph.is_directed():
        notes += _direction_warnings(links)
    options = {"name": graph.name or "graph", "warnings": notes} | options
    return Network(nodes, links, **options)


def _direction_warnings(links: list[Link]) -> list[str]:
    """An undirected graph gives an edge's ends in the order of its nodes, not as added."""
    directed = [
        f"{link.id} from {link.start} to {link.end}"
        for link in links
        if not isinstance(link, Pipe) or link.check_valve
    ]
    if not directed:
        return []
    return [
        "The graph is undirected, so its pumps and valves may face the wrong way. They were taken "
        f"as: {listed(directed)}. Use a DiGraph to fix their directions."
    ]
