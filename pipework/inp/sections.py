"""The text of an .inp file, split into sections and words."""

import re
from difflib import SequenceMatcher
from typing import NamedTuple

from pipework.errors import InputError
from pipework.phrases import near_matches


class Line(NamedTuple):
    """A line's words, and its number in the user's file (0 for a line that we wrote)."""

    number: int
    words: list[str]


Sections = dict[str, list[Line]]

NODES = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINKS = ("PIPES", "PUMPS", "VALVES")
# In the order that EPANET needs: nothing may be used before it is defined.
HYDRAULIC = (
    *("PATTERNS", "CURVES", *NODES, *LINKS),
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES", "TIMES", "OPTIONS"),
)
_NOT_HYDRAULIC = ("ENERGY", "QUALITY", "SOURCES", "REACTIONS", "MIXING", "REPORT")
MAP = ("COORDINATES", "VERTICES")
_UNUSED = ("TITLE", "TAGS", "LABELS", "BACKDROP", "ROUGHNESS")
_KNOWN = (*HYDRAULIC, *_NOT_HYDRAULIC, *MAP, *_UNUSED)
# EPANET 2.0 knows a section by its first four letters. It has no [LEAKAGE].
_BY_FIRST_LETTERS = {section[:4]: section for section in _KNOWN if section != "LEAKAGE"}

# Close enough to be a slip of the pen: [RESERVIORS] scores 0.9, and [CONTOURS] 0.75 for [CONTROLS].
_MISSPELT = 0.8
# So that a file of another kind gives neither pages of warnings nor lines that fill the screen.
_MOST_HEADING_WARNINGS = 20
_LONGEST_HEADING = 40

_WORD = re.compile(r'"([^"]*)"?|(\S+)')


class _Block(NamedTuple):
    """The lines under one heading, which stands on line `number`."""

    number: int
    heading: str
    lines: list[Line]


def split_words(line: str) -> list[str]:
    """The words before any comment. Double quotes hold a word with spaces together.

    An empty word becomes `*`, or is dropped at the line's end.
    """
    data = line.partition(";")[0]
    if '"' not in data:
        return data.split()
    words = [quoted or bare for quoted, bare in _WORD.findall(data)]
    if words[1:] == [""] and words[0].upper().startswith("PATT"):
        # This option turns the default pattern off, where PATTERN alone leaves it on.
        return [words[0], "*"]
    while words and not words[-1]:
        words.pop()
    return [word or "*" for word in words]


def join_words(words: list[str]) -> str:
    return " ".join(word if word.split() == [word] else f'"{word}"' for word in words)


def split_sections(text: str, name: str) -> tuple[Sections, list[str]]:
    """The lines of each known section, and warnings. Raises InputError."""
    blocks, line_after_end = _blocks(text)
    headings = {block.heading for block in blocks}
    sections: Sections = {section: [] for section in _KNOWN}
    odd_blocks = []
    for block in blocks:
        section = _section(block.heading, headings)
        if section:
            sections[section] += block.lines
        if section != block.heading:
            odd_blocks.append(block)
    if not sections["JUNCTIONS"]:
        raise InputError(
            f"{name}: no junctions found. An EPANET input file has a [JUNCTIONS] section; "
            "a .net project must first be exported as .inp."
        )
    warnings = [
        f"{name}, line {block.number}: {_heading_warning(block.heading, headings)}"
        for block in odd_blocks[:_MOST_HEADING_WARNINGS]
    ]
    if rest := odd_blocks[_MOST_HEADING_WARNINGS:]:
        warnings.append(
            f"{name}, line {rest[0].number}: more unknown or misspelt headings follow "
            f"({len(rest):,} in all)."
        )
    if line_after_end:
        warnings.append(f"{name}, line {line_after_end}: everything after [END] is ignored.")
    return sections, warnings


def _blocks(text: str) -> tuple[list[_Block], int | None]:
    """The blocks before [END], and the line of the first heading after it."""
    blocks: list[_Block] = []
    lines: list[Line] = []
    has_ended = False
    for number, raw in enumerate(text.replace("\0", " ").split("\n"), 1):
        words = split_words(raw)
        if not words:
            continue
        if words[0][0] != "[" or raw.lstrip().startswith('"'):
            lines.append(Line(number, words))
            continue
        if has_ended:
            return blocks, number
        heading = " ".join(words)[1:].partition("]")[0].strip().upper()[:_LONGEST_HEADING]
        lines = []
        has_ended = heading == "END"
        if not has_ended:
            blocks.append(_Block(number, heading, lines))
    return blocks, None


def _section(heading: str, headings: set[str]) -> str | None:
    """The section that a heading names, abbreviates, or stands in for with a slip of the pen."""
    if heading in _KNOWN:
        return heading
    section = _BY_FIRST_LETTERS.get(heading[:4])
    if section is None or section.startswith(heading):
        return section
    if section in headings or not heading.isalpha():
        return None
    return section if SequenceMatcher(None, heading, section).ratio() >= _MISSPELT else None


def _heading_warning(heading: str, headings: set[str]) -> str:
    if section := _section(heading, headings):
        return f"[{heading}] is read as [{section}], as in EPANET 2.0. Later versions refuse it."
    if section := _BY_FIRST_LETTERS.get(heading[:4]):
        hint = f" EPANET 2.0 would read it as [{section}]: rename it if that is meant."
    else:
        hint = near_matches(heading, _KNOWN, cutoff=_MISSPELT)
    return f"the unknown section [{heading}] is ignored.{hint}"
