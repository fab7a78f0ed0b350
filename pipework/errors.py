"""The errors that users see, and the wording that they share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class LeaklocusError(Exception):
    """Base of every error that leaklocus raises on purpose."""


class InputError(LeaklocusError, ValueError):
    """A file, flag or argument is wrong. The command line exits with 2."""


class ElementError(InputError):
    """One node or link is wrong. A file's reader adds the line."""

    def __init__(self, message: str, id: str = "", is_link: bool = False) -> None:
        super().__init__(message)
        self.id, self.is_link = id, is_link


class NoSolutionError(LeaklocusError, RuntimeError):
    """The hydraulic equations could not be solved. The command line exits with 3."""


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
    return f" Did you mean {listed([by_folded[c] for c in close], last='or')}?" if close else ""


def listed(names: Sequence[str], most: int = 6, last: str = "and") -> str:
    """Names as running text, cut short after `most`.

    >>> listed(["a", "b", "c"]), listed(["a", "b", "c", "d"], most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "pipe"), counted(1200, "pipe")
    ('1 pipe', '1,200 pipes')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
