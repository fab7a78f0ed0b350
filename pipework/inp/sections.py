"""The text of an .inp file, split into sections and words. EPANET gives the words their meaning."""

import re
from typing import NamedTuple

from pipework.errors import InputError
from pipework.phrases import near_matches


class Line(NamedTuple):
    """A line's words, and its number in the user's file (0 for a line that we wrote)."""

    number: int
    words: list[str]


Sections = dict[str, list[Line]]

# In the order that EPANET needs: nothing may be used before it is defined.
HYDRAULIC = (
    *("PATTERNS", "CURVES", "JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES"),
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES", "TIMES", "OPTIONS"),
)
NOT_HYDRAULIC = ("ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT")
MAP = ("COORDINATES", "VERTICES")
_UNUSED = ("TITLE", "TAGS", "LABELS", "BACKDROP")
_KNOWN = (*HYDRAULIC, *NOT_HYDRAULIC, *MAP, *_UNUSED)

# EPANET skips a line with fewer words than this, and says nothing.
_FEWEST_WORDS = {"PIPES": 3, "PUMPS": 3, "VALVES": 5}


def split_words(line: str) -> list[str]:
    """The words before any comment. Double quotes hold a word with spaces together."""
    data = line.partition(";")[0]
    if '"' not in data:
        return data.split()
    words = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"?|(\S+)', data)]
    while words and not words[-1]:
        words.pop()
    return [word or "*" for word in words]


def join_words(words: list[str]) -> str:
    return " ".join(f'"{word}"' if len(word.split()) != 1 else word for word in words)


def split_sections(text: str, name: str) -> tuple[Sections, list[str]]:
    """The lines of each known section, and warnings. Raises InputError."""
    sections: Sections = {section: [] for section in _KNOWN}
    warnings = []
    lines: list[Line] = []
    ended = False
    for number, raw in enumerate(text.replace("\0", " ").split("\n"), 1):
        if not (words := split_words(raw)):
            continue
        if not words[0].startswith("[") or raw.lstrip().startswith('"'):
            lines.append(Line(number, words))
            continue
        section = " ".join(words)[1:].partition("]")[0].strip().upper()
        lines = []
        if ended:
            warnings.append(f"{name}, line {number}: everything after [END] is ignored.")
            break
        if section == "END":
            ended = True
        elif section in sections:
            lines = sections[section]
        else:
            hint = near_matches(section, _KNOWN, cutoff=0.8)
            warnings.append(
                f"{name}, line {number}: the unknown section [{section[:40]}] is ignored.{hint}"
            )
    if not sections["JUNCTIONS"]:
        raise InputError(
            f"{name}: no junctions found. An EPANET input file has a [JUNCTIONS] section; "
            "a .net project must first be exported as .inp."
        )
    return sections, warnings + _check_what_epanet_would_not(sections, name)


def _check_what_epanet_would_not(sections: Sections, name: str) -> list[str]:
    for section, fewest in _FEWEST_WORDS.items():
        for number, words in sections[section]:
            if len(words) < fewest:
                raise InputError(
                    f"{name}, line {number}: too few values in [{section}]: {join_words(words)}"
                )
    # EPANET reports this too, but then miscounts its nodes and writes outside its tanks' memory.
    first_lines: dict[str, int] = {}
    for number, (id, *_) in sections["JUNCTIONS"]:
        if first_lines.setdefault(id, number) != number:
            raise InputError(
                f"{name}, line {number}: duplicate ID {id} in [JUNCTIONS], "
                f"on lines {first_lines[id]} and {number}."
            )
    warnings = []
    if short := [line for line in sections["PIPES"] if len(line.words) < 6]:
        warnings.append(
            f"{name}, line {short[0].number}: pipe {short[0].words[0]} lacks a length, diameter or "
            f"roughness, so EPANET's defaults fill in ({len(short)} such in all)."
        )
    if long := [line for line in sections["PATTERNS"] if len(line.words) > 40]:
        warnings.append(
            f"{name}, line {long[0].number}: all the multipliers on this line are read, "
            "where EPANET itself would keep only the first 39."
        )
    for number, words in sections["OPTIONS"]:
        if names_a_hydraulics_file(words):
            warnings.append(f"{name}, line {number}: hydraulics files are never read or written.")
    return warnings


def names_a_hydraulics_file(option: list[str]) -> bool:
    """EPANET would open the path on this line of [OPTIONS], so it must never see it."""
    return option[0].upper().startswith("HYDR")


def affects_hydraulics(section: str, words: list[str]) -> bool:
    """Whether an error on this line could change a head or a flow."""
    harmless = {
        "OPTIONS": ("QUAL", "DIFF", "TOLER", "MAP", "VERI", "SEGM"),
        "TIMES": ("QUAL", "STAT", "REPO"),
    }
    return section in HYDRAULIC and not words[0].upper().startswith(harmless.get(section, ()))
