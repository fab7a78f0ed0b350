"""Results that can be drawn on the network's map."""

from abc import abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from leaklocus.render.blocks import Block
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

    def plot(self) -> "Figure":
        """Draw the map. The figure displays in a notebook and needs no screen."""
        from leaklocus.render.map_figure import draw_map

        return draw_map(self._map())

    def save(self, path: FilePath, command: str = "") -> None:
        """Write the format that the suffix names. A page quotes the `command` that made it."""
        if Path(path).suffix.lower() != ".html":
            super().save(path)
            return
        from leaklocus.render.page import page

        summary = self._page_summary() + self._warning_blocks()
        with replacing(path) as scratch:
            text = page(self._map(), summary, self._table(), command)
            scratch.write_text(text, "utf-8", errors="backslashreplace")
