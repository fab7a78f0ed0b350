"""What all figures share."""

import io

from matplotlib.figure import Figure

from leaklocus.render.blocks import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
COLOURS = (BLUE, ORANGE, GREEN, RED, "#CC79A7", "#56B4E9", "#F0E442")


class NotebookFigure(Figure):
    """Displays in a notebook though pyplot, with its global state, was never loaded."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def new_figure(width: float, height: float) -> Figure:
    """An empty figure of this many inches."""
    return NotebookFigure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """Users' text, safe from matplotlib's reading of dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")
