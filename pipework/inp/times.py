"""[TIMES], with EPANET's adjustments of the time steps."""

from pipework.inp.document import Document
from pipework.inp.sections import Line
from pipework.inp.words import WordError, choice, keyword, require, seconds
from pipework.model.network import Times
from pipework.model.units import DAY

_HOUR = 3600
_RULE_STEPS_PER_HYDRAULIC_STEP = 10
_KEYWORDS = ("DURA", "HYDR", "RULE", "PATT", "REPO", "STAR", "QUAL", "STAT", "MINI")
# A fault on these lines cannot change a head or a flow.
_HARMLESS = ("QUAL", "STAT", "REPO", "MINI")
_STATISTICS = ("NO", "AVERAGE", "MINIMUM", "MAXIMUM", "RANGE")


def read_times(document: Document) -> Times:
    stated: dict[str, int] = {}
    start_dates = []

    def read_line(line: Line) -> None:
        if _is_start_date(line.words):
            start_dates.append(line)
            return
        try:
            name, time = _named_time(line.words)
        except WordError as error:
            if not keyword(line.words[0], _HARMLESS):
                raise
            document.skip(line, "TIMES", error)
            return
        stated[name] = time
        if name == "STAR":
            start_dates.clear()

    document.read("TIMES", read_line)
    for line in start_dates:
        document.warn(line, "the start date is ignored. EPANET would take it for a time of day.")
    return _adjusted(stated)


def _is_start_date(words: list[str]) -> bool:
    """MIKE+ writes one, before the START CLOCKTIME that overrules it in EPANET."""
    return len(words) > 1 and bool(keyword(words[0], ["STAR"]) and keyword(words[1], ["DATE"]))


def _named_time(words: list[str]) -> tuple[str, int]:
    name = keyword(words[0], _KEYWORDS)
    if name is None:
        raise WordError(f"unknown time {words[0]}", " Correct it or remove the line.")
    require(words, 2, "a time after the name")
    if name == "STAT":
        choice(words[-1], _STATISTICS)
        return name, 0
    if name in ("PATT", "REPO"):
        part = keyword(words[1], ("TIME", "STAR"))
        if part is None:
            raise WordError(f"invalid option value {words[1]}", " Write TIMESTEP or START.")
        name = f"{name} {part}"
    has_unit = words[-1][0].isalpha() and not words[-2][0].isalpha()
    return name, seconds(*words[-2:]) if has_unit else seconds(words[-1])


def _adjusted(stated: dict[str, int]) -> Times:
    """A step of zero takes its default, and no step outlasts those that it must meet."""
    pattern_step = stated.get("PATT TIME") or _HOUR
    report_step = stated.get("REPO TIME", _HOUR) or pattern_step
    hydraulic_step = min(stated.get("HYDR") or _HOUR, pattern_step, report_step)
    rule_step = stated.get("RULE") or max(hydraulic_step // _RULE_STEPS_PER_HYDRAULIC_STEP, 1)
    return Times(
        duration=stated.get("DURA", 0),
        hydraulic_step=hydraulic_step,
        pattern_step=pattern_step,
        pattern_start=stated.get("PATT STAR", 0),
        report_step=report_step,
        rule_step=min(rule_step, hydraulic_step),
        start_clock=stated.get("STAR", 0) % DAY,
    )
