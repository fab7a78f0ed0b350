"""[PIPES], with their [LEAKAGE]."""

from pipework.inp.definitions import Definitions
from pipework.inp.document import Document
from pipework.inp.links import id_and_ends
from pipework.inp.sections import Line
from pipework.inp.words import choice, defined, keyword, positive, require, zero_or_more
from pipework.model.elements import Pipe

# EPANET 2.3 refuses a Darcy-Weisbach roughness of zero, so we write this one for a smooth pipe, and
# read it back as zero. It changes no digit of a friction factor.
SMOOTH = 1e-30

_STATES = ("OPEN", "CLOSED", "CV")
# What EPANET 2.3 gives a pipe whose line stops short: a length and a diameter, then a roughness.
_METRIC_DEFAULTS = ["100", "254"]
_US_DEFAULTS = ["330", "10"]
_DEFAULT_ROUGHNESS = {"H-W": "130", "D-W": "0.0005", "C-M": "0.01"}


def read_pipes(document: Document, definitions: Definitions) -> list[Pipe]:
    reader = _Reader(document, definitions)
    document.read("LEAKAGE", reader.read_leakage)
    for line in document.sections["ROUGHNESS"]:
        document.warn(line, "[ROUGHNESS] is ignored, as in EPANET. Put each value in [PIPES].")
    return document.read("PIPES", reader.pipe)


class _Reader:
    def __init__(self, document: Document, definitions: Definitions) -> None:
        self.document = document
        self.definitions = definitions
        self.headloss = definitions.options.headloss
        self.diameter_size = definitions.units.diameter
        self.roughness_size = definitions.units.roughness(self.headloss)
        self.leak_size = definitions.units.leak_area
        self.leakage: dict[str, tuple[float, float]] = {}

    def read_leakage(self, line: Line) -> None:
        words = line.words
        require(words, 3, "the pipe's ID, its leak area and its leak expansion")
        section = defined(self.document.links, words[0], "link")
        area = zero_or_more(words[1], "leak area")
        expansion = zero_or_more(words[2], "leak expansion")
        if section == "PIPES":
            self.leakage[words[0]] = (area * self.leak_size, expansion * self.leak_size)
        elif area or expansion:
            self.document.warn(line, "{id} is not a pipe, so its leakage is ignored, as in EPANET.")

    def pipe(self, line: Line) -> Pipe:
        """ID start end length diameter roughness [minor loss] [OPEN|CLOSED|CV]."""
        words = line.words if len(line.words) >= 6 else self._with_defaults(line)
        id, start, end = id_and_ends(self.document, words)
        length = positive(words[3], "length")
        diameter = positive(words[4], "diameter")
        roughness = self._roughness(words[5])
        minor_loss, state = _loss_and_state(words[6:8])
        if len(words) > 8 and (minor_loss or state != "OPEN"):
            self.document.warn(
                line,
                "the minor loss and status of pipe {id} are read, as in EPANET 2.3. Earlier "
                "versions drop them because more words follow: put a ; before those.",
            )
        leak_area, leak_expansion = self.leakage.get(id, (0.0, 0.0))
        return Pipe(
            id,
            start,
            end,
            length=length * self.definitions.length,
            diameter=diameter * self.diameter_size,
            roughness=roughness * self.roughness_size,
            minor_loss=minor_loss,
            closed=state == "CLOSED",
            check_valve=state == "CV",
            leak_area=leak_area,
            leak_expansion=leak_expansion,
            vertices=self.definitions.vertices.get(id, ()),
        )

    def _with_defaults(self, line: Line) -> list[str]:
        require(line.words, 3, "the pipe's ID, its two nodes, length, diameter and roughness")
        sizes = _METRIC_DEFAULTS if self.definitions.units.metric else _US_DEFAULTS
        defaults = [*sizes, _DEFAULT_ROUGHNESS[self.headloss]]
        self.document.warn(
            line,
            "pipe {id} lacks a length, diameter or roughness, so EPANET's defaults fill in: "
            "{defaults}, in the file's units.",
            defaults=", ".join(defaults),
        )
        return line.words + defaults[len(line.words) - 3 :]

    def _roughness(self, word: str) -> float:
        if self.headloss != "D-W":
            return positive(word, "roughness")
        height = zero_or_more(word, "roughness")
        return height if height > SMOOTH else 0.0


def _loss_and_state(words: list[str]) -> tuple[float, str]:
    """Either may stand alone."""
    if not words:
        return 0.0, "OPEN"
    if len(words) == 2:
        return zero_or_more(words[0], "minor loss"), choice(words[1], _STATES)
    if state := keyword(words[0], _STATES):
        return 0.0, state
    return zero_or_more(words[0], "minor loss"), "OPEN"
