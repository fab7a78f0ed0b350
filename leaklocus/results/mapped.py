"""Results that can be drawn on the network's map."""

from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from leaklocus.render.blocks import Block, Table
from leaklocus.render.map_data import Map
from leaklocus.results.base import PlottedResult
from leaklocus.results.placed import PlacedResult
from pipework.files import FilePath, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MappedResult(PlottedResult, PlacedResult):
    """Also saves as one self-contained page. Its table's first column holds junction IDs."""

    formats: ClassVar[tuple[str, ...]] = (*PlottedResult.formats, ".html", ".geojson")

    @abstractmethod
    def _map(self) -> Map:
        """What the figure and the page show."""

    def _page_summary(self) -> list[Block]:
        return self._summary(full=False)

    def _page_table(self) -> Table:
        return self._table()

    def plot(self) -> "Figure":
        """Draw the map, in the network file's units.

        Returns
        -------
        matplotlib.figure.Figure
            It displays in a notebook, and needs no screen.

        Examples
        --------
        >>> import leaklocus
        >>> leaklocus.report("hanoi", "13,22").plot().get_suptitle()
        'hanoi at 0:00: 31 junctions, 2 pressure sensors'
        """
        from leaklocus.render.map_figure import draw_map

        return draw_map(self._map())

    def save(self, path: FilePath, command: str = "") -> None:
        """Write the format that the suffix names, whole or not at all.

        Parameters
        ----------
        path
            The file, with one of the suffixes in `formats`. Any that is there is replaced.
        command
            The command line that a page quotes as its source.

        Raises
        ------
        InputError
            For another suffix, or a file that cannot be written.

        Examples
        --------
        >>> import leaklocus, pathlib, tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     leaklocus.report("hanoi", "13").save(pathlib.Path(folder, "hanoi.html"))
        """
        if Path(path).suffix.lower() != ".html":
            super().save(path)
            return
        from leaklocus.render.page import page

        with replacing(path) as scratch:
            text = page(
                self._map(),
                self._page_summary(),
                self._page_table(),
                warnings=self.warnings,
                command=command,
            )
            scratch.write_text(text, "utf-8", errors="backslashreplace")
