"""What every command's result can do."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from leaklocus.render.blocks import (
    Block,
    Bullets,
    Heading,
    Table,
    as_csv,
    as_html,
    as_markdown,
    as_text,
)
from leaklocus.render.plain_data import plain
from pipework.errors import InputError
from pipework.files import FilePath, replacing
from pipework.phrases import listed

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

FORMAT_VERSION = 1
DATA_FORMATS = (".json", ".csv", ".md")
FIGURE_FORMATS = (".png", ".svg", ".pdf")
# A judgement: sharp on a screen or in a report, in a file that is still small.
_FIGURE_DPI = 150


class Result(ABC):
    """A frozen answer. It prints in a terminal and a notebook, and saves by a file's suffix.

    Subclasses are dataclasses with `frozen=True, repr=False, eq=False`.
    """

    #: The suffixes that `save` takes.
    formats: ClassVar[tuple[str, ...]] = DATA_FORMATS
    warnings: Sequence[str]

    @abstractmethod
    def _payload(self) -> dict[str, Any]:
        """The JSON object, less the keys that all results share."""

    @abstractmethod
    def _summary(self, full: bool) -> list[Block]:
        """The answer for people: short for a screen, or `full` for a file."""

    @abstractmethod
    def _table(self) -> Table:
        """The answer as one table, in the file's units."""

    def _text_file(self, suffix: str) -> str:
        """The content of a text format. Results with more formats extend this."""
        if suffix == ".json":
            return self.to_json() + "\n"
        if suffix == ".csv":
            return as_csv(self._table())
        return as_markdown(self._summary(full=True) + self._warning_blocks())

    def _warning_blocks(self) -> list[Block]:
        return [Heading("Warnings"), Bullets(self.warnings)] if self.warnings else []

    def to_dict(self) -> dict[str, Any]:
        """Give the result as plain data.

        Returns
        -------
        dict
            With ``format_version`` and ``warnings``. Keys name their unit, and what is not a finite
            number is None.

        Examples
        --------
        >>> import leaklocus
        >>> found = leaklocus.sensitivity("hanoi", "13")
        >>> found.to_dict()["sensors"]
        ['pressure:13']
        """
        return {
            "format_version": FORMAT_VERSION,
            **plain(self._payload()),
            "warnings": list(self.warnings),
        }

    def to_json(self) -> str:
        """Give `to_dict` as strict JSON.

        Returns
        -------
        str
            One object, on one line.

        Examples
        --------
        >>> import leaklocus
        >>> found = leaklocus.sensitivity("hanoi", "13")
        >>> found.to_json()[:20]
        '{"format_version": 1'
        """
        return json.dumps(self.to_dict(), allow_nan=False)

    def to_frame(self) -> "DataFrame":
        """Give the result's main table.

        Returns
        -------
        pandas.DataFrame
            In the network file's units.

        Examples
        --------
        >>> import leaklocus
        >>> found = leaklocus.sensitivity("hanoi", "13")
        >>> len(found.to_frame())
        31
        """
        import pandas

        table = self._table()
        return pandas.DataFrame(list(table.rows), columns=list(table.columns))

    def summary(self) -> str:
        """Give the text that the command prints.

        Returns
        -------
        str
            Without the warnings, and in the network file's units.

        Examples
        --------
        >>> import leaklocus
        >>> found = leaklocus.sensitivity("hanoi", "13")
        >>> "hanoi" in found.summary()
        True
        """
        return as_text(self._summary(full=False))

    def __repr__(self) -> str:
        return as_text(self._summary(full=False) + self._warning_blocks())

    def _repr_html_(self) -> str:
        return as_html(self._summary(full=False) + self._warning_blocks())

    @classmethod
    def check_format(cls, path: FilePath) -> str:
        """Check that this kind of result can be saved under a name.

        Parameters
        ----------
        path
            The file's name. Nothing is written.

        Returns
        -------
        str
            Its suffix, in lower case.

        Raises
        ------
        InputError
            If the suffix is not among `formats`.

        Examples
        --------
        >>> import leaklocus
        >>> leaklocus.Report.check_format("town.GeoJSON")
        '.geojson'
        """
        suffix = Path(path).suffix.lower()
        if suffix not in cls.formats:
            suffixes = listed(cls.formats, most=len(cls.formats), last="or")
            raise InputError(f"{path}: the name must end in {suffixes}.")
        return suffix

    def save(self, path: FilePath) -> None:
        """Write the format that the suffix names, whole or not at all.

        Parameters
        ----------
        path
            The file, with one of the suffixes in `formats`. Any that is there is replaced.

        Raises
        ------
        InputError
            For another suffix, or a file that cannot be written.

        Examples
        --------
        >>> import leaklocus, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     leaklocus.sensitivity("hanoi", "13").save(pathlib.Path(folder, "hanoi.csv"))
        """
        suffix = self.check_format(path)
        with replacing(path) as scratch:
            self._write(scratch, suffix)

    def _write(self, path: Path, suffix: str) -> None:
        text = self._text_file(suffix)
        # Without a byte-order mark, Excel reads a CSV's accents in the local code page.
        encoding = "utf-8-sig" if suffix == ".csv" and not text.isascii() else "utf-8"
        path.write_text(text, encoding, errors="backslashreplace", newline="\n")


class PlottedResult(Result):
    """A result that also has a figure."""

    formats: ClassVar[tuple[str, ...]] = (*DATA_FORMATS, *FIGURE_FORMATS)

    @abstractmethod
    def plot(self) -> "Figure":
        """Draw the result. The figure displays in a notebook and needs no screen."""

    def _write(self, path: Path, suffix: str) -> None:
        if suffix in FIGURE_FORMATS:
            self.plot().savefig(path, format=suffix[1:], dpi=_FIGURE_DPI)
        else:
            super()._write(path, suffix)
