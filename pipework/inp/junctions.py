"""[JUNCTIONS], with their [DEMANDS] and [EMITTERS]."""

from pipework.inp.definitions import Definitions
from pipework.inp.document import Document
from pipework.inp.sections import Line
from pipework.inp.words import defined, keyword, number, positive, require, zero_or_more
from pipework.model.elements import Demand, Junction, Pattern

# A base demand in the file's units, and its pattern.
_Category = tuple[float, Pattern]


def read_junctions(document: Document, definitions: Definitions) -> list[Junction]:
    reader = _Reader(document, definitions)
    document.read("DEMANDS", reader.read_demand)
    document.read("EMITTERS", reader.read_emitter)
    junctions = document.read("JUNCTIONS", reader.junction)
    reader.check_default_pattern()
    return junctions


class _Reader:
    def __init__(self, document: Document, definitions: Definitions) -> None:
        options = definitions.options
        self.document = document
        self.definitions = definitions
        self.multiplier = options.demand_multiplier
        self.multiplier_line = options.lines.get("DEMA")
        self.default_pattern = definitions.patterns.get(options.default_pattern, ())
        self.uses_default_pattern = False
        self.emitter_size = definitions.units.emitter(options.emitter_exponent)
        self.categories: dict[str, list[_Category]] = {}
        self.emitters: dict[str, float] = {}

    def junction(self, line: Line) -> Junction:
        """ID [elevation [demand [pattern]]]. Its lines in [DEMANDS] replace this demand."""
        words = line.words
        id = words[0]
        elevation = number(words[1]) if len(words) > 1 else 0.0
        own = self._category(words[2:4])
        (base, pattern), *others = self.categories.get(id) or [own]
        size = self.definitions.flow * self.multiplier
        return Junction(
            id,
            elevation * self.definitions.length,
            base * size,
            pattern=pattern,
            other_demands=tuple([Demand(other * size, factors) for other, factors in others]),
            emitter=self.emitters.get(id, 0.0),
            position=self.definitions.positions.get(id),
        )

    def _category(self, words: list[str]) -> _Category:
        base = number(words[0]) if words else 0.0
        if len(words) > 1:
            return base, self.definitions.pattern(words[1])
        if base:
            self.uses_default_pattern = True
        return base, self.default_pattern

    def read_demand(self, line: Line) -> None:
        """Junction demand [pattern], or before EPANET 2.3 also MULTIPLY factor."""
        words = line.words
        require(words, 2, "the junction's ID and its demand")
        if keyword(words[0], ["MULT"]):
            if words[0] not in self.document.nodes:
                self._read_multiplier(line)
                return
            self.document.warn(
                line,
                "this is read as the demand of {id}, as in EPANET 2.3. "
                "Earlier versions take it for MULTIPLY, and scale every demand by it.",
            )
        if self._is_at_junction(line, number(words[1])):
            self.categories.setdefault(words[0], []).append(self._category(words[1:3]))

    def _read_multiplier(self, line: Line) -> None:
        """MULTIPLY and the option DEMAND MULTIPLIER set one value, so the last of them counts."""
        factor = positive(line.words[1], "demand multiplier")
        other = self.multiplier_line
        if other and factor != self.multiplier:
            self.document.warn(
                line,
                "line {other} sets the demand multiplier too. The later one counts, as in EPANET.",
                other=other.number,
            )
        if other is None or other.number < line.number:
            self.multiplier = factor
            self.multiplier_line = line

    def read_emitter(self, line: Line) -> None:
        require(line.words, 2, "the junction's ID and its emitter coefficient")
        coefficient = zero_or_more(line.words[1], "emitter coefficient")
        if self._is_at_junction(line, coefficient):
            self.emitters[line.words[0]] = coefficient * self.emitter_size

    def _is_at_junction(self, line: Line, value: float) -> bool:
        if defined(self.document.nodes, line.words[0], "node") == "JUNCTIONS":
            return True
        if value:
            self.document.warn(
                line, "{id} is not a junction, so its demand or emitter is ignored, as in EPANET."
            )
        return False

    def check_default_pattern(self) -> None:
        """Most files name pattern 1 whether they have it or not, so that is no cause to warn."""
        options = self.definitions.options
        patterns = self.definitions.patterns
        is_missing = options.default_pattern not in (*patterns, "1", "*")
        if is_missing and patterns and self.uses_default_pattern:
            self.document.warn(
                options.lines["PATT"],
                "the default pattern {pattern} is not defined, so demands that name no pattern "
                "are constant, as in EPANET.",
                pattern=options.default_pattern,
            )
