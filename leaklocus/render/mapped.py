"""Results that can be drawn on the network's map."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

from leaklocus.render.result import PlottedResult
from pipework import Network, Sensors
from pipework.network import Floats
from pipework.text import FilePath, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Layer:
    """A value per junction, in the units of its title. NaN is marked if `missing` names it.

    On the "group" scale, 0 is a junction that stands alone, and equal values share a colour.
    """

    title: str
    values: Floats
    scale: Literal["linear", "log", "group"]
    missing: str = ""
    #: The percentile at which the colours end, so that a few extremes do not flatten the rest.
    top: float = 100


@dataclass(frozen=True, eq=False)
class Map:
    """`stars` and `ringed` are IDs to stand out, with their names for the legend.

    A click on a junction shows its `reasons` entry, its group, and the junctions whose
    `directions` come closer to its own than its `least_cosine`.
    """

    title: str
    network: Network
    sensors: Sensors
    layers: Sequence[Layer]
    stars: tuple[str, Sequence[str]] = ("", ())
    ringed: tuple[str, Sequence[str]] = ("", ())
    groups: Sequence[Sequence[str]] = ()
    reasons: dict[str, str] = field(default_factory=dict)
    directions: Floats | None = None
    least_cosine: Floats | None = None
    confusion: str = ""
    shows_matrix: bool = False


class MappedResult(PlottedResult):
    """Also saves as one self-contained page. Its table's first column holds junction IDs."""

    formats: ClassVar[tuple[str, ...]] = (*PlottedResult.formats, ".html")

    @abstractmethod
    def _map(self) -> Map: ...

    def plot(self) -> "Figure":
        """Draw the map. The figure displays in a notebook and needs no screen."""
        from leaklocus.render.map_figure import draw_map

        return draw_map(self._map())

    def save(self, path: FilePath, command: str = "") -> None:
        """Write the format that the suffix names. A page quotes the `command` that made it."""
        if Path(path).suffix.lower() != ".html":
            return super().save(path)
        from leaklocus.render.page import page

        summary = self._summary(full=False) + self._warning_blocks()
        with replacing(path) as scratch:
            text = page(self._map(), summary, self._table(), command)
            scratch.write_text(text, "utf-8", errors="backslashreplace")
