"""[TIMES]."""

from pipework.inp.document import Document
from pipework.inp.sections import Line
from pipework.inp.words import WordError, choice, keyword, number, require, seconds
from pipework.model.network import Times
from pipework.model.time_steps import with_workable_steps
from pipework.model.units import DAY

_KEYWORDS = ("DURA", "HYDR", "RULE", "PATT", "REPO", "STAR", "QUAL", "STAT", "MINI")
# A fault on these lines cannot change a head or a flow.
_HARMLESS = ("QUAL", "STAT", "REPO", "MINI")
_LENGTHS_OF_TIME = ("DURA", "HYDR", "RULE", "PATT TIME", "REPO TIME")
_STATISTICS = ("NO", "AVERAGE", "MINIMUM", "MAXIMUM", "RANGE")


def read_times(document: Document) -> Times:
    stated: dict[str, int] = {}
    start_dates = []

    def read_line(line: Line) -> None:
        if _is_start_date(line.words):
            start_dates.append(line)
            return
        try:
            name = _time_name(line.words)
            stated[name] = _seconds(document, line, name)
        except WordError as error:
            if not keyword(line.words[0], _HARMLESS):
                raise
            document.skip(line, "TIMES", error)
            return
        if name == "STAR":
            start_dates.clear()

    document.read("TIMES", read_line)
    for line in start_dates:
        document.warn(line, "the start date is ignored. EPANET would take it for a time of day.")
    times = Times(
        duration=stated.get("DURA", 0),
        hydraulic_step=stated.get("HYDR", 0),
        pattern_step=stated.get("PATT TIME", 0),
        pattern_start=stated.get("PATT STAR", 0),
        report_step=stated.get("REPO TIME", Times.report_step),
        rule_step=stated.get("RULE", 0),
        start_clock=stated.get("STAR", 0) % DAY,
    )
    return with_workable_steps(times)


def _is_start_date(words: list[str]) -> bool:
    """MIKE+ writes one, before the START CLOCKTIME that overrules it in EPANET."""
    return len(words) > 1 and bool(keyword(words[0], ["STAR"]) and keyword(words[1], ["DATE"]))


def _time_name(words: list[str]) -> str:
    name = keyword(words[0], _KEYWORDS)
    if name is None:
        raise WordError(f"unknown time {words[0]}", " Correct it or remove the line.")
    require(words, 2, "a time after the name")
    if name not in ("PATT", "REPO"):
        return name
    part = keyword(words[1], ("TIME", "STAR"))
    if part is None:
        raise WordError(f"invalid option value {words[1]}", " Write TIMESTEP or START.")
    return f"{name} {part}"


def _seconds(document: Document, line: Line, name: str) -> int:
    words = line.words
    if name == "STAT":
        choice(words[-1], _STATISTICS)
        return 0
    if name in _LENGTHS_OF_TIME and words[-1].startswith("-") and number(words[-1]) < 0:
        document.warn(line, "a negative duration or step is taken as 0, which means its default.")
        return 0
    has_unit = words[-1][0].isalpha() and not words[-2][0].isalpha()
    return seconds(*words[-2:]) if has_unit else seconds(words[-1])
