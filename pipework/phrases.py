"""Lists, counts and suggestions in running text."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

# An ID longer than a 64-bit integer is a code, and not a count.
_MOST_DIGITS = 18


def near_matches(word: str, known: Iterable[str], cutoff: float = 0.5) -> str:
    """A sentence that offers the known words most like `word`, or nothing.

    >>> near_matches("N13", ["n13", "pump"])
    ' Did you mean n13?'
    """
    by_folded = {name.casefold(): name for name in known}
    wanted = word.casefold()
    close = get_close_matches(wanted, by_folded, n=3, cutoff=cutoff)
    if wanted in by_folded:
        close = [wanted]
    if not close:
        return ""
    names = [by_folded[folded] for folded in close]
    return f" Did you mean {listed(names, last='or')}?"


def garbled_hint(text: str) -> str:
    """A sentence for a name that the wrong code page may have spoilt, or nothing."""
    return "" if text.isascii() else " If names look garbled, give the file's encoding."


def listed(names: Sequence[str], most: int = 6, last: str = "and") -> str:
    """Names as running text, cut short after `most`.

    >>> listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    parts = [", ".join(names[:-1]), *names[-1:]]
    return f" {last} ".join(part for part in parts if part)


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "pipe"), counted(1200, "pipe")
    ('1 pipe', '1,200 pipes')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def name_nodes(ids: Sequence[str], most: int = 6) -> str:
    """Nodes in running text, with a run of numbers shortened.

    >>> name_nodes(["10", "11", "12", "13"]), name_nodes(["007", "8", "9"])
    ('nodes 10 to 13', 'nodes 007, 8 and 9')
    """
    if len(ids) > 2 and ids[0].isdecimal() and len(ids[0]) <= _MOST_DIGITS:
        first = int(ids[0])
        if list(ids) == [str(first + step) for step in range(len(ids))]:
            return f"nodes {ids[0]} to {ids[-1]}"
    noun = "nodes" if len(ids) > 1 else "node"
    return f"{noun} {listed(ids, most)}"
