"""What WNTR's reader loses from an .inp file, told from the lines that the model keeps."""

import re
from typing import Any

from pipework.adapters.wntr_models.conversion import Conversion

_TIME_WITH_UNIT = r"\d\s+(SEC|MIN|DAY)\w*$"
# WNTR takes every unit of time for hours and a rule's 12 AM for noon. It drops a condition on the
# system's demand, and runs a control that is disabled.
_MISREAD = {
    "TIMES": rf"^(?!QUAL).*{_TIME_WITH_UNIT}",
    "CONTROLS": rf"\bTIME\s.*{_TIME_WITH_UNIT}|\sDISABLED$",
    "RULES": rf"\bSYSTEM\s+(DEMAND|CLOCKTIME\s.*\s12:\S+\s+AM|TIME\s.*{_TIME_WITH_UNIT})|^DISABLED",
}


def _lines(model: Any, section: str) -> list[tuple[int, str]]:
    """A section's numbered lines without their comments; none for a model built in code."""
    sections = getattr(getattr(model, "_inpfile", None), "sections", {})
    kept = sections.get(f"[{section}]", [])
    return [(number, line.partition(";")[0].strip()) for number, line in kept]


def file_omits_rule_step(model: Any) -> bool:
    """Whether the model was loaded from a file, and the file gave no rule step."""
    is_given = any(line.upper().startswith("RULE") for _, line in _lines(model, "TIMES"))
    return bool(_lines(model, "JUNCTIONS")) and not is_given


def warn_of_misread_lines(conversion: Conversion) -> None:
    for section, misread in _MISREAD.items():
        for number, line in _lines(conversion.model, section):
            if re.search(misread, line, re.IGNORECASE):
                conversion.warn(
                    "WNTR misread its file at {ids}, and the model is taken as WNTR holds it. "
                    "Give the file's path to have it read as EPANET reads it.",
                    f"line {number} ({' '.join(line.split())})",
                )
