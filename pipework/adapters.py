"""Networks from wherever users hold them."""

import os
import tempfile
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from pipework.builtin import EXAMPLES
from pipework.errors import InputError
from pipework.inp.reader import read_inp
from pipework.model.elements import Junction, Link, Node, Pipe, Pump, Reservoir, Tank, Valve
from pipework.model.network import Network
from pipework.phrases import listed, near_matches

# A Network, a path, an example's name, a WNTR model or a networkx graph.
NetworkLike = Any


def load_network(source: NetworkLike, encoding: str | None = None) -> Network:
    """A Network from an .inp path, an example's name, a WNTR model or a networkx graph.

    >>> load_network("hanoi")
    <Network 'hanoi': 31 junctions, 1 source, 34 links>
    """
    if isinstance(source, Network):
        return source
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if not os.path.isfile(name) and name.lower() in EXAMPLES:  # noqa: PTH113 (never raises)
            return EXAMPLES[name.lower()]()
        if name.replace("-", "").isalnum() and not os.path.lexists(name):
            raise InputError(
                f"{name}: no such file, and the built-in examples are {listed(list(EXAMPLES))}."
                + near_matches(name, EXAMPLES)
            )
        return read_inp(source, encoding)
    if hasattr(source, "junction_name_list"):
        return from_wntr(source)
    if hasattr(source, "is_multigraph"):
        return from_networkx(source)
    raise InputError(
        f"Cannot make a network of a {type(source).__name__}. "
        "Give an .inp path, an example's name, a WNTR model or a networkx graph."
    )


def from_wntr(model: Any) -> Network:
    """A WNTR `WaterNetworkModel`, with its patterns, controls and rules."""
    import wntr

    name = Path(model.name).name if model.name else "WNTR model"
    with tempfile.TemporaryDirectory(prefix="leaklocus-") as folder:
        path = Path(folder, name)
        wntr.network.write_inpfile(model, str(path), units=model.options.hydraulic.inpfile_units)
        network = read_inp(path)
    # WNTR's own leak model has no place in an .inp file.
    if leaking := [id for id, node in model.nodes() if getattr(node, "_leak", False)]:
        note = f"WNTR's leaks at {listed(leaking)} are not carried over."
        return replace(network, warnings=(*network.warnings, note))
    return network


def from_networkx(graph: Any, **options: Any) -> Network:
    """A network from a graph whose attributes are the elements' fields, in SI units.

    A node with a `head` is a Reservoir, one with a `level` a Tank, and any other a Junction.
    An edge with a `kind` is a Valve, one with a `curve` or `power` a Pump, and any other a Pipe;
    its ID is its `id`, or else "start-end". `options` go to Network. Attributes that no
    element has are named in the network's `warnings`.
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
    options = {"name": graph.name or "graph", "warnings": notes} | options
    return Network(nodes, links, **options)
