"""Networks from wherever users hold them."""

import os
from typing import Any

from pipework.adapters.graphs import from_networkx
from pipework.adapters.wntr_models import from_wntr
from pipework.builtin import EXAMPLES, example_network
from pipework.errors import InputError
from pipework.inp.reader import read_inp
from pipework.model.network import Network
from pipework.phrases import listed, near_matches

__all__ = ["NetworkLike", "from_networkx", "from_wntr", "load_network"]

# A Network, a path, an example's name, a WNTR model or a networkx graph.
NetworkLike = Any


def load_network(source: NetworkLike, encoding: str | None = None) -> Network:
    """A network from wherever you hold it.

    Parameters
    ----------
    source
        An .inp path, a built-in example's name such as "hanoi", a WNTR model, a networkx graph, or
        a Network. A file comes before an example of the same name.
    encoding
        The code page of a file that is not Unicode, such as "cp1250". By default Windows-1252.

    Returns
    -------
    Network
        In SI units. Read its `warnings`.

    Raises
    ------
    InputError
        If the source is none of these, or is faulty.

    Examples
    --------
    >>> from pipework import load_network
    >>> load_network("hanoi")
    <Network 'hanoi': 31 junctions, 1 source, 34 links>
    """
    if isinstance(source, Network):
        return source
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if not os.path.isfile(name) and name.lower() in EXAMPLES:  # noqa: PTH113 (never raises)
            return example_network(name.lower())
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
