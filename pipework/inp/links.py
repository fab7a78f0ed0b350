"""What the lines of pipes, pumps and valves begin with."""

from pipework.inp.document import Document
from pipework.inp.words import UndefinedError, WordError


def id_and_ends(document: Document, words: list[str]) -> tuple[str, str, str]:
    """A link's first three words. Raises WordError unless they join two nodes."""
    id, start, end = words[:3]
    for node in (start, end):
        if node not in document.nodes:
            raise UndefinedError("node", node, document.nodes)
    if start == end:
        raise WordError(f"same start and end nodes for link {id}", " Correct one of them.")
    return id, start, end
