"""Summaries as headings, paragraphs and tables. Users' text stays text in every format."""

import csv
import html
import io
import math
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pipework.model.units import rounded

WIDTH = 100


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]

    def first(self, most: int | None) -> "Bullets":
        """At most `most` items, and a count of the rest."""
        # A line that says "and 1 more" would save nothing.
        if most is None or len(self.items) <= most + 1:
            return self
        return Bullets([*self.items[:most], f"and {len(self.items) - most:,} more"])


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers, booleans or None."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    #: The last column repeats a map's `reasons`. A page leaves it out, and shows them on a click.
    ends_with_reasons: bool = False


Block = Heading | Bullets | Table | str


def printable(text: str) -> str:
    """Control characters spelt out, so that no ID can steer a terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def cell_text(cell: Any) -> str:
    """A cell for people to read."""
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "-"
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    if isinstance(cell, float):
        return rounded(cell, 4)
    return str(cell)


def as_text(blocks: Sequence[Block]) -> str:
    """Plain text for a terminal."""
    lines = []
    for block in blocks:
        if isinstance(block, Heading):
            lines += ["", _wrapped(block.text)]
        elif isinstance(block, Bullets):
            lines += [_wrapped(item, prefix="  - ") for item in block.items]
        elif isinstance(block, Table):
            lines += _text_table(block)
        else:
            lines.append(_wrapped(block, prefix="  "))
    return "\n".join(lines).strip("\n")


def _wrapped(text: str, prefix: str = "") -> str:
    """Lines that hang under the prefix. IDs and flags are never split."""
    return textwrap.fill(
        printable(text),
        WIDTH,
        initial_indent=prefix,
        subsequent_indent=" " * len(prefix),
        break_on_hyphens=False,
        break_long_words=False,
    )


def _text_table(table: Table) -> list[str]:
    header, *body = _escaped_rows(table, printable)
    widths = [max(map(len, column)) for column in zip(header, *body, strict=True)]
    rule = ["-" * width for width in widths]
    numeric_columns = _numeric_columns(table)
    lines = []
    for row in (header, rule, *body):
        cells = [
            text.rjust(width) if is_numeric else text.ljust(width)
            for text, width, is_numeric in zip(row, widths, numeric_columns, strict=True)
        ]
        lines.append(("  " + "  ".join(cells)).rstrip())
    return lines


def _escaped_rows(table: Table, escape: Callable[[str], str]) -> list[list[str]]:
    """The header and then the rows, as text that is safe in one format."""
    return [[escape(cell_text(cell)) for cell in row] for row in (table.columns, *table.rows)]


def _numeric_columns(table: Table) -> list[bool]:
    """Whether each column holds a number, and so is aligned on the right."""
    places = range(len(table.columns))
    return [any(_is_number(row[place]) for row in table.rows) for place in places]


def _is_number(cell: Any) -> bool:
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    text = html.escape(printable(text), quote=False)
    text = re.sub(r"([\\`*_\[\]|~$])", r"\\\1", text)
    # At the start of a line, these would begin a heading or a list.
    return re.sub(r"^(\d*)([#+-]|[.)](?= ))", r"\1\\\2", text)


def as_markdown(blocks: Sequence[Block]) -> str:
    """A document. A heading that comes first is its title."""
    parts: list[str] = []
    for block in blocks:
        if isinstance(block, Heading):
            level = "##" if parts else "#"
            parts.append(f"{level} {markdown_text(block.text)}")
        elif isinstance(block, Bullets):
            parts.append("\n".join(f"- {markdown_text(item)}" for item in block.items))
        elif isinstance(block, Table):
            parts.append(_markdown_table(block))
        else:
            parts.append(markdown_text(block))
    return "\n\n".join(part for part in parts if part) + "\n"


def _markdown_table(table: Table) -> str:
    header, *body = _escaped_rows(table, markdown_text)
    rule = ["--:" if is_numeric else "---" for is_numeric in _numeric_columns(table)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))


def as_html(blocks: Sequence[Block]) -> str:
    """A fragment for a notebook or a page."""
    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(_elements("h3", [block.text]))
        elif isinstance(block, Bullets):
            parts.append(f"<ul>{_elements('li', block.items)}</ul>")
        elif isinstance(block, Table):
            header = f"<tr>{_elements('th', block.columns)}</tr>"
            body = "".join(f"<tr>{_elements('td', row)}</tr>" for row in block.rows)
            parts.append(f"<table>{header}{body}</table>")
        else:
            parts.append(_elements("p", [block]))
    return "\n".join(parts)


def _elements(tag: str, cells: Sequence[Any]) -> str:
    return "".join(f"<{tag}>{html.escape(cell_text(cell))}</{tag}>" for cell in cells)


def as_csv(table: Table) -> str:
    """CSV in which no text is taken for a formula: a spreadsheet's apostrophe goes before it."""
    header = [name.replace("m³/", "m3/").replace("ft³/", "ft3/") for name in table.columns]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in (header, *table.rows):
        writer.writerow([_csv_cell(cell) for cell in row])
    return text.getvalue()


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str) and _looks_like_formula(cell):
        return "'" + cell
    if isinstance(cell, float):
        return f"{cell:.12g}" if math.isfinite(cell) else ""
    return cell


def _looks_like_formula(text: str) -> bool:
    if not re.match(r"\s*[=+\-@]|[\t\r]", text):
        return False
    is_negative_number = re.fullmatch(r"-[\d.]+", text)
    return not is_negative_number
