"""The EPANET library. No other module imports it."""

import ctypes
import math
import re
import tempfile
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple, Self

import epanet
import numpy as np

from pipework.arrays import Floats
from pipework.inp.sections import (
    HYDRAULIC,
    NOT_HYDRAULIC,
    Line,
    Sections,
    join_words,
    names_a_hydraulics_file,
)


# The codes of epanet2_enums.h that we use.
class NodeValue(IntEnum):
    ELEVATION, PATTERN, EMITTER, LEVEL, DEMAND, HEAD = 0, 2, 3, 8, 9, 10
    DIAMETER, MIN_VOLUME, VOLUME_CURVE, MIN_LEVEL, MAX_LEVEL, OVERFLOW = 17, 18, 19, 20, 21, 26


class LinkValue(IntEnum):
    DIAMETER, LENGTH, ROUGHNESS, MINOR_LOSS, FIRST_STATUS, FIRST_SETTING = 0, 1, 2, 3, 4, 5
    FLOW, HEAD_LOSS, STATUS, SETTING, PATTERN, STATE, POWER = 8, 10, 11, 12, 15, 16, 18
    HEAD_CURVE, GPV_CURVE, PCV_CURVE, LEAK_AREA, LEAK_EXPANSION = 19, 24, 25, 26, 27


class Option(IntEnum):
    TRIALS, ACCURACY, EMITTER_EXPONENT, DEMAND_MULTIPLIER, HEADLOSS = 0, 1, 3, 4, 7
    GRAVITY, VISCOSITY, UNBALANCED, PATTERN, BACKFLOW, PRESSURE_UNITS = 12, 13, 14, 23, 24, 25


class Clock(IntEnum):
    DURATION, HYDRAULIC_STEP, PATTERN_STEP, PATTERN_START = 0, 1, 3, 4
    REPORT_STEP, RULE_STEP, START_CLOCK = 5, 7, 10


class Count(IntEnum):
    NODES, SOURCES, LINKS, PATTERNS = 0, 1, 2, 3


class Complaint(NamedTuple):
    """One of EPANET's errors, with the section and line that it is about, where it has one."""

    code: int
    reason: str
    section: str = ""
    line: Line | None = None


class EngineError(Exception):
    """EPANET refused a model or could not solve it."""

    def __init__(self, complaints: list[Complaint]) -> None:
        super().__init__("; ".join(complaint.reason for complaint in complaints[:3]))
        self.complaints = complaints


# Words that EPANET would cut, misread as a number, or overrun a buffer on. It gets an alias.
_AWKWARD = re.compile(
    r'[^ -~]|\S{32}|[~;"\[]|:\S*:\S*:|(?i:(?<!\S)[-+]?(?:nan|inf|0x))|[eE]\+?\d{3}'
)
_ALIAS = re.compile(r"~\d+~")
_WORDS_PER_LINE = 24
_UNBALANCED = 1


class Engine:
    """An open EPANET project, in its file's own units. Use it in a `with` block.

    It works on a cleaned copy in a temporary folder. Raises EngineError.
    """

    def __init__(self, sections: Sections) -> None:
        self._aliases: dict[str, str] = {}
        self._sections = sections
        self._solving = False
        # EN_createproject would make scratch files in the working folder and reset the
        # process's locale. Beyond that it only zeroes a few kilobytes, which is done here.
        self._memory = ctypes.create_string_buffer(2**18)
        self._project = ctypes.addressof(self._memory)
        self._folder = tempfile.TemporaryDirectory(prefix="leaklocus-")
        model = Path(self._folder.name, "model.inp")
        self._report = model.with_suffix(".rpt")
        model.write_text("\n".join(self._cleaned_lines()), encoding="ascii")
        self._originals = {alias: word for word, alias in self._aliases.items()}
        self._is_open = True
        self.call("open", str(model), str(self._report), "")
        self._correct_pump_powers()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()
        self._folder.cleanup()

    def call(self, name: str, *arguments: Any) -> Any:
        """Call `EN_<name>` for its results. An error closes the project; a warning is passed."""
        code, *results = getattr(epanet, "EN_" + name)(self._project, *arguments)
        if code > 100:
            raise self._failure(code)
        return results[0] if len(results) == 1 else results

    def node_values(self, value: NodeValue) -> Floats:
        return np.array(self.call("getnodevalues", value))

    def link_values(self, value: LinkValue) -> Floats:
        return np.array(self.call("getlinkvalues", value))

    def id(self, kind: str, index: int) -> str:
        """The ID of a "node" or "link", as the user wrote it."""
        word: str = self.call(f"get{kind}id", index)
        return self._originals.get(word, word)

    def index(self, kind: str, id: str) -> int:
        """EPANET's number, from 1, for a "node", "link" or "pattern"."""
        return int(self.call(f"get{kind}index", self._aliases.get(id, id)))

    def start(self) -> None:
        """Prepare for `solve`, at the model's start."""
        self.call("openH")
        self._solving = True
        self.call("initH", 0)

    def solve(self) -> bool:
        """Apply the controls and solve at the present time. True if it converged."""
        code = epanet.EN_runH(self._project)[0]
        if code > 100:
            raise self._failure(code)
        return bool(code != _UNBALANCED)

    def _close(self) -> None:
        if self._solving:
            epanet.EN_closeH(self._project)
        if self._is_open:
            epanet.EN_close(self._project)
        self._solving = self._is_open = False

    def _cleaned_lines(self) -> Iterator[str]:
        for section in (*HYDRAULIC, *NOT_HYDRAULIC):
            yield f"[{section}]"
            for place, (_, words) in enumerate(self._sections.get(section, [])):
                if section == "OPTIONS" and names_a_hydraulics_file(words):
                    continue
                # EPANET echoes a faulty line, and this comment leads back to the user's.
                yield f"{self._cleaned(_padded(section, words))} ;{section}@{place}"
                if section == "PATTERNS":
                    for at in range(_WORDS_PER_LINE, len(words), _WORDS_PER_LINE):
                        more = self._cleaned([words[0], *words[at : at + _WORDS_PER_LINE]])
                        yield f"{more} ;{section}@{place}"
        yield "[END]\n"

    def _cleaned(self, words: list[str]) -> str:
        line = " ".join(words)
        if line.count(" ") < len(words) and not _AWKWARD.search(line):
            return line
        return " ".join(map(self._safe_word, words))

    def _safe_word(self, word: str) -> str:
        if " " not in word and not _AWKWARD.search(word):
            return word
        if re.fullmatch(r"[-+]?[0-9]*\.[0-9]+([eE][-+]?[0-9]+)?", word) and math.isfinite(
            number := float(word)
        ):
            return repr(number)
        return self._aliases.setdefault(word, f"~{len(self._aliases)}~")

    def _correct_pump_powers(self) -> None:
        """EPANET 2.3 converts a file's kilowatts to horsepower twice, but its setter's once."""
        for line in self._sections.get("PUMPS", []):
            if power := stated_power(line):
                self.call("setlinkvalue", self.index("link", line.words[0]), LinkValue.POWER, power)

    def _failure(self, code: int) -> EngineError:
        self._close()  # flushes the report
        report = self._report.read_text("latin-1").splitlines() if self._report.exists() else []
        self._folder.cleanup()
        complaints = []
        for heading, echo in zip(report, [*report[1:], ""], strict=False):
            found = re.match(r"\s*(?:Input )?Error (\d+): *(.*)", heading)
            if found and (int(found[1]) != code or "@" in echo):
                reason = re.sub(
                    r" in (\[\w+\] section|following line of.*|Rule.*):?$", "", found[2]
                )
                reason = _ALIAS.sub(lambda alias: self._originals.get(alias[0], ""), reason)
                complaints.append(Complaint(int(found[1]), reason.strip(), *self._origin(echo)))
        general = Complaint(code, epanet.EN_geterror(code)[1].partition(": ")[2])
        return EngineError([c for c in complaints if c.code != 200] or [general])

    def _origin(self, echo: str) -> tuple[str, Line | None]:
        if tag := re.search(r";([A-Z]+)@(\d+)\s*$", echo):
            return tag[1], self._sections[tag[1]][int(tag[2])]
        # A rule's line is echoed without its comment.
        for line in self._sections.get("RULES", []):
            if self._cleaned(_padded("RULES", line.words)) == echo.strip():
                return "RULES", line
        return "", None


def _padded(section: str, words: list[str]) -> list[str]:
    """EPANET crashes where these lines lack their number, but complains of a word in its place."""
    is_priority = section == "RULES" and words[0].upper().startswith("PRIO") and len(words) == 1
    is_source = section == "SOURCES" and len(words) == 2 and words[1][0].isalpha()
    return [*words, "(missing)"] if is_priority or is_source else words[:_WORDS_PER_LINE]


def stated_power(pump: Line) -> float:
    """The constant power on a line of [PUMPS] that EPANET accepted; zero if a curve rules."""
    keywords = (word.upper()[:4] for word in pump.words[3:_WORDS_PER_LINE:2])
    values = dict(zip(keywords, pump.words[4:_WORDS_PER_LINE:2], strict=False))
    return 0.0 if "HEAD" in values else float(values.get("POWE", 0))


def describe(complaint: Complaint) -> str:
    """A complaint with the line that caused it."""
    if complaint.line is None:
        return complaint.reason
    return f"{complaint.reason} in [{complaint.section}]: {join_words(complaint.line.words)[:120]}"
