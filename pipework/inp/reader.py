"""From an .inp file to a Network."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pipework.errors import ElementError, InputError
from pipework.files import FilePath, Text, read_text
from pipework.inp.conditions import with_levels_as_heads
from pipework.inp.controls import check_controls
from pipework.inp.definitions import Definitions
from pipework.inp.document import Document
from pipework.inp.junctions import read_junctions
from pipework.inp.pipes import read_pipes
from pipework.inp.pressures import warn_of_pressure_units
from pipework.inp.pumps import read_pumps
from pipework.inp.rules import check_rules
from pipework.inp.sections import LINKS, NODES, join_words
from pipework.inp.sources import read_sources
from pipework.inp.statuses import with_statuses
from pipework.inp.times import read_times
from pipework.inp.unused import check_unused_sections
from pipework.inp.valves import read_valves
from pipework.model.elements import Link, Node
from pipework.model.network import Network
from pipework.model.volume_curves import with_tanks_sized


def read_inp(path: FilePath, encoding: str | None = None) -> Network:
    """Read an EPANET 2.0 to 2.3 input file.

    Parameters
    ----------
    path
        The file. No other path that it names is opened.
    encoding
        The code page of a file that is not Unicode, such as "cp1250". By default Windows-1252.

    Returns
    -------
    Network
        In SI units, with the file's own in `units`. Faults that cannot affect hydraulics are left
        in its `warnings`.

    Raises
    ------
    InputError
        With the reason and the line.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from pipework import load_network, read_inp, write_inp
    >>> with TemporaryDirectory() as folder:
    ...     write_inp(load_network("hanoi"), Path(folder, "hanoi.inp"))
    ...     read_inp(Path(folder, "hanoi.inp"))
    <Network 'hanoi.inp': 31 junctions, 1 source, 34 links>
    """
    return _read(read_text(path, encoding), Path(path).name)


def parse_inp(content: str, name: str) -> Network:
    """As `read_inp`, for text with `\\n` line ends that is already in memory."""
    return _read(Text(content), name)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """A large file's lines are a million objects. Scanning them took a fifth of its reading."""
    was_enabled = gc.isenabled()
    # If it is off, another thread's reading may be about to turn it on, which must then last.
    if was_enabled:
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def _read(text: Text, name: str) -> Network:
    document = Document(text.content, name)
    definitions = Definitions(document)
    # A faulty option or curve would make the lines that rely on it look faulty too.
    document.raise_errors()
    network = _network(document, definitions)
    check_controls(document, network)
    check_rules(document, network)
    document.raise_errors()
    check_unused_sections(document, definitions)
    warn_of_pressure_units(document, definitions.options, network)
    warnings = [*document.warnings(), *network.warnings]
    ids = (*document.nodes, *document.links)
    if text.guessed and (odd := next((id for id in ids if not id.isascii()), None)):
        warnings.append(
            f"{name} is not UTF-8 and was read as Windows-1252. "
            f"If the ID {odd} looks wrong, name the code page with --encoding."
        )
    # The last warnings needed the network, and `replace` would check every element again.
    object.__setattr__(network, "warnings", tuple(warnings))
    return network


def _network(document: Document, definitions: Definitions) -> Network:
    options = definitions.options
    nodes: list[Node] = [
        *read_junctions(document, definitions),
        *read_sources(document, definitions),
    ]
    links: list[Link] = [
        *read_pipes(document, definitions),
        *read_pumps(document, definitions),
        *read_valves(document, definitions),
    ]
    links = with_statuses(document, options.units, links)
    times = read_times(document)
    document.raise_errors()
    try:
        return Network(
            with_tanks_sized(nodes),
            links,
            name=document.name,
            headloss=options.headloss,
            viscosity=options.viscosity,
            emitter_exponent=options.emitter_exponent,
            emitter_backflow=options.emitter_backflow,
            pressure_driven=options.pressure_driven,
            units=options.units,
            times=times,
            controls=[join_words(line.words) for line in document.sections["CONTROLS"]],
            rules=with_levels_as_heads(document.sections["RULES"], nodes, options.units),
            epanet_options=options.solver_lines,
        )
    except InputError as error:
        raise InputError(f"{_place(document, error)}: {error}") from None


def _place(document: Document, error: InputError) -> str:
    """The file, and the line of the element that the error is about."""
    if isinstance(error, ElementError):
        for section in LINKS if error.is_link else NODES:
            for line in document.sections[section]:
                if line.words[0] == error.id:
                    return f"{document.name}, line {line.number}"
    return document.name
