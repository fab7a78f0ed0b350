"""Summaries as headings, paragraphs and tables. Users' text stays text in every format."""

import csv
import html
import io
import math
import re
import textwrap
from collections.abc import Sequence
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
        if most is None or len(self.items) <= most + 1:
            return self
        return Bullets([*self.items[:most], f"and {len(self.items) - most:,} more"])


@dataclass(frozen=True)
class Table:
    """Cells are text, numbers, booleans or None."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]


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
    return rounded(cell, 4) if isinstance(cell, float) else str(cell)


def as_text(blocks: Sequence[Block]) -> str:
    """Plain text for a terminal."""

    def wrapped(text: str, first: str = "", rest: str = "") -> str:
        return textwrap.fill(
            printable(text),
            WIDTH,
            initial_indent=first,
            subsequent_indent=rest,
            break_on_hyphens=False,
            break_long_words=False,
        )

    lines = []
    for block in blocks:
        if isinstance(block, Heading):
            lines += ["", wrapped(block.text)]
        elif isinstance(block, Bullets):
            lines += [wrapped(item, "  - ", "    ") for item in block.items]
        elif isinstance(block, Table):
            lines += _aligned(block)
        else:
            lines.append(wrapped(block, "  ", "  "))
    return "\n".join(lines).strip("\n")


def _is_numeric(table: Table) -> list[bool]:
    return [
        any(isinstance(row[at], int | float) and type(row[at]) is not bool for row in table.rows)
        for at in range(len(table.columns))
    ]


def _aligned(table: Table) -> list[str]:
    rows = [[printable(cell_text(cell)) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    pads = [str.rjust if numeric else str.ljust for numeric in _is_numeric(table)]
    padded = (zip(pads, row, widths, strict=True) for row in rows)
    return [("  " + "  ".join(pad(text, n) for pad, text, n in row)).rstrip() for row in padded]


def markdown_text(text: str) -> str:
    """Text that Markdown shows as it is."""
    text = re.sub(r"([\\`*_\[\]|~$])", r"\\\1", html.escape(printable(text), quote=False))
    return re.sub(r"^(\d*)([#+-]|[.)](?= ))", r"\1\\\2", text)


def as_markdown(blocks: Sequence[Block]) -> str:
    parts: list[str] = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(f"{'##' if parts else '#'} {markdown_text(block.text)}")
        elif isinstance(block, Bullets):
            parts.append("\n".join(f"- {markdown_text(item)}" for item in block.items))
        elif isinstance(block, Table):
            rows = [[markdown_text(cell_text(c)) for c in r] for r in (block.columns, *block.rows)]
            rows.insert(1, ["--:" if numeric else "---" for numeric in _is_numeric(block)])
            parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        else:
            parts.append(markdown_text(block))
    return "\n\n".join(filter(None, parts)) + "\n"


def as_html(blocks: Sequence[Block]) -> str:
    """A fragment for a notebook or a page."""

    def tagged(tag: str, cells: Sequence[Any]) -> str:
        return "".join(f"<{tag}>{html.escape(cell_text(cell))}</{tag}>" for cell in cells)

    parts = []
    for block in blocks:
        if isinstance(block, Heading):
            parts.append(tagged("h3", [block.text]))
        elif isinstance(block, Bullets):
            parts.append(f"<ul>{tagged('li', block.items)}</ul>")
        elif isinstance(block, Table):
            rows = "".join(f"<tr>{tagged('td', row)}</tr>" for row in block.rows)
            parts.append(f"<table><tr>{tagged('th', block.columns)}</tr>{rows}</table>")
        else:
            parts.append(tagged("p", [block]))
    return "\n".join(parts)


def as_csv(table: Table) -> str:
    """CSV in which no text is taken for a formula: a spreadsheet's apostrophe goes before it."""

    def safe(cell: Any) -> Any:
        if isinstance(cell, str):
            is_formula = re.match(r"\s*[=+\-@]|[\t\r]", cell) and not re.fullmatch(r"-[\d.]+", cell)
            return "'" + cell if is_formula else cell
        if isinstance(cell, float):
            return f"{cell:.12g}" if math.isfinite(cell) else ""
        return cell

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(
        safe(name.replace("m³/", "m3/").replace("ft³/", "ft3/")) for name in table.columns
    )
    writer.writerows([safe(cell) for cell in row] for row in table.rows)
    return text.getvalue()
