"""An .inp file while it is read: its lines, and the errors and warnings found so far."""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from pipework.errors import InputError
from pipework.inp.sections import LINKS, NODES, Line, split_sections
from pipework.inp.words import WordError, shortened
from pipework.phrases import counted

_Item = TypeVar("_Item")


class _Fault(NamedTuple):
    line: Line
    section: str
    error: WordError


class _Remark(NamedTuple):
    line: Line
    details: dict[str, object]


class Document:
    """Reading goes on after a faulty line, so that the earliest is named and the rest counted.

    `nodes` and `links` give each ID's section. An ID is there even if its own line is faulty,
    which spares the user an error for each line that names it.
    """

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.sections, self._single_warnings = split_sections(text, name)
        self._first_fault: _Fault | None = None
        self._fault_count = 0
        self._first_skipped: dict[str, _Fault] = {}
        self._skipped_counts: Counter[str] = Counter()
        self._first_remarks: dict[str, _Remark] = {}
        self._remark_counts: Counter[str] = Counter()
        self.nodes = self._sections_by_id(NODES)
        self.links = self._sections_by_id(LINKS)

    def _sections_by_id(self, family: tuple[str, ...]) -> dict[str, str]:
        sections = {}
        first_lines: dict[str, Line] = {}
        for section in family:
            for line in self.sections[section]:
                id = line.words[0]
                first = first_lines.setdefault(id, line)
                if first is line:
                    sections[id] = section
                    continue
                numbers = sorted([first.number, line.number])
                hint = f" It is defined on lines {numbers[0]} and {numbers[1]}: rename one."
                self.fail(line, section, WordError(f"duplicate ID {id}", hint))
        return sections

    def read(self, section: str, read_line: Callable[[Line], _Item]) -> list[_Item]:
        """What `read_line` makes of each line. A WordError from it is kept for `raise_errors`."""
        items = []
        for line in self.sections[section]:
            try:
                items.append(read_line(line))
            except WordError as error:
                self.fail(line, section, error)
        return items

    def fail(self, line: Line, section: str, error: WordError) -> None:
        self._fault_count += 1
        if self._first_fault is None or line.number < self._first_fault.line.number:
            self._first_fault = _Fault(line, section, error)

    def raise_errors(self) -> None:
        """Raise InputError for the earliest faulty line, if there is one."""
        if self._first_fault is None:
            return
        line, section, error = self._first_fault
        message = str(error.on(line, section, self.name))
        if self._fault_count > 1:
            message += f" ({counted(self._fault_count - 1, 'more error')} after it.)"
        raise InputError(message)

    def skip(self, line: Line, section: str, error: WordError) -> None:
        """Note an error that cannot affect hydraulics."""
        self._first_skipped.setdefault(section, _Fault(line, section, error))
        self._skipped_counts[section] += 1

    def warn(self, line: Line, template: str, **details: object) -> None:
        """Note a warning. Lines with the same template share one, which names the first.

        `{id}` in the template is the line's first word.
        """
        self._first_remarks.setdefault(template, _Remark(line, details))
        self._remark_counts[template] += 1

    def warn_singly(self, line: Line, text: str) -> None:
        """Note a warning that this line shares with no other."""
        self._single_warnings.append(f"{self.name}, line {line.number}: {text}")

    def warnings(self) -> list[str]:
        warnings = list(self._single_warnings)
        for template, (line, details) in self._first_remarks.items():
            fields = {"id": line.words[0], **details}
            text = template.format_map({key: _fitted(value) for key, value in fields.items()})
            if (count := self._remark_counts[template]) > 1:
                text += f" ({count:,} such in all.)"
            warnings.append(f"{self.name}, line {line.number}: {text}")
        for line, section, error in self._first_skipped.values():
            others = self._skipped_counts[section] - 1
            which = f"This line and {others} more" if others else "This line"
            described = error.described(line, section, self.name)
            warnings.append(f"{described} {which} cannot affect hydraulics: skipped.")
        return warnings


def _fitted(value: object) -> object:
    return shortened(value) if isinstance(value, str) else value
