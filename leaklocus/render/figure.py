"""What all figures share."""

import io
import warnings

from matplotlib import get_cachedir
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.text import Text

from leaklocus.render.blocks import printable
from leaklocus.render.fonts import MissingCharacters, add_fallback_fonts
from pipework.phrases import listed

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
COLOURS = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#F0E442")


class NotebookFigure(Figure):
    """Displays in a notebook though pyplot, with its global state, was never loaded."""

    _has_fallback_fonts = False

    def draw(self, renderer: RendererBase) -> None:
        """Characters that no font has get one warning in all, where matplotlib gives one each."""
        if not self._has_fallback_fonts:
            self._has_fallback_fonts = True
            if missing := add_fallback_fonts(self.findobj(Text)):
                warnings.warn(_boxes_warning(missing), MissingCharacters, stacklevel=2)
        with warnings.catch_warnings():
            warnings.filterwarnings(
                "ignore", r"Glyph \d+ .*missing from|.*not support \w+ natively"
            )
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def _boxes_warning(missing: list[str]) -> str:
    return (
        f"No font that matplotlib knows has {listed(missing)}, so the figure shows boxes for them. "
        "Install one that does, such as Noto Sans CJK, and delete the fontlist file in "
        f"{get_cachedir()}."
    )


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this many inches."""
    return NotebookFigure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """Users' text, safe from matplotlib's reading of dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
