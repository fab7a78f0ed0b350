"""[OPTIONS]. A keyword is the shortest beginning by which any version of EPANET knows it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from pipework.inp.document import Document
from pipework.inp.sections import Line, join_words
from pipework.inp.words import (
    LARGEST,
    WordError,
    choice,
    defined,
    keyword,
    number,
    positive,
    require,
    zero_or_more,
)
from pipework.model.network import WATER_VISCOSITY, PressureDriven
from pipework.model.units import FLOW_UNITS, PRESSURE_UNITS, Units

Formula = Literal["H-W", "D-W", "C-M"]

# EPANET takes a viscosity up to this as m²/s or ft²/s, and a larger one as relative to water's.
LARGEST_ABSOLUTE_VISCOSITY = 1e-3
# How far EPANET's default required pressure lies above the minimum, in the file's units.
PRESSURE_GAP = 0.1

_FORMULAS: dict[str, Formula] = {"H-W": "H-W", "D-W": "D-W", "C-M": "C-M"}
_ONE_WORD = ("UNIT", "HEADL", "VISC", "PATT")
_TWO_WORDS = ("SPEC", "EMIT", "DEMA", "BACK", "MINI", "REQ")
_POSITIVE_SOLVER_OPTIONS = ("TRIAL", "ACCU", "CHECKFREQ", "MAXCHECK", "HTOL", "QTOL", "RQTOL")
_SOLVER_OPTIONS = (*_POSITIVE_SOLVER_OPTIONS, "UNBA", "DAMPLIMIT", "HEADERROR", "FLOWCHANGE")
_OTHER_OPTIONS = ("QUAL", "DIFF", "TOLER", "MAP", "VERI", "SEGM")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options in SI. `lines` has the line that last set each, by its keyword."""

    units: Units
    headloss: Formula
    viscosity: float
    emitter_exponent: float
    emitter_backflow: bool
    pressure_driven: PressureDriven | None
    demand_multiplier: float
    default_pattern: str
    solver_lines: list[str]
    lines: dict[str, Line]


class _Stated(NamedTuple):
    line: Line
    word: str


def read_options(document: Document) -> Options:
    reader = _Reader(document)
    document.read("OPTIONS", reader.read_line)
    return reader.options()


def viscosity_in_si(stated: float, units: Units) -> float:
    is_absolute = stated <= LARGEST_ABSOLUTE_VISCOSITY
    return stated * (units.size("length") ** 2 if is_absolute else WATER_VISCOSITY)


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document = document
        self.choices = {"UNIT": "GPM", "PRES": "", "HEADL": "H-W", "PATT": "1"}
        self.choices |= {"MODEL": "DDA", "BACK": "YES"}
        self.numbers = {"VISC": 1.0, "SPEC": 1.0, "EMIT": 0.5, "DEMA": 1.0}
        self.demand_limits: dict[str, _Stated] = {}
        self.solver_lines: list[str] = []
        self.lines: dict[str, Line] = {}

    def read_line(self, line: Line) -> None:
        words = line.words
        if keyword(words[0], ["HYDR"]):
            self.document.warn_singly(line, "hydraulics files are never read or written.")
        elif name := keyword(words[0], _SOLVER_OPTIONS + _OTHER_OPTIONS):
            self._read_without_effect(line, name)
        elif name := _option_name(words):
            place = 1 if name in (*_ONE_WORD, "PRES") else 2
            if place < len(words):
                self._set(line, name, words[place])
            elif name != "PATT":
                self._warn_of_no_value(line)
        elif len(words) == 1:
            self._warn_of_no_value(line)
        else:
            raise WordError(f"unknown option {words[0]}", " Correct it or remove the line.")

    def _warn_of_no_value(self, line: Line) -> None:
        self.document.warn(
            line,
            "the option '{text}' lacks a word or a value, and is ignored as in EPANET.",
            text=join_words(line.words),
        )

    def _set(self, line: Line, name: str, word: str) -> None:
        if name in self.numbers:
            self.numbers[name] = positive(word, "option value")
        elif name in ("MINI", "REQ", "EXP"):
            self.demand_limits[name] = _Stated(line, word)
        elif name == "PATT":
            self.choices[name] = word
        else:
            allowed = {
                "UNIT": (*FLOW_UNITS, "SI"),
                "PRES": tuple(PRESSURE_UNITS),
                "HEADL": tuple(_FORMULAS),
                "MODEL": ("DDA", "PDA"),
                "BACK": ("YES", "NO"),
            }
            self.choices[name] = choice(word, allowed[name])
        self.lines[name] = line

    def _read_without_effect(self, line: Line, name: str) -> None:
        """Water quality, the map, and EPANET's own solver, whose options we only pass on."""
        try:
            if len(line.words) > 1:
                self._check_without_effect(name, line.words)
        except WordError as error:
            self.document.skip(line, "OPTIONS", error)
            return
        if name in _SOLVER_OPTIONS:
            self.solver_lines.append(join_words(line.words))

    def _check_without_effect(self, name: str, words: list[str]) -> None:
        if name in _POSITIVE_SOLVER_OPTIONS:
            value = positive(words[1], "option value")
            if name == "RQTOL" and value >= 1:
                raise WordError(f"illegal option value {words[1]}")
        elif name in ("DIFF", "TOLER", "HEADERROR", "FLOWCHANGE"):
            zero_or_more(words[1], "option value")
        elif name == "DAMPLIMIT":
            number(words[1])
        elif name == "UNBA":
            choice(words[1], ("STOP", "CONT"))
        elif name == "QUAL" and keyword(words[1], ["TRACE"]):
            require(words, 3, "QUALITY TRACE and a node")
            defined(self.document.nodes, words[2], "trace node")

    def options(self) -> Options:
        flow = "LPS" if self.choices["UNIT"] == "SI" else self.choices["UNIT"]
        units = Units(flow, self.choices["PRES"], self.numbers["SPEC"])
        return Options(
            units=units,
            headloss=_FORMULAS[self.choices["HEADL"]],
            viscosity=viscosity_in_si(self.numbers["VISC"], units),
            emitter_exponent=self._emitter_exponent(units),
            emitter_backflow=self.choices["BACK"] == "YES",
            pressure_driven=self._pressure_driven(units),
            demand_multiplier=self.numbers["DEMA"],
            default_pattern=self.choices["PATT"],
            solver_lines=self.solver_lines,
            lines=self.lines,
        )

    def _emitter_exponent(self, units: Units) -> float:
        exponent = self.numbers["EMIT"]
        try:
            if 1 / LARGEST <= units.emitter(exponent) <= LARGEST:
                return exponent
        except ArithmeticError:
            pass
        error = WordError(f"illegal option value {exponent:g}", " An emitter's is about 0.5.")
        self.document.fail(self.lines["EMIT"], "OPTIONS", error)
        return 0.5

    def _pressure_driven(self, units: Units) -> PressureDriven | None:
        """Its limits are faulty only where the file asks for pressure-driven demand."""
        is_asked = self.choices["MODEL"] == "PDA"
        complain = self.document.fail if is_asked else self.document.skip
        values = {}
        for name, (line, word) in self.demand_limits.items():
            try:
                values[name] = positive(word, "exponent") if name == "EXP" else number(word)
            except WordError as error:
                complain(line, "OPTIONS", error)
        minimum = values.get("MINI", 0.0)
        required = values.get("REQ", PRESSURE_GAP)
        if "REQ" not in values or self._minimum_raises_required(minimum, required):
            required = minimum + PRESSURE_GAP
        size = units.size("pressure")
        if required * size <= minimum * size:
            line = self.lines.get("REQ") or self.lines["MINI"]
            hint = " The required pressure must be above the minimum."
            complain(line, "OPTIONS", WordError(f"illegal pressure limit {required:g}", hint))
            return None
        if not is_asked:
            return None
        return PressureDriven(minimum * size, required * size, values.get("EXP", 0.5))

    def _minimum_raises_required(self, minimum: float, required: float) -> bool:
        """A later minimum lifts a required pressure that still has EPANET's default value."""
        if required != PRESSURE_GAP or minimum <= 0:
            return False
        return self.lines["MINI"].number > self.lines["REQ"].number


def _option_name(words: list[str]) -> str | None:
    """The keyword, which for PRESSURE EXPONENT and DEMAND MODEL is the second word's."""
    name = keyword(words[0], (*_ONE_WORD, *_TWO_WORDS, "PRES"))
    second = words[1] if len(words) > 1 else ""
    if name == "PRES":
        return keyword(second, ["EXP"]) or name
    if name == "DEMA":
        return keyword(second, ["MODEL"]) or name
    return name
