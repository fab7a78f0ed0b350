"""Water quality, energy and the report. We use none of it, and warn of what EPANET would refuse."""

from collections.abc import Callable

from pipework.inp.definitions import Definitions
from pipework.inp.document import Document
from pipework.inp.words import WordError, choice, defined, keyword, number, positive, zero_or_more

_SOURCE_TYPES = ("CONCEN", "MASS", "SETPOINT", "FLOWPACED")
_MIXING_MODELS = ("MIXED", "2COMP", "FIFO", "LIFO")
_REPORT_SWITCHES = ("STATUS", "SUMM", "MESS", "ENER", "FILE")
_REPORT_FIELDS = (
    *("ELEVATION", "DEMAND", "HEAD", "PRESSURE", "QUALITY", "LENGTH", "DIAMETER"),
    *("FLOW", "VELOCITY", "STATE", "SETTING", "REACTION", "F-FACTOR"),
)
_LONGEST_PAGE = 255


def check_unused_sections(document: Document, definitions: Definitions) -> None:
    checker = _Checker(document, definitions)
    checks: dict[str, Callable[[list[str]], None]] = {
        "ENERGY": checker.energy,
        "QUALITY": checker.quality,
        "SOURCES": checker.source,
        "REACTIONS": checker.reaction,
        "MIXING": checker.mixing,
        "REPORT": checker.report,
    }
    for section, check in checks.items():
        for line in document.sections[section]:
            try:
                check(line.words)
            except WordError as error:
                document.skip(line, section, error)


def _word(words: list[str], place: int) -> str:
    if place >= len(words):
        raise WordError("missing value")
    return words[place]


class _Checker:
    """Each method raises WordError for a faulty line of its section."""

    def __init__(self, document: Document, definitions: Definitions) -> None:
        self.nodes = document.nodes
        self.links = document.links
        self.definitions = definitions

    def energy(self, words: list[str]) -> None:
        subject = choice(words[0], ("DEMAN", "GLOB", "PUMP"))
        first_value = _word(words, 3 if subject == "PUMP" else 2)
        if subject == "DEMAN":
            zero_or_more(first_value, "demand charge")
            return
        if subject == "PUMP" and self.links.get(words[1]) != "PUMPS":
            raise WordError(f"undefined pump {words[1]}")
        name = choice(words[-2], ("PRICE", "PATT", "EFFI"))
        if name == "PRICE":
            zero_or_more(words[-1], "price")
        elif name == "PATT":
            self.definitions.pattern(words[-1])
        elif subject == "PUMP":
            defined(self.definitions.curves, words[-1], "curve")
        else:
            positive(words[-1], "efficiency")

    def quality(self, words: list[str]) -> None:
        """A node or a range of nodes, and a quality."""
        if len(words) == 2:
            defined(self.nodes, words[0], "node")
        if len(words) >= 2:
            zero_or_more(words[:3][-1], "quality")

    def source(self, words: list[str]) -> None:
        """Node [type] strength [pattern]."""
        defined(self.nodes, words[0], "node")
        place = 2 if keyword(_word(words, 1), _SOURCE_TYPES) else 1
        number(_word(words, place))
        if len(words) > place + 1 and words[place + 1] != "*":
            self.definitions.pattern(words[place + 1])

    def reaction(self, words: list[str]) -> None:
        if len(words) < 3:
            return
        name = choice(words[0], ("ORDER", "ROUG", "LIMIT", "GLOB", "BULK", "WALL", "TANK"))
        value = number(words[-1])
        if name == "GLOB":
            choice(words[1], ("BULK", "WALL"))
        elif name == "ORDER":
            place = choice(words[1], ("BULK", "WALL", "TANK"))
            if place == "WALL" and value not in (0, 1):
                raise WordError(f"invalid option value {words[-1]}")

    def mixing(self, words: list[str]) -> None:
        if len(words) < 2 or defined(self.nodes, words[0], "node") == "JUNCTIONS":
            return
        if choice(words[1], _MIXING_MODELS) == "2COMP" and len(words) == 3:
            number(words[2])

    def report(self, words: list[str]) -> None:
        name = choice(words[0], ("PAGE", "NODE", "LINK", *_REPORT_SWITCHES, *_REPORT_FIELDS))
        value = _word(words, 1)
        if name == "PAGE" and not 0 <= number(words[-1]) <= _LONGEST_PAGE:
            raise WordError(f"invalid option value {words[-1]}")
        if name in ("NODE", "LINK") and not keyword(words[-1], ("NONE", "ALL")):
            for id in words[1:]:
                defined(self.nodes if name == "NODE" else self.links, id, name.lower())
        if name in _REPORT_FIELDS and not keyword(value, ("YES", "NO")):
            choice(value, ("BELOW", "ABOVE", "PREC"))
            number(_word(words, 2))
